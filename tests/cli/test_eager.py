import json
from pathlib import Path

import pytest

import dispatcher
from tests.support.command import json_lines

PLAN = """
version: 1
activities:
  dive: {takes: [60, 120], delay: %s}
  sample: {takes: 10, after: dive}
"""
QUICK = ("--draw", "min")


@pytest.fixture
def cli(cli):
    Path("plan.yaml").write_text(PLAN % "[0, 30]")
    Path("fixed.yaml").write_text(PLAN % "5")
    return cli


def finish(done):
    assert done.returncode == 0, done.stderr
    return max(json_lines(done.stdout)[-1]["times"].values())


@pytest.mark.parametrize("command", [["simulate"], ["simulate", "--runs", 3]])
def test_a_plan_compiled_or_not_finishes_sooner(cli, command):
    cli("compile", "plan.yaml", "-o", "patient.json")
    cli("compile", "plan.yaml", "-o", "eager.json", "--eager")
    for plan in ("plan.yaml", "patient.json"):
        assert finish(cli(*command, plan, "--json", *QUICK)) == 100
        assert finish(cli(*command, plan, "--json", *QUICK, "--eager")) == 70
    assert finish(cli(*command, "eager.json", "--json", *QUICK)) == 70


def test_a_run_records_that_it_is_eager_and_replays(cli):
    cli("run", "plan.yaml", "--eager", "--speed", 2000, "--tolerance", "1h", "--trace", "run.jsonl", *QUICK)
    header, *records = map(json.loads, Path("run.jsonl").read_text().splitlines())
    assert header["compiled"]["plan"]["eager"] is True
    assert records[-1]["type"] == "finished" and "buffered" not in {each["type"] for each in records}
    assert cli("trace", "replay", "run.jsonl").returncode == 0


def test_compile_says_what_eager_would_save(cli):
    assert "--eager would finish at 70 s in place of 100 s, 30% sooner" in cli("compile", "plan.yaml").stdout
    (line,) = json_lines(cli("compile", "plan.yaml", "--json").stdout)
    assert line["eager_gain"] == {"finish": 100, "eager_finish": 70}


def test_a_campaign_says_what_eager_would_save(cli):
    said = cli("simulate", "plan.yaml", "--runs", 5, *QUICK).stdout
    assert "With --eager, 5 runs of these would finish on average at 70 s in place of 100 s, 30% sooner" in said


@pytest.mark.parametrize(
    "command",
    [
        ["compile", "fixed.yaml"],
        ["compile", "fixed.yaml", "--json"],
        ["compile", "plan.yaml", "--eager"],
        ["simulate", "fixed.yaml", "--runs", 5],
        ["simulate", "plan.yaml", "--runs", 5, "--draw", "max"],
        ["simulate", "plan.yaml", "--runs", 5, "--eager"],
    ],
)
def test_nothing_is_said_where_it_would_not_help(cli, command):
    done = cli(*command)
    assert done.returncode == 0 and "eager" not in done.stdout


def test_another_executive_cannot_be_eager(cli):
    done = cli("simulate", "plan.yaml", "--eager", "--assume", "mean")
    assert done.returncode == 2 and "--eager: cannot go with --assume" in done.stderr


def test_python_has_the_same():
    keys = {"takes": (60, 120), "delay": (0, 30), "timestamped": True, "clock_error": 2}
    built = dispatcher.PlanBuilder(eager=True).activity("dive", **keys).build()
    assert built.eager and built.links[0].clock_error_ns == 2 * dispatcher.SECOND
    patient = dispatcher.compile(dispatcher.PlanBuilder().activity("dive", **keys).build())
    assert not patient.plan.eager and dispatcher.compile(patient, eager=True).plan.eager
