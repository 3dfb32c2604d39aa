"""Judges a run against the plan as its author wrote it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from dispatcher.executive.records import Amended, Fault, FaultKind, Party, Stopped
from dispatcher.model.errors import quote
from dispatcher.model.plan import Constraint, Plan
from dispatcher.model.times import INFINITY, show_about
from dispatcher.trace.capacities import Capacity, Status, capacities_of
from dispatcher.trace.evidence import Evidence, Span
from dispatcher.trace.records import Finished


class Verdict(NamedTuple):
    """How one constraint fared."""

    constraint: Constraint
    status: Status
    slack_ns: int | None  # the least room that it had; if broken, the least that it missed by, negated


@dataclass(frozen=True, repr=False)
class Result:
    """What became of a run."""

    ok: bool  # the plan ran to its end, every command arrived, and no constraint or capacity surely broke
    reason: str
    blame: Party | None
    verdicts: tuple[Verdict, ...]  # in the order of the plan's constraints
    faults: tuple[Fault, ...]
    times: dict[str, Span]  # of the events that happened
    end_ns: int
    run: str = ""
    trace_error: str | None = None
    numbers: tuple[int, ...] = ()  # of the verdicts' constraints: those that changes add count on from the plan's own
    values: dict[str, Any] = field(default_factory=dict)  # the results, by activity or by link's end
    skipped: tuple[str, ...] = ()  # activities
    amendments: tuple[tuple[int, bool], ...] = ()  # for each change, its time and whether it was accepted
    capacities: tuple[Capacity, ...] = ()  # one for each resource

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

    @property
    def exceeded(self) -> list[Capacity]:
        return [each for each in self.capacities if each.status == "broken"]


Trouble = Stopped | Fault | Amended | Verdict | Finished | Capacity
"""An abort, a failure, a skip, a broken constraint, a world that failed as it closed, or an exceeded capacity."""


def severity(verdict: Verdict) -> tuple[int, int]:
    """A sort key: the worst first."""
    rank = ("broken", "undecidable", "met").index(verdict.status)
    return rank, INFINITY if verdict.slack_ns is None else verdict.slack_ns


def judge(evidence: Evidence, run: str) -> Result:
    plan = evidence.plan
    spans = evidence.spans()
    numbers = tuple([number for number in range(len(plan.constraints)) if number not in evidence.grown.withdrawn])
    verdicts = tuple([_verdict(plan.constraints[number], spans, evidence, plan) for number in numbers])
    broken = [each for each in verdicts if each.status == "broken"]
    capacities = capacities_of(evidence, spans)
    exceeded = [each for each in capacities if each.status == "broken"]
    trouble = main_trouble(evidence, broken, exceeded)
    reason, blame = _outcome(trouble, len(broken), evidence, spans)
    if exceeded and not isinstance(trouble, Capacity):
        reason = f"{reason}; also, {exceeded[0]}"
    if (broken or exceeded) and not blame:
        blame = _culprit(evidence, spans)
    happened = {event: spans[event] for event in plan.events if event in spans and spans[event].latest_ns is not None}
    ok = evidence.stopped is not None and blame is None
    return Result(
        ok,
        reason,
        blame,
        verdicts,
        tuple(evidence.faults.values()),
        happened,
        evidence.end_ns,
        run,
        numbers=numbers,
        values={_name_of(end, plan): each.value for end, each in evidence.reports.items() if each.value is not None},
        skipped=tuple(_name_of(end, plan) for end in evidence.skipped),
        amendments=tuple(
            (each.t_ns, isinstance(each, Amended))
            for each in evidence.amendments
            if not isinstance(each, Amended) or each.cause == "change"
        ),
        capacities=capacities,
    )


def main_trouble(evidence: Evidence, broken: list[Verdict], exceeded: list[Capacity]) -> Trouble | None:
    """What a result's reason is about. A run that went well has none, nor has one that was cut short."""
    if evidence.stopped is None:
        return None
    if evidence.stopped.blame:
        return evidence.stopped
    failure = next(iter(_faults_of_kind("undelivered", evidence)), evidence.last_failure)
    bad_close = evidence.finished if evidence.finished and evidence.finished.blame else None
    worst_first: list[Trouble | None] = [failure, *_skips(evidence)[:1], *broken[:1], bad_close, *exceeded[:1]]
    return next((each for each in worst_first if each is not None), None)


