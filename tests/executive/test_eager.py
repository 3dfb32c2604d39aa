"""Reports that are used as soon as they come: `eager`, the exact `confirmed`, and `clock_error`."""

from dataclasses import replace
from random import Random

import pytest

import dispatcher
from dispatcher import SECOND
from dispatcher.compiler import compile as compiler
from dispatcher.model.variations import with_eager
from sim import Simulator, simulate
from sim.generators import tight_plan
from tests.support import game
from tests.support.campaign import misses, true_times
from tests.support.strategies import as_plan, edge_pair


def two_steps(first, second=None, **top):
    activities = {"dive": first, "sample": {"takes": 1, "after": "dive"} | (second or {})}
    return as_plan({"version": 1, "activities": activities, **top})


def start_of_sample(plan, duration, delay):
    result = simulate(
        dispatcher.compile(plan), Simulator(scenario={"dive.end": {"duration": duration, "delay": delay}})
    )
    assert result.ok and not misses(plan, true_times(result))
    return true_times(result)["sample.start"] / SECOND


@pytest.mark.parametrize(
    ("link", "duration", "delay", "patient", "eager"),
    [
        ({"delay": [0, 30]}, 60, 1, 90, 61),
        ({"delay": [5, 30]}, 60, 6, 90, 66),
        ({"delay": [0, 30]}, 120, 30, 120, 120),
        ({"delay": [0, "inf"]}, 70, 2, 120, 72),
        ({"delay": [0, 90]}, 70, 2, 120, 72),
        ({"delay": [0, 30], "timestamped": True}, 70, 2, 100, 72),
    ],
)
def test_a_follower_goes_when_the_report_comes(link, duration, delay, patient, eager):
    first = {"takes": [60, 120], **link}
    assert start_of_sample(two_steps(first), duration, delay) == patient
    assert start_of_sample(two_steps(first, eager=True), duration, delay) == eager


def test_pruning_keeps_a_bound_that_an_early_report_would_break(monkeypatch):
    """The upload keeps the sample from starting before 12 s. Theorem 9 holds the report until 14 s in any case."""
    constraints = [
        {"from": "dive.start", "to": "upload", "min": 15},
        {"from": "sample.start", "to": "upload", "max": 3},
    ]
    plan = two_steps({"takes": [10, 20], "delay": [0, 4]}, eager=True, constraints=constraints)
    assert start_of_sample(plan, 10, 0) == 12

    run_search = compiler.run_search
    monkeypatch.setattr(compiler, "run_search", lambda network, _: run_search(replace(network, slip=0 * network.slip)))
    forgetful = simulate(dispatcher.compile(plan), Simulator(durations="min"))
    assert misses(plan, true_times(forgetful))


@pytest.mark.parametrize("seed", range(30, 60))
def test_no_event_is_later_than_under_theorem_9(seed):
    plan = tight_plan(seed)
    both = dispatcher.compile(plan), dispatcher.compile(with_eager(plan))
    for run in range(6):
        durations = ("extremes", "uniform")[run % 2]
        patient, eager = (true_times(simulate(each, Simulator(run, durations=durations))) for each in both)
        assert not [event for event in plan.events if eager[event] > patient[event]]


def compiles(plan):
    try:
        return bool(dispatcher.compile(plan))
    except dispatcher.NotControllable:
        return False


@pytest.mark.parametrize("block", range(4))
def test_the_verdict_on_confirmed_links_is_the_games(block):
    for seed in range(100 * block, 100 * block + 100):
        for data, verdict in zip(edge_pair(Random(seed), cautious=True, jitter=False), (True, False), strict=True):
            plan = as_plan(data)
            assert game.controllable(data) is compiles(plan) is compiles(with_eager(plan)) is verdict, data


def test_a_confirmed_step_needs_no_more_time_than_it_takes():
    first = {"takes": [60, 120], "delay": [0, 30], "confirmed": True}
    assert not dispatcher.check(two_steps(first | {"end_by": 119}))
    plan = two_steps(first | {"end_by": 130})
    assert [start_of_sample(plan, *world) for world in ((60, 0), (120, 30))] == [60, 150]


@pytest.mark.parametrize(("error", "window", "verdict"), [(0, 30, True), (2, 30, True), (2, 3, False)])
def test_a_window_must_cover_the_clocks_error(error, window, verdict):
    first = {"takes": [60, 120], "delay": [0, 30], "timestamped": True, "clock_error": error}
    assert dispatcher.check(two_steps(first, {"after": {"dive": [30, 30 + window]}})) is verdict


@pytest.mark.parametrize("eager", [False, True])
def test_runs_keep_a_window_as_narrow_as_the_clocks_error(eager):
    agents = {"auv": {"delay": [0, 30], "timestamped": True, "clock_error": 2}}
    plan = two_steps({"takes": [60, 120], "agent": "auv"}, {"after": {"dive": [30, 34]}}, agents=agents, eager=eager)
    gaps = set()
    for seed in range(40):
        times = true_times(simulate(dispatcher.compile(plan), Simulator(seed, delays="extremes")))
        gaps.add(times["sample.start"] - times["dive.end"])
    assert (min(gaps), max(gaps)) == (30 * SECOND, 34 * SECOND)


def test_only_a_conflict_that_rests_on_jitter_may_be_cautious():
    first = {"takes": [60, 120]}
    tight, hopeless = (dispatcher.explain(two_steps(first | {"end_by": limit}, jitter=1)) for limit in (120, 119))
    assert tight.may_be_cautious and "may be cautious" in str(tight)
    assert not hopeless.may_be_cautious and "cautious" not in str(hopeless)


def test_both_keys_survive_saving_and_compiling(tmp_path):
    first = {"takes": [60, 120], "delay": [0, 30], "timestamped": True, "clock_error": 2}
    plan = two_steps(first, eager=True)
    dispatcher.save(plan, tmp_path / "plan.yaml")
    dispatcher.compile(plan).save(tmp_path / "compiled.json")
    for again in dispatcher.load(tmp_path / "plan.yaml"), dispatcher.compile(tmp_path / "compiled.json").plan:
        assert again == plan and again.eager and again.links[0].clock_error_ns == 2 * SECOND
