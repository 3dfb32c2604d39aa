"""Plans too large for the game, and a judge for them that shares nothing with the search."""

import numpy as np

from dispatcher.compiler.compile import check
from dispatcher.formats.builder import PlanBuilder
from dispatcher.model.parts import Constraint, Link
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY


def closure_verdict(plan):
    """Morris and Muscettola's reductions (2005), applied blindly until nothing changes. For plans without delays."""
    size, index = len(plan.events), plan.index
    edge = np.full((size, size), np.inf)  # edge[p, q] >= time(q) - time(p)
    edge[:, 0] = edge[range(size), range(size)] = 0
    for each in plan.constraints + plan.links:
        p, q = index[each.start], index[each.end]
        edge[p, q] = min(edge[p, q], np.inf if each.max_ns == INFINITY else each.max_ns)
        edge[q, p] = min(edge[q, p], -each.min_ns)
    links = [(index[link.start], index[link.end], link.min_ns, link.max_ns) for link in plan.links]
    wait = np.full((size, len(links)), np.inf)  # wait[p, k]: the upper-case edge from p to the start of link k
    for k, (_, end, _, longest) in enumerate(links):
        wait[end, k] = -longest
    while True:
        before = edge.copy(), wait.copy()
        edge = (edge[:, :, None] + edge).min(axis=1)
        wait = (edge[:, :, None] + wait).min(axis=1)
        for k, (start, end, shortest, _) in enumerate(links):
            edge[start] = np.minimum(edge[start], np.where(edge[end] < 0, shortest + edge[end], np.inf))
            crossing = (wait[end] < 0) & (np.arange(len(links)) != k)
            wait[start] = np.minimum(wait[start], np.where(crossing, shortest + wait[end], np.inf))
            edge[:, start] = np.minimum(edge[:, start], np.maximum(wait[:, k], -shortest))
        if edge.diagonal().min() < 0 or any(wait[link[0], k] < 0 for k, link in enumerate(links)):
            return False
        if (edge == before[0]).all() and (wait == before[1]).all():
            return True


def plans_at_the_edge(random, steps=10):
    """Lanes of steps, given every further bound that they bear: the last plans refused, and the last accepted."""
    times, links, constraints, last = {"origin": 0}, [], [], ["origin"] * 3
    for step in range(steps):
        lane, start, end, shortest = random.randrange(3), f"s{step}", f"e{step}", random.randint(0, 3)
        constraints.append(Constraint(last[lane], start, random.randint(0, 1)))
        links.append(Link(start, end, shortest, shortest + random.randint(0, 4)))
        times[start] = times[last[lane]] + random.randint(0, 4)
        times[end], last[lane] = times[start] + shortest + 2, end
    refused = []
    for _ in range(60):
        start, end = random.sample(list(times), 2)
        extra = Constraint(start, end, max_ns=times[end] - times[start] + random.randint(-2, 8))
        plan = Plan(links=tuple(links), constraints=(*constraints, extra))
        constraints.append(extra) if check(plan) else refused.append(plan)
    return refused[-3:], Plan(links=tuple(links), constraints=tuple(constraints))


def chain(steps, deadline):
    builder = PlanBuilder()
    for step in range(steps):
        builder.activity(f"a{step}", takes=(1, 3), delay=(0, 1), after={f"a{step - 1}": (0, 2)} if step else None)
    return builder.constraint("origin", f"a{steps - 1}.end", max=deadline).build()
