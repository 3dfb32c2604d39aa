"""Judges whether a run kept each constraint, as the plan's author wrote it."""

from typing import Literal, NamedTuple

from dispatcher.model.parts import Constraint, Link
from dispatcher.model.times import INFINITY, LONGEST
from dispatcher.trace.evidence import Evidence, Span

Status = Literal["met", "broken", "undecidable"]


class Verdict(NamedTuple):
    """How one constraint fared."""

    constraint: Constraint
    status: Status
    slack_ns: int | None  # the least room that it had; if broken, the least that it missed by, negated


def severity(verdict: Verdict) -> tuple[int, int]:
    """A sort key: the worst first."""
    rank = ("broken", "undecidable", "met").index(verdict.status)
    return rank, INFINITY if verdict.slack_ns is None else verdict.slack_ns


def verdict_on(constraint: Constraint, spans: dict[str, Span], evidence: Evidence) -> Verdict:
    start, end = spans.get(constraint.start), spans.get(constraint.end)
    if start is None or end is None:
        return Verdict(constraint, "undecidable", None)
    least, most = gap(start, end)
    if least != most:
        least, most = _narrowed(least, most, constraint, spans, evidence)
    if evidence.seams and not _is_of_one_link(constraint, evidence):
        least, most = _across_seams(least, most, start, end, evidence)
    low, high = constraint.min_ns, constraint.max_ns
    best = min(INFINITY if low == -INFINITY else most - low, INFINITY if high == INFINITY else high - least)
    if best < 0 and _misses(constraint, most, least, evidence):
        return Verdict(constraint, "broken", best)
    if start.latest_ns is None or end.latest_ns is None:
        return Verdict(constraint, "undecidable", None)
    worst = min(INFINITY if low == -INFINITY else least - low, INFINITY if high == INFINITY else high - most)
    may_miss = worst < 0 and _misses(constraint, least, most, evidence)
    return Verdict(constraint, "undecidable" if may_miss else "met", worst if abs(worst) < LONGEST else None)


def gap(start: Span, end: Span) -> tuple[int, int]:
    """The least and the most time from one event to another."""
    least = -INFINITY if start.latest_ns is None else end.earliest_ns - start.latest_ns
    return least, INFINITY if end.latest_ns is None else end.latest_ns - start.earliest_ns


def _is_of_one_link(constraint: Constraint, evidence: Evidence) -> bool:
    """Its own bounds hold whatever the clock says."""
    link = evidence.grown.link_to.get(constraint.end)
    is_implied = link and constraint.min_ns <= link.min_ns and link.max_ns <= constraint.max_ns
    return constraint.start == constraint.end or bool(link and is_implied and link.start == constraint.start)


def _across_seams(least: int, most: int, start: Span, end: Span, evidence: Evidence) -> tuple[int, int]:
    def lies_between(time_ns: int, first: Span, second: Span) -> bool:
        return first.earliest_ns <= time_ns and (second.latest_ns is None or time_ns <= second.latest_ns)

    for time_ns, less_ns, more_ns in evidence.seams:
        if lies_between(time_ns, start, end):
            least, most = max(least - less_ns, min(least, 0)), most + more_ns
        if lies_between(time_ns, end, start):
            least, most = least - more_ns, min(most + less_ns, max(most, 0))
    return max(least, -INFINITY), min(most, INFINITY)


def _misses(constraint: Constraint, against_min_ns: int, against_max_ns: int, evidence: Evidence) -> bool:
    """Whether either of these gaps is past its bound by more than is excused."""
    low, high, ends = constraint.min_ns, constraint.max_ns, (constraint.start, constraint.end)
    misses = (low, low - against_min_ns), (high, against_max_ns - high)
    return any(abs(bound) < INFINITY and miss > evidence.tolerance.of_bound(bound, *ends) for bound, miss in misses)


def _narrowed(
    least: int, most: int, constraint: Constraint, spans: dict[str, Span], evidence: Evidence
) -> tuple[int, int]:
    """The spans of one event, or of one link's two ends, are not independent."""
    if constraint.start == constraint.end:
        return 0, 0
    if (told_ns := evidence.told_to_end_ns(constraint)) is not None:
        return least, min(most, max(least, told_ns - spans[constraint.start].earliest_ns))
    for first, second, sign in ((constraint.start, constraint.end, 1), (constraint.end, constraint.start, -1)):
        link = evidence.grown.link_to.get(second)
        if link and link.start == first and _is_within_bounds(link, spans, evidence):
            low, high = sorted((sign * link.min_ns, sign * link.max_ns))
            low, high = max(least, low), min(most, high)
            if low <= high + evidence.tolerance.of_lateness(link.end):
                return min(low, high), max(low, high)
    return least, most


def _is_within_bounds(link: Link, spans: dict[str, Span], evidence: Evidence) -> bool:
    """The end's span reaches beyond them only where something shows that they may not have held."""
    (first_start, last_start), (first_end, last_end) = spans[link.start], spans[link.end]
    if last_start is None or last_end is None:
        return True
    beyond_ns = max(first_start + link.min_ns - first_end, last_end - last_start - link.max_ns)
    return beyond_ns <= evidence.tolerance.of_lateness(link.end)
