"""Ways in which a live run could break one of the five rules, on virtual time. tests/conformance has real worlds."""

import asyncio

import pytest

from dispatcher import SECOND, Actions, Dispatcher, PlanBuilder, Trace, VirtualClock, records, repeatable
from dispatcher.model.precedence import Precedence
from tests.support.plans import Seen
from tests.support.worlds import Scripted, fail, observe, play

HELLO = {"type": "hello", "agent": "r1"}


def robot_plan(**agent):
    return PlanBuilder().agent("r1", **agent)


def ack(event):
    return {"type": "ack", "event": event}


def statuses(result):
    return {(each.constraint.start, each.constraint.end): each.status for each in result.verdicts}


def act(plan, functions, clock, **options):
    return Dispatcher(plan, Actions(functions), clock=clock, **options).run()


async def until_told(context):
    await context.until_end()


async def crash(plan, functions, clock, trace, at):
    """Leaves the trace as a kill at that time would, and returns the options that resume it a second later."""
    kept = []
    clock.call_at(at * SECOND, lambda: kept.append(trace.read_bytes()))
    await act(plan, functions, clock, trace=trace)
    trace.write_bytes(kept[0])
    return {"trace": trace, "resume": True, "clock": VirtualClock((at + 1) * SECOND)}


class Absent(Scripted):
    """A broker that says so when nobody listens, as is the case between two times."""

    confirms_delivery = True

    def __init__(self, since, until, *script):
        super().__init__(*script)
        self.away, self.arrived = range(since * SECOND, until * SECOND), {}

    def send(self, message):
        super().send(message)
        event, cancel, now = self.heard[-1].get("event"), self.heard[-1]["type"] == "cancel", self.port.clock.now_ns()
        if event and now in self.away:
            self.port.undelivered(event, "nobody listens", cancel)
        elif event:
            self.arrived.setdefault(event, now / SECOND)
            self.port.delivered(event, cancel)


def rehearse_in(world, plan, **options):
    return Dispatcher(plan, world, clock=VirtualClock(), **options).rehearse()


# A stop always arrives.


@pytest.mark.parametrize("aborted", [False, True], ids=["at the run's end", "in an abort"])
async def test_an_action_that_is_switching_off_is_given_its_time(aborted):
    log = []

    async def heat(context):
        await context.until_end()
        if aborted:
            context.port.cancel()
        await asyncio.sleep(0.02)
        log.append("off")

    builder = PlanBuilder().activity("heat", lasts=2)
    if aborted:
        builder.constraint("heat.end", "later", min=5)
    result = await act(builder.build(), {"heat": heat}, VirtualClock())
    assert log == ["off"] and result.ok is not aborted


def test_a_start_that_was_given_up_on_is_cancelled_though_the_run_goes_on():
    world = Absent(0, 10_000)
    rehearse_in(world, PlanBuilder().activity("drive", takes=(1, 2)).build(), on_fault="continue")
    assert any(each["type"] == "cancel" and each["event"] == "drive.end" for each in world.heard)


def test_an_end_is_repeated_to_a_robot_that_was_away_for_long_and_is_not_called_punctual():
    world = Absent(1, 40)
    result = rehearse_in(world, robot_plan().activity("heat", agent="r1", lasts=(2, 3)).build())
    assert 40 <= world.arrived["heat.end"] <= 41.1 and not result.met


def test_a_stop_that_never_arrives_fails_the_run_which_can_be_resumed_to_send_it(tmp_path):
    plan, lost = robot_plan().activity("heat", agent="r1", lasts=(2, 3)).build(), Absent(1, 10**6)
    result = rehearse_in(lost, plan, trace=tmp_path / "t")
    assert not result.ok and "'heat.end' did not arrive" in result.reason and len(lost.heard) < 100
    rehearse_in(back := Absent(0, 0), plan, trace=tmp_path / "t", resume=True)
    assert [*back.arrived] == ["heat.end"]


def test_a_lost_cancel_is_told_even_of_a_step_whose_start_went_unanswered():
    result, _, _ = play(robot_plan(acks=True).activity("heat", agent="r1", lasts=(2, 3)).build())
    assert "the command for 'heat.start'" in result.reason and "the cancel of 'heat.end'" in result.reason
    assert len(result.faults) == 2


