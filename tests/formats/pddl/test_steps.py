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
    steps, warnings = parse(OUTPUTS[planner], "out")
    assert [step[:4] for step in steps] == EXPECTED
    assert len(warnings) == (planner in ("OPTIC", "TFD"))
    (tmp_path / "out").write_text(OUTPUTS[planner])
    with pytest.raises(InputError, match=r"is a PDDL planner's output.*--domain"):
        load(tmp_path / "out")


def test_unsorted_steps_are_one_solution():
    steps, warnings = parse("5.01: (go b c) [2.5]\n\n; the other robot\n0: (go a b) [5]", "out")
    assert [step[:4] for step in steps] == EXPECTED[::-1] and not warnings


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


@pytest.mark.parametrize("text", ["", "Number of literals: 3\n (go a b)\n;; Problem unsolvable!"])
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
