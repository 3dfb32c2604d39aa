"""The stories of which the tests play a share: python -m benchmarks.campaign RUNS [FIRST_SEED] [--jobs N]."""

import argparse
import sys
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from pprint import pprint
from tempfile import TemporaryDirectory

from tests.campaign.judge import judged
from tests.campaign.stories import STORIES_OF_A_PLAN, random_story

_BATCH = 10 * STORIES_OF_A_PLAN


def _play(branching: bool | None, seeds: range) -> tuple[dict[int, list[tuple[str, str]]], Counter[str]]:
    faulty, features = {}, Counter[str]()
    with TemporaryDirectory() as folder:
        for seed in seeds:
            verdict = judged(random_story(seed, branching), folder)
            features.update(verdict.features)
            if verdict.faults:
                faulty[seed] = verdict.faults
    return faulty, features


def campaign(seeds: range, jobs: int, branching: bool | None) -> bool:
    """Whether any story had a fault."""
    began = time.monotonic()
    features, by_kind = Counter[str](), defaultdict(list)
    batches = [seeds[first : first + _BATCH] for first in range(0, len(seeds), _BATCH)]
    with ProcessPoolExecutor(jobs) if jobs > 1 else nullcontext() as pool:
        for faulty, counted in (pool.map if pool else map)(partial(_play, branching), batches):
            features.update(counted)
            for seed, faults in faulty.items():
                for kind, text in faults:
                    print(f"seed {seed}: {kind}: {text}", flush=True)
                for kind in dict(faults):
                    by_kind[kind].append(seed)
    print("\nStories with each feature:")
    for feature, count in sorted(features.items()):
        print(f"{count:>10,}  {feature}")
    if by_kind:
        print("\nStories with each kind of fault:")
    for kind, found in sorted(by_kind.items()):
        print(f"{len(found):>10,}  {kind}, first in seed {found[0]}")
    seconds, count = time.monotonic() - began, len({seed for found in by_kind.values() for seed in found})
    print(f"\n{len(seeds):,} stories in {seconds:.0f} s, {len(seeds) / seconds:.0f} a second: {count:,} faulty")
    return bool(by_kind)


def show(seed: int, branching: bool | None) -> bool:
    story = random_story(seed, branching)
    with TemporaryDirectory() as folder:
        trial, faults, _ = judged(story, folder)
    print("The story:")
    pprint({key: value for key, value in vars(story).items() if key != "plan"}, width=120, sort_dicts=False)
    print("\nIts plan:")
    pprint(story.plan, width=160, sort_dicts=False)
    print("\nThe robots' log:", *trial.log.lines(), sep="\n")
    print("\nThe trace:", *(f"{record!r:.300}" for record in trial.records[1:]), sep="\n")
    print("\nFaults:", *(f"{kind}: {text}" for kind, text in faults) if faults else ["none"], sep="\n")
    return bool(faults)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.campaign")
    parser.add_argument("runs", type=int, nargs="?", default=100_000)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="processes to use")
    parser.add_argument("--show", type=int, metavar="SEED", help="print one story, its plan, its log and its trace")
    parser.add_argument("--branching", action="store_const", const=True, help="only plans that plan for trouble")
    arguments = parser.parse_args()
    if arguments.show is not None:
        return show(arguments.show, arguments.branching)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.runs)
    return campaign(seeds, arguments.jobs, arguments.branching)


if __name__ == "__main__":
    sys.exit(main())
