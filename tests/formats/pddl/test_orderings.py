from fractions import Fraction

import pytest

import dispatcher
from dispatcher import SECOND, InputError
from tests.formats.pddl.judge import true_times
from tests.formats.pddl.writing import action, orderings

MS = SECOND // 1000


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (("", "(at end (p))"), ("(at start (p))", ""), {("one.end", "two.start"): MS}),
        (("", "(at end (p))"), ("(over all (p))", ""), {("one.end", "two.start"): 0}),
        (("", "(at end (p))"), ("(at end (p))", ""), {("one.end", "two.end"): MS}),
        (("(over all (q))", ""), ("", "(at start (not (q)))"), {("one.end", "two.start"): 0}),
        (("(at start (not (p)))", ""), ("", "(at start (p))"), {("one.start", "two.start"): MS}),
        (("", "(at end (on a))"), ("(at start (exists (?x) (on ?x)))", ""), {("one.end", "two.start"): MS}),
        (("", "(at end (p))"), ("", "(at start (when (p) (r)))"), {("one.end", "two.start"): MS}),
        (("", "(at end (p))"), ("", "(at end (not (p)))"), {("one.end", "two.end"): MS}),
        (("", "(at end (decrease (x) 1))"), ("(at start (> (x) 0))", ""), {("one.end", "two.start"): MS}),
        (("", "(at end (scale-up (x) 2))"), ("", "(at end (increase (x) 1))"), {("one.end", "two.end"): MS}),
        (("", "(at end (assign (x) 5))"), ("", "", "(= ?duration (x))"), {("one.end", "two.start"): MS}),
        (("", "(at end (increase (x) 1))"), ("", "(at start (decrease (x) 1))"), {}),
        (("", "(at end (p))"), ("", "(at end (p))"), {}),
        (("(at start (q))", ""), ("(over all (q))", "(at end (q))"), {}),
        (("", "(at end (p))"), ("(at start (or (q) (p)))", ""), {}),  # nothing changes (q)
        (("", "(at start (when (r) (p))) (at end (r))"), ("(at start (not (p)))", ""), {}),
    ],
)
def test_two_steps_are_ordered_only_by_what_they_share(convert, first, second, expected):
    plan = convert(action("one", *first) + action("two", *second), "0: (one) [5]\n6: (two) [5]", "(q)")
    assert orderings(plan) == expected


def test_two_adds_of_one_fact_do_not_coincide(convert):
    domain = action("one", "", "(at end (p))") + action("two", "", "(at end (p))")
    times = true_times(convert(domain, "0: (one) [5]\n1: (two) [5]"))
    assert 0 < abs(times["one.end"] - times["two.end"]) < Fraction(1, 1000)


def test_writes_under_a_disjunction_keep_their_order(convert):
    domain = action("long", "(over all (or (p) (q)))", "", "(<= ?duration 20)")
    domain += action("give", "", "(at end (p))") + action("take", "", "(at start (not (q)))")
    plan = convert(domain, "0: (long) [20]\n1: (give) [5]\n7: (take) [5]", "(q)")
    assert orderings(plan) == {("give.end", "take.start"): MS}


def test_timed_literals_become_windows(convert):
    plan = convert(action("one", "(at start (p)) (over all (p))"), "11: (one) [5]", "(at 10 (p)) (at 20 (not (p)))")
    assert [(each.end, each.min_ns, each.max_ns) for each in plan.constraints] == [
        ("one.start", 10 * SECOND + MS, dispatcher.INFINITY),
        ("one.end", -dispatcher.INFINITY, 20 * SECOND),
    ]


