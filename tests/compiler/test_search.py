"""The search on plans too large for the game, where its pruning comes into play."""

from random import Random

import numpy as np
import pytest

from dispatcher.compiler import labels
from dispatcher.compiler.compile import check, compile, run_search
from dispatcher.compiler.search import Search
from dispatcher.compiler.transform import transform
from dispatcher.formats.builder import PlanBuilder
from dispatcher.model.plan import Constraint, Link, Plan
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


def test_verdicts_match_the_plain_reductions_in_any_search_order():
    for seed in range(40):
        random = Random(seed)
        refused, accepted = plans_at_the_edge(random)
        for plan in [*refused, accepted]:
            network = transform(plan).network
            order = np.array(random.sample(range(network.size), network.size))
            assert closure_verdict(plan) == Search(network).run(order) == (plan is accepted), seed


def chain(steps, deadline):
    builder = PlanBuilder()
    for step in range(steps):
        builder.activity(f"a{step}", takes=(1, 3), delay=(0, 1), after={f"a{step - 1}": (0, 2)} if step else None)
    return builder.constraint("origin", f"a{steps - 1}.end", max=deadline).build()


def test_a_very_long_chain_meets_no_recursion_limit():
    assert len(compile(chain(10_000, 30_000)).plan.events) == 20_001
    assert not check(chain(10_000, 29_999))


@pytest.mark.parametrize(("deadline", "verdict"), [(20_000, True), (19_999, False)])
def test_searches_may_nest_as_deep_as_the_plan_is_long(deadline, verdict):
    steps = [Constraint(f"x{step}", f"x{step + 1}", 1) for step in range(20_000)]
    network = transform(Plan(constraints=(*steps, Constraint("origin", "x20000", max_ns=deadline)))).network
    assert Search(network).run(np.arange(network.size)) is verdict  # earliest first: each search needs the next


def test_pruning_keeps_the_labels_of_a_long_fleet_plan_few():
    random, builder = Random(0), PlanBuilder()
    for step in range(100):
        for robot in range(5):
            after = {f"r{other}s{step - 1}": (0, 500) for other in (robot, random.randrange(5)) if step}
            builder.activity(f"r{robot}s{step}", takes=(random.randint(20, 40), 60), delay=(0, 5), after=after)
    network = transform(builder.build()).network
    controllable, search = run_search(network)
    assert controllable
    assert (search.found()[:, labels.KIND] != labels.SCRATCH).sum() < 10 * network.size
