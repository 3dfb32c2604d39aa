"""Learnt bounds against what the world really did."""

import pytest

import dispatcher
from dispatcher import SECOND
from dispatcher.learning.timings import Recording
from tests.campaign.stories import random_story
from tests.campaign.trial import Trial
from tests.learning import holdout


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


def test_timings_agree_with_the_robots_through_kills_stalls_and_outages(tmp_path):
    leeway, judged = SECOND // 10, 0
    stories = (random_story(seed) for seed in range(0, 400, 4))
    for story in (each for each in stories if each.troubles and not (each.changes or each.orders)):
        story.on_fault = "continue"
        trial = Trial(story, tmp_path / f"{story.seed}.jsonl").play()
        for timing in Recording(trial.trace).timings():
            link = trial.catalog.link_to(f"{timing.step.name}.end") or trial.catalog.link_to(timing.step.name)
            start, end = trial.log.time_of(link.start), trial.log.time_of(link.end)
            if timing.outcome == "reported":
                judged += 1
                assert end - start <= (timing.duration or timing.wait).most_ns + leeway, story.seed
                assert end - start >= timing.wait.least_ns - link.most_delay - leeway or not timing.wait.sharp, (
                    story.seed
                )
    assert judged > 25
