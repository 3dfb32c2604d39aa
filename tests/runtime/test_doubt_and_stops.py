"""Work that may have been done is not done again. Nothing holds up a stop, or hides that it failed."""

import asyncio
import os
import threading

import pytest

from dispatcher import SECOND, Actions, Dispatcher, PlanBuilder, VirtualClock, audit, load, records, replay, save
from tests.runtime.test_five_rules import Absent, act, crash
from tests.support.plans import Seen
from tests.support.worlds import fail, observe, play

repeatable_or_not = pytest.mark.parametrize("repeatable", [False, True])


def dose(**keys):
    return PlanBuilder().activity("dose", agent="pump", takes=(0, 20), retry=1, **keys).build()


def hello(boot):
    return {"type": "hello", "agent": "pump", "boot": boot}


@repeatable_or_not
@pytest.mark.parametrize(
    "script",
    [
        [(0, hello("first")), (3, hello("second"))],
        [(3, fail("dose.end") | {"may_be_done": True})],
        [(3, fail("dose.end") | {"may_be_done": "yes"})],
    ],
    ids=["its robot restarted", "its robot says so", "in other words"],
)
def test_a_step_that_may_have_been_done_is_retried_only_if_it_is_repeatable(tmp_path, script, repeatable):
    result, world, _ = play(dose(repeatable=repeatable), *script, (5, observe("dose@2.end")), trace=tmp_path / "t")
    assert ("dose@2.start" in world.events("dispatch")) == result.ok == repeatable
    assert replay(tmp_path / "t").difference is None


def test_a_person_can_still_retry_it():
    script = (0, hello("first")), (3, hello("second")), (4, lambda port: port.tell("retry", "dose"))
    assert play(dose(), *script, (5, observe("dose@2.end")), on_fault="hold")[0].ok


@repeatable_or_not
async def test_a_function_that_died_in_a_crash_runs_again_only_if_it_is_repeatable(tmp_path, repeatable):
    doses = []

    async def give(context):
        doses.append(context.command.event)
        await context.port.clock.sleep(4)

    plan = dose(repeatable=repeatable)
    options = await crash(plan, {"dose": give}, VirtualClock(), tmp_path / "t", at=2)
    result = await act(plan, {"dose": give}, **options)
    assert len(doses) == 1 + repeatable and result.ok == repeatable


async def test_a_function_that_returned_is_not_run_again_because_its_result_is_lost():
    doses = []

    async def give():
        doses.append(1)
        return object()

    async def note(record):
        pass

    builder = PlanBuilder().activity("dose", takes=(0, 5), retry=2)
    plan = builder.activity("note", takes=(0, 5), inputs={"record": "dose"}).build()
    result = await act(plan, {"dose": give, "note": note}, VirtualClock())
    assert doses == [1] and [(each.response, each.may_be_done) for each in result.faults] == [("abort", True)]


async def test_a_deadline_that_passed_while_its_action_blocked_the_loop_is_not_called_met():
    clock = VirtualClock()

    async def read():
        clock.advance(4 * SECOND)

    plan = PlanBuilder().activity("read", takes=(0, 0.5), end_by=2).build()
    result = await act(plan, {"read": read}, clock, tolerance=0.5)
    assert not result.ok and not result.met


def test_repeatable_is_saved_and_can_be_set_by_a_change(tmp_path):
    save(dose(repeatable=True), tmp_path / "plan.yaml")
    assert load(tmp_path / "plan.yaml").activities["dose"].repeatable
    change = 1, lambda port: port.propose({"set": {"dose": {"repeatable": True}}})
    assert play(dose(), change, (3, fail("dose.end") | {"may_be_done": True}), (5, observe("dose@2.end")))[0].ok


@pytest.mark.parametrize("flag", [True, "true", 1])
def test_a_dry_run_from_the_world_only_asks(flag):
    ask = {"type": "amend", "id": "quote", "change": {"add": {"activities": {"fetch": {"lasts": 1}}}}}
    plan = PlanBuilder().activity("rest", lasts=9).build()
    _, world, seen = play(plan, (1, ask | {"dry_run": flag}), (5, ask), allow_amend=True)
    assert [(each["ok"], each["revision"]) for each in world.heard if each["type"] == "amended"] == [(1, 0), (1, 1)]
    assert seen.dispatched()["fetch.start"] == 5


def test_an_id_that_is_not_text_does_not_end_the_run():
    change = {"add": {"activities": {"b": {"lasts": 1}}}}
    offer = lambda port: port.propose(change, id=os.fsdecode(b"caf\xe9"), by=os.fsdecode(b"\xff"))  # noqa: E731
    result = play(PlanBuilder().activity("rest", lasts=9).build(), (1, offer), (2, offer), stay_open=True)[0]
    assert result.ok and [accepted for _, accepted in result.amendments] == [True]


def test_a_cancel_gets_past_a_full_queue_of_changes():
    run = Dispatcher(PlanBuilder().activity("heat", lasts=99).build(), Absent(0, 0), clock=VirtualClock())
    answers = [run.propose({"add": {"events": [f"e{number}"]}}) for number in range(1001)]
    assert "too many" in answers[-1].result().reason
    cancel = run.tell("cancel")
    assert "cancelled" in run.rehearse().reason and cancel.result().ok


def test_work_that_is_added_while_a_unit_is_still_being_left_waits_for_it():
    plan = PlanBuilder(jitter=1).resource("arm").activity("a", lasts=(10, 20), uses="arm").build()
    more = {"add": {"activities": {name: {"lasts": [2, 9], "uses": "arm"} for name in "bc"}}}
    result, _, seen = play(plan, (11.5, lambda port: port.propose(more)), stay_open=True)
    times = seen.dispatched()
    assert result.ok and times["a.end"] == 11 and min(times["b.start"], times["c.start"]) == 12


def test_a_cancel_that_was_given_up_and_bounces_again_is_given_up_again():
    plan = PlanBuilder().activity("heat", agent="oven", lasts=(1, 100)).constraint("origin", "later", min=9).build()
    world = Absent(0, 10**6, (6, lambda port: port.remind()))
    result = Dispatcher(plan, world, clock=VirtualClock(), on_fault="skip", patience=1).rehearse()
    assert result.outcome == "failed" and world.port.clock.now_ns() < 20 * SECOND


async def test_a_function_that_raises_as_it_is_cancelled_is_a_fault(tmp_path):
    async def lamp(context):
        context.port.clock.call_at(SECOND, lambda: context.port.propose({"drop": ["lamp"]}))
        try:
            await context.until_end()
        finally:
            raise OSError("relay stuck")

    plan = PlanBuilder().activity("lamp", lasts=(5, 9)).build()
    result = await act(plan, {"lamp": lamp}, VirtualClock(), trace=tmp_path / "t")
    assert result.reason == "the cancel of 'lamp.end' did not stop it: its function raised OSError: relay stuck"
    assert result.outcome == "failed" and audit(tmp_path / "t") == result


async def test_a_function_that_outlasts_its_cancel_is_a_fault_at_once():
    seen, released = Seen(), threading.Event()

    def spin(context):
        context.port.propose({"drop": ["spin"]})
        released.wait()

    async def watch():
        while not seen.of(records.Fault):
            await asyncio.sleep(0.005)
        released.set()

    plan = PlanBuilder().activity("spin", takes=(0, 100)).activity("watch", takes=(0, 100)).build()
    result = await Dispatcher(plan, Actions({"spin": spin, "watch": watch}, stop_timeout=0.02), observer=seen).run()
    assert result.outcome == "failed" and "its function was still running 0.02 s later" in result.reason
