"""One command line, or one call, serves a supervisor whatever became of the last try."""

import asyncio
import json
import os
from pathlib import Path

import pytest

from dispatcher import SECOND, Dispatcher, InputError, VirtualClock, World
from dispatcher.trace.lock import Lock
from sim import Simulator

PLAN = {"version": 1, "activities": {"fill": {"takes": [0, 2]}, "seal": {"takes": [0, 2], "after": "fill"}}}
COMMAND = "run", "plan.json", "--trace", "run.jsonl", "--resume-or-start", "--tolerance", "60", "--json"
ACTIONS = """
def note(word):
    with open("log", "a") as log:
        print(word, file=log)

note("imported")
ACTIONS = {"fill": lambda: note("fill"), "seal": lambda: %s}
"""


class Untouchable(World):
    def attach(self, port):
        raise AssertionError("attached")

    def send(self, message):
        raise AssertionError("sent")


class Robot(World):
    def send(self, message):
        for event in getattr(message, "report", ()):
            self.port.report(event)


@pytest.fixture(autouse=True)
def plan_file(cli):
    Path("plan.json").write_text(json.dumps(PLAN))


def supervised(world, at=0, plan=PLAN, **options):
    return Dispatcher(plan, world, trace="run.jsonl", resume_or_start=True, clock=VirtualClock(at * SECOND), **options)


def keep_lines(count):
    lines = Path("run.jsonl").read_bytes().splitlines(keepends=True)
    Path("run.jsonl").write_bytes(b"".join(lines[:count]))


@pytest.mark.parametrize(("seal", "status"), [("None", 0), ("1 / 0", 1)])
def test_a_finished_run_gives_its_answer_again_and_does_not_even_import_its_actions(cli, seal, status):
    Path(module := f"supervised_{status}.py").write_text(ACTIONS % seal)
    first = cli(*COMMAND, "--actions", module)
    trace = Path("run.jsonl").read_bytes()
    Path(module).unlink()
    again = cli(*COMMAND, "--actions", module)
    assert first.returncode == again.returncode == status
    assert json.loads(first.stdout) == json.loads(again.stdout)
    assert Path("log").read_text().split() == ["imported", "fill"] and Path("run.jsonl").read_bytes() == trace


@pytest.mark.parametrize("lines", [1, 2, 4, -1])
def test_the_same_command_resumes(cli, lines):
    command = *COMMAND, "--start-at", "+0.05s", "--speed", "100"
    first = json.loads(cli(*command).stdout)
    keep_lines(lines)
    resumed = cli(*command)
    assert json.loads(resumed.stdout)["run"] == first["run"] and "Resuming" in resumed.stderr


def test_a_start_time_that_has_passed_since_and_staying_open_are_no_obstacle():
    options = {"start_at": "1970-01-01T00:00:10Z", "stay_open": True}
    first = supervised(Simulator(), **options).rehearse()
    keep_lines(4)
    resumed = supervised(Simulator(), at=11, **options).rehearse()
    again = supervised(Simulator(), at=99, **options)
    assert resumed.ok and again.rehearse() == resumed and again.run_id == first.run


@pytest.mark.parametrize("size", [0, 1, 16, 300])
def test_a_trace_without_a_whole_header_is_started_afresh(cli, size):
    first = supervised(Simulator()).rehearse()
    os.truncate("run.jsonl", size)
    second = cli(*COMMAND, "--speed", "100")
    assert second.returncode == 0 and json.loads(second.stdout)["run"] != first.run


def test_a_header_that_a_live_run_is_writing_is_left_alone(cli):
    Path("run.jsonl").write_text('{"type":"hea')
    with open("run.jsonl", "rb") as file:
        lock = Lock(file.fileno(), "run.jsonl")
        done = cli(*COMMAND)
        lock.release()
    assert done.returncode == 2 and "still going" in done.stderr and Path("run.jsonl").read_text() == '{"type":"hea'


@pytest.mark.parametrize("text", ["notes", "{\n", '{"type":"header", oops\n{"type":"started"}\n'])
def test_any_other_file_is_left_alone(cli, text):
    Path("run.jsonl").write_text(text)
    assert cli(*COMMAND).returncode == 2 and Path("run.jsonl").read_text() == text


def test_the_world_of_a_finished_run_is_not_touched():
    first = supervised(Robot()).rehearse()
    again = supervised(Untouchable())
    assert first.ok and asyncio.run(again.run()) == first
    assert not again.tell("pause").result(5).ok


def test_a_finished_run_does_not_answer_for_other_work():
    supervised(Simulator()).rehearse()
    with pytest.raises(InputError, match="in another world"):
        supervised(Robot())
    with pytest.raises(InputError, match="different plan"):
        supervised(Simulator(), plan={"version": 1, "activities": {"fill": {"takes": 1}}})


def test_it_needs_a_trace_and_excludes_resume(cli):
    assert "name that file" in cli("run", "plan.json", "--resume-or-start").stderr
    assert "not for both" in cli(*COMMAND, "--resume").stderr
