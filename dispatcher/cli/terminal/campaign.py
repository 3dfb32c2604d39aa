"""Shows a campaign's summary."""

from dispatcher.analysis.wording import bounds_of
from dispatcher.cli.terminal.output import count, say, table
from dispatcher.model.times import INFINITY, show_about
from sim import Summary

_PERCENTILES = {0: "least", 5: "5%", 50: "median", 95: "95%", 99: "99%", 100: "most"}
_FEW = 10


def tightest(summary: Summary) -> list[int]:
    """The constraints that had a slack, by index: the most often broken, then the least slack."""
    judged = [index for index, slack in enumerate(summary.least_slack_ns) if slack < INFINITY]
    return sorted(judged, key=lambda index: (-summary.broken[index], summary.least_slack_ns[index]))


def show_summary(summary: Summary, *, path: str, assume: str | None, scenarios: int, everything: bool) -> None:
    most = None if everything else _FEW
    assuming = f", assuming {assume} delays" if assume else ""
    title = f"{count(summary.runs, 'simulated run')} of {path}{assuming}"
    caveat = f"{summary.in_doubt:,} ended in doubt"
    if summary.failed:
        more = f", and {caveat}" if summary.in_doubt else ""
        say(f"{title}: {summary.failed:,} failed ({_share(summary.failed, summary)}){more}", "red")
    elif summary.in_doubt:
        say(f"{title}: none failed, but {caveat}", "yellow")
    else:
        say(f"{title}: all met every constraint", "green")
    _show_finishes(summary)
    _show_constraints(summary, most)
    _show_paths(summary, most)
    _show_trouble(summary, most)
    _show_costs(summary, most)
    _show_changes(summary, most)
    _show_reports(summary, most)
    _show_failures(summary, scenarios)


def _show_finishes(summary: Summary) -> None:
    if finished := summary.finishes.total():
        aborted = summary.runs - finished
        _heading(f"Finish time, without the {count(aborted, 'aborted run')}" if aborted else "Finish time")
        names = [f">{name}" for name in _PERCENTILES.values()]
        table(names, [[show_about(summary.finish_ns(each) or 0) for each in _PERCENTILES]])


def _show_constraints(summary: Summary, most: int | None) -> None:
    def row(index: int) -> tuple[str, ...]:
        constraint = summary.constraints[index]
        slack = show_about(summary.least_slack_ns[index])
        return constraint.start, constraint.end, bounds_of(constraint), slack, _share(summary.broken[index], summary)

    if indexes := tightest(summary)[:most]:
        _heading("Tightest constraints: the least room left below the max, or the worst miss")
        table(("from", "to", "bounds", ">least slack", ">broken"), map(row, indexes))


def _show_paths(summary: Summary, most: int | None) -> None:
    if outcomes := sorted(summary.outcomes.items())[: most and 2 * most]:
        _heading("Outcomes")
        table(("activity", "outcome", ">runs"), [(*outcome, _share(runs, summary)) for outcome, runs in outcomes])
    if not_taken := summary.not_taken.most_common(most):
        _heading("Steps that were not taken")
        table(("activity", ">runs"), [(name, _share(runs, summary)) for name, runs in not_taken])
    if lost := summary.lost_reports.total():
        _heading(f"Lost reports, in all runs: {lost:,}")


def _show_trouble(summary: Summary, most: int | None) -> None:
    if faults := summary.faults.most_common(most):
        _heading("Faults")
        table(("event", "kind", ">runs"), [(*fault, _share(runs, summary)) for fault, runs in faults])
    if undecidable := [(summary.constraints[index], runs) for index, runs in summary.undecidable.most_common(most)]:
        _heading("Undecidable constraints")
        rows = [(each.start, each.end, bounds_of(each), _share(runs, summary)) for each, runs in undecidable]
        table(("from", "to", "bounds", ">runs"), rows)


def _show_costs(summary: Summary, most: int | None) -> None:
    def row(activity: str) -> tuple[str, ...]:
        retries = summary.retries[activity]
        return activity, _share(summary.skipped[activity], summary), f"{retries:,}" if retries else ""

    if costs := summary.skipped + summary.retries:
        skipped = count(summary.skipped.total(), "step")
        retried = count(summary.retries.total(), "further attempt")
        _heading(f"What faults cost, in all runs: {skipped} skipped, and {retried}")
        activities = sorted(costs, key=lambda name: (-summary.skipped[name], -summary.retries[name], name))
        table(("activity", ">skipped", ">retries"), map(row, activities[:most]))


def _show_changes(summary: Summary, most: int | None) -> None:
    def row(change: tuple[int, int]) -> tuple[str, ...]:
        place, time = change
        return str(place + 1), show_about(time), _share(summary.accepted[change], summary) or "never"

    if summary.changes:
        _heading(f"Changes: {summary.accepted.total():,} of {summary.changes.total():,} accepted")
        table((">change", ">at", ">accepted"), map(row, sorted(summary.changes)[:most]))


def _show_reports(summary: Summary, most: int | None) -> None:
    def cells(number: int, total_ns: int) -> tuple[str, str]:
        return (_share(number, summary), show_about(total_ns // number)) if number else ("", "")

    def row(event: str) -> tuple[str, ...]:
        buffered = cells(summary.buffered[event], summary.buffered_ns[event])
        return event, *buffered, *cells(summary.assumed[event], summary.assumed_ns[event])

    waited = summary.buffered_ns + summary.assumed_ns
    if events := sorted(summary.buffered + summary.assumed, key=lambda event: (-waited[event], event))[:most]:
        _heading("Reports: how often each was buffered or assumed, and the mean time lost when it was")
        table(("link to", ">buffered", ">for", ">assumed", ">after its end"), map(row, events))


def _show_failures(summary: Summary, scenarios: int) -> None:
    if worst := summary.failures or summary.doubts:
        _heading("First failures" if summary.failures else "First runs in doubt")
        table((">run", ">seed", ""), [(each.run + 1, each.seed, each.reason) for each in worst])
        first = worst[0]
        pins = f", and a scenario file of scenario {first.run % scenarios + 1} alone" if scenarios > 1 else ""
        say(f"To replay the first, give the same command with --runs 1 --seed {first.seed}{pins}.", "dim")


def _heading(text: str) -> None:
    say()
    say(text, "bold")


def _share(number: int, summary: Summary) -> str:
    share = 100 * number / summary.runs
    if 0 < share < 0.1:
        return "<0.1%"
    if 99.9 < share < 100:
        return ">99.9%"
    return f"{share:.1f}%" if number else ""
