import gzip
import json
from decimal import Decimal
from pathlib import Path

import pytest

from dispatcher import compile, load
from dispatcher.formats.strictness import reading_a_plan
from tests.support.command import dispatcher, json_lines
from tests.support.plans import CONFIGS
from tests.support.shared import shared

UNDERWATER, TIGHT = CONFIGS / "underwater.yaml", CONFIGS / "warehouse-tight.yaml"


def test_check_gives_a_line_for_each_file_and_the_worst_status(cli):
    assert cli("check", UNDERWATER, CONFIGS / "warehouse.yaml", CONFIGS / "mars-rover.yaml").returncode == 0
    assert cli("check", UNDERWATER, TIGHT).returncode == 1
    done = cli("check", "--json", TIGHT, "absent.yaml", UNDERWATER)
    assert done.returncode == 2
    assert json_lines(done.stdout) == [
        {"plan": str(TIGHT), "controllable": False},
        {"plan": "absent.yaml", "error": "absent.yaml: cannot be read: No such file or directory"},
        {"plan": str(UNDERWATER), "controllable": True},
    ]


@pytest.mark.parametrize("command", ["check", "compile", "simulate", "run"])
def test_a_wrong_plan_gets_its_line_and_cause(cli, command):
    Path("plan.yaml").write_text("version: 1\ncontingent:\n  - {from: a, to: b, min: 5, max: 2}\n")
    done = cli(command, "plan.yaml")
    assert (done.returncode, done.stdout) == (2, "")
    assert "plan.yaml:3: the link from 'a' to 'b' has min 5 s above max 2 s" in done.stderr


@pytest.mark.parametrize(
    "command", [["compile", "-o", "out"], ["simulate", "--trace", "out"], ["run", "--trace", "out"]]
)
def test_an_uncontrollable_plan_is_never_dispatched(cli, command):
    done = cli(*command, TIGHT)
    assert (done.returncode, done.stdout) == (1, "")
    assert "not controllable" in done.stderr
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["simulate", UNDERWATER, "--runs", "0"],
        ["simulate", UNDERWATER, "--draw", "gaussian"],
        ["simulate", UNDERWATER, "--tolerance", "-1"],
        ["run", UNDERWATER, "--speed", "nan"],
        ["run", UNDERWATER, "--world", "mars"],
        ["run", UNDERWATER, "--resume"],
        ["run", UNDERWATER, "--trace", "no/such/folder"],
        ["check", UNDERWATER, "--delay", "5,1"],
        ["convert", UNDERWATER, "-o", "plan.txt"],
    ],
    ids=lambda arguments: " ".join(map(str, arguments[2:])),
)
def test_wrong_usage_is_one_line_and_status_2(cli, arguments):
    done = cli(*arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)


def test_compile_tells_what_became_of_each_link_in_the_plans_names(cli):
    lines = [" ".join(line.split()) for line in cli("compile", UNDERWATER).stdout.splitlines()]
    assert any(line.startswith("survey.end") and "until 1249 s" in line and "at 1803 s" in line for line in lines)
    assert "sample.start survey.end" in lines
    assert "survey.start launch.end" not in lines


def test_compile_lists_a_successor_that_does_not_wait_for_the_report_that_frees_a_unit(cli):
    load = {"takes": [10, 20], "delay": [0, 5], "uses": "arm"}
    steps = {"load": load, "next": load | {"after": "load"}, "press": {"takes": [5, 10], "after": "load"}}
    Path("plan.json").write_text(json.dumps({"version": 1, "resources": {"arm": 1}, "activities": steps}))
    Path("late.jsonl").write_text('{"load": {"duration": 20, "delay": 5}}')
    log = cli("simulate", "plan.json", "--scenarios", "late.jsonl").stdout
    assert log.index("press.start") < log.index("reported     load.end") < log.index("next.start")
    lines = [" ".join(line.split()) for line in cli("compile", "plan.json").stdout.splitlines()]
    assert "press.start load.end" in lines and "next.start load.end" not in lines