def _outcome(
    trouble: Trouble | None, broken_count: int, evidence: Evidence, spans: dict[str, Span]
) -> tuple[str, Party | None]:
    """The reason, and who is to blame if the trouble itself says."""
    match trouble:
        case Stopped():
            lost = [each for each in _faults_of_kind("undelivered", evidence) if not each.response]
            also = f"; also, {lost[0].reason}" if lost else ""
            was_stale = any(each.response == "abort" for each in _faults_of_kind("stale", evidence))
            return f"aborted: {trouble.reason}{also}", _culprit(evidence, spans) if was_stale else trouble.blame
        case Fault():
            return trouble.reason, "world"
        case Amended():
            skips = _skips(evidence)
            return _of_skips(skips, evidence), "operator" if all(each.by for each in skips) else "world"
        case Verdict():
            ends = f"from {quote(trouble.constraint.start)} to {quote(trouble.constraint.end)}"
            more = f", and {broken_count - 1} more" if broken_count > 1 else ""
            return f"the constraint {ends} broke by {show_about(-(trouble.slack_ns or 0))}{more}", None
        case Finished():
            return trouble.reason, trouble.blame
        case Capacity():
            return str(trouble), None
    if evidence.stopped is None:
        return "the trace ends before the run does", None
    return (evidence.finished or evidence.stopped).reason, None


def _faults_of_kind(kind: FaultKind, evidence: Evidence) -> list[Fault]:
    return [each for each in evidence.faults.values() if each.kind == kind]


def _skips(evidence: Evidence) -> list[Amended]:
    return [each for each in evidence.amendments if isinstance(each, Amended) and each.cause == "skip"]


def _name_of(end: str, plan: Plan) -> str:
    activity = plan.activity_at.get(end)
    return activity.first_name if activity else end


def _of_skips(skips: list[Amended], evidence: Evidence) -> str:
    end = skips[0].event or ""
    fault = evidence.failures.get(end) or evidence.faults.get((end, "overdue"))
    cause = fault.reason if fault else f"{skips[0].by or 'an operator'} skipped {quote(_name_of(end, evidence.plan))}"
    more = f", and {len(skips) - 1:,} more" if len(skips) > 1 else ""
    return f"{cause}{more}; the rest ran on, with {len(evidence.skipped):,} skipped"


def _verdict(constraint: Constraint, spans: dict[str, Span], evidence: Evidence, plan: Plan) -> Verdict:
    start, end = spans.get(constraint.start), spans.get(constraint.end)
    if start is None or end is None:
        return Verdict(constraint, "undecidable", None)
    least, most = _gap(start, end)
    if least != most:
        least, most = _narrowed(least, most, constraint, plan)
    low = constraint.min_ns
    high = constraint.max_ns
    tolerance = evidence.tolerance_ns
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
    was_late_on_the_way = any(not evidence.world_at(event).in_process for event in evidence.arrivals)
    otherwise: Party = "world" if was_late_on_the_way else "dispatcher"
    return next((party for party in held_up if party in evidence.hindrances), otherwise)


def _left_bounds(evidence: Evidence, spans: dict[str, Span]) -> bool:
    tolerance = evidence.tolerance_ns
    for link in evidence.plan.links:
        if link.start in spans and link.end in spans:
            least, most = _gap(spans[link.start], spans[link.end])
            if most < link.min_ns - tolerance or least > link.max_ns + tolerance:
                return True
            report = evidence.reports.get(link.end)
            ended_by = spans[link.end].latest_ns
            delay = evidence.heard_since(report.t_ns, link.end) - ended_by if report and ended_by is not None else 0
            if delay > link.delay.most_ns + tolerance:
                return True
        truth = evidence.truths.get(link.end)
        if truth and truth.delay_ns is not None and not link.delay.least_ns <= truth.delay_ns <= link.delay.most_ns:
            return True
    return False
