"""What people type, and YAML takes in another sense."""

import pytest

from dispatcher import InputError, PlanBuilder, load
from dispatcher.formats.change import ChangeText, read_change
from sim import Simulator, simulate


def plan_with(line):
    return f"version: 1\nactivities:\n  a:\n    takes: [1, 2]\n    {line}\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("delay: 0,30", r"write 0.30 or \[0, 30\]"),
        ("delay: 5,10 s", "one number"),
        ("uses: arm, lift", "one name"),
        ("agent: “r1”", "curly quotes"),
        ("action: {name: go, to: [„dock“]}", "curly quotes"),
        ("action: {name: go, to:dock}", "space after its colon"),
    ],
)
def test_a_slip_is_a_warning_in_a_plan_and_an_error_in_a_change(line, cause, tmp_path):
    (tmp_path / "p.yaml").write_text(plan_with(line), "utf-8")
    assert [each.line for each in load(tmp_path / "p.yaml").source.warnings] == [5]
    for text in (plan_with(line), f"set:\n  a:\n    {line}"):
        with pytest.raises(InputError, match=cause):
            read_change(ChangeText(text, "c.yaml"))


@pytest.mark.parametrize(
    "line", ["delay: 1,5 s", "delay: [0,30]", "uses: 'a, b'", "notes: “so”", "manual: “GO?”", "action: {delay: '1,2'}"]
)
def test_what_is_meant_draws_no_warning(line, tmp_path):
    (tmp_path / "p.yaml").write_text(plan_with(line), "utf-8")
    assert not load(tmp_path / "p.yaml").source.warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((f"set: {{a: {{manual: {word}}}}}", "the person is shown") for word in ("off", "none", "0", "'no'")),
        ("set: {a: {end_by: +30 min}}", "put 'now' before it"),
        ("change:\n  set:\n    a:\n      end_by:\n", "4: end_by has no value"),
        ("version: 1\nunit: min\n", "no edits and no steps"),
        ("", "no edits and no steps"),
    ],
)
def test_a_change_that_would_do_something_else_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_change(ChangeText(text, "c.yaml"))


@pytest.mark.parametrize(("word", "ok"), [(False, True), ("false", True), (0, True), (True, False), ("jam", False)])
def test_a_scenario_fails_a_step_only_if_it_says_so(word, ok):
    assert simulate(PlanBuilder().activity("a", takes=1).build(), Simulator(0, {"a": {"fail": word}})).ok == ok


def test_a_campaign_says_why_no_run_took_a_change(cli, tmp_path):
    (tmp_path / "p.yaml").write_text(plan_with(""))
    (tmp_path / "c.yaml").write_text("drop: A")
    assert "did you mean 'a'" in cli("simulate", "p.yaml", "--amend", "0.5:c.yaml", "--json").stderr
