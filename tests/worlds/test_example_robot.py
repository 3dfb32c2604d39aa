"""examples/robot.py keeps the protocol's rules. The test is its dispatcher."""

import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.shared import ROOT

DOSE = {"type": "dispatch", "event": "dose.start", "activity": "dose", "phase": "start", "report": ["dose.end"]}


def serve(*commands):
    """What it says, and the events that it carries out, 100 s into a run."""
    origin = (datetime.now(UTC) - timedelta(seconds=100)).isoformat()
    start = {"type": "start", "origin": origin, "speed": 1, "tolerance": 0.1}
    lines = "".join(json.dumps({"run": "r", **each}) + "\n" for each in (start, *commands))
    robot = [sys.executable, ROOT / "examples/robot.py"]
    done = subprocess.run(robot, input=lines, capture_output=True, text=True, timeout=30, check=True)
    said = [each for each in map(json.loads, done.stdout.splitlines()) if each["type"] != "observe"]
    return said, [line.split()[1] for line in done.stderr.splitlines()][1:]


def test_each_process_says_hello_with_its_own_boot():
    [first], [second] = serve()[0], serve()[0]
    assert first["type"] == "hello" and first["boot"] != second["boot"]


def test_a_repeat_is_acked_with_the_first_time_and_not_carried_out():
    (_, first, second), done = serve(DOSE | {"latest": 1000}, DOSE | {"repeat": True, "received": True})
    assert done == ["dose.start"] and first == second and first["type"] == "ack" and first["at"] >= 100


@pytest.mark.parametrize("mark", [{"latest": 99}, {"received": True}], ids=["stale", "forgotten"])
def test_a_start_that_must_not_run_fails_each_time_that_it_comes(mark):
    said, done = serve(DOSE | mark, DOSE | mark)
    assert not done and [each["event"] for each in said if each["type"] == "fail"] == ["dose.end"] * 2


def test_every_stop_is_acked():
    cancel = {"type": "cancel", "event": "dose.end"}
    end = {"type": "dispatch", "event": "lamp.end", "activity": "lamp", "phase": "end"}
    said, _ = serve(DOSE, cancel, cancel | {"repeat": True}, cancel | {"event": "other.end"}, end, end)
    acked = [each["event"] for each in said if each["type"] == "ack"]
    assert acked == ["dose.start", "dose.end", "dose.end", "other.end", "lamp.end", "lamp.end"]


def test_a_start_that_comes_after_its_cancel_is_not_carried_out():
    said, done = serve({"type": "cancel", "event": "dose.end"}, DOSE)
    assert not done and [each["event"] for each in said if each["type"] == "ack"] == ["dose.end", "dose.start"]
