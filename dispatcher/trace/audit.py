"""Judges a run against the plan as its author wrote it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from dispatcher.executive.records import Fault, Party
from dispatcher.model.errors import quote
from dispatcher.model.plan import Constraint, Plan
from dispatcher.model.times import INFINITY, show_about
from dispatcher.trace.evidence import Evidence, Span

Status = Literal["met", "broken", "undecidable"]


class Verdict(NamedTuple):
    """How one constraint fared."""

    constraint: Constraint
    status: Status
    slack_ns: int | None  # the least room that it had; if broken, the least that it missed by, negated


@dataclass(frozen=True, repr=False)
class Result:
    """What became of a run."""

    ok: bool  # the plan ran to its end, every command arrived, and no constraint surely broke
    reason: str
    blame: Party | None
    verdicts: tuple[Verdict, ...]  # in the order of the plan's constraints
    faults: tuple[Fault, ...]
    times: dict[str, Span]  # of the events that happened
    end_ns: int
    run: str = ""
    trace_error: str | None = None

    def __repr__(self) -> str:
        return f"<Result: {'ok' if self.ok else 'not ok'}, {self.reason}>"

    @property
    def met(self) -> list[Verdict]:
        return [each for each in self.verdicts if each.status == "met"]

    @property
    def broken(self) -> list[Verdict]:
        return [each for each in self.verdicts if each.status == "broken"]

    @property
    def undecidable(self) -> list[Verdict]:
        return [each for each in self.verdicts if each.status == "undecidable"]


def severity(verdict: Verdict) -> tuple[int, int]:
    """A sort key: the worst first."""
    rank = ("broken", "undecidable", "met").index(verdict.status)
    return rank, INFINITY if verdict.slack_ns is None else verdict.slack_ns


def judge(evidence: Evidence, run: str) -> Result:
    plan, spans, stopped = evidence.plan, evidence.spans(), evidence.stopped
    verdicts = tuple([_verdict(each, spans, evidence) for each in plan.constraints])
    broken = [each for each in verdicts if each.status == "broken"]
    undelivered = next((each for each in evidence.faults.values() if each.kind == "undelivered"), None)
    blame: Party | None = None
    if stopped is None:
        reason = "the trace ends before the run does"
    elif stopped.blame:
        reason, blame = f"aborted: {stopped.reason}", stopped.blame
        if any(each.kind == "stale" and each.response == "abort" for each in evidence.faults.values()):
            blame = _culprit(evidence, spans)
        if lost := next(
            (each for each in evidence.faults.values() if each.kind == "undelivered" and not each.response), None
        ):
            reason += f"; also, {lost.reason}"
    elif trouble := undelivered or evidence.last_failure:
        reason, blame = trouble.reason, "world"
    elif broken:
        first, more = broken[0], f", and {len(broken) - 1} more" if len(broken) > 1 else ""
        ends = f"from {quote(first.constraint.start)} to {quote(first.constraint.end)}"
        reason = f"the constraint {ends} broke by {show_about(-(first.slack_ns or 0))}{more}"
    elif evidence.finished:  # the world may have failed as it closed
        reason, blame = evidence.finished.reason, evidence.finished.blame
    else:
        reason = stopped.reason
    if broken and not blame:
        blame = _culprit(evidence, spans)
    happened = {event: spans[event] for event in plan.events if event in spans and spans[event].latest_ns is not None}
    ok = stopped is not None and blame is None
    return Result(ok, reason, blame, verdicts, tuple(evidence.faults.values()), happened, evidence.end_ns, run)


def _verdict(constraint: Constraint, spans: dict[str, Span], evidence: Evidence) -> Verdict:
    start, end = spans.get(constraint.start), spans.get(constraint.end)
    if start is None or end is None:
        return Verdict(constraint, "undecidable", None)
    least, most = _gap(start, end)
    if least != most:
        least, most = _narrowed(least, most, constraint, evidence.plan)
    low, high, tolerance = constraint.min_ns, constraint.max_ns, evidence.tolerance_ns
    best = min(INFINITY if low == -INFINITY else most - low, INFINITY if high == INFINITY else high - least)
    if best < -tolerance:
        return Verdict(constraint, "broken", best)
    if start.latest_ns is None or end.latest_ns is None:
        return Verdict(constraint, "undecidable", None)
    worst = min(INFINITY if low == -INFINITY else least - low, INFINITY if high == INFINITY else high - most)
    return Verdict(constraint, "met" if worst >= -tolerance else "undecidable", None if worst == INFINITY else worst)


def _gap(start: Span, end: Span) -> tuple[int, int]:
    least = -INFINITY if start.latest_ns is None else end.earliest_ns - start.latest_ns
    return least, INFINITY if end.latest_ns is None else end.latest_ns - start.earliest_ns


def _narrowed(least: int, most: int, constraint: Constraint, plan: Plan) -> tuple[int, int]:
    """The spans of one event, or of one link's two ends, are not independent."""
    if constraint.start == constraint.end:
        return 0, 0
    for first, second, sign in ((constraint.start, constraint.end, 1), (constraint.end, constraint.start, -1)):
        if (link := plan.link_to.get(second)) and link.start == first:
            low, high = sorted((sign * link.min_ns, sign * link.max_ns))
            if max(least, low) <= min(most, high):
                return max(least, low), min(most, high)
    return least, most


def _culprit(evidence: Evidence, spans: dict[str, Span]) -> Party:
    """In a world that kept its bounds, a broken constraint is the fault of whoever held commands up."""
    if any(kind not in ("not_started", "stale") for _, kind in evidence.faults) or _left_bounds(evidence, spans):
        return "world"
    held_up: tuple[Party, ...] = ("operator", "world", "dispatcher")
    was_late_on_the_way = evidence.arrivals and not evidence.header.in_process
    otherwise: Party = "world" if was_late_on_the_way else "dispatcher"
    return next((party for party in held_up if party in evidence.hindrances), otherwise)


def _left_bounds(evidence: Evidence, spans: dict[str, Span]) -> bool:
    tolerance = evidence.tolerance_ns
    for link in evidence.plan.links:
        if link.start in spans and link.end in spans:
            least, most = _gap(spans[link.start], spans[link.end])
            if most < link.min_ns - tolerance or least > link.max_ns + tolerance:
                return True
            report, ended_by = evidence.reports.get(link.end), spans[link.end].latest_ns
            delay = evidence.heard_since(report.t_ns) - ended_by if report and ended_by is not None else 0
            if delay > link.delay.most_ns + tolerance:
                return True
        truth = evidence.truths.get(link.end)
        if truth and truth.delay_ns is not None and not link.delay.least_ns <= truth.delay_ns <= link.delay.most_ns:
            return True
    return False
