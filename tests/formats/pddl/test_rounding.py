"""Printed times are rounded, and steps that share a time may interfere."""

from fractions import Fraction
from random import Random

import pytest
from unified_planning.io import PDDLReader

import dispatcher
from dispatcher import InputError
from dispatcher.formats.pddl.conversion import from_files
from tests.formats.pddl.judge import DRAWS, assert_runs_are_valid
from tests.formats.pddl.writing import action, deadlines, orderings

USE = "(at start (q))", "(at start (not (q))) (at end (q))"
RELAY = """(define (domain relay) (:requirements :typing :durative-actions :fluents) (:types leg team)
  (:predicates (next ?l ?m - leg) (at ?t - team ?l - leg) (seen ?t - team ?l - leg))
  (:functions (length ?t - team ?l - leg))
  (:durative-action run :parameters (?t - team ?l ?m - leg) :duration (= ?duration (/ (length ?t ?l) 7))
    :condition (and (at start (at ?t ?l)) (at start (next ?l ?m)))
    :effect (and (at start (not (at ?t ?l))) (at end (at ?t ?m))))
  (:durative-action look :parameters (?t - team ?l - leg) :duration (= ?duration (/ 4 3))
    :condition (over all (at ?t ?l)) :effect (and (at start (not (seen ?t ?l))) (at end (seen ?t ?l)))))"""
PRINTERS = {  # each with the separation that its planner leaves
    "three places": (lambda start, step, lasts: f"{start:.3f}: {step} [{lasts:.3f}]", Fraction(1, 10_000)),
    "six digits": (lambda start, step, lasts: f"{start:g}:\t{step}\t[{lasts:g}]", Fraction(1, 1000)),
    "LPG": (lambda start, step, lasts: f"{start:.4f}: {step} [D:{lasts:.2f}; C:1.00]", 0),
}


def relay(folder, printer, separation, early=0):
    """Two teams run and look in turn. The last run of each starts `early`."""
    rng, facts, lines = Random(1), [f"(next l{leg} l{leg + 1})" for leg in range(8)], []
    for team in "ab":
        time = Fraction(0)
        for leg in range(8):
            length = rng.randrange(1000, 3000)
            facts += [f"(= (length {team} l{leg}) {length})"]
            lines.append(printer(float(time), f"(look {team} l{leg})", 4 / 3))
            time += Fraction(4, 3) + separation - (early if leg == 7 else 0)
            lines.append(printer(float(time), f"(run {team} l{leg} l{leg + 1})", length / 7))
            time += Fraction(length, 7) + separation
        facts += [f"(= (length {team} l8) 1) (at {team} l0)"]
    objects = f"(:objects a b - team {' '.join(f'l{leg}' for leg in range(9))} - leg)"
    problem = f"(define (problem p) (:domain relay) {objects} (:init {' '.join(facts)}) (:goal (at b l8)))"
    for name, text in {"steps": "\n".join(lines), "domain": RELAY, "problem": problem}.items():
        (folder / name).write_text(text)
    return [folder / name for name in ("steps", "domain", "problem")]


@pytest.mark.parametrize("style", PRINTERS)
def test_a_valid_plan_converts_however_it_was_rounded(tmp_path, style):
    files = relay(tmp_path, *PRINTERS[style])
    problem = PDDLReader().parse_problem(*map(str, files[1:]))
    assert_runs_are_valid(problem, from_files(*files, None, None), 0, DRAWS[:1])


@pytest.mark.parametrize(("style", "early"), [("three places", "0.002"), ("six digits", "0.02"), ("LPG", "0.005")])
def test_a_step_that_is_earlier_than_rounding_explains_is_refused(tmp_path, style, early):
    with pytest.raises(InputError, match="the plan is not valid"):
        from_files(*relay(tmp_path, *PRINTERS[style], Fraction(early)), None, None)


@pytest.mark.parametrize(
    "steps",
    [
        "0: (use) [5]\n4: (use) [5]",
        "0: (use) [5]\n4.99: (use) [5]",
        "1.000: (use) [5.000]\n5.999: (use) [5.000]",
        "1000.000: (use) [5.000]\n1004.990: (use) [5.000]",
        "0.000: (use) [5.011]",
        "0: (use) [4.98]",
        "0.000: (use) [4.995]\n4.993: (use) [4.995]",
    ],
)
def test_few_digits_excuse_little(convert, steps):
    with pytest.raises(InputError, match="the plan is not valid"):
        convert(action("use", *USE), steps, "(q)")


def test_errors_that_are_each_small_cannot_add_up(convert):
    domain = action("use", *USE, "(= ?duration 1.004)")
    honest = "\n".join(f"{number * 1.004:.2f}: (use) [1.00]" for number in range(9))
    assert len(convert(domain, honest, "(q)").activities) == 9
    with pytest.raises(InputError, match="the plan is not valid"):
        convert(domain, "\n".join(f"{number * 1.003:.3f}: (use) [1.004]" for number in range(9)), "(q)")


