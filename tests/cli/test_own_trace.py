"""A run always has a trace, never loses another's, and does not begin again what a crash cut short."""

import contextlib
import json
import os
import stat
from pathlib import Path

import pytest

from dispatcher import InputError, PlanBuilder
from dispatcher.trace.writer import TraceWriter
from sim import simulate
from tests.support.worlds import play

PLAN = "version: 1\nactivities:\n  dose: {takes: [0, 60]}\n  mix: {takes: [0, 60], after: dose}\n"
STEPS = """
import dispatcher
def dose():
    open("doses", "a").write("x")
@dispatcher.repeatable
def mix():
    pass
"""
RUN = "run", "plan.yaml", "--actions", "steps.py", "--tolerance", 30, "--json"


@pytest.fixture
def lab(cli, tmp_path):
    (tmp_path / "plan.yaml").write_text(PLAN)
    (tmp_path / "steps.py").write_text(STEPS)
    return cli


def crash(lab, *command):
    """Leaves the trace as a kill during `mix` would."""
    path = Path(json.loads(lab(*command).stdout)["trace"])
    path.write_text(path.read_text().partition('"event":"mix.start"')[0])
    return path


def test_the_same_command_after_a_crash_is_refused_until_it_is_resumed(lab):
    trace = crash(lab, *RUN)
    again = lab(*RUN)
    assert again.returncode == 2 and str(trace) in again.stderr and "--resume" in again.stderr
    assert json.loads(lab(*RUN, "--resume").stdout)["trace"] == str(trace)
    assert Path("doses").read_text() == "x"
    assert "no unfinished run" in lab(*RUN, "--resume").stderr
    assert lab(*RUN).returncode == 0 and Path("doses").read_text() == "xx"


def test_mending_the_plan_does_not_hide_the_crash_but_another_plan_or_a_rehearsal_may_run(lab):
    crash(lab, *RUN)
    Path("plan.yaml").write_text(PLAN.replace("60", "70"))
    assert lab(*RUN).returncode == lab("run", "./plan.yaml", *RUN[2:]).returncode == 2
    Path("other").mkdir()
    Path("other/plan.yaml").write_text(PLAN)
    assert lab("run", "other/plan.yaml", *RUN[2:]).returncode == 0
    assert lab("run", "plan.yaml", "--draw", "min", "--tolerance", 30).returncode == 0


def test_a_rehearsal_that_crashed_holds_up_nothing(lab):
    assert "simulated" in crash(lab, "run", "plan.yaml", "--draw", "min", "--tolerance", 30, "--json").name
    assert lab(*RUN).returncode == 0


def test_nothing_is_done_without_a_trace(lab):
    Path("traces").write_text("in the way")
    done = lab(*RUN)
    assert done.returncode == 2 and "--trace" in done.stderr and not Path("doses").exists()


@pytest.mark.parametrize("again", [RUN, ("simulate", "plan.yaml"), ("simulate", "plan.yaml", "--traces", ".")])
def test_no_command_replaces_the_trace_of_a_real_run(lab, again):
    lab(*RUN, "--trace", "seed-0.jsonl")
    kept = Path("seed-0.jsonl").read_bytes()
    done = lab(*again, *(() if "--traces" in again else ("--trace", "seed-0.jsonl")))
    assert done.returncode == 2 and "the only record of a real run" in done.stderr
    assert Path("seed-0.jsonl").read_bytes() == kept and Path("doses").read_text() == "x"


def test_a_rehearsals_trace_is_replaced_and_every_trace_is_private(tmp_path):
    path, plan = tmp_path / "t.jsonl", PlanBuilder().activity("a", lasts=1).build()
    simulate(plan, trace=path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    os.chmod(path, 0o644)
    assert play(plan, trace=path)[0].ok and stat.S_IMODE(path.stat().st_mode) == 0o600
    with pytest.raises(InputError, match="a real run"):
        simulate(plan, trace=path)


def test_a_run_that_is_still_going_counts_too_and_so_does_a_link_to_the_plan(lab):
    trace = crash(lab, *RUN)
    os.symlink("plan.yaml", "current.yaml")
    with contextlib.closing(TraceWriter(trace, resume=True)):
        assert "It is still going" in lab("run", "current.yaml", *RUN[2:]).stderr


def test_a_rehearsal_cannot_go_on_in_a_real_world(lab):
    trace = crash(lab, "run", "plan.yaml", "--draw", "min", "--tolerance", 30, "--json")
    assert "other worlds" in lab(*RUN, "--trace", trace, "--resume").stderr and not Path("doses").exists()
