"""Which steps of a planner's output are the plan."""

import pytest

from dispatcher import InputError
from tests.formats.pddl.writing import action

DOMAIN = "".join(action(name, "", "(at end (on ?x))", parameters="?x") for name in ("old", "new")) + action("rest")
GOAL = "(and (on a) (on b))"
OLD, NEW = (f"0.0: ({name} a) [5]\n5.1: ({name} b) [5]\n" for name in ("old", "new"))
UNSORTED = "5.1: (new b) [5]\n0.0: (new a) [5]\n"


@pytest.mark.parametrize(
    "log",
    [
        f"{OLD}\n{NEW}",
        f"{OLD}; better\n{NEW}",
        f"{OLD}depth 3\n{UNSORTED}",
        f"{OLD}10.1: @PlanEND \n{NEW}10.1: @PlanEND ",
        f"{OLD}\n{NEW}".replace("\n", "\n\n"),
        f"{OLD}\n" * 40 + NEW,
        f"{NEW}\n{NEW}",
    ],
)
def test_the_last_of_several_solutions_is_used(convert, log):
    plan = convert(DOMAIN, log, goal=GOAL)
    assert list(plan.activities) == ["new_a", "new_b"]
    assert [each.cause for each in plan.source.warnings] == ["the last of several solutions, from this line, is used"]


def test_solutions_are_told_apart_although_no_two_are_valid_together(convert):
    domain = "(:action use :parameters (?x) :precondition (p) :effect (and (not (p)) (q)))"
    log = "(use a)\n; cost = 2 (general cost)\n" * 40 + "(use b)\n; cost = 1 (general cost)"
    assert list(convert(domain, log, "(p)", "(q)").activities) == ["use_b"]


@pytest.mark.parametrize("between", ["", "\n\n", "; the other robot\n", "still searching\n"])
@pytest.mark.parametrize("goal", [GOAL, "(and)"])
def test_one_unsorted_plan_is_never_split(convert, between, goal):
    plan = convert(DOMAIN, f"5.1: (new b) [5]\n{between}0.0: (new a) [5]", goal=goal)
    assert list(plan.activities) == ["new_a", "new_b"] and not plan.source.warnings


@pytest.mark.parametrize("log", [f"{NEW}1.0: (rest) [5]", f"1.0: (rest) [5]\n{NEW}", f"{NEW}\n11: (rest) [5]"])
def test_a_step_that_the_goal_does_not_need_stays(convert, log):
    assert convert(DOMAIN, log, goal=GOAL).activities.keys() == {"new_a", "new_b", "rest"}


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (f"{OLD}\n0.0: (new a) [5]", "steps:4: .*cut short"),
        (f"{OLD}\n{NEW}\n0.0: (old a) [5]", "steps:7: .*cut short"),
        (f"{OLD}\n0.0: (new a) [5]\n5.1: (ne", "steps:5: .*is not a step"),
        (f"{OLD}; Plan found\n0.0: (new a) [5]", "does not reach the goal.*\n.*steps:4: the last of several"),
        (f"5.1: (old b) [5]\n\n{NEW}", "steps:3: .*without those above"),
        (f"{OLD}0.0: (new a) [5]", "steps:3: .*cut short"),
        (OLD + NEW, "steps:3: this may be more than one plan"),
    ],
)
def test_what_is_cut_short_or_could_be_either_is_refused(convert, log, message):
    with pytest.raises(InputError, match=message):
        convert(DOMAIN, log, goal=GOAL)


def test_a_line_given_twice_counts_only_in_the_way_that_is_valid(convert):
    domain, steps = action("one", "", "(at end (increase (x) 1))"), "0: (one) [5]\n0: (one) [5]"
    assert list(convert(domain, steps, goal="(= (x) 12)").activities) == ["one", "one#2"]
    once = convert(domain, steps, goal="(= (x) 11)")
    assert list(once.activities) == ["one"] and "steps:2: (one) is given again" in str(once.source.warnings[0])
    with pytest.raises(InputError, match=r"steps:2: .*with or without the repeat"):
        convert(domain, steps, goal="(> (x) 10)")