def test_a_start_has_a_latest_and_an_end_has_none():
    _, world, _ = play(PlanBuilder().activity("heat", lasts=(2, 3), end_by=10).build())
    assert ["latest" in each for each in world.heard if each["type"] == "dispatch"] == [True, False]


# Each step runs once.


def unreported_dose():
    builder = robot_plan().activity("dose", agent="r1", takes=(0, 1), delay="never", action="dose")
    return builder.activity("rinse", agent="r1", lasts=1, after={"dose": (9, 30)}).build()


def test_a_hello_does_not_start_again_a_step_that_ended_without_a_report():
    result, world, _ = play(unreported_dose(), (5, HELLO))
    assert result.outcome == "in doubt"  # the robot was away, and may have begun the dose late
    assert world.events("dispatch").count("dose.start") == 1


@pytest.mark.parametrize("mark", [repeatable, lambda function: function], ids=["repeatable", "plain"])
async def test_nor_does_a_resume(tmp_path, mark):
    doses = []

    async def dose():
        doses.append(1)

    functions = {"dose": mark(dose), "rinse": until_told}
    options = await crash(unreported_dose(), functions, VirtualClock(), tmp_path / "t", at=5)
    assert (await act(unreported_dose(), functions | {"dose": dose}, **options)).ok and doses == [1]


@pytest.mark.parametrize("marked", [False, True])
async def test_an_events_function_that_a_crash_cut_short_is_repeated_or_fails(tmp_path, marked):
    plan, calls = PlanBuilder().constraint("beep", "later", min=9).build(), []

    async def beep(context):
        calls.append(context.command.repeat)
        await context.port.clock.sleep(5)

    functions = {"beep": repeatable(beep) if marked else beep}
    result = await act(plan, functions, **await crash(plan, functions, VirtualClock(), tmp_path / "t", at=2))
    assert (result.ok, calls) == ((True, [False, True]) if marked else (False, [False]))
    assert marked or "died with the dispatcher" in result.reason


# Time counts from when a command took effect.


def move_then_drill():
    builder = robot_plan().activity("move", agent="r1", takes=(3, 4), delay=(0, 10))
    return builder.activity("drill", agent="r1", lasts=1, after="move").build()


async def test_what_follows_a_restarted_action_is_timed_from_its_restart(tmp_path):
    @repeatable
    async def move(context):
        await context.port.clock.sleep(3.5)

    seen, functions = Seen(), {"move": move, "drill": until_told}
    options = await crash(move_then_drill(), functions, VirtualClock(), tmp_path / "t", at=2)
    assert (await act(move_then_drill(), functions, observer=seen, **options)).ok
    assert seen.dispatched()["drill.start"] >= 3 + 3.5


def test_what_follows_the_command_of_a_robot_that_joins_late_is_timed_from_its_arrival():
    world = Absent(0, 3, (3, HELLO), (6.5, observe("move.end")))
    assert rehearse_in(world, move_then_drill()).ok
    assert world.arrived["move.start"] == 3 and world.arrived["drill.start"] >= 6.5


@pytest.mark.parametrize("kind", ["future", "thread's future", "task", "coroutine"])
async def test_work_that_an_action_hands_back_is_waited_for(kind):
    log, loop = [], asyncio.get_running_loop()

    async def rotor():
        await asyncio.sleep(0.02)
        log.append("stopped")

    def in_thread():
        return asyncio.run_coroutine_threadsafe(rotor(), loop)

    async def spin():
        return {"future": asyncio.gather, "task": asyncio.create_task, "coroutine": lambda work: work}[kind](rotor())

    plan = PlanBuilder().activity("spin", takes=(0, 60)).activity("open", takes=(0, 60), after="spin").build()
    functions = {"spin": in_thread if kind == "thread's future" else spin, "open": lambda: log.append("opened")}
    assert (await Dispatcher(plan, Actions(functions)).run()).ok and log == ["stopped", "opened"]


