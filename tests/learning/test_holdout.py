"""Learnt bounds against what the world really did."""

import pytest

import dispatcher
from dispatcher import SECOND
from dispatcher.learning.timings import Recording
from tests.learning import holdout
from tests.stateful.story import random_story
from tests.stateful.trial import Trial


@pytest.mark.parametrize(
    "case",
    [
        ("warehouse", "uniform", 1.5, "continue"),
        ("underwater", "overshoot", 1, "abort"),
        ("stamped", "normal", 0.5, "abort"),
        ("stamped", "triangular", 1.5, "abort"),
    ],
    ids=str,
)
def test_bounds_from_200_runs_hold_for_99_percent_of_the_next_200(case, tmp_path):
    _, learnt = holdout.trial(*case, tmp_path)
    assert learnt >= 0.99


def test_bounds_do_not_grow_from_round_to_round_in_the_same_world(tmp_path):
    world = plan = holdout.plan_named("warehouse")
    maxima = []
    for number in range(3):
        folder = holdout.record(plan, world, "extremes", tmp_path / str(number), range(40 * number, 40 * number + 40))
        plan = dispatcher.learn(plan, folder).plan
        assert dispatcher.learn(plan, folder).plan == plan
        maxima.append(plan.link_to["fetch.end"].max_ns / SECOND)
    assert maxima == [162] * 3  # 120 s and all of the delay, and a tenth of 30 s to 150 s


@pytest.mark.parametrize("seed", range(25))
def test_timings_agree_with_the_robots_through_kills_stalls_and_outages(seed, tmp_path):
    trial = Trial(random_story(seed), tmp_path / "t.jsonl")
    plan, leeway = trial.story.compiled.plan, SECOND // 10
    for timing in Recording(trial.trace).timings():
        link = plan.link_to.get(f"{timing.step.name}.end") or plan.link_to[timing.step.name]
        start, end = trial.log.time_of(link.start), trial.log.time_of(link.end)
        if timing.outcome == "reported":
            assert end - start <= (timing.duration or timing.wait).most_ns + leeway
            assert end - start >= timing.wait.least_ns - link.delay.most_ns - leeway or not timing.wait.sharp
