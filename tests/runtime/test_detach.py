"""A process that is told to detach leaves its run for a later one."""

import asyncio
from datetime import UTC, datetime
from functools import partial

from dispatcher import SECOND, Actions, Dispatcher, PlanBuilder, VirtualClock, audit, records
from tests.support.computer import UTC_NS, Computer
from tests.support.scripts import tell
from tests.support.worlds import Scripted, fail, observe, play


def shift():
    builder = PlanBuilder().activity("heat", lasts=(10, 12)).activity("drive", takes=(5, 100), delay=(0, 60))
    return builder.activity("wipe", takes=(1, 2), start_after=4).build()


def test_it_sees_a_timed_step_to_its_end_starts_nothing_and_leaves_a_robots_step_going(stage):
    result, world, _ = play(shift(), (1, tell("detach")), clock=Computer("first"), trace=stage.trace, tolerance=0)
    assert result.detached and result.outcome == audit(stage.trace).outcome == "in doubt"
    assert result.end_ns == 10 * SECOND and {*world.events("dispatch")} == {"heat.start", "drive.start", "heat.end"}
    assert {each["type"] for each in world.heard} == {"start", "dispatch"}

    script = (41.5, observe("wipe.end")), (50, observe("drive.end"))
    result, world, _ = stage.play(shift(), *script, resume=True, clock=Computer("second", UTC_NS + 40 * SECOND))
    assert result.ok and [each["event"] for each in world.heard if each.get("repeat")] == ["drive.start"]


def test_a_fault_meanwhile_aborts_the_run_as_ever(stage):
    result, world, _ = stage.play(shift(), (1, tell("detach")), (2, fail("drive.end")))
    assert not result.detached and result.outcome == "failed" and "heat.end" in world.events("cancel")


def test_a_run_that_waits_for_its_origin_still_does_after_each_resume(stage):
    plan = PlanBuilder().activity("wipe", takes=(1, 2)).build()
    start_at = datetime.fromtimestamp(UTC_NS // SECOND + 3600, UTC)
    for life in range(2):
        clock = Computer("first", UTC_NS + 10 * life * SECOND, 10 * life * SECOND)
        run = Dispatcher(plan, Scripted(), clock=clock, trace=stage.trace, start_at=start_at, resume_or_start=True)
        clock.call_at(-3000 * SECOND if life else -3595 * SECOND, partial(run.tell, "detach"))
        assert run.rehearse().detached
    clock = Computer("first", UTC_NS + 900 * SECOND, 900 * SECOND)
    result, _, seen = stage.play(plan, (1, observe("wipe.end")), resume=True, clock=clock, tolerance=None)
    assert result.ok and seen.of(records.Recovered)[0].t_ns == -2700 * SECOND


def test_a_run_that_nobody_could_resume_is_not_detached():
    answers = []
    result, _, _ = play(PlanBuilder().activity("heat", lasts=5).build(), (1, tell("detach", answers=answers)))
    assert result.ok and "no trace" in answers[0].result(0).reason


def test_an_operator_can_think_again(stage):
    script = (1, tell("detach")), (2, tell("resume")), (5, observe("wipe.end")), (20, observe("drive.end"))
    assert stage.play(shift(), *script)[0].ok


def test_a_step_with_no_longest_is_left_on_if_its_end_waits_for_work_that_will_not_start(tmp_path):
    plan = PlanBuilder().activity("lamp", lasts=(1, "inf")).activity("scan", takes=5, during="lamp", start_after=9)
    result, world, _ = play(plan.build(), (2, tell("detach")), trace=tmp_path / "t")
    assert result.detached and world.events("dispatch") == ["lamp.start"]


async def test_it_waits_for_each_function_and_none_is_run_twice(tmp_path):
    plan = PlanBuilder().activity("dose", takes=(0, 9)).activity("cap", takes=(0, 9), after="dose").build()
    calls = []

    async def act(context):
        if not calls:
            await asyncio.wrap_future(context.port.tell("detach"))
            await context.port.clock.sleep(3)
        calls.append(context.command.step)

    def run(**options):
        return Dispatcher(plan, Actions({"dose": act, "cap": act}), trace=tmp_path / "t", **options).run()

    assert (await run(clock=VirtualClock())).detached and calls == ["dose"]
    assert (await run(clock=VirtualClock(60 * SECOND), resume=True)).ok and calls == ["dose", "cap"]