async def test_an_action_that_a_blocked_loop_starts_late_gets_its_whole_time():
    clock, times = VirtualClock(), []

    async def block():
        clock.advance(18 * SECOND)

    async def heat(context):
        times.append(clock.now_ns())
        await context.until_end()
        times.append(clock.now_ns())

    plan = PlanBuilder().activity("block", takes=(0, 50)).activity("heat", lasts=(20, 30)).build()
    assert (await act(plan, {"block": block, "heat": heat}, clock)).ok and times == [18 * SECOND, 38 * SECOND]


@pytest.mark.parametrize(
    ("window", "delay", "rinsed", "blame"),
    [((1, None), 0, 6, None), ((0, None), 0, 5, None), ((0, None), (0, 1), 5, None), ((0, 0.5), (0, 1), 2.5, "world")],
)
def test_a_follower_waits_for_a_missing_ack_unless_its_window_closes_before_the_ack_is_due(
    window, delay, rinsed, blame
):
    builder = robot_plan(acks=True, delay=delay).activity("heat", agent="r1", lasts=(2, 60))
    plan = builder.constraint("heat.end", "rinse", *window).build()
    result, _, seen = play(plan, (0, ack("heat.start")), (5, ack("heat.end") | {"at": 5}))
    assert (seen.dispatched()["rinse"], result.blame) == (rinsed, blame)


# "Met" needs evidence.


def test_the_constraints_on_a_lasts_that_failed_are_undecidable():
    plan = PlanBuilder().activity("cool", lasts=(1, 10)).activity("cut", takes=(0, 5), during="cool").build()
    result, _, _ = play(plan, (1, fail("cool.end")), (3, observe("cut.end")), on_fault="continue")
    assert statuses(result) == {
        ("cool.start", "cool.end"): "undecidable",
        ("cut.end", "cool.end"): "undecidable",
        ("cool.start", "cut.start"): "met",
    }


def test_a_stop_that_a_frozen_broker_held_is_not_called_punctual():
    class Frozen(Scripted):
        confirms_delivery = True

        def send(self, message):
            super().send(message)
            if event := self.heard[-1].get("event"):
                held_ns = 3 * SECOND if event == "heat.end" else 0
                self.port.clock.call_at(self.port.clock.now_ns() + held_ns, lambda: self.port.delivered(event))

    builder = robot_plan().activity("heat", agent="r1", lasts=(2, 3)).constraint("origin", "later", min=9)
    assert statuses(rehearse_in(Frozen(), builder.build()))["heat.start", "heat.end"] == "undecidable"


@pytest.mark.parametrize(("at", "status"), [(3.5, "met"), (8, "undecidable")])
def test_a_stamp_that_contradicts_the_order_counts_even_if_the_link_is_not_timestamped(at, status):
    result, _, _ = play(move_then_drill(), (4.5, observe("move.end", at=at)))
    assert statuses(result)["move.end", "drill.start"] == status


# The right party is blamed.


def test_chained_reports_may_come_child_first():
    plan = PlanBuilder().link("go", "arrived", 1, 9).link("arrived", "latched", 0, 1).build()
    result, _, _ = play(plan, (5, observe("latched")), (5.01, observe("arrived")))
    assert result.ok and not result.faults


# Everything is bounded.


def test_a_flood_of_repeated_reports_does_not_fill_the_trace(tmp_path):
    def flood(port):
        for _ in range(30_000):
            port.report("a.end")

    plan = PlanBuilder().activity("a", takes=(0, 60)).activity("b", takes=(0, 60), after="a").build()
    result, _, _ = play(plan, (1, flood), (2, observe("b.end")), trace=tmp_path / "t")
    traced = sum(isinstance(each, records.Reported) for each in Trace(tmp_path / "t"))
    assert result.ok and traced <= 10_002


async def test_no_live_step_works_out_the_whole_plans_precedence(monkeypatch):
    def forbid(record):
        if isinstance(record, records.Started):
            monkeypatch.setattr(Precedence, "__init__", lambda *_: pytest.fail("it was built in a live step"))

    plan = PlanBuilder().activity("a", takes=(0, 5)).activity("b", lasts=1, after="a").build()
    world = Scripted((9, observe("a.end")))
    result = await Dispatcher(plan, world, clock=VirtualClock(), on_fault="continue", observer=forbid).run()
    assert [(each.kind, each.held) for each in result.faults] == [("overdue", ("b.start",))]