def test_the_separation_is_no_wider_than_the_planners(convert):
    domain = action("one", "", "(at end (p))") + action("two", "(at start (p)) (over all (q))")
    plan = convert(domain, "0: (one) [5]\n5.0002: (two) [5]", "(q) (at 10.0002 (not (q)))")
    assert orderings(plan) == {("one.end", "two.start"): MS // 5}
    assert dispatcher.check(plan)


def test_a_missing_separation_is_added_with_a_warning(convert):
    plan = convert(action("one", "", "(at end (p))") + action("two", "(at start (p))"), "5: (two) [5]\n0: (one) [5]")
    assert orderings(plan) == {("one.end", "two.start"): MS}
    assert "steps:1: (two) has no separation" in str(plan.source.warnings[0])


def test_an_instantaneous_step_can_be_given_a_duration(convert):
    domain = "(:action one :effect (p)) (:action two :precondition (p) :effect (q))"
    plan = convert(domain, "(one)\n(two)\n; cost = 2", goal="(q)", spread={"one": {"takes": [1, 2]}})
    assert [(each.min_ns, each.max_ns) for each in plan.links] == [(SECOND, 2 * SECOND), (0, 0)]
    assert orderings(plan) == {("one.end", "two.start"): MS}
    assert str(plan.source.warnings[0]).endswith("'takes': two")


def test_constraints_grow_in_line_with_the_steps(convert):
    domain = action("add", "", "(at end (increase (x) 1))") + action("look", "(at start (>= (x) 1010))")
    steps = [f"{number / 1000}: (add) [5]\n{10 + number}: (look) [5]" for number in range(1000)]
    plan = convert(domain, "\n".join(steps), spread="10%")
    assert len(plan.activities) == 2000 and len(plan.constraints) < 11_000
    times = true_times(plan)
    last_add = max(time for event, time in times.items() if event.startswith("add") and event.endswith("end"))
    assert all(last_add < time < 12 for event, time in times.items() if event.startswith("look"))


def test_a_chain_needs_one_constraint_a_step(convert):
    domain = action(
        "use", "(at start (q)) (at start (> (x) 0))", "(at start (not (q))) (at end (q)) (at end (scale-up (x) 1))"
    )
    assert len(convert(domain, "\n".join(f"{6 * n}: (use) [5]" for n in range(3000)), "(q)").constraints) == 2999


@pytest.mark.parametrize(
    ("parts", "steps", "message"),
    [
        (("(at start (p))",), "\n0: (one) [5]", r"steps:2: .*\(one\) cannot start at 0: \(p\) is false"),
        (
            ("(at end (> (x) 11))",),
            "0: (one) [5]",
            r"steps:1: .*cannot end at 5: \(< 11 \(x\)\) is false, as \(x\) is 10",
        ),
        (("(over all (q))",), "28: (one) [5]", r"steps:1: .*'over all' condition that fails at 30: \(q\) is false"),
        (("(at start (> (y) 1))",), "0: (one) [5]", r"steps:1: .*\(y\) has no value"),
        (("(at start (> (/ 1 (- (x) 10)) 1))",), "0: (one) [5]", "steps:1: .*divides by zero"),
        (("(at start (q))", "(at start (not (q)))"), "0: (one) [5]\n0: (other) [5]", r"steps:2: .*\(q\) is false"),
        ((), "0: (one) [6]", "steps:1: .*it lasts 6, but the domain requires 5"),
        ((), "0: (one) [5]", r"steps:1: the plan does not reach the goal: at the end, \(r\) is false"),
        ((), "0: (onee) [5]", "steps:1: .*no action 'onee'; did you mean 'one'"),
        ((), "0: (one a) [5]", "steps:1: .*needs 0 and not 1"),
        ((), "0: (one) [5]\n1e12: (one) [5]", "steps:2: "),
        (("", "(when (at start (p)) (at end (q)))"), "0: (one) [5]", "domain:2: conditional effects whose"),
    ],
)
def test_what_is_not_valid_or_supported_is_refused(convert, parts, steps, message):
    with pytest.raises(InputError, match=message):
        convert(action("one", *parts) + action("other", *parts), steps, "(q) (at 30 (not (q)))", "(r)")
