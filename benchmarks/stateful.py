"""The stories of which the tests play a share: python -m benchmarks.stateful [RUNS] [FIRST_SEED]. It uses one core."""

import sys
import time

from tests.stateful.judge import offences_of_seeds

_BATCH = 5000


def main(runs: int = 100_000, first_seed: int = 0) -> int:
    began = time.monotonic()
    seeds = range(first_seed, first_seed + runs)
    faulty: set[int] = set()
    for done in range(0, runs, _BATCH):
        batch = seeds[done : done + _BATCH]
        for seed, offence in offences_of_seeds(batch):
            faulty.add(seed)
            print(f"seed {seed}: {offence}")
        print(f"{done + len(batch):,} runs in {time.monotonic() - began:.0f} s: {len(faulty)} faulty", flush=True)
    return bool(faulty)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
