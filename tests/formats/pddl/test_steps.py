from fractions import Fraction

import pytest

from dispatcher import InputError, load
from dispatcher.formats.pddl.advice import Kind, kind_of
from dispatcher.formats.pddl.steps import parse
from tests.support.shared import ROOT

EXPECTED = [("go", ("a", "b"), 0, 5), ("go", ("b", "c"), Fraction("5.01"), Fraction("2.5"))]
PLAIN = "0.000: (go a b)  [5.000]\n5.010: (go b c)  [2.500]\n"
OUTPUTS = {
    "plain": PLAIN,
    "LPG": "; Version LPG-td-1.4\n\n0.0000:   (GO A B) [5.0000])\n5.0100:   (GO B C) [2.5000])",
    "LPG's log": "Plan computed:\n   Time: (ACTION) [action Duration; action Cost]\n"
    " 0.0000: (GO A B) [D:5.00; C:1.00]\n 5.0100: (GO B C) [D:2.50; C:1.00]\n\nSolution number: 1",
    "LPG's rewards": "Plan computed:\n 0.0000: (go a b) [D:5.00; C:-0.25]\n 5.0100: (go b c) [D:2.50; C:-inf]",
    "ENHSP": "Found Plan:\n0: (go a b) [5]\n0: -----waiting---- [5.01]\n5.01: (go b c) [2.5]\n\nPlan-Length:2",
    "ENHSP's file": f"{PLAIN}7.51: @PlanEND \n",
    "unified-planning": "engine: Tamer\nplan: TimeTriggeredPlan:\n    0.0: go(a, b) [5.0]\n    5.01: go(b, c) [2.5]",
    "TAMER": "0: (go a b)[5]\n5.01: (go b c)[2.5]",
    "PlanSys2": "0:\t(go a b)\t[5]\n5.01\t(go b c)\t2.5",
    "colours": "\x1b[01;34m0.0: (go a b) [5]\x1b[00m\n\x1b[K5.01: (go b c) [25e-1] ; why",
    "a ROS log": "0: (go a b) [5]\n[planner-1] [INFO] [17.2]: 5.01: (go b c) [2.5]",
    "a pause": "0: (go a b) [5]\nstill searching\n\n; next\n5.01: (go b c) [2.5]",
    "OPTIC": " (go a b) (go b c)\n (go a b)\nb (2.000 | 5.000)\n"
    f"; Plan found\n0: (go a c) [9]\n; Plan found\n{PLAIN}b (0.0 | 1)(G)",
    "TFD": f"Found new plan:\n0.1: (go a c) [9]\nRescheduled Plan:\n{PLAIN}Search time: 0.1",
}


@pytest.mark.parametrize("planner", OUTPUTS)
def test_each_planners_output_is_read(tmp_path, planner):
    steps, is_one_of_several = parse(OUTPUTS[planner], "out")
    assert [step[:4] for step in steps] == EXPECTED
    assert is_one_of_several == (planner in ("OPTIC", "TFD"))
    (tmp_path / "out").write_text(OUTPUTS[planner])
    with pytest.raises(InputError, match=r"is a PDDL planner's output.*--domain"):
        load(tmp_path / "out")


SEQUENCES = {
    "FF": "advancing to distance: 1\nff: found legal plan as follows\n\nstep    0: GO A B\n        1: REST\n"
    "        2: REACH-GOAL\n\ntime spent:    0.00 seconds instantiating 2 easy templates",
    "Fast Downward": "[t=0.1s, 9 KB] Solution found!\n[t=0.1s, 9 KB] Actual search time: 0.0s\ngo a b (3)\nrest  (1)\n"
    "[t=0.1s, 9 KB] Plan length: 2 step(s).\nRemove intermediate file output.sas",
    "unified-planning": "SequentialPlan:\n    go(a, b)\n    rest",
}


