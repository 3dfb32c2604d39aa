"""A spread is accepted only if the plan is valid for every duration that it allows."""

from fractions import Fraction
from itertools import product
from random import Random

import pytest

from dispatcher import SECOND, InputError
from dispatcher.formats.pddl.replanning import Standing
from tests.formats.pddl.writing import action

TWO = "0: (one) [5]\n6: (two) [5]"
DRAINS = "(at end (decrease (x) ?duration))", "(at start (decrease (x) ?duration))", "(decrease (x) (* #t 1))"
REFUSED = "the spread allows a run that may not be valid"


@pytest.mark.parametrize("drain", DRAINS)
@pytest.mark.parametrize(
    ("two", "problem"),
    [
        (("(at start (>= (x) 4))",), {}),
        (("(over all (<= (* (x) (x)) 36))",), {}),
        (("", "(at end (when (< (x) 4) (p)))"), {}),
        (("", "(at end (assign (y) (/ 12 (x))))"), {"goal": "(<= (y) 3)"}),
        ((), {"more": "(:constraints (always (>= (x) 4)))"}),
        ((), {"more": "(:constraints (within 20 (<= (x) 6)))"}),
    ],
)
def test_a_number_may_follow_a_duration_as_far_as_it_has_room(convert, drain, two, problem):
    domain = action("one", "", drain) + action("two", *two)
    plan = convert(domain, TWO, spread="20%", **problem)
    assert plan.links[0].max_ns == 6 * SECOND and not plan.source.warnings
    with pytest.raises(InputError, match=REFUSED):
        convert(domain, TWO, spread="21%", **problem)


@pytest.mark.parametrize(
    ("one", "spread", "cause"),
    [
        (("(at end (< ?duration 6))",), "20%", r"\?duration is 4 to 6"),
        (("(over all (< ?duration 6))",), "20%", r"\?duration is 4 to 6"),
        (("", "", "(>= ?duration 5)"), "20%", "requires a duration >= 5"),
        (("", "", "(<= ?duration (x))"), {"one": {"takes": 11}}, "requires a duration <= 10"),
        (("", "(at end (when (> ?duration 6) (p)))"), {"one": {"takes": [7, 8]}}, "compared with 6"),
        (("", DRAINS[0]), {"one": "1%"}, r"the domain's duration \(- 10 \(x\)\) may be anything from 4.95 to 5.05"),
    ],
)
def test_what_a_duration_decides_must_not_depend_on_the_spread(convert, one, spread, cause):
    domain = action("one", *one) + action("two", duration="(= ?duration (- 10 (x)))")
    steps = TWO if DRAINS[0] in one else "0: (one) [5]"
    assert convert(domain, steps).activities
    with pytest.raises(InputError, match=rf"steps:\d: {REFUSED}.*{cause}"):
        convert(domain, steps, spread=spread)


def test_a_spread_may_reach_the_domains_limits(convert):
    domain = action("one", duration="(and (>= ?duration 5) (<= ?duration 6))")
    assert convert(domain, "0: (one) [5]", spread={"one": ["0%", "20%"]}).links[0].max_ns == 6 * SECOND


def test_a_step_that_took_no_time_cannot_be_given_any_if_it_needs_something_meanwhile(convert):
    with pytest.raises(InputError, match="the planner gave it no time"):
        convert(action("one", "(over all (p))", "", "(= ?duration 0)"), "0: (one) [0]", spread={"one": {"takes": 3}})


@pytest.mark.parametrize("drain", DRAINS[::2])
@pytest.mark.parametrize("init", ["(p) (= (y) 5)", "(= (y) 10) (at 2 (p)) (at 2 (= (y) 5))"])
def test_a_step_under_way_may_yet_use_more_than_the_new_problem_says(convert, drain, init):
    def replanned(needs):
        one = action("one", "", f"(at end (p)) {drain.replace('(x)', '(y)')}")
        domain = one + action("two", f"(at start (>= (y) {needs}))")
        first = convert(domain, "0: (one) [5]", "(= (y) 10)", spread="20%")
        return convert(domain, "3: (two) [5]", init, run=Standing(first, SECOND, 0, {"one": "running"}, {}))

    assert list(replanned(3).activities) == ["one", "two#r1"]
    with pytest.raises(InputError, match=REFUSED):
        replanned(5)


def test_a_chain_of_drains_is_accepted_exactly_if_its_worst_case_has_room(convert):
    rng, accepted = Random(0), 0
    for _ in range(40):
        rates, floor = [rng.randint(-3, 3) for _ in range(3)], rng.randint(-30, 10)
        effects = (f"(at end (increase (x) (* {rate} ?duration)))" for rate in rates)
        domain = "".join(action(f"s{at}", "", effect) for at, effect in enumerate(effects))
        cases = product((Fraction(5, 2), Fraction(15, 2)), repeat=3)
        has_room = all(10 + sum(map(Fraction.__mul__, lasts, rates)) >= floor for lasts in cases)
        try:
            convert(domain, "0: (s0) [5]\n1: (s1) [5]\n2: (s2) [5]", goal=f"(>= (x) {floor})", spread="50%")
        except InputError:
            assert not has_room
        else:
            assert has_room
            accepted += 1
    assert 5 < accepted < 35
