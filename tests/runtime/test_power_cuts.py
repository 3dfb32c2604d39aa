"""What was acknowledged survives a power cut, and what may have been sent is in doubt afterwards."""

import asyncio
import os
import threading

import pytest

from dispatcher import SECOND, Actions, Dispatcher, InputError, PlanBuilder, Trace, audit, records, replay
from tests.support.computer import UTC_NS, Computer, Platter
from tests.support.scripts import ack, cancels, change, look, tell
from tests.support.worlds import Scripted, observe, play


def hello(boot):
    return {"type": "hello", "agent": "arm", "boot": boot}


def line(second={"takes": (1, 5)}):  # noqa: B006
    builder = PlanBuilder().agent("arm").activity("pick", agent="arm", takes=(2, 60))
    builder.activity("dose", agent="arm", after="pick", **second)
    return builder.activity("cap", agent="arm", takes=(1, 5), after="dose").build()


class Site:
    def __init__(self, trace, monkeypatch):
        self.trace, self.platter = trace, Platter(trace, monkeypatch)

    def cut(self, at, plan, *script, **options):
        """Returns the world of the first life. Its robot's hello brings a sync, as little else does here."""
        left = []

        def cut(port):
            left.append(self.platter.survivors())
            port.cancel()

        _, world, _ = play(
            plan, (0, hello("a")), *script, (at, cut), clock=Computer("first"), trace=self.trace, **options
        )
        self.trace.write_bytes(left[0])
        return world

    def resume(self, at, plan, *script, **options):
        clock = Computer("second", UTC_NS + round(at * SECOND))
        played = play(plan, *script, clock=clock, trace=self.trace, resume=True, **options)
        assert replay(self.trace).difference is None and audit(self.trace) == played[0]
        return played

    def unrecorded(self):
        return {*next(each for each in Trace(self.trace) if isinstance(each, records.Recovered)).unrecorded}


@pytest.fixture
def site(tmp_path, monkeypatch):
    return Site(tmp_path / "run.jsonl", monkeypatch)


def starts(world, event):
    return [
        each.get("repeat", False) for each in world.heard if (each["type"], each.get("event")) == ("dispatch", event)
    ]


def test_a_robot_that_remembers_gets_a_copy_of_what_may_have_been_sent_and_the_run_goes_on(site):
    first = site.cut(6, line(), (5, observe("pick.end")))
    assert starts(first, "dose.start") == [False] and b"dose.start" not in site.trace.read_bytes().split(b"\n", 1)[1]
    script = (20, hello("a")), (20, observe("pick.end")), (20.1, observe("dose.end")), (22, observe("cap.end"))
    result, world, _ = site.resume(20, line(), *script)
    assert site.unrecorded() == {"dose.start"}
    assert all(starts(world, "dose.start")) and starts(world, "cap.start") == [False]
    assert result.outcome == "in doubt" and not result.faults


def test_a_step_fails_and_is_cancelled_if_its_robot_lost_power_too(site):
    site.cut(6, line(), (5, observe("pick.end")))
    result, world, seen = site.resume(20, line(), (20, hello("b")))
    assert not starts(world, "dose.start") and ("dose.end", 20) in cancels(seen)
    assert any(each.event == "dose.end" and each.may_be_done for each in result.faults)


@pytest.mark.parametrize("word", [tell("cancel"), tell("skip", "dose"), change({"drop": ["dose"]})])
def test_what_may_be_on_is_cancelled_if_it_is_given_up_before_its_turn(site, word):
    plan = line({"lasts": (10, 20)})
    site.cut(6, plan, (5, observe("pick.end")))
    _, world, seen = site.resume(20, plan, (23, word), (24, tell("cancel")))
    assert ("dose.end", 23) in cancels(seen) and not starts(world, "dose.start")


def test_a_timed_step_that_may_be_on_is_not_left_behind_a_step_that_is_held(site):
    plan = line({"lasts": (10, 20)})
    site.cut(6, plan, (5, observe("pick.end")), on_fault="hold")
    _, _, seen = site.resume(70, plan, (200, tell("cancel")))
    assert ("dose.end", 72) in cancels(seen)


def test_nothing_is_guaranteed_while_a_step_may_have_started(site):
    site.cut(3, line())
    statuses = []
    site.resume(4, line(), (9, look(statuses)), (10, tell("cancel")))
    assert not statuses[0].guaranteed and statuses[0].activities["dose"] == "waiting"


