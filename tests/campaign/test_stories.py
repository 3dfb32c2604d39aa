"""A share of the stories that `python -m benchmarks.campaign` plays in full."""

from collections import Counter

import pytest

from dispatcher import check
from tests.campaign.judge import judged
from tests.campaign.plans import random_plan
from tests.campaign.stories import random_story
from tests.campaign.story import built

SHARE = 600
WANTED = [
    *(f"a step with {key}" for key in ("lasts", "during", "manual", "uses", "stops_in", "repeatable")),
    *(f"a step with {key}" for key in ("timestamped", "clock_error", "confirmed")),
    *(f"a change: {kind}" for kind in ("add", "set", "drop", "a whole plan", "a branch")),
    *(f"a revision: {cause}" for cause in ("retry", "skip")),
    *(f"a fault: {kind}" for kind in ("failed", "overdue", "undelivered")),
    *(f"a fault's response: {policy}" for policy in ("abort", "continue", "skip", "hold", "retry")),
    *(f"{verb}: accepted" for verb in ("skip", "confirm", "fail", "cancel", "pause")),
    *(f"a command unseen: {why}" for why in ("lost", "late", "away")),
    *(f"the outcome: {outcome}" for outcome in ("ok", "failed", "in doubt")),
    *("a change at the edge", "change: refused", "a word said again after a crash", "a promise after trouble"),
    *("a kill", "a kill that tears the trace", "a stall", "a reboot", "robot's pause", "a failure that may be done"),
    *("out of reach: all", "out of reach: one agent", "news held up or lost", "news: ack", "a replay", "a forecast"),
    *("nothing goes wrong", "no tolerance", "jitter", "early reports", "set against its twin", "an open run"),
    *(f"a step with {key}" for key in ("outcomes", "when", "optional", "always", "timeout", "lossy", "if_silent")),
    *(f"a revision: {cause}" for cause in ("branch", "option", "abort")),
    *("a fault's response: branch", "a lost report", "an abort that is safe", "jobs with branches"),
    *("a power cut", "a detach", "a resume from a checkpoint", "jobs for a pool", "withdraw: accepted"),
    *(f"a cause: {kind}" for kind in ("its record", "order", "fault", "stop", "answer", "pause", "outage", "added")),
]


@pytest.mark.parametrize("first_seed", range(SHARE, 4 * SHARE, SHARE))
def test_every_rule_holds_whatever_is_mixed(tmp_path, first_seed):
    faults, features = [], Counter()
    for seed in range(first_seed, first_seed + SHARE):
        verdict = judged(random_story(seed), tmp_path)
        faults += [(seed, *fault) for fault in verdict.faults]
        features += verdict.features
    assert [feature for feature in WANTED if not features[feature]] == []
    assert faults == []


def test_a_story_plays_the_same_each_time(tmp_path):
    for seed in range(0, 400, 20):
        first, second = (judged(random_story(seed), tmp_path).trial.log.lines() for _ in range(2))
        assert first == second, seed


def test_most_plans_are_at_the_edge():
    def tighter(plan):
        for each in plan.get("constraints", ()):
            bound = {"max": each["max"] - 1} if "max" in each else {"min": each["min"] + 1}
            yield plan | {"constraints": [*plan["constraints"], each | bound]}
        for name, keys in plan.get("activities", {}).items():
            if keys.get("end_by"):
                yield plan | {"activities": plan["activities"] | {name: keys | {"end_by": keys["end_by"] - 1}}}

    plans = [random_plan(seed) for seed in range(40)]
    assert sum(not all(check(built(each)) for each in tighter(plan)) for plan in plans) > 20
