"""Slips and limits, where they meet a run."""

import json

import pytest

import dispatcher
from dispatcher.formats.strictness import reading_a_plan
from dispatcher.model import edits, limits
from sim import simulate
from tests.formats.test_reading_back import SLIPS


def test_a_run_is_resumed_with_the_plan_that_it_began_with_whatever_its_slips(cli, tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(SLIPS))
    trace = tmp_path / "run.jsonl"
    with reading_a_plan(in_use=True):
        simulate(dispatcher.load(tmp_path / "plan.json"), trace=trace)
    trace.write_text("".join(trace.read_text().splitlines(True)[:-1]))
    done = cli("run", "plan.json", "--trace", "run.jsonl", "--resume")
    assert done.returncode == 0, done.stderr


def test_a_drop_may_not_leave_more_bridges_than_the_limit(monkeypatch):
    builder = dispatcher.PlanBuilder()
    for number in range(4):
        builder.constraint(f"a{number}", "hub", min=0).constraint("hub", f"b{number}", min=0)
    plan = builder.build()
    monkeypatch.setattr(limits, "CONSTRAINTS", 15)
    with pytest.raises(dispatcher.InputError, match="limit of 15 constraints"):
        edits.dropping(plan, ["hub"])
