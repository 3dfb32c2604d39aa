"""Legal PDDL converts, and what is not supported is refused only where the plan uses it."""

import pytest

import dispatcher
from dispatcher import InputError
from dispatcher.formats.pddl.conversion import from_files
from tests.formats.pddl.judge import true_times
from tests.formats.pddl.writing import action, deadlines, orderings

ONE = "0: (one) [5]"
TWO = "0: (one) [5]\n6: (two) [5]"


@pytest.fixture
def typed(tmp_path):
    def convert(step, parameters="", condition=""):
        texts = {
            "steps": f"0: {step} [5]",
            "domain": "(define (domain d) (:types boat car - vehicle hovercraft - boat hovercraft - car dog)"
            "(:predicates (ready ?v - (either vehicle dog)) (tows ?v - vehicle ?v - vehicle))"
            f"{action('_1st', condition, parameters=parameters)})",
            "problem": "(define (problem p) (:domain d) (:objects ark - boat van - car 2h - hovercraft rex - dog"
            " duck - boat duck - car) (:init (ready ark) (ready rex) (ready duck) (ready 2h) (tows van ark))"
            "(:goal (and)))",
        }
        for name, text in texts.items():
            (tmp_path / name).write_text(text)
        return from_files(*(tmp_path / name for name in texts), None, None)

    return convert


@pytest.mark.parametrize(
    ("kind", "fitting"),
    [
        ("- boat", "ark 2h duck"),
        ("- car", "van 2h duck"),
        ("- (either hovercraft dog)", "2h rex"),
        ("", "ark van 2h rex duck"),
    ],
)
def test_an_argument_must_be_of_its_parameters_type(typed, kind, fitting):
    for name in ("ark", "van", "2h", "rex", "duck"):
        if name in fitting.split():
            assert typed(f"(_1st {name})", f"?x {kind}").activities
        else:
            with pytest.raises(InputError, match=f"steps:1: .*'{name}' is not of the type"):
                typed(f"(_1st {name})", f"?x {kind}")


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("(at start (forall (?v - (either boat dog)) (ready ?v)))", True),
        ("(at start (forall (?v - (either car dog)) (ready ?v)))", False),
        ("(forall (?v - boat) (over all (ready ?v)))", True),
        ("(at start (exists (?v ?w) (tows ?v ?w)))", True),
        ("(at start (exists (?v) (tows ?v ?v)))", False),
        ("(at start (exists (?v - dog) (exists (?v - car) (not (ready ?v)))))", True),
        ("(preference calm (at start (ready van)))", True),
    ],
)
def test_a_quantifier_ranges_over_its_types(typed, condition, holds):
    if holds:
        assert typed("(_1st)", condition=condition).activities
    else:
        with pytest.raises(InputError, match="the plan is not valid"):
            typed("(_1st)", condition=condition)


@pytest.mark.parametrize(
    ("duration", "wrong"),
    [
        ("(and (>= ?duration 1) (<= ?duration 20) (<= ?duration (x)))", 11),
        ("(and (>= ?duration 1) (>= ?duration (- x 6)))", 3),
        ("(at start (= ?duration 5))", 6),
        ("(at end (<= ?duration (x)))", 11),
        ("(>= 7 ?duration)", 8),
        ("(< ?duration 7)", 7),
        ("(= ?duration (+ 1 (- 2) 6))", 9),
    ],
)
def test_every_bound_on_a_duration_counts(convert, duration, wrong):
    assert convert(action("one", duration=duration), ONE).links[0].max_ns == 5 * dispatcher.SECOND
    with pytest.raises(InputError, match="steps:1: the plan is not valid"):
        convert(action("one", duration=duration), f"0: (one) [{wrong}]")


def test_quantified_and_conditional_effects_nest(convert):
    effect = "(forall (?x) (forall (?y) (when (at end (not (= ?x ?y))) (at end (and (on ?y) (increase (x) 1))))))"
    assert convert(action("one", "", effect), ONE, goal="(and (on a) (on b) (= (x) 12))").activities


def test_a_number_may_change_at_a_time(convert):
    domain, init = action("one", "(at start (> (x) 20)) (over all (> (x) 20))"), "(at 2 (= (x) 30)) (at 9 (= (x) 0))"
    plan = convert(domain, "3: (one) [5]", init)
    assert true_times(plan)["one.start"] > 2 and deadlines(plan) == {"one.end": 9}
    with pytest.raises(InputError, match=r"as \(x\) is 10"):
        convert(domain, "1: (one) [5]", init)


REACH = """(:constants c) (:predicates (link ?x ?y) (reach ?x) (cut-off ?x))
(:derived (reach ?x) (or (on ?x) (exists (?y) (and (link ?y ?x) (reach ?y)))))
(:derived (cut-off ?x) (not (reach ?x)))"""


def test_a_derived_fact_waits_for_what_it_rests_on(convert):
    domain, links = REACH + action("one", "", "(at end (on a))"), "(link a b) (link b c) (link c b)"
    plan = convert(domain + action("two", "(at start (reach c))"), TWO, links)
    assert list(orderings(plan)) == [("one.end", "two.start")]
    plan = convert(domain + action("two", "(over all (cut-off c))"), "0: (two) [5]\n1: (one) [5]", links)
    assert list(orderings(plan)) == [("two.end", "one.end")]
    with pytest.raises(InputError, match=r"\(cut-off c\) is false"):
        convert(domain + action("two", "(at start (cut-off c))"), TWO, links)
    with pytest.raises(InputError, match=r"\(reach c\) is false"):  # b and c do not hold each other up
        convert(domain + action("two", "(at start (reach c))"), TWO, "(link b c) (link c b)")


