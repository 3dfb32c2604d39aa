"""Shared resources while steps fail, jam, and are added."""

import asyncio
import json
from itertools import pairwise

import pytest

from dispatcher import SECOND, Actions, Dispatcher, VirtualClock, compile, replay
from dispatcher.model.resources import Unit, uses_of, with_order, without_order
from sim import Simulator, simulate
from tests.support.strategies import as_plan


def vehicles(lifts=1, delay=(0, 2), **lift):
    """Three vehicles that each pick, ride and drop. All queue for the first lift, in the order a, b, c."""
    activities = {}
    for name in "abc":
        activities |= {
            f"{name}_pick": {"takes": [10, 10], "delay": 0},
            f"{name}_ride": {"takes": [5, 8], "delay": list(delay), "uses": "lift", "after": f"{name}_pick", **lift},
            f"{name}_drop": {"takes": [1, 1], "delay": 0, "after": f"{name}_ride"},
        }
    plan = as_plan({"version": 1, "resources": {"lift": lifts}, "activities": activities})
    return with_order(plan, {Unit("lift", 1): uses_of(plan)})


def starts(tmp_path, plan, scenario, on_fault, orders=(), amendments=()):
    """When each step started, with the longest durations and delays."""
    clock, trace = VirtualClock(), tmp_path / "run.jsonl"
    world = Simulator(scenario=scenario, durations="max", amendments=amendments)
    run = Dispatcher(compile(plan), world, clock=clock, tolerance=0, on_fault=on_fault, trace=trace)
    for time, *order in orders:
        clock.call_at(time * SECOND, lambda order=order: run.tell(*order))
    times = run.rehearse().times
    assert replay(trace).difference is None
    return {event[:-6]: span.latest_ns / SECOND for event, span in times.items() if event.endswith(".start")}


def test_only_the_next_user_waits_for_the_report(tmp_path):
    began = starts(tmp_path, vehicles(), {}, "abort")
    assert (began["a_drop"], began["b_ride"]) == (18, 20)


def test_a_skip_does_not_spread_along_the_queue(tmp_path):
    began = starts(tmp_path, vehicles(), {"b_pick.end": {"fail": "dropped it"}}, "skip")
    assert "b_ride" not in began and "b_drop" not in began
    assert (began["a_ride"], began["c_ride"]) == (10, 20)


def test_the_others_go_past_a_vehicle_that_jams_outside_the_lift(tmp_path):
    began = starts(tmp_path, vehicles(), {"a_pick.end": {"duration": 900}}, "hold")
    assert sorted(round(began[f"{name}_ride"]) for name in "bc") == [10, 20]
    assert began["a_ride"] == 900


@pytest.mark.parametrize("policy", ["skip", "continue", "hold"])
@pytest.mark.parametrize("verb", ["skip", "confirm"])
def test_a_failed_step_keeps_its_unit_until_an_operator_frees_it(tmp_path, policy, verb):
    began = starts(
        tmp_path, vehicles(confirmed=True), {"a_ride.end": {"fail": "stuck"}}, policy, [(500, verb, "a_ride")]
    )
    assert sorted(began[f"{name}_ride"] for name in "bc") == [500, 510]
    assert ("a_drop" in began) == (verb == "confirm")


def test_the_queue_moves_to_a_lift_that_is_free(tmp_path):
    began = starts(tmp_path, vehicles(lifts=2), {"a_ride.end": {"duration": 900}}, "hold")
    assert sorted(round(began[f"{name}_ride"]) for name in "bc") == [20, 30]


def test_another_attempt_keeps_the_unit(tmp_path):
    began = starts(
        tmp_path, vehicles(confirmed=True, retry={"max": 1, "wait": 30}), {"a_ride.end": {"fail": "door"}}, "abort"
    )
    assert began["a_ride@2"] == 50
    assert min(began["b_ride"], began["c_ride"]) == 60


def test_added_work_is_fitted_in_before_the_queue_if_it_must_be(tmp_path):
    urgent = {"takes": [2, 3], "uses": "lift", "end_by": 25}
    change = {"version": 1, "change": {"add": {"activities": {"urgent": urgent}}}}
    began = starts(tmp_path, vehicles(), {}, "abort", amendments=[(12, change)])
    assert began["urgent"] == 20
    assert min(began["b_ride"], began["c_ride"]) == 23


