"""A share of the campaign that `python -m benchmarks.changes` runs in full."""

from collections import Counter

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
