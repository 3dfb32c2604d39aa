"""`dispatcher robot` acks each stop, and only once the step has stopped. The test is its dispatcher."""

import json
import subprocess
import time
from datetime import UTC, datetime

import pytest

from dispatcher import PlanBuilder, save
from tests.support.command import COMMAND

STOPS_IN = 0.3


@pytest.fixture
def acked(tmp_path):
    """Sends a command, and gives the seconds until its ack."""
    builder = PlanBuilder().agent("r", acks=True, stops_in=STOPS_IN).activity("lamp", agent="r", lasts=600)
    save(builder.activity("drive", agent="r", takes=600).build(), tmp_path / "plan.json")
    command = [*COMMAND, "robot", tmp_path / "plan.json", "--agent", "r", "--draw", "max"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as robot:

        def exchange(**message):
            print(json.dumps({"run": "run", **message}), file=robot.stdin, flush=True)
            return json.loads(robot.stdout.readline())

        def acked(type, event):
            activity, _, phase = event.partition(".")
            began = time.monotonic()
            answer = exchange(type=type, event=event, t=0, activity=activity, phase=phase, agent="r")
            assert (answer["type"], answer["event"]) == ("ack", event)
            return time.monotonic() - began

        assert exchange(type="start", origin=datetime.now(UTC).isoformat())["type"] == "hello"
        yield acked


def test_each_stop_is_acked_once_the_step_has_stopped(acked):
    for step, stop in (("lamp", "dispatch"), ("drive", "cancel")):
        acked("dispatch", f"{step}.start")
        assert acked(stop, f"{step}.end") >= STOPS_IN
        acked(stop, f"{step}.end")
    acked("cancel", "lamp.end")
    acked("cancel", "unknown.end")
    acked("dispatch", "unknown.end")


def test_it_plays_a_pooled_step_that_the_run_has_given_to_its_agent(tmp_path):
    builder = PlanBuilder().pool("arm", ["left", "right"])
    save(builder.activity("glue", agent="arm", takes={"left": 600, "right": 0}).build(), tmp_path / "plan.json")
    command = [*COMMAND, "robot", tmp_path / "plan.json", "--agent", "right"]
    start = {"type": "start", "origin": datetime.now(UTC).isoformat()}
    glue = {"type": "dispatch", "event": "glue.start", "t": 0, "activity": "glue", "phase": "start", "agent": "right"}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as robot:
        for message, answer in ((start, "hello"), (glue, "observe")):
            print(json.dumps({"run": "run", **message}), file=robot.stdin, flush=True)
            assert json.loads(robot.stdout.readline())["type"] == answer
