"""The exhaustive search, to its full bounds: python -m benchmarks.search [--jobs N] [--only TEXT] [--bugs]."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor

from tests.search.bounds import FULL
from tests.search.bugs import BUGS, story_of_finding
from tests.search.explore import Findings, explore


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1, help="how many processes to use")
    parser.add_argument("--only", default="", help="the searches whose titles hold this, such as 'mill, acks'")
    parser.add_argument("--bugs", action="store_true", help="tell how each planted bug is found instead")
    options = parser.parse_args()
    if options.bugs:
        return _tell_of_bugs()
    chosen = {title: [each for each in group if options.only in f"{title}: {each}"] for title, group in FULL.items()}
    if not any(chosen.values()):
        parser.error(f"no search has {options.only!r} in its title")
    with ProcessPoolExecutor(options.jobs) as pool:
        pending = {title: pool.map(explore, group) for title, group in chosen.items() if group}
        found: list[Findings] = []
        for title, results in pending.items():
            found += (group := [*results])
            print(f"{title}: {_totals(group)}", flush=True)
    stories = {}
    for findings in found:
        for kind, story in findings.stories.items():
            stories.setdefault(kind, []).append(story)
    for each in stories.values():
        print(f"\n{min(each, key=lambda story: story.count(chr(10)))}\n  Searches with such an offence: {len(each)}")
    print(f"\nin all: {_totals(found)}")
    return _tell_of_bugs(stories=False) or bool(stories)


def _totals(found: list[Findings]) -> str:
    states, core_states, runs, seconds = (
        sum(getattr(each, name) for each in found) for name in ("states", "core_states", "runs", "seconds")
    )
    faulty = sum(bool(each.stories) for each in found)
    return (
        f"{len(found)} searches, {states:,} states ({core_states:,} of the dispatcher), {runs:,} runs, "
        f"{seconds:.0f} s, {faulty} with an offence"
    )


def _tell_of_bugs(stories: bool = True) -> int:
    found = {name: story_of_finding(bug) for name, bug in BUGS.items()}
    for name, story in found.items():
        if stories or story is None:
            print(f"{name}\n{story or 'NOT FOUND'}\n")
    print(f"{sum(map(bool, found.values()))} of {len(found)} planted bugs found")
    return not all(found.values())


if __name__ == "__main__":
    sys.exit(main())