@pytest.mark.parametrize("planner", SEQUENCES)
def test_each_classical_planners_output_is_read(tmp_path, planner):
    steps, several = parse(SEQUENCES[planner], "out")
    assert [step[:4] for step in steps] == [("go", ("a", "b"), None, None), ("rest", (), None, None)] and not several
    (tmp_path / "out").write_text(SEQUENCES[planner])
    with pytest.raises(InputError, match="is a PDDL planner's output"):
        load(tmp_path / "out")


@pytest.mark.parametrize(
    ("planner", "old", "new"),
    [("FF", "1: REST", "1:"), ("Fast Downward", "rest  (1)", "rest  (1"), ("unified-planning", "(a, b)", "(a, b")],
)
def test_a_damaged_step_in_a_list_is_never_dropped(planner, old, new):
    with pytest.raises(InputError, match=r"out:\d: .* is not a step"):
        parse(SEQUENCES[planner].replace(old, new), "out")


@pytest.mark.parametrize(
    "text",
    [
        "; Plan found with metric 0.000\n; States evaluated so far: 1",
        "; Plan found with metric 0.000\nProblem Unsolvable\n;;;; Solution Found\n; Cost: 0.000",
        "ff: goal can be simplified to TRUE. The empty plan solves it",
        "; cost = 0 (unit cost)",
        "; Version LPG-td-1.4\n; MetricValue 0.00",
        "TimeTriggeredPlan:",
        "0: @PlanEND ",
    ],
)
def test_a_solution_may_be_empty_if_the_goal_holds(convert, text):
    assert not convert("", text, "(p)", "(p)").activities
    with pytest.raises(InputError, match="does not reach the goal"):
        convert("", text, "", "(p)")


def test_tfds_rescheduled_plan_replaces_the_first_even_if_it_starts_later():
    steps, _ = parse("Found new plan:\n0.000: (rest) [5.000]\nRescheduled Plan:\n0.001: (rest) [5.000]", "out")
    assert [step.line for step in steps] == [4]


@pytest.mark.parametrize(
    "text",
    [
        "\nstep    0: GO A B\n        1: REST",
        "ff: found legal plan as follows\nstep 0: (GO A B)\n1: (REST)",
        "ff: found legal plan as follows\n0: (GO A B)\n1: (REST)",
        "ff: found legal plan as follows\n0: (GO A B) [1]\n1: (REST) [1]",
        "-0.000: (go a b) [1.000]\n1.001: (rest) [1.000]",
    ],
)
def test_variants_of_a_planners_output_are_read(text):
    assert [step.call for step in parse(text, "out")[0]] == [("go", ("a", "b")), ("rest", ())]


@pytest.mark.parametrize(
    "line",
    [
        "7: (go a b",
        "7: (go a b) [5",
        "7: (go a b) [five]",
        "7,5: (go a b) [5,0]",
        "-1: (go a b) [5]",
        "(go a b) [5]",
        "(go a b)",
        "7: go a b [5]",
        "7: (go a b) [5] 13: (go b a) [5]",
        "7.0",
    ],
)
def test_a_damaged_step_is_never_dropped(line):
    with pytest.raises(InputError, match=r"out:3: .* is not a step"):
        parse(PLAIN + line, "out")


@pytest.mark.parametrize("text", ["", "Number of literals: 3\n (go a b)\n;; Problem unsolvable!", "No solution found"])
def test_output_without_a_plan_says_so(text):
    with pytest.raises(InputError, match="out: holds no plan"):
        parse(text, "out")


def test_pddl_is_told_from_plan_files(tmp_path):
    for kind in (Kind.DOMAIN, Kind.PROBLEM):
        path = ROOT / f"examples/pddl/{kind.value}.pddl"
        assert kind_of(path.read_text()) is kind
        with pytest.raises(InputError, match=f"is a PDDL {kind.value}, not a plan"):
            load(path)
    (tmp_path / "plan").write_text("version: 1\nnotes: |\n  0: (go a b) [5]")
    assert load(tmp_path / "plan").notes == "0: (go a b) [5]"
    assert kind_of((ROOT / "configs/warehouse.yaml").read_text()) is None
