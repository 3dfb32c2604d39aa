"""A step's unit, its retry and its followers wait until it has stopped."""

import pytest

from dispatcher import SECOND, Actions, Dispatcher, PlanBuilder, VirtualClock, records
from dispatcher.replan.status import asks_of
from tests.changes.stepping import proofs_off_the_loop
from tests.runtime.test_five_rules import Absent, act, rehearse_in
from tests.support.scripts import ack, cancels, change, look, results, tell
from tests.support.worlds import fail, observe

DROP = change({"drop": ["weld"]})


def shared_arm(**welder):
    builder = PlanBuilder().agent("welder", **welder).resource("arm")
    builder.activity("weld", agent="welder", takes=(20, 30), uses="arm")
    return builder.activity("paint", lasts=1, uses="arm", start_after=1).build()


def followed(**welder):
    builder = PlanBuilder().agent("welder", **welder).activity("weld", agent="welder", takes=(20, 30))
    return builder.activity("paint", lasts=1, after="weld").build()


unit_or_follower = pytest.mark.parametrize("plan", [shared_arm, followed])


@unit_or_follower
@pytest.mark.parametrize(("welder", "painted"), [({}, 5), ({"jitter": 2}, 7), ({"jitter": 2, "stops_in": 4}, 9)])
def test_without_acks_a_dropped_step_is_waited_for_as_long_as_it_may_take_to_stop(stage, plan, welder, painted):
    result, _, seen = stage.play(plan(**welder), (5, DROP))
    assert result.ok and cancels(seen) == [("weld.end", 5)] and seen.dispatched()["paint.start"] == painted


@unit_or_follower
@pytest.mark.parametrize("stopped", [6, 9, 12], ids=["early", "on time", "late"])
def test_with_acks_it_is_waited_for_until_it_says_that_it_has_stopped(stage, plan, stopped):
    script = (0, ack("weld.start")), (5, DROP), (stopped, ack("weld.end"))
    result, _, seen = stage.play(plan(stops_in=4, acks=True), *script)
    assert result.ok and seen.dispatched()["paint.start"] == stopped


@pytest.mark.parametrize(("acks", "again"), [(False, 9), (True, 7)])
def test_a_retry_waits_until_the_last_attempt_has_stopped(stage, acks, again):
    builder = PlanBuilder().agent("welder", stops_in=4, acks=acks)
    plan = builder.activity("weld", agent="welder", takes=(0, 30), retry=1).build()
    answers = [(0, ack("weld.start")), (7, ack("weld.end")), (8, ack("weld@2.start", at=7))] if acks else []
    result, _, seen = stage.play(plan, *answers, (5, tell("fail", "weld")), (20, observe("weld@2.end")))
    assert result.ok and cancels(seen) == [("weld.end", 5)] and seen.dispatched()["weld@2.start"] == again


@pytest.mark.parametrize("keys", [{"uses": "oven"}, {"after": "bake"}], ids=["its unit", "its follower"])
@pytest.mark.parametrize(("acked", "starts"), [(None, 14), (14, 14), (17, 17)], ids=["no acks", "an ack", "a late ack"])
def test_the_end_of_a_timed_step_is_waited_for_too(stage, keys, acked, starts):
    builder = PlanBuilder().agent("cook", stops_in=4, acks=acked is not None).resource("oven")
    builder.activity("bake", agent="cook", lasts=(10, 40), uses="oven").activity("dry", lasts=1, start_after=1, **keys)
    script = [(0, ack("bake.start")), (acked, ack("bake.end"))] if acked else []
    _, _, seen = stage.play(builder.build(), *script)
    assert (seen.dispatched()["bake.end"], seen.dispatched()["dry.start"]) == (10, starts)


