"""What branches cost to compile, and how often their verdict is cautious."""

from collections import Counter
from collections.abc import Iterator

import dispatcher
from benchmarks.measuring import Bench, Row, in_turns, slower
from tests.branches.tiny_plans import FAMILIES, verdicts

_PLANS = 1000


def _in_a_row(rounds: int, has_choices: bool) -> dispatcher.PlanBuilder:
    builder = dispatcher.PlanBuilder()
    for number in range(rounds):
        probe, last = f"probe{number}", [f"join{number - 1}"] * bool(number)
        builder.activity(probe, takes=(1, 3), delay=(0, 2), after=last, outcomes=["x", "y"])
        for outcome in "xy":
            builder.activity(
                f"{outcome}{number}", takes=(2, 5), after=probe, when={probe: outcome} if has_choices else {}
            )
        builder.activity(f"join{number}", takes=(1, 2), after=[f"x{number}", f"y{number}"])
    return builder.constraint("origin", f"join{rounds - 1}.end", max=12 * rounds)


def choices(bench: Bench) -> Iterator[Row]:
    for rounds in (100, 1000):
        branching, plain = _in_a_row(rounds, has_choices=True), _in_a_row(rounds, has_choices=False)
        ours, theirs = in_turns(*(lambda each=each: dispatcher.compile(each.build()) for each in (branching, plain)))
        yield slower(f"build and compile {rounds:,} two-way choices in a row", ours, "without choices", theirs)


def branching(bench: Bench) -> Iterator[Row]:
    for family in FAMILIES:
        counts = Counter(verdicts(family, seed) for seed in range(_PLANS))
        controllable = counts[True, True] + counts[True, False]
        what = f"{_PLANS:,} tiny plans with {family.__name__.replace('_', ' ')}"
        here = f"{counts[False, True]} wrong yes, {counts[True, False]} cautious no"
        yield Row(what, here, f"the game wins {controllable}", f"{counts[True, False] / controllable:.1%}")
