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
        ("delay: '0,30'", "one number"),
        ("delay: 5,15 s", r"write 5.15 s or \[5 s, 15 s\]"),
        ("uses: arm, lift", "one name"),
        ("agent: “r1”", "curly quotes"),
        ("end_by:", "end_by has no value"),
        ("action: {name: go, to: [„dock“]}", "curly quotes"),
        ("action: {name: go, notes: “x”}", "curly quotes"),
        ("action: {name: go, to:dock}", "space after its colon"),
        ("action: {name: say, text: hello, world}", "'world' has no value"),
        ("action: {name: go, x: 1,5}", "'5' has no value"),
        ("action: fetch order #12", "# starts a comment"),
        ("action: {load: 123E456}", "out of range"),
        ("action: {load: 1e-400}", "out of range"),
        ("action: {bins: [12E3]}", "read as the number 12000.0"),
        ("action: {loadId: 1e3}", "read as the number 1000.0"),
        ("action: {version: 1.10}", "read as the number 1.1"),
    ],
)
def test_a_slip_is_refused_with_its_line_in_a_plan_and_in_a_change(line, cause, tmp_path):
    (tmp_path / "p.yaml").write_text("# é😀\n" + plan_with(line), "utf-8")
    with pytest.raises(InputError, match=f"p.yaml:6: .*{cause}"):
        load(tmp_path / "p.yaml")
    for text in (plan_with(line), f"set:\n  a:\n    {line}", f"add:\n activities:\n  b:\n   takes: 1\n   {line}"):
        with pytest.raises(InputError, match=cause):
            read_change(ChangeText(text, "c.yaml"))


@pytest.mark.parametrize(
    ("line", "key", "value"),
    [
        ("uses: ['a, b']", "uses", ("a, b",)),
        ("notes: “so”", "notes", "“so”"),
        ("manual: “GO?”", "manual", "“GO?”"),
        ("action: go # 1 of 2", "action", "go"),
        ("action: {delay: '1,2', min: null}", "action", {"delay": "1,2", "min": None}),
        ("action: [2.50, 1e6, 25e-4, 007, no, '12E3']", "action", [2.5, 1e6, 0.0025, "007", "no", "12E3"]),
        ("action: {grid: 0.50, id: 12, version: 1.1}", "action", {"grid": 0.5, "id": 12, "version": 1.1}),
    ],
)
def test_what_is_meant_is_read_as_meant(line, key, value, tmp_path):
    (tmp_path / "p.yaml").write_text(plan_with(line), "utf-8")
    assert getattr(load(tmp_path / "p.yaml").activities["a"], key) == value


@pytest.mark.parametrize("written", ["1,5 s", "30,1", "[0,30]"])
def test_a_comma_that_has_one_meaning_is_read(written, tmp_path):
    (tmp_path / "p.yaml").write_text(plan_with(f"delay: {written}"))
    assert load(tmp_path / "p.yaml").links[0].delay.most_ns in (1.5e9, 30.1e9, 30e9)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"delay": "0,30"}, "one number"),
        ({"uses": "arm, lift"}, "one name"),
        ({"action": {"x": float("nan")}}, "cannot hold the number"),
        ({"action": {1: "a", "1": "b"}}, "two keys are the same"),
    ],
)
def test_a_slip_is_refused_in_python_too(keys, cause):
    with pytest.raises(InputError, match=cause):
        PlanBuilder().activity("a", takes=1, **keys).build()
    with pytest.raises(InputError, match=cause):
        read_change({"set": {"a": keys}})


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
