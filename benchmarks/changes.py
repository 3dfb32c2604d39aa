"""The campaign of changes of which the tests run a share: python -m benchmarks.changes [RUNS] [MINUTES].

It stops after MINUTES, if they are given, and says how many runs there were.
"""

import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.changes.shift import Shift

_BATCH = 100


def _run_batch(seeds: range) -> tuple[Counter[str], list[str]]:
    tally = Counter(runs=len(seeds))
    faults = []
    with TemporaryDirectory() as folder:
        for seed in seeds:
            path = Path(folder, f"{seed}.jsonl")
            try:
                tally += Shift(seed, path).run()
            except Exception as error:
                faults.append(f"seed {seed}: {error!r:.400}")
            path.unlink(missing_ok=True)
    return tally, faults


def main(runs: int = 100_000, minutes: int | None = None) -> int:
    began = time.monotonic()
    tally = Counter[str]()
    faults: list[str] = []
    batches = [range(first, min(first + _BATCH, runs)) for first in range(0, runs, _BATCH)]
    with ProcessPoolExecutor() as pool:
        for counted, found in pool.map(_run_batch, batches):
            tally += counted
            for fault in found[: max(0, 20 - len(faults))]:
                print(fault, flush=True)
            faults += found
            if minutes and time.monotonic() - began > 60 * minutes:
                pool.shutdown(cancel_futures=True)
                break
    for what, number in sorted(tally.items()):
        print(f"{number:>12,} {what}")
    print(f"{tally['runs']:,} runs in {time.monotonic() - began:.0f} s: {len(faults)} faulty")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
