"""Which events, and which users of a resource, a plan keeps in order."""

from itertools import product
from random import Random

import numpy as np
import pytest

from dispatcher import PlanBuilder, check
from dispatcher.analysis import ordering
from dispatcher.analysis.resources import contended


def shortest_paths(plan):
    """Floyd and Warshall's algorithm."""
    distance = np.full((len(plan.events),) * 2, np.inf)
    distance[:, 0] = 0
    for each in plan.ranges():
        start, end = plan.index[each.start], plan.index[each.end]
        distance[start, end] = min(distance[start, end], each.max_ns)
        distance[end, start] = min(distance[end, start], -each.min_ns)
    for via in range(len(distance)):
        distance = np.minimum(distance, distance[:, [via]] + distance[[via]])
    return distance


@pytest.mark.parametrize("most_bits", [30, 2**30])
def test_the_order_of_any_two_events_is_that_of_the_shortest_paths(monkeypatch, most_bits):
    monkeypatch.setattr(ordering, "_MOST_BITS", most_bits)
    compared = 0
    for seed in range(60):
        random, builder = Random(seed), PlanBuilder()
        for step in range(8):
            earlier = random.sample(range(step), min(step, random.randint(0, 2)))
            after = {f"a{each}": (random.randint(-2, 2), random.choice((9, 30, None))) for each in earlier}
            builder.activity(f"a{step}", lasts=(random.randint(0, 3), 5), after=after)
        builder.constraint("origin", f"a{random.randrange(8)}.end", max=12)
        if check(plan := builder.constraint("origin", f"a{random.randrange(8)}.start", min=12).build()):
            pairs = [pair for pair in product(plan.events, repeat=2) if pair[0] != pair[1]]
            distance, found = shortest_paths(plan), ordering.Ordering(plan)
            found.prepare(pairs)
            for first, second in pairs:
                assert found.forces(first, second) == (distance[plan.index[second], plan.index[first]] <= 0), seed
            compared += 1
    assert compared > 20


def trays(steps):
    builder = PlanBuilder()
    for step in range(steps):
        after = {f"s{step - 1}": (0, 45)} if step else None
        builder.activity(f"s{step}", takes=(10, 20), delay=(0, 5), after=after, uses=f"tray{step % (steps // 2)}")
    return builder


def test_only_users_that_are_not_in_turn_contend():
    assert contended(trays(1000).build()) == []
    assert contended(trays(1000).activity("stray", takes=1, uses="tray7").build()) == ["tray7"]