def test_a_scenario_can_name_the_steps_of_a_job_that_a_change_adds(cli):
    recipes = {"pack": {"activities": {"charge": {"takes": [10, 40]}}}}
    Path("plan.json").write_text(json.dumps({"version": 1, "recipes": recipes, "jobs": {"one": {"recipe": "pack"}}}))
    Path("rush.json").write_text(json.dumps({"version": 1, "change": {"add": {"jobs": {"rush": {"recipe": "pack"}}}}}))
    Path("day.jsonl").write_text('{"rush.charge": {"duration": 33}}')
    log = cli("simulate", "plan.json", "--amend", "5:rush.json", "--scenarios", "day.jsonl").stdout
    assert "38.000 s  reported     rush.charge.end" in log


def test_a_compiled_or_converted_plan_runs_as_its_source_does(cli):
    assert cli("compile", UNDERWATER, "-o", "compiled.json").returncode == 0
    assert cli("convert", UNDERWATER, "-o", "core.yaml").returncode == 0
    assert load("core.yaml") == load("compiled.json") == load(UNDERWATER)
    runs = {cli("simulate", plan, "--json", "--runs", 5).stdout for plan in (UNDERWATER, "compiled.json", "core.yaml")}
    assert len(runs) == 1 and len(set(runs.pop().splitlines())) == 5


def test_no_command_overwrites_its_own_input(cli):
    Path("plan.yaml").write_text(text := UNDERWATER.read_text())
    for command, flag in (("compile", "-o"), ("convert", "-o"), ("simulate", "--trace"), ("run", "--trace")):
        assert cli(command, "plan.yaml", flag, "plan.yaml").returncode == 2
    assert Path("plan.yaml").read_text() == text


def test_simulate_prints_exact_true_times_for_each_scenario(cli):
    Path("plan.yaml").write_text("version: 1\nactivities:\n  a: {takes: [0.1, 1]}\n  b: {lasts: 0.2, after: a}\n")
    Path("runs.jsonl").write_text('{"a.end": {"duration": 0.1}}\n{"a": {"duration": 2}}\n')
    done = cli("simulate", "plan.yaml", "--scenarios", "runs.jsonl", "--json")
    first, second = json_lines(done.stdout)
    assert first["ok"] and first["times"]["b.end"] == Decimal("0.3")
    assert not second["ok"] and set(second["times"]) == {"origin", "a.start"}
    assert done.returncode == 1


def test_names_stay_text_in_the_terminal(cli):
    Path("plan.json").write_text(r'{"version": 1, "activities": {"[red]\u001b[2J\n:smile:": {"takes": [1, 2]}}}')
    with reading_a_plan(in_use=True):  # only a plan that an earlier release compiled can have such a name
        compile("plan.json").save("old.json")
    for command in ("compile", "simulate"):
        shown = cli(command, "old.json").stdout
        assert r"[red]\x1b[2J\n:smile:" in shown and "\x1b" not in shown


def test_the_demo_run_shows_a_buffered_report_an_assumption_the_audit_and_the_trace(tmp_path):
    pinned = CONFIGS / "underwater.scenarios.jsonl"
    done = dispatcher("run", UNDERWATER, "--scenarios", pinned, "--speed", 1000, "--tolerance", "20 min", cwd=tmp_path)
    assert done.returncode == 0
    for shown in ("dispatched", "reported", "Audit of 7 constraints: 7 met", "Trace: traces/underwater-"):
        assert shown in done.stdout
    # On virtual time, as a busy machine could blur these at this speed.
    shown = dispatcher("simulate", UNDERWATER, "--scenarios", pinned).stdout
    assert "buffered     survey.end" in shown and "assumed      sample.end" in shown


def test_a_fleet_of_ten_thousand_events_compiles_and_simulates(cli):
    Path("fleet.json").write_bytes(gzip.decompress(shared("bench/fleet-50x100.json.gz").read_bytes()))
    assert cli("compile", "fleet.json", "-o", "compiled.json").returncode == 0
    (run,) = json_lines(cli("simulate", "compiled.json", "--json", "--draw", "extremes").stdout)
    assert run["ok"] and len(run["times"]) == 10_001
