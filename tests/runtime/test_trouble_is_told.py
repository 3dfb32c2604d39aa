"""Closed windows, progress, tracebacks, faults and undecidable constraints reach whoever runs the plan."""

import json
from pathlib import Path

import pytest

from dispatcher import SECOND, PlanBuilder, audit, records, replay, save
from dispatcher.trace.narration import narrate
from tests.support.command import dispatcher, json_lines
from tests.support.worlds import observe, play

PAUSE = (1, {"type": "pause"}), (20, {"type": "resume"})


def pour_within_5_s(kind="takes", **keys):
    builder = PlanBuilder().agent("r1").event("boiled").constraint("origin", "boiled", 0, 0)
    return builder.activity("pour", agent="r1", after={"boiled": (2, 5)}, **{kind: (1, 3)}, **keys)


def test_a_window_that_closes_in_a_pause_is_warned_of_then_and_once():
    result, _, seen = play(pour_within_5_s().build(), *PAUSE, (22, observe("pour.end")))
    [warning] = seen.of(records.Stale)
    assert warning.t_ns == pytest.approx(5.1 * SECOND) and seen.dispatched()["pour.start"] == 20
    assert narrate(warning) == ("stale", "pour.start: its planned window closed at 5 s, before it went")
    assert (len(result.broken), result.blame) == (1, "operator")


@pytest.mark.parametrize("kind", ["takes", "lasts"])
@pytest.mark.parametrize("on_fault", ["abort", "continue"])
def test_a_stale_start_under_on_stale_fail_is_a_fault_and_is_never_sent(tmp_path, kind, on_fault):
    plan = pour_within_5_s(kind, on_stale="fail").constraint("pour.end", "later", min=5).build()
    hello = 20.5, {"type": "hello", "agent": "r1"}
    result, world, _ = play(plan, *PAUSE, hello, on_fault=on_fault, trace=tmp_path / "t")
    assert "pour.start" not in world.events("dispatch")
    assert ("later" in world.events("dispatch")) == (on_fault == "continue")
    assert [each.reason for each in result.faults] == ["'pour.start' was not sent: it had to go by 5 s"]
    assert all(each.constraint.end == "boiled" for each in result.met)
    assert (result.ok, result.blame) == (False, "operator")
    assert replay(tmp_path / "t").difference is None and audit(tmp_path / "t") == result


def test_on_stale_fail_lets_a_start_go_that_is_in_time():
    script = (1, {"type": "pause"}), (4, {"type": "resume"}), (6, observe("pour.end"))
    result, _, seen = play(pour_within_5_s(on_stale="fail").build(), *script)
    assert result.ok and not result.faults and seen.dispatched()["pour.start"] == 4


def test_progress_is_traced_and_changes_no_decision():
    def progress(fraction):
        return {"type": "progress", "event": "pour.end", "fraction": fraction, "text": "tilting"}

    plain, _, _ = play(pour_within_5_s().build())
    result, _, seen = play(pour_within_5_s().build(), (3, progress(0.5)), (4, progress(7)))
    assert [narrate(each) for each in seen.of(records.Progress)] == [("progress", "pour.end: 50%, tilting")]
    assert "from 0 to 1" in seen.of(records.Rejected)[0].reason
    assert (result.reason, result.end_ns) == (plain.reason, plain.end_ns) and "overdue" in result.reason


ACTIONS = """
def open_valve():
    raise OSError("stuck")

def pour(context):
    context.progress(0.25, "tilting")
    open_valve()
"""


def test_an_actions_progress_is_shown_and_its_traceback_is_in_the_summary_the_json_and_why(cli):
    save(PlanBuilder().activity("pour", takes=(0, 60)).build(), "plan.yaml")
    Path("kitchen.py").write_text(ACTIONS)
    run = dispatcher("run", "plan.yaml", "--actions", "kitchen.py", "--trace", "t.jsonl", "--json")
    [fault] = json.loads(run.stdout)["faults"]
    assert run.returncode == 1 and "OSError: stuck" in fault["reason"] and "pour.end: 25%, tilting" in run.stderr
    audited, why = cli("trace", "audit", "t.jsonl"), cli("trace", "why", "t.jsonl", "pour.end")
    for text in (run.stderr, fault["details"], audited.stdout, why.stdout):
        assert 'kitchen.py", line 3, in open_valve' in text and "worlds/actions.py" not in text
        assert "threads.py" not in text


def test_a_campaign_whose_step_always_fails_under_continue_says_so(cli):
    save(PlanBuilder().activity("pick", takes=(1, 2)).activity("pack", lasts=1, after="pick").build(), "plan.yaml")
    Path("jam.jsonl").write_text('{"pick": {"fail": "jammed"}}\n')
    command = "simulate", "plan.yaml", "--scenarios", "jam.jsonl", "--on-fault", "continue", "--runs", 5
    text = cli(*command).stdout
    rows = [" ".join(line.split()) for line in text.splitlines()]
    assert "all met" not in text and "5 failed" in text
    assert "pick.end failed 100.0%" in rows and "pick.end pack.start at least 0 s 100.0%" in rows
    runs = json_lines(cli(*command, "--json").stdout)
    told = [([(fault["event"], fault["kind"]) for fault in each["faults"]], each["undecidable"]) for each in runs]
    assert told == [([("pick.end", "failed")], 1)] * 5
