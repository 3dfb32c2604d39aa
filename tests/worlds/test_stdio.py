"""The dispatcher as a real process, with real pipes and signals."""

import json
import os
import signal
import subprocess
import sys
import threading
import tracemalloc
from itertools import count

import pytest

from dispatcher import SECOND, Dispatcher, InputError, PlanBuilder, Stdio, Trace, audit, records, replay, save
from dispatcher.worlds.pipes import LineWriter
from tests.support.command import COMMAND, dispatcher
from tests.support.plans import CONFIGS
from tests.support.shared import ROOT
from tests.support.worlds import Piped, observe


@pytest.fixture
def plan(tmp_path):
    builder = PlanBuilder().agent("r1").activity("belt", lasts=(0, 200), action="belt")
    builder.activity(
        "drop", agent="r1", takes=(0, 60), during="belt", start_after=0.05, action={"name": "drop", "kg": 2}
    )
    save(builder.activity("wipe", takes=(0, 60), after="drop", end_by=300).build(), tmp_path / "plan.json")
    return tmp_path / "plan.json"


def test_the_messages_of_a_whole_run(plan, tmp_path):
    with Piped(plan, tmp_path) as run:
        start, belt, drop = run.read_until("dispatch", "drop.start")
        run.tell(observe("drop.end"))
        run.read_until("dispatch", "wipe.start")
        run.tell(observe("wipe.end", run=start["run"]))
        run.stdin.close()
        assert run.read_until("finish")[-1]["ok"] and run.status() == 0
    assert start["type"] == "start" and start["origin"].endswith("Z") and "resumed" not in start
    traced = {each.event: each for each in Trace(tmp_path / "trace.jsonl") if isinstance(each, records.Dispatched)}
    belt_began = traced[belt["event"]].counts_ns
    assert traced["drop.start"].t_ns >= traced["drop.start"].planned_ns == max(SECOND // 20, belt_began)
    assert drop == {
        "type": "dispatch",
        "run": start["run"],
        "event": "drop.start",
        "t": traced["drop.start"].t_ns / SECOND,
        "latest": (belt_began + 140 * SECOND) / SECOND,
        "activity": "drop",
        "phase": "start",
        "agent": "r1",
        "action": {"name": "drop", "kg": 2},
        "report": ["drop.end"],
    }


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_cancels_the_actions_and_the_trace_is_whole(plan, tmp_path, number):
    with Piped(plan, tmp_path) as run:
        run.read_until("dispatch", "drop.start")
        run.send_signal(number)
        assert [each.get("event") for each in run.read_until("finish")] == ["drop.end", "belt.end", None]
        assert run.status() == 1
    assert isinstance(list(Trace(tmp_path / "trace.jsonl"))[-1], records.Finished)


def test_the_world_closing_its_end_ends_the_run(plan, tmp_path):
    with Piped(plan, tmp_path) as run:
        run.read_until("dispatch", "drop.start")
        run.stdin.close()
        assert "the world closed its end" in run.read_until("finish")[-1]["reason"]
        assert run.status() == 1


def test_input_from_a_plain_file_ends_the_run_too(plan, tmp_path):
    with open(os.devnull) as nothing:
        done = dispatcher("run", plan, "--world", "stdio", stdin=nothing, cwd=tmp_path)
    assert done.returncode == 1 and "the world closed its end" in done.stderr


@pytest.mark.parametrize(("closes", "reason"), [(True, "closed its input"), (False, "stopped reading")])
@pytest.mark.parametrize("lasts", [0, 600])
def test_a_world_that_does_not_read_ends_the_run(tmp_path, closes, reason, lasts):
    builder = PlanBuilder()
    for number in range(20):
        builder.activity(f"a{number}", lasts=lasts, action="x" * 10_000)
    save(builder.build(), tmp_path / "plan.json")
    with Piped(tmp_path / "plan.json", tmp_path) as run:
        if closes:
            run.stdout.close()
        assert run.status() == 1
    assert reason in run.messages.read_text()


async def test_a_reader_that_made_room_during_our_own_stall_has_not_stopped():
    (reading, writing), broken = os.pipe(), []
    writer = LineWriter(writing, broken.append)
    writer.write(b"x" * 2**22)
    os.read(reading, 2**22)
    writer._time_out()  # after SIGCONT, the event loop runs its timers before it looks at any file
    assert not broken
    os.close(reading)
    await writer.close()
    os.close(writing)


def test_the_example_robot_reports_a_link_from_the_origin(tmp_path):
    save(PlanBuilder().link("origin", "warm", 0, 60).build(), tmp_path / "plan.json")
    with Piped(tmp_path / "plan.json", tmp_path) as run:
        subprocess.run([sys.executable, ROOT / "examples/robot.py"], stdin=run.stdout, stdout=run.stdin, timeout=90)
        assert run.status() == 0


def test_a_closed_descriptor_is_refused():
    os.close(closed := os.open(os.devnull, os.O_WRONLY))
    with pytest.raises(InputError, match="is closed"):
        Stdio(closed, closed)


def test_a_thousand_reports_in_one_burst(tmp_path):
    builder = PlanBuilder()
    for number in range(1000):
        builder.activity(f"a{number}", takes=(0, 60))
    save(builder.build(), tmp_path / "plan.json")
    with Piped(tmp_path / "plan.json", tmp_path) as run:
        run.tell(*(observe(each["report"][0]) for each in run.read_until("dispatch", "a999.start")[1:]))
        assert run.read()["ok"] and run.status() == 0


def test_a_report_that_waits_in_the_pipe_through_a_stall_is_no_timeout(tmp_path):
    save(PlanBuilder().activity("a", takes=(0, 2)).build(), tmp_path / "plan.json")
    with Piped(tmp_path / "plan.json", tmp_path) as run:
        run.read_until("dispatch", "a.start")
        run.send_signal(signal.SIGSTOP)
        os.waitpid(run.pid, os.WUNTRACED)
        run.tell(observe("a.end"))
        threading.Timer(2.5, run.send_signal, [signal.SIGCONT]).start()
        assert run.read()["ok"] and run.status() == 0


async def test_a_flood_of_rubbish_neither_grows_memory_nor_starves_the_timers(tmp_path):
    """The timers start once the flood has filled the trace's quota, and the flood stops only when the run has ended."""
    flood = "import os\nwhile True: os.write(1, b'x' * 5_000_000 + b'\\n' + b'{\\n' * 20000)"
    builder, rejections = PlanBuilder().link("origin", "flooded", 0, 600), count(1)
    for number in range(10):
        builder.constraint("flooded", f"e{number}", min=0.1 * number)

    def observer(record):
        if isinstance(record, records.Rejected) and next(rejections) == 10_000:
            run.report("flooded")

    with subprocess.Popen([sys.executable, "-c", flood], stdout=subprocess.PIPE) as world, open(os.devnull, "w") as out:
        tracemalloc.start()
        try:
            pipes = Stdio(world.stdout.fileno(), out.fileno())
            run = Dispatcher(builder.build(), pipes, trace=tmp_path / "t", observer=observer)
            assert (await run.run()).ok
            assert tracemalloc.get_traced_memory()[1] < 12 * 2**20
        finally:
            tracemalloc.stop()
            world.kill()
    rejected = [each for each in Trace(tmp_path / "t") if isinstance(each, records.Rejected)]
    assert len(rejected) == 10_000 and "limit of 1 MB" in rejected[0].reason


@pytest.mark.parametrize("killed_after", ["belt.start", "drop.start", "wipe.start"])
def test_after_kill_9_the_same_run_goes_on_and_nothing_starts_twice(plan, tmp_path, killed_after):
    heard = []

    def serve(run, last):
        while not heard or heard[-1].get("event", heard[-1]["type"]) != last:
            heard.append(message := run.read())
            if message.get("event") != last:
                run.tell(*map(observe, message.get("report", ())))

    with Piped(plan, tmp_path) as run:
        serve(run, killed_after)
        refused = dispatcher("run", plan, "--world", "stdio", "--trace", tmp_path / "trace.jsonl", "--resume")
        assert refused.returncode == 2 and "still going" in refused.stderr
    with (tmp_path / "trace.jsonl").open("a") as trace:
        trace.write('{"type":"dispatched","step":9')
    with Piped(plan, tmp_path, "--resume") as run:
        serve(run, "finish")
        assert run.status() == 0

    first, second = (each for each in heard if each["type"] == "start")
    assert second == first | {"resumed": True}
    fresh = [each["event"] for each in heard if each["type"] == "dispatch" and not each.get("repeat")]
    assert len(fresh) == len(set(fresh))
    assert {each.get("event") for each in heard} == {None, "belt.start", "drop.start", "belt.end", "wipe.start"}
    assert audit(tmp_path / "trace.jsonl").ok and replay(tmp_path / "trace.jsonl").difference is None


@pytest.mark.parametrize(
    ("plan", "robot", "flags"),
    [
        (ROOT / "examples/tea.yaml", [sys.executable, ROOT / "examples/robot.py"], ["--tolerance", 30]),
        (
            CONFIGS / "warehouse.yaml",
            [*COMMAND, "robot", CONFIGS / "warehouse.yaml"],
            ["--speed", 200, "--tolerance", 4000],
        ),
    ],
    ids=["the example robot", "the simulator"],
)
def test_a_robot_process_at_the_far_end(tmp_path, plan, robot, flags):
    with Piped(plan, tmp_path, *flags) as run:
        assert subprocess.run(robot, stdin=run.stdout, stdout=run.stdin, timeout=60).returncode == 0
        assert run.status() == 0


def test_the_simulated_robot_plays_a_second_attempt(tmp_path):
    plan, pins = tmp_path / "plan.json", tmp_path / "pins"
    save(PlanBuilder().activity("pick", takes=(0.1, 0.2), retry=1).build(), plan)
    pins.write_text(json.dumps({"pick.end": {"fail": "slipped"}}))
    with Piped(plan, tmp_path, "--tolerance", 30) as run:
        robot = [*COMMAND, "robot", plan, "--scenarios", pins]
        assert subprocess.run(robot, stdin=run.stdout, stdout=run.stdin, timeout=60).returncode == 0
        assert run.status() == 0
    assert "pick@2.end" in audit(tmp_path / "trace.jsonl").times


def test_a_report_that_is_read_after_a_stall_is_not_taken_as_fresh(tmp_path):
    """Nothing falls due in this stall, so only the signal that ends it tells of it."""
    save(PlanBuilder().link("a", "done", 0, 600).constraint("done", "b", 0, 0.2).build(), tmp_path / "plan.json")
    with Piped(tmp_path / "plan.json", tmp_path) as run:
        run.read_until("dispatch", "a")
        run.send_signal(signal.SIGSTOP)
        os.waitpid(run.pid, os.WUNTRACED)
        run.tell(observe("done"))
        threading.Timer(0.5, run.send_signal, [signal.SIGCONT]).start()
        run.read_until("finish")
        run.status()
    assert not audit(tmp_path / "trace.jsonl").met and replay(tmp_path / "trace.jsonl").difference is None
