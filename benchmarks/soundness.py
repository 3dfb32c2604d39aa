"""The full campaigns of which the tests run a share: python -m benchmarks.soundness [--eager] [PLANS] [RUNS_EACH]."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

from tests.support.campaign import eager_faults_of_plan, faults_of_plan


def _faults(seed: int, runs: int, eager: bool) -> list[object]:
    return list((eager_faults_of_plan if eager else faults_of_plan)(seed, runs))


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soundness")
    parser.add_argument("plans", type=int, nargs="?", default=5000)
    parser.add_argument("runs", type=int, nargs="?", default=40, help="of each plan")
    parser.add_argument("--eager", action="store_true", help="use early reports, and compare with Theorem 9")
    arguments = parser.parse_args()
    plans = arguments.plans
    with ProcessPoolExecutor() as pool:
        found = pool.map(_faults, range(plans), repeat(arguments.runs), repeat(arguments.eager), chunksize=50)
        faults = [each for of_plan in found for each in of_plan]
    for fault in faults[:20]:
        print(fault)
    print(f"{plans * arguments.runs:,} runs of {plans:,} plans: {len(faults)} faulty")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