def test_a_unit_that_is_in_use_cannot_be_taken_away():
    plan = vehicles(lifts=2)
    first, *others = uses_of(plan)
    fewer = {"version": 1, "change": {"add": {"resources": {"lift": 1}}}}
    world = Simulator(durations="max", amendments=[(12, fewer), (21, fewer)])
    result = simulate(with_order(plan, {Unit("lift", 2): [first], Unit("lift", 1): others}), world)
    assert result.ok and [accepted for _, accepted in result.amendments] == [False, True]


def test_a_hold_that_may_end_before_it_starts_cannot_be_added():
    holds = [{"resource": "lift", "from": "a_drop", "to": "b_pick"}]
    result = simulate(vehicles(), Simulator(amendments=[(1, {"version": 1, "change": {"add": {"holds": holds}}})]))
    assert [accepted for _, accepted in result.amendments] == [False]


def test_a_resumed_run_keeps_its_order_though_the_search_has_found_another(tmp_path):
    plan, trace = vehicles(lifts=2), tmp_path / "run.jsonl"
    before = starts(tmp_path, plan, {}, "abort")
    trace.write_text("".join(trace.read_text().splitlines(keepends=True)[:3]))
    other = with_order(plan, {Unit("lift", 2): uses_of(plan)[::-1]})
    world = Simulator(durations="max")
    times = Dispatcher(other, world, clock=VirtualClock(), trace=trace, resume=True).rehearse().times
    assert {name: times[f"{name}.start"].earliest_ns / SECOND for name in before} == before


def test_a_resumed_run_does_not_search_for_an_order_again(tmp_path, monkeypatch):
    before = starts(tmp_path, vehicles(), {}, "abort")
    trace = tmp_path / "run.jsonl"
    trace.write_text("".join(trace.read_text().splitlines(keepends=True)[:3]))
    monkeypatch.setattr("dispatcher.api.plans.schedule", lambda *arguments: pytest.fail("it searched"))
    plan, world = without_order(vehicles()), Simulator(durations="max")
    result = Dispatcher(plan, world, clock=VirtualClock(), trace=trace, resume=True).rehearse()
    assert result.ok and result.times.keys() >= {f"{name}.start" for name in before}


def test_a_run_that_is_killed_anywhere_resumes_with_its_new_order(tmp_path):
    jam = {"a_pick.end": {"duration": 15}}
    starts(tmp_path, vehicles(), jam, "hold")
    lines = (tmp_path / "run.jsonl").read_text().splitlines(keepends=True)
    first = next(place for place, line in enumerate(lines) if '"reorder"' in line)
    for cut in range(first - 2, len(lines) - 2):
        trace = tmp_path / f"{cut}.jsonl"
        trace.write_text("".join(lines[:cut]))
        clock = VirtualClock(
            int(max(json.loads(line).get("t", 0) for line in lines[:cut] if "truth" not in line)) * SECOND
        )
        world = Simulator(scenario=jam, durations="max")
        times = Dispatcher(compile(vehicles()), world, clock=clock, trace=trace, resume=True).rehearse().times
        rides = sorted((times[f"{name}_ride.start"].earliest_ns, times[f"{name}_ride.end"].latest_ns) for name in "abc")
        assert all(one[1] <= other[0] for one, other in pairwise(rides))
        assert replay(trace).difference is None


async def test_live_actions_never_meet_in_the_lift():
    inside, met, order = [], [], []

    async def pick(context):
        await asyncio.sleep(0.6 if context.command.activity == "a_pick" else 0.1)

    async def ride(context):
        met.extend(inside)
        order.append(context.command.activity)
        inside.append(context.command.activity)
        await asyncio.sleep(0.06)
        inside.pop()

    work = {"pick": pick, "ride": ride, "drop": lambda: None}
    world = Actions({f"{name}_{step}": action for name in "abc" for step, action in work.items()})
    await Dispatcher(compile(vehicles(confirmed=True)), world, speed=100, on_fault="hold", patience=3000).run()
    assert not met and sorted(order) == ["a_ride", "b_ride", "c_ride"]
