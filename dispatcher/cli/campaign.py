"""Shows a campaign's summary."""

from argparse import Namespace

from dispatcher.cli.output import count, say, table
from dispatcher.compiler.analysis.wording import bounds_of
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, show_about
from sim import Summary

PERCENTILES = (0, 5, 50, 95, 99, 100)
_FEW = 10


def tightest(summary: Summary) -> list[int]:
    """The constraints that had a slack, by index: the most often broken, then the least slack."""
    judged = [index for index, slack in enumerate(summary.least_slack_ns) if slack < INFINITY]
    return sorted(judged, key=lambda index: (-summary.broken[index], summary.least_slack_ns[index]))


def show_summary(summary: Summary, plan: Plan, arguments: Namespace, scenarios: int) -> None:
    most = None if arguments.all else _FEW
    assuming = f", assuming {arguments.assume} delays" if arguments.assume else ""
    outcome = (
        f"{summary.failed:,} failed ({_share(summary.failed, summary)})"
        if summary.failed
        else "all met every constraint"
    )
    say(f"{count(summary.runs, 'run')} of {arguments.plan}{assuming}: {outcome}", "red" if summary.failed else "green")

    if summary.finishes:
        _heading("Finish time")
        names = [">" + {0: "least", 50: "median", 100: "most"}.get(each, f"{each}%") for each in PERCENTILES]
        table(names, [[show_about(summary.finish_ns(each) or 0) for each in PERCENTILES]])

    if indexes := tightest(summary)[:most]:
        _heading("Tightest constraints: the least room left below the max, or the worst miss")
        rows = [
            (
                each.start,
                each.end,
                bounds_of(each),
                show_about(summary.least_slack_ns[index]),
                _share(summary.broken[index], summary),
            )
            for index in indexes
            for each in [plan.constraints[index]]
        ]
        table(("from", "to", "bounds", ">least slack", ">broken"), rows)

    waited = summary.buffered_ns + summary.assumed_ns
    if events := sorted(summary.buffered + summary.assumed, key=lambda event: (-waited[event], event))[:most]:
        _heading("Reports: how often each was buffered or assumed, and the mean time lost when it was")
        kinds = (summary.buffered, summary.buffered_ns), (summary.assumed, summary.assumed_ns)
        cells = [
            [
                event,
                *(
                    cell
                    for n, ns in kinds
                    for cell in (_share(n[event], summary), show_about(ns[event] // n[event]) if n[event] else "")
                ),
            ]
            for event in events
        ]
        table(("link to", ">buffered", ">for", ">assumed", ">after its end"), cells)

    if summary.failures:
        _heading("First failures")
        table((">run", ">seed", ""), [(each.run + 1, each.seed, each.reason) for each in summary.failures])
        pins = ", with that run's line alone as the scenario file" if scenarios > 1 else ""
        say(f"To replay one, give the same command with --runs 1 --seed {summary.failures[0].seed}{pins}.", "dim")


def _heading(text: str) -> None:
    say()
    say(text, "bold")


def _share(number: int, summary: Summary) -> str:
    share = 100 * number / summary.runs
    return "" if not number else "<0.1%" if share < 0.1 else f"{share:.1f}%"