def test_a_fact_cannot_be_derived_from_its_own_negation(convert):
    with pytest.raises(InputError, match=r"domain:2: .* its own negation"):
        convert("(:derived (p) (not (q))) (:derived (q) (p))" + action("one", "(at start (p))"), ONE)


DRAIN = action("one", "(over all (>= (x) 0))", "(decrease (x) (* #t (y)))")


def test_a_continuous_effect_counts_in_full_at_its_end(convert):
    plan = convert(DRAIN + action("two", "(at start (= (x) 5))"), TWO, "(= (y) 1)")
    assert list(orderings(plan)) == [("one.end", "two.start")]
    assert convert(DRAIN, "0: (one) [5]\n1: (one) [5]", "(= (y) 1)", "(= (x) 0)").activities


@pytest.mark.parametrize(
    ("condition", "effect"),
    [
        ("(at start (> (x) 9))", ""),
        ("(at start (< (x) 6))", ""),
        ("(over all (not (= (x) 7)))", ""),
        ("(over all (> (* (- (x) 7) (- (x) 7)) 1))", ""),
        ("", "(at start (assign (x) 9))"),
        ("", "(at start (increase (y) 1))"),
        ("", "(at start (decrease (x) 6))"),
    ],
)
def test_nothing_may_depend_on_how_far_a_continuous_effect_has_got(convert, condition, effect):
    with pytest.raises(InputError, match=r"domain:2: this continuous effect \(#t\) is not supported here"):
        convert(DRAIN + action("two", condition, effect), "0: (one) [5]\n2: (two) [5]", "(= (y) 1)")


GIVERS = action("one", "", "(at end (on a))") + action("two", "", "(at end (on b))")


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [
        ("(within 8 (on a))", {"one.end": 8}),
        ("(within 12 (and (on a) (on b)))", {"one.end": 12, "two.end": 12}),
        ("(forall (?x) (within 11 (on ?x)))", {"one.end": 11, "two.end": 11}),
        ("(and (within 1 (not (on a))) (sometime (on b)) (at end (on a)) (always (not (p))))", {}),
        ("(preference soon (within 1 (on a)))", {}),
    ],
)
def test_within_becomes_a_deadline(convert, constraint, expected):
    assert deadlines(convert(GIVERS, TWO, more=f"(:constraints {constraint})")) == expected


@pytest.mark.parametrize("constraint", ["(within 10 (on b))", "(sometime (p))", "(always (not (on b)))"])
def test_a_plan_that_breaks_a_constraint_is_refused_at_its_line(convert, constraint):
    with pytest.raises(InputError, match="problem:2: the plan is not valid"):
        convert(GIVERS, TWO, more=f"(:constraints {constraint})")


def test_what_must_hold_together_is_not_undone_too_soon(convert):
    domain = GIVERS + action("undo", "", "(at start (not (on a)))")
    plan = convert(domain, f"{TWO}\n12: (undo) [5]", more="(:constraints (sometime (and (on a) (on b))))")
    assert ("two.end", "undo.start") in orderings(plan)
    plan = convert(GIVERS, TWO, more="(:constraints (always (imply (on b) (on a))))")
    assert ("one.end", "two.end") in orderings(plan)


@pytest.mark.parametrize(
    ("two", "named"),
    [
        (action("two", "", "(when (at start (p)) (at end (q)))"), "conditional effects"),
        (action("two", "", "(at end (probabilistic 0.5 (p)))"), "uncertain facts and effects"),
        (action("two", "(at start (> (sqrt (x)) 1))"), "operators beyond"),
        ("(:durative-action two :vars (?x) :duration (= ?duration 5))", ":vars"),
        (action("two", "", "(at end (p))").strip() + "(:event spill :precondition (p) :effect (q))", "events"),
        (action("two", "", "(at end (p))").strip() + "(:process leak :precondition (p) :effect (and))", "processes"),
    ],
)
def test_what_is_not_supported_is_refused_only_if_it_is_used(convert, two, named):
    domain = action("one") + two + "(:task tidy :parameters ())"
    assert convert(domain, ONE).activities
    with pytest.raises(InputError, match=f"domain:3: .*{named}.* are not supported"):
        convert(domain, TWO)


@pytest.mark.parametrize(
    ("more", "named"), [("(:constraints (at-most-once (p)))", "at-most-once"), ("(:htn)", "tasks")]
)
def test_what_a_problem_asks_of_every_plan_is_never_ignored(convert, more, named):
    with pytest.raises(InputError, match=f"problem:2: .*{named}.* are not supported"):
        convert(action("one"), ONE, more=more)


def test_a_predicate_may_have_an_operators_name(convert):
    domain = "(:predicates (assign ?x ?y))" + action("give", "", "(at end (assign a b)) (at end (assign (x) 3))")
    assert convert(domain, "0: (give) [5]", goal="(and (assign a b) (= (x) 3))").activities


def test_a_continuous_effect_may_divide_the_time(convert):
    assert convert(action("drain", "", "(decrease (x) (/ #t 2))"), "0: (drain) [5]", goal="(= (x) 7.5)").activities


@pytest.mark.parametrize("condition", ["(or (at start (p)) (at end (q)))", "(exists (?x) (over all (on ?x)))"])
def test_times_inside_a_connective_are_refused_by_name(convert, condition):
    with pytest.raises(InputError, match=r"domain:2: conditions with .* inside '(or|exists)' are not supported"):
        convert(action("use", condition), "0: (use) [5]")
