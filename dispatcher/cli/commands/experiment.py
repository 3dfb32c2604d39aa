"""`dispatcher experiment`."""

from dataclasses import dataclass
from typing import Annotated

from dispatcher.api.plans import compile_assuming
from dispatcher.cli.options import Flag, Options, at_least
from dispatcher.cli.terminal.output import YES, emit, progress_bar, say, table
from sim.experiment import CHECKS, RATES, Tally, study

# From section 5 of the paper.
_PAPER_PASSED = (267, 556, 300, 288)
_PAPER_WRONG_AT_MAX = ("3.0%", "3.4%", "3.9%", "5.2%")


@dataclass(frozen=True, kw_only=True)
class ExperimentOptions(Options):
    plans: Annotated[int, Flag("how many random plans of each family (default 1000)", "N", parse=at_least(1))] = 1000
    runs: Annotated[int, Flag("how many runs of each plan that passes (default 20)", "N", parse=at_least(0))] = 20
    seed: Annotated[int, Flag("the seed of the plans and runs (default 0)", "S", parse=at_least(0))] = 0


def experiment(options: ExperimentOptions) -> int:
    families = [*((rate, False) for rate in RATES), (RATES[0], True)]
    with progress_bar("Plans", len(families) * options.plans) as advance:
        tallies = [
            study(
                options.plans,
                rate,
                minimums,
                options.runs if rate == RATES[0] else 0,
                options.seed,
                advance,
                compile_assuming,
            )
            for rate, minimums in families
        ]
    if options.json:
        for (rate, minimums), tally in zip(families, tallies, strict=True):
            emit({"rate": rate, "minimums": minimums, **vars(tally)})
        return YES

    _show_family(f"The paper's family, delays at rate {RATES[0]}", tallies[0], _PAPER_PASSED)
    say("Uncontrollable plans that the max delay wrongly passes", "bold")
    ours = [_share(each.wrongly_passed["max"], each.plans - each.passed["variable"]) for each in tallies[:-1]]
    table(("rate", *(f">{rate}" for rate in RATES)), [("the paper", *_PAPER_WRONG_AT_MAX), ("here", *ours)])
    say()
    _show_family("The same with positive minimums", tallies[-1], None)
    return YES


def _show_family(title: str, tally: Tally, paper: tuple[int, ...] | None) -> None:
    def per_thousand(label: str, counts: dict[str, int]) -> tuple[object, ...]:
        return label, *(round(1000 * counts[name] / tally.plans) for name in CHECKS)

    rows = [
        *([("passed in the paper", *paper)] if paper else []),
        per_thousand("passed here", tally.passed),
        per_thousand("wrongly passed", tally.wrongly_passed),
        per_thousand("wrongly failed", tally.wrongly_failed),
        ("runs that broke a constraint", *(_share(tally.broken_runs[name], tally.runs[name]) for name in CHECKS)),
        (
            "passed plans with such a run",
            *(_share(tally.broken_plans[name], tally.passed[name] * bool(tally.runs[name])) for name in CHECKS),
        ),
    ]
    say(f"{title} ({tally.plans:,} plans)", "bold")
    table(("per 1,000 plans", *(f">{name}" for name in CHECKS)), rows)
    say()


def _share(part: int, whole: int) -> str:
    return f"{100 * part / whole:.1f}%" if whole else ""
