"""Situations that other plan executives have got wrong. tests/worlds has those that need real parts."""

import asyncio
import os
import time

import pytest

from dispatcher import SECOND, Dispatcher, PlanBuilder, VirtualClock, audit, records, replay
from sim import Simulator
from tests.support.plans import CONFIGS, Seen, rehearse
from tests.support.worlds import Scripted, fail, observe, play, stall


def belt_plan(**drop):
    builder = PlanBuilder().agent("plc").agent("r1").activity("belt", agent="plc", lasts=(1, 100))
    return (
        builder.activity("drop", agent="r1", takes=(5, 10), during="belt", **drop)
        .activity("go", lasts=1, after="drop")
        .build()
    )


def test_b_waits_for_a_through_a_third_event():
    plan = PlanBuilder().link("a", "done", 1, 9).constraint("done", "middle", min=0).constraint("middle", "b", min=0)
    assert play(plan.build(), (7, observe("done")))[2].dispatched() == {"a": 0, "middle": 7, "b": 7}


@pytest.mark.parametrize("kind", ["takes", "lasts"])
@pytest.mark.parametrize("window", [(0, None), (0, 0)])
def test_a_chain_of_zero_length_actions_starts_in_plan_order(kind, window):
    builder = PlanBuilder()
    for number in reversed(range(20)):
        builder.activity(f"a{number}", **{kind: 0}, after={f"a{number - 1}": window} if number else None)
    result, seen = rehearse(builder.build())
    phases = ("start", "end") if kind == "lasts" else ("start",)
    assert result.ok and list(seen.dispatched()) == [f"a{number}.{phase}" for number in range(20) for phase in phases]


def test_a_report_that_is_read_after_its_deadline_is_no_timeout():
    for when in (9.5, 30.05):  # already waiting as the stall ends, or a few passes of the loop behind
        result, _, _ = play(belt_plan(), (9, stall(21)), (when, observe("drop.end")))
        assert result.ok and not result.faults


def test_a_repeated_or_left_over_completion_is_traced_and_changes_nothing():
    script = (6, observe("drop.end", run="earlier")), (8, observe("drop.end")), (8.5, observe("drop.end"))
    result, _, seen = play(belt_plan(), *script)
    assert result.ok and seen.dispatched()["go.start"] == 8
    assert [each.reason for each in seen.of((records.Rejected, records.Ignored))] == [
        "it is from another run",
        "it has ended already",
    ]


def test_a_report_for_an_action_that_has_not_started_releases_nothing():
    result, _, seen = play(
        belt_plan(start_after=20), (3, observe("drop.end")), (3, fail("drop.end")), (26, observe("drop.end"))
    )
    assert [each.kind for each in result.faults] == ["not_started"]
    assert result.ok and seen.dispatched()["go.start"] == 26


def test_an_action_that_never_finishes_aborts_the_run_and_nothing_stays_on():
    result, world, _ = play(belt_plan())
    assert (result.ok, result.blame, result.end_ns) == (False, "world", round(10.1 * SECOND) + 1)
    cancels = [(each["event"], each["activity"], each["agent"]) for each in world.heard if each["type"] == "cancel"]
    assert cancels == [("drop.end", "drop", "r1"), ("belt.end", "belt", "plc")]
    assert world.heard[-1] == {"type": "finish", "run": result.run, "ok": False, "reason": result.reason}
    assert "'drop.end' is overdue" in result.reason


def test_an_overrun_within_the_tolerance_is_no_fault():
    assert play(belt_plan(), (10.09, observe("drop.end")))[0].ok
    assert not play(belt_plan(), (10.09, observe("drop.end")), tolerance=0.05)[0].ok


@pytest.mark.parametrize("event", ["drop.end", "belt.end"])
def test_a_failure_cancels_what_runs_and_gives_the_reason(event):
    result, world, _ = play(belt_plan(), (3, fail(event, "gripper jammed")))
    assert not result.ok and "gripper jammed" in result.reason
    assert sorted(world.events("cancel")) == ["belt.end", "drop.end"]


def test_cancelling_twice_cancels_once():
    result, world, _ = play(belt_plan(), (3, {"type": "cancel"}), (3, {"type": "cancel"}), (3, fail("drop.end")))
    assert result.blame == "operator" and sorted(world.events("cancel")) == ["belt.end", "drop.end"]


