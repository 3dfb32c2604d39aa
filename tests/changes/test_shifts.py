"""A share of the campaign that `python -m benchmarks.changes` runs in full."""

from collections import Counter

import pytest

from tests.changes.shift import Shift

WANTED = [
    *(f"accepted: {kind}" for kind in ("add", "set", "drop", "whole")),
    *(f"killed while {place}" for place in ("proving", "sending", "answering")),
    "accepted off the loop",
    "refused",
    "torn traces",
    "asked again after a crash",
    "retries",
    "skips",
    "guaranteed after a disturbance",
    "at risk after a disturbance",
    "forecasts kept",
]


def test_runs_that_change_at_the_edge_break_nothing_and_replay(tmp_path):
    tally = Counter()
    for seed in range(200):
        try:
            tally += Shift(seed, tmp_path / f"{seed}.jsonl").run()
        except Exception as error:
            error.add_note(f"in the shift with seed {seed}")
            raise
    assert [what for what in WANTED if tally[what] < 3] == []


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(3585, id="a forecast just after an outage is too early"),
        pytest.param(7420, id="a cautious forecast is too late"),
        pytest.param(9077, id="new bounds for a failed step are lost to its retry"),
        pytest.param(11562, id="the status promises a strategy that the run does not follow"),
    ],
)
def test_faults_that_the_whole_campaign_found(tmp_path, seed):
    assert Shift(seed, tmp_path / "run.jsonl").run()
