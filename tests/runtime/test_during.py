"""If an outer step fails or is stopped, so is the inner one. When the run stops both, the inner one stops first."""

import pytest

from dispatcher import PlanBuilder
from tests.support.scripts import ack, cancels, change, tell
from tests.support.worlds import fail, observe

ABORT = tell("cancel")


def cutting(acks=False, **laser):
    builder = PlanBuilder().agent("head", stops_in=2, acks=acks).activity("cool", lasts=(20, 60))
    return builder.activity("laser", agent="head", takes=(10, 30), during="cool", **laser).build()


def nested():
    builder = (
        PlanBuilder().activity("power", lasts=(20, 90)).activity("cool", lasts=(20, 60), during="power", stops_in=3)
    )
    return builder.activity("laser", takes=(10, 30), during="cool", stops_in=2).build()


@pytest.mark.parametrize("on_fault", ["abort", "continue", "skip", "hold"])
def test_the_inner_step_is_stopped_when_the_outer_one_fails(stage, on_fault):
    result, _, seen = stage.play(cutting(), (5, fail("cool.end")), on_fault=on_fault)
    assert cancels(seen)[0] == ("laser.end", 5) and result.outcome == "failed"
    assert not [each for each in result.met if each.constraint.start == "laser.end"]


@pytest.mark.parametrize(
    "stop", [ABORT, tell("skip", "cool"), change({"drop": ["cool"]})], ids=["an abort", "a skip", "a drop"]
)
def test_the_outer_step_is_stopped_only_once_the_inner_one_has(stage, stop):
    _, _, seen = stage.play(cutting(), (5, stop), on_fault="skip")
    assert cancels(seen) == [("laser.end", 5), ("cool.end", 7)]


@pytest.mark.parametrize("stopped", [6, 8])
def test_with_acks_that_is_when_the_inner_one_says_so(stage, stopped):
    _, _, seen = stage.play(cutting(acks=True), (0, ack("laser.start")), (5, ABORT), (stopped, ack("laser.end")))
    assert cancels(seen) == [("laser.end", 5), ("cool.end", stopped)]


def test_a_lost_stop_of_the_inner_step_does_not_keep_the_outer_one_on(stage):
    result, _, seen = stage.play(cutting(acks=True), (0, ack("laser.start")), (5, ABORT))
    (given_up,) = [each.t_ns / 1e9 for each in result.faults if each.event == "laser.end"]
    assert cancels(seen) == [("laser.end", 5), ("cool.end", given_up)]


@pytest.mark.parametrize(
    "stop", [ABORT, tell("skip", "power"), change({"drop": ["power"]})], ids=["an abort", "a skip", "a drop"]
)
def test_three_nested_steps_stop_from_the_inside_out(stage, stop):
    _, _, seen = stage.play(nested(), (5, stop), on_fault="skip")
    assert cancels(seen) == [("laser.end", 5), ("cool.end", 7), ("power.end", 10)]


def test_a_failure_of_the_outermost_step_reaches_the_innermost(stage):
    result, _, seen = stage.play(nested(), (5, fail("power.end")), on_fault="continue")
    assert cancels(seen)[:2] == [("laser.end", 5), ("cool.end", 7)]
    assert [each.event for each in result.faults] == ["power.end", "cool.end", "laser.end"]


def test_the_order_is_kept_across_a_crash(stage):
    builder = PlanBuilder().activity("cool", lasts=(20, 60))
    plan = builder.activity("laser", takes=(10, 30), during="cool", stops_in=9).build()
    _, _, seen = stage.play_across_a_crash(6, plan, (5, change({"drop": ["cool"]})), on_fault="skip")
    ((event, time),) = cancels(seen)
    assert event == "cool.end" and 5 + 9 <= time <= 7 + 9


def test_a_failure_of_the_inner_step_leaves_the_outer_one_alone(stage):
    _, _, seen = stage.play(cutting(on_fault="skip"), (5, fail("laser.end")))
    assert cancels(seen) == [("laser.end", 5)] and seen.dispatched()["cool.end"] == 20


def test_an_inner_step_that_is_over_is_not_failed_with_the_outer_one(stage):
    result, _, seen = stage.play(cutting(), (12, observe("laser.end")), (15, fail("cool.end")), on_fault="continue")
    assert [each.event for each in result.faults] == ["cool.end"] and "laser.end" not in dict(cancels(seen))


def test_an_outer_step_at_its_longest_is_ended_after_the_overdue_one_within_it_has_stopped(stage):
    _, _, seen = stage.play(cutting(), on_fault="hold", patience=100)
    assert cancels(seen)[0] == ("laser.end", pytest.approx(60)) and seen.dispatched()["cool.end"] == pytest.approx(62)


def test_an_inner_step_does_not_start_once_the_outer_one_is_over(stage):
    script = (1, tell("pause")), (70, tell("resume"))
    result, _, seen = stage.play(cutting(start_after=5), *script, on_fault="skip")
    assert seen.dispatched() == {"cool.start": 0, "cool.end": 60}
    assert [(each.event, each.kind) for each in result.faults] == [("laser.end", "stale")]
