"""The full campaign of which the tests run a share: python -m benchmarks.soundness [PLANS] [RUNS_EACH]."""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

from tests.support.campaign import faults_of_plan


def _faults(seed: int, runs: int) -> list[object]:
    return list(faults_of_plan(seed, runs))


def main(plans: int = 5000, runs: int = 40) -> int:
    with ProcessPoolExecutor() as pool:
        faults = [each for found in pool.map(_faults, range(plans), repeat(runs), chunksize=50) for each in found]
    for fault in faults[:20]:
        print(fault)
    print(f"{plans * runs:,} runs of {plans:,} plans: {len(faults)} faulty")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