def test_a_timed_step_is_ended_at_its_longest_though_what_it_waits_for_is_held(stage):
    builder = PlanBuilder().activity("heat", lasts=(5, 30)).activity("stir", takes=(0, 9), on_fault="hold")
    plan = builder.constraint("stir.end", "heat.end", min=0).build()
    _, _, seen = stage.play(plan, (3, fail("stir.end")), (50, tell("confirm", "stir")))
    ends = [(each.t_ns / SECOND, each.reason) for each in seen.of(records.Dispatched) if each.event == "heat.end"]
    assert ends == [(30, "limit")]


@pytest.mark.parametrize(("longest", "given_up"), [(4, 4), (0.5, 1)])
def test_a_timed_step_whose_start_is_not_answered_is_cancelled_at_its_longest(stage, longest, given_up):
    plan = PlanBuilder().agent("oven", acks=True).activity("heat", agent="oven", lasts=(0.4, longest)).build()
    result, _, seen = stage.play(plan)
    assert cancels(seen) == [("heat.end", given_up)] and result.faults[0].kind == "undelivered"


# A stop that is lost.


def test_a_person_is_asked_about_a_lost_stop_that_others_wait_for(stage):
    statuses, answers = [], []
    script = (0, ack("weld.start")), (5, DROP), (50, look(statuses)), (55, tell("confirm", "weld", answers))
    _, _, seen = stage.play(shared_arm(acks=True), *script, on_fault="hold")
    assert statuses[0].asks == {"weld": "'weld.end' is not known to have stopped. Confirm it once it is at rest"}
    assert not statuses[0].guaranteed and results(answers)[0].ok and seen.dispatched()["paint.start"] == 55


@pytest.mark.parametrize(("on_fault", "waited"), [("abort", 0), ("continue", 20), ("skip", 20), ("hold", 20)])
def test_if_nobody_answers_within_the_patience_the_run_aborts(stage, on_fault, waited):
    script = (0, ack("weld.start")), (5, DROP)
    result, _, seen = stage.play(shared_arm(acks=True), *script, on_fault=on_fault, patience=20)
    (aborted,) = seen.of(records.Aborted)
    assert aborted.t_ns - seen.of(records.Undelivered)[0].t_ns == waited * SECOND
    assert "not known to have stopped" in aborted.reason and result.outcome == "failed"
    assert "paint.start" not in seen.dispatched()


def test_nobody_is_asked_about_a_lost_stop_that_nothing_waits_for(stage):
    builder, statuses = PlanBuilder().agent("welder", acks=True), []
    plan = builder.activity("weld", agent="welder", takes=(20, 30)).activity("paint", lasts=1, start_after=90).build()
    result, _, seen = stage.play(plan, (0, ack("weld.start")), (5, DROP), (80, look(statuses)), on_fault="hold")
    assert statuses[0].asks == {} and seen.dispatched()["paint.start"] == 90
    assert result.outcome == "failed" and "the cancel of 'weld.end'" in result.reason


def test_dropping_a_step_whose_start_has_reached_nobody_is_no_fault():
    result = rehearse_in(Absent(0, 100, (1, DROP)), PlanBuilder().activity("weld", agent="welder", takes=20).build())
    assert not result.faults and result.ok


def test_an_ack_that_takes_its_agents_whole_delay_brings_no_copy(stage):
    plan = PlanBuilder().agent("sub", delay=(0.1, 10), acks=True).activity("leg", agent="sub", takes=(0, 60)).build()
    result, world, _ = stage.play(plan, (10, ack("leg.start", at=0)), (30, observe("leg.end")))
    assert result.ok and world.events("dispatch") == ["leg.start"]


# Python actions, which have stopped when they return.


class Bench:
    """Its actions take a while to switch off."""

    def __init__(self):
        self.clock, self.log = VirtualClock(), []

    def note(self, context, what):
        self.log.append((self.clock.now_ns() / SECOND, context.command.step, what))

    def action(self, switches_off_in=0):
        async def run(context):
            self.note(context, "on")
            try:
                await (self.clock.sleep(1) if context.command.attempt > 1 else context.until_end())
            finally:
                if switches_off_in and context.command.attempt == 1:
                    await self.clock.sleep(switches_off_in)
                self.note(context, "off")

        return run