@pytest.mark.parametrize(
    ("script", "resumed_at", "in_doubt"),
    [([], 1.5, set()), ([], 3, {"dose.start"}), ([(0.5, tell("pause"))], 30, set())],
    ids=["too soon", "the next step alone", "paused"],
)
def test_only_what_can_have_been_sent_is_in_doubt(site, script, resumed_at, in_doubt):
    site.cut(1, line(), *script)
    site.resume(resumed_at, line(), (40, tell("cancel")))
    assert site.unrecorded() == in_doubt


def test_a_step_waits_for_the_record_of_the_start_that_it_follows(site):
    site.cut(8, line(), (5, observe("pick.end")), (7, observe("dose.end")))
    assert "dose.start" in [each.event for each in Trace(site.trace) if isinstance(each, records.Dispatched)]


def test_a_change_and_an_order_are_on_the_disk_before_they_are_answered(site):
    on_disk = []

    def note(future):
        future.add_done_callback(lambda _: on_disk.append(site.platter.survivors()))

    added = {"add": {"activities": {"wipe": {"takes": [1, 2], "start_after": 50}}}}
    site.cut(4, line(), (1, lambda port: note(port.propose(added))), (2, lambda port: note(port.tell("pause"))))
    assert b'"amended"' in on_disk[0] and b'"paused"' in on_disk[1]


async def test_a_function_that_may_have_run_is_not_run_again(site):
    plan, doses = PlanBuilder().activity("dose", takes=(0, 5), start_after=3).build(), []
    site.cut(4, plan)
    world, clock = Actions({"dose": lambda: doses.append(1)}), Computer("second", UTC_NS + 9 * SECOND)
    result = await Dispatcher(plan, world, clock=clock, trace=site.trace, resume=True).run()
    assert not doses and result.faults[0].may_be_done


def test_a_timed_step_is_timed_from_when_its_robot_says_that_it_began(site):
    plan = PlanBuilder().agent("arm", acks=True).activity("heat", agent="arm", lasts=(10, 11), start_after=1).build()
    site.cut(2, plan, (0.5, tell("resume")))
    assert b"dispatched" not in site.trace.read_bytes()
    result, _, seen = site.resume(
        8, plan, (8, hello("a")), (8.01, ack("heat.start", at=1)), (11.01, ack("heat.end", at=11))
    )
    assert seen.dispatched()["heat.end"] == 11 and result.ok


async def test_a_persons_word_for_a_function_that_may_have_run_does_not_say_when_it_did(site):
    plan = PlanBuilder().activity("a", takes=(0, 5)).activity("b", takes=(0, 5), after="a").build()
    site.cut(2, plan, (0.5, tell("resume")), (1, observe("a.end")), on_fault="hold")
    clock = Computer("second", UTC_NS + 9 * SECOND)
    run = Dispatcher(plan, Actions({"a": lambda: None, "b": lambda: None}), clock=clock, trace=site.trace, resume=True)
    clock.call_at(12 * SECOND, lambda: run.tell("retry", "a"))
    clock.call_at(20 * SECOND, lambda: run.tell("confirm", "b"))
    result = await run.run()
    assert result.outcome == "in doubt" and [each.constraint.end for each in result.undecidable] == ["b.start"]


def test_zeros_in_the_last_lines_are_taken_for_a_power_cut_only_after_a_boot(site):
    site.cut(3, line())
    site.trace.write_bytes(site.trace.read_bytes() + bytes(4096) + b'":1}\n{"type":"paused","t_ns":1}\n')
    with pytest.raises(InputError, match="damaged: this line has zeros"):
        Dispatcher(line(), Scripted(), clock=Computer("first"), trace=site.trace, resume=True).rehearse()
    _, _, seen = site.resume(4, line(), (5, tell("cancel")))
    assert not seen.of(records.Paused) and b"\0" not in site.trace.read_bytes()


async def test_on_real_time_a_command_does_not_wait_for_its_sync_which_follows_at_once(tmp_path, monkeypatch):
    trace, may_sync, sizes = tmp_path / "run.jsonl", threading.Event(), []
    may_sync.set()
    monkeypatch.setattr(os, "fdatasync", lambda file: may_sync.wait(20) and sizes.append(os.fstat(file).st_size))

    async def first():
        may_sync.clear()

    async def second():
        size, count = trace.stat().st_size, len(sizes)
        await asyncio.sleep(0.05)
        assert len(sizes) == count
        may_sync.set()
        while not sizes or sizes[-1] < size:
            await asyncio.sleep(0.01)

    plan = PlanBuilder().activity("first", takes=(0, 30)).activity("second", takes=(0, 30), start_after=0.1).build()
    assert (await Dispatcher(plan, Actions({"first": first, "second": second}), trace=trace).run()).ok
