"""Nothing that waits for a GO starts after a NO GO. Only a person's force changes that."""

import pytest

from dispatcher import PlanBuilder
from tests.support.scripts import change, results, tell
from tests.support.worlds import fail

NO_GO = 5, tell("fail", "go")
POLICIES = ["abort", "continue", "skip", "hold", pytest.param(lambda fault: "continue", id="a function")]


def rover():
    return PlanBuilder().activity("go", takes=(0, 60), manual="Drill?").activity("downlink", lasts=1, start_after=20)


def directly():
    return rover().activity("drill", lasts=1, after="go").build()


def through_a_step():
    return rover().activity("aim", lasts=1, after="go").activity("drill", lasts=1, after="aim").build()


def by_an_implied_order():
    builder = rover().activity("drill", lasts=1)
    return builder.constraint("go.end", "mark", min=10).constraint("mark", "drill.start", min=-10).build()


@pytest.mark.parametrize("plan", [directly, through_a_step, by_an_implied_order])
@pytest.mark.parametrize("on_fault", POLICIES)
def test_nothing_drills_under_any_policy(stage, plan, on_fault):
    result, world, _ = stage.play(plan(), NO_GO, on_fault=on_fault, patience=100)
    downlink = [] if on_fault == "abort" else ["downlink.start", "downlink.end"]
    assert world.events("dispatch") == downlink and not result.ok


def test_nor_does_a_crash_forget_it(stage):
    answers = []
    script = NO_GO, (15, tell("confirm", "go", answers))
    _, world, _ = stage.play_across_a_crash(8, directly(), *script, on_fault="hold", patience=100)
    assert not results(answers)[0].ok and "drill.start" not in world.events("dispatch")


def test_to_confirm_it_after_all_takes_force(stage):
    answers = []
    script = NO_GO, (8, tell("confirm", "go", answers)), (9, tell("confirm", "go", answers, force=True))
    _, _, seen = stage.play(directly(), *script, on_fault="hold")
    plain, forced = results(answers)
    assert not plain.ok and "NO GO" in plain.reason and forced.ok and seen.dispatched()["drill.start"] == 9


def test_a_robots_report_does_not_undo_it(stage):
    script = NO_GO, (8, {"type": "observe", "event": "go.end"})
    _, world, _ = stage.play(directly(), *script, on_fault="hold", patience=100)
    assert "drill.start" not in world.events("dispatch")


@pytest.mark.parametrize(
    ("dropped", "force", "accepted", "drilled"),
    [(["go"], False, False, None), (["go", "drill"], False, True, None), (["go"], True, True, 8)],
    ids=["alone", "with what waits for it", "by force"],
)
def test_dropping_the_question_does_not_turn_it_into_a_go(stage, dropped, force, accepted, drilled):
    answers = []
    script = NO_GO, (8, change({"drop": dropped}, answers, force=force))
    _, _, seen = stage.play(directly(), *script, on_fault="hold", patience=100)
    assert (results(answers)[0].ok, seen.dispatched().get("drill.start")) == (accepted, drilled)


def test_a_retry_asks_again(stage):
    script = NO_GO, (8, tell("retry", "go")), (12, tell("confirm", "go"))
    result, _, seen = stage.play(directly(), *script, on_fault="hold")
    assert result.ok and seen.dispatched()["drill.start"] == 12


def test_the_failure_of_a_robots_step_is_no_no_go(stage):
    plan = PlanBuilder().activity("aim", takes=(0, 60)).activity("drill", lasts=1, after="aim").build()
    _, _, seen = stage.play(plan, (5, fail("aim.end")), (8, tell("confirm", "aim")), on_fault="hold")
    assert seen.dispatched()["drill.start"] == 8
