"""Dropping steps, against reachability in the plan that had them."""

from itertools import combinations
from random import Random

import pytest

from dispatcher.model.delta import Delta
from dispatcher.model.edits import apply, dropping
from dispatcher.model.errors import InputError
from dispatcher.model.parts import ORIGIN, Constraint, Link
from dispatcher.model.plan import Plan


def closure(plan):
    pairs = {(each.start, each.end) if each.min_ns >= 0 else (each.end, each.start) for each in plan.ranges()}
    for middle in plan.events:
        pairs |= {(a, d) for a, b in pairs if b == middle for c, d in pairs if c == middle}
    return pairs


def test_dropping_keeps_exactly_the_order_among_what_stays():
    rng = Random(3)
    for _ in range(300):
        pairs = rng.sample(list(combinations("abcdefgh", 2)), 10)
        written = [rng.choice([Constraint(a, b, 5), Constraint(b, a, max_ns=0)]) for a, b in pairs[1:]]
        plan = Plan(links=(Link(*pairs[0], 1, 2),), constraints=tuple(written))
        delta = dropping(plan, rng.sample("abcdefgh", 3))
        rest = apply(plan, delta)
        assert closure(rest) == {pair for pair in closure(plan) if set(pair) <= set(rest.events)}
        added = [(each.start, each.end) for each in delta.constraints]
        assert len({*added, *pairs}) == len(added) + len(pairs)


def test_no_order_is_bridged_from_the_origin():
    plan = Plan(constraints=(Constraint(ORIGIN, "a", 5), Constraint("a", "b", 5)))
    assert dropping(plan, ["a"]) == Delta(removed=(0, 1), dropped=("a",))


def test_a_link_that_stays_keeps_the_chain_that_starts_it():
    plan = Plan(links=(Link("a", "b", 1, 2), Link("b", "c", 1, 2), Link("a", "d", 1, 2)))
    assert dropping(plan, ["a", "b", "d"]).dropped == ("d",)


def test_constraints_that_stay_keep_their_order_and_new_ones_follow():
    a, b, c, d = (Constraint(ORIGIN, event, 1) for event in "abcd")
    rest = apply(Plan(constraints=(a, b, c)), Delta(constraints=(d,), removed=(1,)))
    assert rest.constraints == (a, c, d)


def test_the_result_is_checked():
    with pytest.raises(InputError, match="above max"):
        apply(Plan(), Delta(links=(Link("a", "b", 2, 1),)))