def test_a_timer_that_fires_early_dispatches_nothing_early():
    class Hasty(VirtualClock):
        def fire_next(self):
            self.advance(max(0, (self.next_ns() - self.now_ns() + 1) // 2))
            self.fire()

    _, _, seen = play(PlanBuilder().constraint("origin", "a", min=5).build(), clock=Hasty())
    assert seen.dispatched() == {"a": 5}


@pytest.mark.parametrize("wall_clock", [0, 2**32], ids=["back", "forward"])
async def test_a_step_of_the_wall_clock_has_no_effect(monkeypatch, wall_clock):
    """The real clock runs the plan, but the uptime that it reads moves only when the test says so."""
    monkeypatch.setattr(time, "clock_gettime_ns", lambda _: SECOND)
    seen = Seen()
    run = Dispatcher(PlanBuilder().constraint("a", "b", 0.1, 60).build(), Simulator(), observer=seen)
    task = asyncio.create_task(run.run())
    while not seen.dispatched():
        await asyncio.sleep(0)

    monkeypatch.setattr(time, "time_ns", lambda: wall_clock * SECOND)
    monkeypatch.setattr(time, "time", lambda: wall_clock)
    run.resume()  # any input makes it look at its clock
    while not seen.of(records.Resumed):
        await asyncio.sleep(0)
    assert seen.of(records.Resumed)[0].t_ns == 0 and seen.dispatched() == {"a": 0}

    monkeypatch.setattr(time, "clock_gettime_ns", lambda _: SECOND + SECOND // 10)
    assert (await task).ok and seen.dispatched() == {"a": 0, "b": 0.1}


@pytest.mark.parametrize(("until", "ok"), [(8, True), (12, False)])
def test_slack_absorbs_a_pause_and_what_it_cannot_is_broken(until, ok):
    plan = PlanBuilder().constraint("a", "b", 2, 10).constraint("b", "c", min=3).build()
    result, _, seen = play(plan, (1, {"type": "pause"}), (until, {"type": "resume"}))
    assert (result.ok, result.blame, len(result.broken)) == (ok, None if ok else "operator", 0 if ok else 1)
    assert seen.dispatched()["b"] == until and seen.dispatched()["c"] >= until + 2.9


def test_slack_absorbs_an_outage_in_the_warehouse_and_what_fell_due_goes_at_its_end():
    script = (
        (95, observe("fetch.end")),
        (105, lambda port: port.disconnected("the broker restarts")),
        (160, observe("unload.end")),
        (160, lambda port: port.reconnected()),
        (230, observe("collect.end")),
    )
    result, _, seen = play(CONFIGS / "warehouse.yaml", *script)
    assert result.ok and not result.faults
    assert seen.dispatched()["conveyor.end"] == seen.dispatched()["collect.start"] == 160


def test_the_plan_goes_on_when_the_disk_is_full_from_the_start():
    if not os.path.exists("/dev/full"):
        pytest.skip("there is no /dev/full")
    looks = []
    script = (6, lambda port: looks.append(port.status())), (7, observe("drop.end"))
    result, _, _ = play(belt_plan(), *script, trace="/dev/full")
    assert "No space left" in looks[0].as_json()["trace_error"]
    assert result.outcome == "in doubt" and "No space left" in result.trace_error


def test_the_plan_goes_on_when_the_disk_fills_and_the_trace_says_so(tmp_path):
    resource, path = pytest.importorskip("resource"), tmp_path / "trace.jsonl"
    before = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill_the_disk(port):
        resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size + 20, before[1]))

    try:
        result, world, _ = play(belt_plan(), (6, fill_the_disk), (7, observe("drop.end")), trace=path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert result.outcome == "in doubt" and result.trace_error and "go.end" in world.events("dispatch")
    assert "incomplete" in audit(path).trace_error


def test_an_observer_that_raises_is_switched_off():
    seen = Seen()

    def observer(record):
        seen(record)
        raise RuntimeError("oops")

    with pytest.warns(RuntimeWarning, match="oops"):
        assert play(belt_plan(), (7, observe("drop.end")), observer=observer)[0].ok
    assert len(seen) == 1


def test_a_world_that_raises_ends_the_run():
    class Broken(Simulator):
        def send(self, message):
            raise OSError("cable cut")

    result = Dispatcher(belt_plan(), Broken(), clock=VirtualClock()).rehearse()
    assert result.blame == "world" and "cable cut" in result.reason


def test_reports_that_piled_up_in_a_stall_get_time_to_be_read():
    assert play(belt_plan(), (9, stall(21)), (31.5, observe("drop.end")))[0].ok
    result, _, _ = play(belt_plan(), (9, stall(21)))
    assert "overdue" in result.reason and result.end_ns == 32 * SECOND


def test_a_report_before_the_origin_releases_nothing():
    plan = PlanBuilder().link("origin", "done", 0, 9).constraint("done", "b", 0, 1).build()
    run = Dispatcher(plan, Scripted((7, observe("done"))), clock=VirtualClock(), start_at="+5s")
    run.report("done")
    result = run.rehearse()
    assert [each.kind for each in result.faults] == ["not_started"]
    assert result.ok and result.times["b"].earliest_ns == result.times["done"].earliest_ns == 7 * SECOND


class StallsSending(Scripted):
    """The process stands still for 5 s just after the command for `a` has left."""

    def send(self, message):
        super().send(message)
        if getattr(message, "event", None) == "a":
            self.port.clock.advance(5 * SECOND)


def test_a_command_that_a_stall_held_up_is_timed_from_its_sending(tmp_path):
    builder, seen = PlanBuilder().constraint("a", "b", min=0).constraint("b", "c", min=3), Seen()
    plan, world = builder.link("b", "done", 1, 4).build(), StallsSending((9, observe("done")))
    result = Dispatcher(plan, world, clock=VirtualClock(), observer=seen, trace=tmp_path / "t").rehearse()
    assert result.ok and not result.faults and seen.dispatched()["c"] == 8
    assert replay(tmp_path / "t").difference is None and audit(tmp_path / "t") == result


def test_a_last_command_that_a_stall_held_up_is_not_called_punctual():
    plan = PlanBuilder().constraint("a", "b", 0, 1).build()
    assert not Dispatcher(plan, StallsSending(), clock=VirtualClock()).rehearse().met


def test_a_stall_just_after_sending_does_not_hide_what_it_broke(tmp_path):
    plan = PlanBuilder().constraint("a", "b", 1, 2).build()
    result = Dispatcher(plan, StallsSending(), clock=VirtualClock(), trace=tmp_path / "t").rehearse()
    assert (len(result.broken), result.blame) == (1, "dispatcher")