@pytest.mark.parametrize("printed", [4.99, 4.996, 5.001, 5.01])
@pytest.mark.parametrize("duration", ["(= ?duration 5)", "(and (>= ?duration 5) (<= ?duration (/ (x) 2)))"])
def test_a_duration_within_vals_tolerance_becomes_the_domains(convert, printed, duration):
    steps = "\n".join(f"{number * (printed + 0.001):.3f}: (use) [{printed:.3f}]" for number in range(20))
    plan = convert(action("use", *USE, duration), steps, "(q)")
    assert {(link.min_ns, link.max_ns) for link in plan.links} == {(5 * dispatcher.SECOND,) * 2}
    assert list(orderings(plan).values()) == [dispatcher.SECOND // 1000] * 19
    assert not plan.source.warnings


def test_the_tolerance_makes_no_room_that_the_domain_lacks(convert):
    domain = action("light", "", "(at start (p)) (at end (not (p)))", "(= ?duration 4.995)")
    domain += action("mend", "(over all (p))")
    with pytest.raises(InputError, match=r"steps:2: the plan is not valid: \(mend\)"):
        convert(domain, "0.000: (light) [4.995]\n0.001: (mend) [4.990]")


def test_a_duration_that_is_fixed_at_the_end_may_be_rounded(convert):
    domain = action("use", duration="(at end (= ?duration (/ (x) 3)))")
    assert convert(domain, "0.000: (use) [3.333]").activities
    for wrong in ("3.320", "3.350"):
        with pytest.raises(InputError, match=r"steps:1: .* cannot end"):
            convert(domain, f"0.000: (use) [{wrong}]")


def test_lpg_adds_rounded_durations_in_single_precision(convert):
    thirds = "\n".join(f"{number * 0.3333:.4f}: (use) [D:0.33; C:1.00]" for number in range(30))
    assert len(convert(action("use", *USE, "(= ?duration (/ 1 3))"), thirds, "(q)").activities) == 30
    late = "3000.1001: (use) [D:5.00; C:1.00]\n3005.0999: (use) [D:5.00; C:1.00]"
    assert len(convert(action("use", *USE), late, "(q)").activities) == 2


def test_the_error_is_the_real_one_and_not_the_rounding_before_it(convert):
    domain = action("use", *USE, "(= ?duration 1.004)") + action("other", "(at start (p))")
    with pytest.raises(InputError, match=r"steps:3: .*\(p\) is false"):
        convert(domain, "0.00: (use) [1.00]\n1.00: (use) [1.00]\n9.00: (other) [5.00]", "(q)")
    with pytest.raises(InputError, match=r"steps:3: .*\(p\) is false"):
        convert(domain, "0.000: (use) [1.000]\n1.001: (use) [1.000]\n9.000: (other) [5.000]", "(q)")


def test_a_chosen_duration_may_have_been_rounded_down(convert):
    domain = action("fill", "", "(at end (increase (x) (* 3 ?duration)))", "(<= ?duration 9)")
    assert convert(domain, "0.000: (fill) [3.333]", goal="(>= (x) 20)").activities
    with pytest.raises(InputError, match="does not reach the goal"):
        convert(domain, "0.000: (fill) [3.332]", goal="(>= (x) 20)")


def test_a_deadline_is_not_moved_by_rounding(convert):
    domain = action("use", f"{USE[0]} (over all (p))", USE[1], "(= ?duration 1.004)")
    steps = "0.00: (use) [1.00]\n1.00: (use) [1.00]"
    assert deadlines(convert(domain, steps, "(p) (q) (at 2.01 (not (p)))")) == {"use#2.end": 2.01}
    with pytest.raises(InputError, match="the plan is not valid"):
        convert(domain, steps, "(p) (q) (at 2.005 (not (p)))")


@pytest.mark.parametrize(
    ("one", "two"),
    [
        (("(at start (p))", "(at start (not (q)))"), ("(at start (q))", "(at start (not (p)))")),
        (("(at end (p))", "(at end (not (q)))"), ("(at end (q))", "(at end (not (p)))")),
        (
            ("(at start (> (x) 9))", "(at start (decrease (x) 1))"),
            ("(at start (> (x) 9))", "(at start (assign (x) 0))"),
        ),
        (("(at start (p)) (over all (r))", ""), ("", "(at start (not (p))) (at start (r))")),
    ],
)
def test_steps_at_one_time_that_work_in_neither_order_are_refused(convert, one, two):
    with pytest.raises(InputError, match=r"steps:\d: the plan is not valid"):
        convert(action("one", *one) + action("two", *two), "0: (one) [5]\n0: (two) [5]", "(p) (q)")


@pytest.mark.parametrize("steps", ["0: (read) [5]\n0: (spoil) [5]", "0: (spoil) [5]\n0: (read) [5]"])
def test_steps_at_one_time_that_work_in_one_order_get_it_with_a_warning(convert, steps):
    plan = convert(action("read", "(at start (p))") + action("spoil", "", "(at start (not (p)))"), steps, "(p)")
    assert orderings(plan) == {("read.start", "spoil.start"): dispatcher.SECOND // 1000}
    assert "(spoil) has no separation" in str(plan.source.warnings[0])