@pytest.mark.parametrize("keys", [{"uses": "oven"}, {"after": "bake"}], ids=["its unit", "its follower"])
@pytest.mark.parametrize("dropped", [False, True], ids=["ended", "dropped"])
async def test_nothing_goes_while_an_action_is_switching_off(keys, dropped):
    builder, bench = PlanBuilder().resource("oven").activity("bake", lasts=(10, 40), uses="oven"), Bench()
    plan, off = builder.activity("dry", lasts=(1, 9), start_after=1, **keys).build(), 7 if dropped else 12

    async def bake(context):
        if dropped:
            bench.clock.call_at(5 * SECOND, lambda: context.port.propose({"drop": ["bake"]}))
        await bench.action(switches_off_in=2)(context)

    result = await act(plan, {"bake": bake, "dry": bench.action()}, bench.clock)
    assert result.ok and bench.log[:3] == [(0, "bake", "on"), (off, "bake", "off"), (off, "dry", "on")]


@pytest.mark.parametrize(("verb", "at"), [("fail", 5), ("retry", 12)], ids=["failed by a person", "overdue"])
async def test_an_action_is_stopped_and_has_cleaned_up_before_its_retry(verb, at):
    plan, bench = PlanBuilder().activity("pump", takes=(0, 9), retry=1, on_fault="hold").build(), Bench()

    async def pump(context):
        if context.command.attempt == 1:
            bench.clock.call_at(at * SECOND, lambda: context.port.tell(verb, "pump"))
        await bench.action(switches_off_in=2)(context)

    assert (await act(plan, {"pump": pump}, bench.clock)).ok
    assert bench.log == [
        (0, "pump", "on"),
        (at + 2, "pump", "off"),
        (at + 2, "pump@2", "on"),
        (at + 3, "pump@2", "off"),
    ]


async def test_an_abort_switches_off_the_cooling_only_once_the_laser_is_off():
    builder, bench = PlanBuilder().activity("cool", lasts=(20, 90)), Bench()

    async def laser(context):
        bench.clock.call_at(5 * SECOND, context.port.cancel)
        await bench.action(switches_off_in=2)(context)

    plan = builder.activity("laser", lasts=(10, 30), during="cool").build()
    await act(plan, {"cool": bench.action(), "laser": laser}, bench.clock)
    assert bench.log[2:] == [(7, "laser", "off"), (7, "cool", "off")]


# A world that gives no receipts.


def test_a_run_is_not_ok_if_its_commands_went_while_its_world_was_out_of_reach(stage):
    plan = PlanBuilder().activity("lamp", lasts=(5, "inf")).build()
    result, _, _ = stage.play(plan, (1, lambda port: port.disconnected("no signal")))
    assert result.outcome == "failed" and "may not have arrived: no signal" in result.reason


def test_the_question_about_a_lost_stop_says_how_long_the_run_waits(stage):
    plan = PlanBuilder().agent("mill", acks=True).activity("cut", agent="mill", takes=(0, 100))
    plan = plan.activity("wipe", takes=(0, 5), after="cut").build()
    script = (
        (0, ack("cut.start")),
        (1, change({"drop": ["cut"]})),
        (30, lambda port: asks.update(asks_of(port._info.facts))),
    )
    asks = {}
    result, _, _ = stage.play(plan, *script, on_fault="skip")
    assert asks["cut.end"].since_ns + asks["cut.end"].limit_ns == result.end_ns


async def test_the_time_that_a_change_takes_is_not_held_against_the_action_that_asked():
    clock = VirtualClock()

    async def plan_ahead(context):
        assert await context.amend({"add": {"activities": {"rest": {"lasts": 1}}}})

    plan = PlanBuilder().activity("plan_ahead", takes=(0, 1)).build()
    with proofs_off_the_loop(clock, lambda: 3 * SECOND):
        result = await Dispatcher(plan, Actions({"plan_ahead": plan_ahead}), clock=clock).run()
    assert result.ok and not result.faults and result.end_ns > 3 * SECOND
