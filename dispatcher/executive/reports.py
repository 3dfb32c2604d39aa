"""What a report, or the lack of one, says about its link. None of this depends on a strategy."""

from typing import NamedTuple

from dispatcher.executive.lifecycle import Span
from dispatcher.executive.records import FaultKind, Reported
from dispatcher.model.parts import Link
from dispatcher.model.times import INFINITY, LONGEST, show_about


class Flaw(NamedTuple):
    kind: FaultKind
    words: str


def least_delay(link: Link) -> int:
    """A link that promises no report may still send one, at any time."""
    least = link.delay.least_ns
    return least if least < INFINITY else 0


def report_deadline(link: Link, latest_start_ns: int) -> int:
    return latest_start_ns + link.max_ns + min(link.delay.most_ns, LONGEST)


def latest_end(link: Link, report: Reported) -> int:
    """The latest that the link can have ended, given its report."""
    if link.timestamped and report.at_ns is not None:
        return min(report.at_ns + link.clock_error_ns, report.t_ns)
    return report.t_ns - min(link.delay.least_ns, report.t_ns)


def span_by(link: Link, report: Reported, unread_ns: int = 0) -> Span:
    """When the link ended, by its report alone. A timestamp is trusted over the delay where the two disagree."""
    earliest, latest = report.t_ns - unread_ns - link.delay.most_ns, report.t_ns - least_delay(link)
    if not link.timestamped or report.at_ns is None:
        return Span(earliest, latest)
    low, high = report.at_ns - link.clock_error_ns, report.at_ns + link.clock_error_ns
    return Span(min(max(earliest, low), high, report.t_ns), min(max(min(latest, high), low), report.t_ns))


def flaw_in(report: Reported, link: Link, earliest_start_ns: int, tolerance_ns: int) -> Flaw | None:
    """What is impossible about a report, if anything."""
    soonest = earliest_start_ns + link.min_ns
    if (early := soonest + least_delay(link) - report.t_ns) > tolerance_ns:
        return Flaw("too_soon", f"was reported {show_about(early)} sooner than is possible")
    if not link.timestamped:
        return None
    if report.at_ns is None:
        return Flaw("bad_timestamp", "was reported without the timestamp that the plan promises")
    room = tolerance_ns + link.clock_error_ns
    if not soonest - room <= report.at_ns <= report.t_ns + room:
        return Flaw("bad_timestamp", f"was reported with the impossible timestamp {show_about(report.at_ns)}")
    return None
