"""Traces that the release wrote."""

import json
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from dispatcher import SECOND, Trace, audit, records, replay, why
from sim import Simulator
from tests.released import SAMPLES, outcomes
from tests.released.program import NEW_YEAR_NS, JumpingClock, Robots, kitchen, run

ANSWERS = {each["trace"]: each for each in map(json.loads, (SAMPLES / "answers.jsonl").read_text().splitlines())}
# Where today's rules decide otherwise, after an outage or a failure: how many decisions are the same, and the line.
DIFFERENCES = {
    "robots-aborted": (4, 12),
    "robots-continued": (3, 11),
    "robots-finished": (2, 13),
    "sim-continued": (5, 18),
}
every_trace = pytest.mark.parametrize("name", ANSWERS)


@pytest.fixture
def path(name, tmp_path):
    return Path(shutil.copy(SAMPLES / f"traces/{name}.jsonl", tmp_path))


def whole_lines(path):
    return path.read_text().split("\n")[:-1]


@every_trace
def test_each_record_has_what_its_line_says(path):
    for record, line in zip(Trace(path), map(json.loads, whole_lines(path)), strict=True):
        assert isinstance(record, getattr(records, line.pop("type").capitalize()))
        line.pop("step", None)
        assert json.loads(json.dumps({field: getattr(record, field) for field in line}, default=float)) == line


@every_trace
def test_it_audits_and_replays(name, path):
    outcomes.assert_same_audit(audit(path), ANSWERS[name]["audit"])
    replayed = replay(path)
    found = replayed.decisions, replayed.difference and replayed.difference.line
    assert found == DIFFERENCES.get(name, (ANSWERS[name]["decisions"], None)) and replayed.rules_changed


@every_trace
def test_it_says_why(name, path):
    chains = {event: why(path, event) for event in Trace(path).plan.events}
    assert all(chain[0].event == event and all(each.lines for each in chain) for event, chain in chains.items())
    for event, causes in ANSWERS[name]["causes"].items():
        assert [each.event for each in chains[event]] == causes


@every_trace
def test_the_commands_take_it(cli, name, path):
    last = list(ANSWERS[name]["causes"])[-1]
    assert cli("trace", "audit", path).returncode == (3 if "killed" in name else 0 if "finished" in name else 1)
    replayed = cli("trace", "replay", path, "--scenario", "incident.jsonl")
    assert replayed.returncode == ("the rules have changed" in replayed.stdout) == (name in DIFFERENCES)
    assert last in cli("trace", "show", path).stdout
    assert last in cli("trace", "why", path, last).stdout
    for command, output in (("report", "out.html"), ("export", "out.csv"), ("export", "out.json")):
        assert cli("trace", command, path, "-o", output).returncode == 0
        assert last.removesuffix(".start").removesuffix(".end") in Path(output).read_text()


def assert_resumed_to_the_end(name, path):
    before = whole_lines(SAMPLES / f"traces/{name}.jsonl")
    assert whole_lines(path)[2 : len(before)] == before[2:]
    seen = list(Trace(path))
    # Nothing says which of two commands arrived first, if the crash came as they were leaving.
    outcome = "in doubt" if name == "robots-killed-writing" else "ok"
    assert isinstance(seen[-1], records.Finished) and seen[-1].ok == (outcome == "ok"), seen[-1]
    plan = Trace(path).plan
    commands = set(plan.events) - {"origin"} - {link.end for link in plan.links}
    assert sorted(each.event for each in seen if isinstance(each, records.Dispatched)) == sorted(commands)
    assert replay(path).difference is None and replay(path).decisions > ANSWERS[name]["decisions"]
    assert audit(path).outcome == outcome and audit(path).run == json.loads(before[0])["run"]


@pytest.mark.parametrize(
    ("name", "plan", "world", "seconds"),
    [
        ("sim-killed", "plans/mars-rover.yaml", lambda: Simulator(4), 7010),
        ("robots-killed-in-outage", "plans/warehouse.yaml", Robots, 135),
        ("robots-killed-twice", "compiled/warehouse.json", Robots, 135),
        ("robots-killed-writing", "plans/labelled.json", Robots, 3),
        ("actions-killed", "plans/tea.yaml", kitchen, 2),
    ],
)
def test_a_killed_run_resumes_in_python(name, path, plan, world, seconds):
    clock = JumpingClock(NEW_YEAR_NS + seconds * SECOND)
    assert run(SAMPLES / plan, world(), clock=clock, trace=path, resume=True) == audit(path)
    assert_resumed_to_the_end(name, path)


def move_origin(path, seconds_ago):
    """The command takes the downtime from the wall clock, and the sample only gets older."""
    origin = f'"origin_utc_ns":{(time.time_ns() - seconds_ago * SECOND) // 1000 * 1000}'
    path.write_text(re.sub(r'"origin_utc_ns":\d+', origin, path.read_text()))


@pytest.mark.parametrize("name", ["sim-killed-command"])
def test_the_command_resumes_a_simulation_with_its_seed(cli, name, path):
    move_origin(path, 2)
    done = cli("run", SAMPLES / "plans/warehouse.yaml", "--trace", path, "--resume")
    assert done.returncode == 0, done.stderr
    assert_resumed_to_the_end(name, path)
    seen = []
    run(SAMPLES / "plans/warehouse.yaml", Simulator(5), observer=seen.append)

    def draws(seen):
        return {each.event: each.duration_ns for each in seen if isinstance(each, records.Truth) and each.duration_ns}

    assert draws(Trace(path)) == draws(seen) != {}


@pytest.mark.parametrize("name", ["stdio-killed"])
def test_the_command_resumes_over_stdio(name, path):
    move_origin(path, 2)
    command = ["run", SAMPLES / "plans/tea.yaml", "--world", "stdio", "--trace", path, "--resume"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    heard = []
    with subprocess.Popen([sys.executable, "-m", "dispatcher", *command], **pipes) as process:
        for message in map(json.loads, process.stdout):
            heard.append(message)
            for event in message.get("report", ()):
                print(json.dumps({"type": "observe", "event": event}), file=process.stdin, flush=True)
    assert process.returncode == 0 and heard[0]["resumed"] and heard[-1]["type"] == "finish"
    assert [each["repeat"] for each in heard if each.get("event") == "pour.start"] == [True]
    assert_resumed_to_the_end(name, path)
