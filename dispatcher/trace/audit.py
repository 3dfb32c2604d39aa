"""The one answer of a run: ok, failed or in doubt, and why. docs/guides/operating.md states the rule."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from dispatcher.executive.records import Amended, Fault, FaultKind, Party, Stopped
from dispatcher.model.errors import quote
from dispatcher.model.plan import Plan
from dispatcher.model.times import show_about, shown_in
from dispatcher.model.words import JobState
from dispatcher.trace.branches import contradictions, left_owed, outcomes_in, perhaps_not_begun, unreported
from dispatcher.trace.capacities import Capacity, capacities_of
from dispatcher.trace.evidence import Evidence, Span
from dispatcher.trace.records import Finished
from dispatcher.trace.states import agents_in, jobs_in, late_jobs
from dispatcher.trace.verdicts import Verdict, gap, verdict_on

Outcome = Literal["ok", "failed", "in doubt"]
_MOST_NAMED = 8


@dataclass(frozen=True, repr=False)
class Result:
    """What became of a run."""

    outcome: Outcome
    reason: str
    blame: Party | None  # only a run that failed has one
    verdicts: tuple[Verdict, ...]  # in the order of the plan's constraints
    faults: tuple[Fault, ...]
    times: dict[str, Span]  # of the events that happened
    end_ns: int
    run: str = ""
    trace_error: str | None = None
    numbers: tuple[int, ...] = ()  # of the verdicts' constraints: those that changes add count on from the plan's own
    values: dict[str, Any] = field(default_factory=dict)  # the results, by activity or by link's end
    lost: dict[str, str] = field(default_factory=dict)  # why a result could not be kept, by the same names
    skipped: tuple[str, ...] = ()  # activities
    amendments: tuple[tuple[int, bool], ...] = ()  # for each change, its time and whether it was accepted
    capacities: tuple[Capacity, ...] = ()  # one for each resource
    simulated: bool = False  # a simulator played some or all of the world
    detached: bool = False  # the process has left, as it was told to, and the run can be resumed
    outcomes: dict[str, str] = field(default_factory=dict)  # of the steps that have some, or that a `when` names
    not_taken: dict[str, str] = field(default_factory=dict)  # the activities that were left out as planned, and why
    unreported: tuple[str, ...] = ()  # the ends of the lossy links that ran their course in silence
    owed: tuple[str, ...] = ()  # the `always` steps that were owed, and are not known to have been done
    jobs: dict[str, JobState] = field(default_factory=dict)
    agents: dict[str, str] = field(default_factory=dict)  # by step
    late_jobs: tuple[str, ...] = ()  # those of which a deadline or a window broke

    def __repr__(self) -> str:
        return f"<Result: {self.outcome}{' in simulation' * self.simulated}, {self.reason}>"

    @property
    def ok(self) -> bool:
        return self.outcome == "ok"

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


def judge(evidence: Evidence, run: str) -> Result:
    plan = evidence.plan
    spans = evidence.spans()
    numbers = tuple([number for number in range(len(plan.constraints)) if number not in evidence.grown.withdrawn])
    if void := perhaps_not_begun(evidence, spans):
        numbers = tuple(n for n in numbers if void.isdisjoint((plan.constraints[n].start, plan.constraints[n].end)))
    result = Result(
        "ok",
        evidence.stopped.reason if evidence.stopped else "",
        None,
        tuple([verdict_on(plan.constraints[number], spans, evidence) for number in numbers]),
        tuple(each for each in evidence.faults.values() if each.response != "branch"),
        {event: spans[event] for event in plan.events if event in spans and spans[event].latest_ns is not None},
        evidence.end_ns,
        run,
        numbers=numbers,
        values={_name_of(event, plan): value for event, value in evidence.values.items()},
        lost={_name_of(event, plan): cause for event, cause in evidence.lost.items()},
        skipped=tuple(_name_of(end, plan) for end in evidence.skipped),
        amendments=tuple(
            (each.t_ns, isinstance(each, Amended))
            for each in evidence.amendments
            if not isinstance(each, Amended) or each.cause == "change"
        ),
        capacities=capacities_of(evidence, spans),
        simulated=evidence.is_simulated,
        outcomes=outcomes_in(evidence),
        not_taken={_name_of(f"{name}.end", plan): why for name, why in evidence.not_taken.items()},
        unreported=unreported(evidence),
        owed=left_owed(evidence, spans),
        jobs=jobs_in(evidence, spans),
        agents=agents_in(evidence),
    )
    with shown_in(plan.unit_ns):
        return _with_its_outcome(replace(result, late_jobs=late_jobs(result.broken, evidence)), evidence, spans)


def _with_its_outcome(result: Result, evidence: Evidence, spans: dict[str, Span]) -> Result:
    if trouble := main_trouble(evidence, result):
        reason, blame = _account_of(trouble, len(result.broken), evidence, spans)
        if result.exceeded and not isinstance(trouble, Capacity):
            reason = f"{reason}; also, {result.exceeded[0]}"
        reason += f"; still owed: {', '.join(result.owed[:_MOST_NAMED])}" if result.owed and evidence.stopped else ""
        return replace(result, outcome="failed", reason=reason, blame=blame or _culprit(evidence, spans))
    return doubted(result, next(_doubts(evidence, result), None))


def doubted(result: Result, doubt: str | None) -> Result:
    """A doubt changes only a run that would be ok."""
    return replace(result, outcome="in doubt", reason=doubt) if doubt and result.ok else result


def main_trouble(evidence: Evidence, result: Result) -> Trouble | None:
    """What makes the run a failure, if anything does."""
    if evidence.stopped and evidence.stopped.blame:
        return evidence.stopped
    undelivered = [each for each in _faults_of_kind("undelivered", evidence) if _stands(each, evidence)]
    failures = [each for each in evidence.failures.values() if _stands(each, evidence)]
    bad_close = [evidence.finished] if evidence.finished and evidence.finished.blame else []
    worst_first: list[Trouble] = [*undelivered, *failures, *_skips(evidence), *result.broken, *bad_close]
    return next(iter([*worst_first, *result.exceeded]), None)


def _stands(fault: Fault, evidence: Evidence) -> bool:
    """Whether nothing has made it good, or still can: a retry, a person who confirms the step, or its removal."""
    if fault.response is None:  # it came after the last decision, or is of a stop
        return True
    if fault.event in evidence.grown.dropped or fault.event in evidence.confirmed:
        return False
    return evidence.stopped is not None or evidence.failures[fault.event].response == "continue"


def _doubts(evidence: Evidence, result: Result) -> Iterator[str]:
    """What keeps a run that did not fail from being ok. The nearer to the cause, the sooner."""
    if evidence.stopped is None:
        yield "the trace ends before the run does"
    for end, failure in evidence.denials.items():
        yield f"{quote(_name_of(end, evidence.plan))} was confirmed by a person, and then failed: {failure.reason}"
    yield from contradictions(evidence)
    for step, cause in result.lost.items():
        yield f"the result of {quote(step)} was lost: it {cause}"
    for fault in _faults_of_kind("undelivered", evidence):
        yield fault.reason
    for agent in evidence.silent_agents():
        robot = f"the agent {quote(agent)}" if agent else "the robot"
        yield f"{robot} never sent a hello, an ack or a report, so its commands may have reached nobody"
    for start in evidence.unreturned():
        yield f"the function of {quote(_name_of(start, evidence.plan))} had not returned when the run ended"
    if undecidable := result.undecidable:
        yield f"{_constraint_of(undecidable[0])} is undecidable{_and_more(len(undecidable))}"
    for capacity in result.capacities:
        if capacity.status == "undecidable":
            yield str(capacity)
    if len(result.times) < len(evidence.plan.events):
        void = evidence.grown.dropped | perhaps_not_begun(evidence, result.times)
        for event in evidence.plan.events:
            if event not in result.times and event not in void:
                yield f"{quote(event)} is not known to have happened"


def _account_of(
    trouble: Trouble, broken_count: int, evidence: Evidence, spans: dict[str, Span]
) -> tuple[str, Party | None]:
    """The reason, and who is to blame if the trouble itself says."""
    match trouble:
        case Stopped():
            lost = [each for each in _faults_of_kind("undelivered", evidence) if not each.response]
            also = f"; also, {lost[0].reason}" if lost else ""
            was_stale = any(each.response == "abort" for each in _faults_of_kind("stale", evidence))
            aborting = (each for each in evidence.failures.values() if each.response == "abort")
            blame = "operator" if any(each.event in evidence.failed_by_hand for each in aborting) else trouble.blame
            return f"aborted: {trouble.reason}{also}", None if was_stale else blame
        case Fault():
            return trouble.reason, None if trouble.kind == "stale" else _blame_for(trouble.event, evidence)
        case Amended():
            skips = _skips(evidence)
            is_by_hand = all(each.by or each.event in evidence.failed_by_hand for each in skips)
            return _of_skips(skips, evidence), "operator" if is_by_hand else "world"
        case Verdict():
            miss = show_about(-(trouble.slack_ns or 0))
            return f"{_constraint_of(trouble)} broke by {miss}{_and_more(broken_count)}", None
        case Finished():
            return trouble.reason, trouble.blame
        case Capacity():
            return str(trouble), None


def _blame_for(end: str, evidence: Evidence) -> Party:
    return "operator" if end in evidence.failed_by_hand else "world"


def _constraint_of(verdict: Verdict) -> str:
    return f"the constraint from {quote(verdict.constraint.start)} to {quote(verdict.constraint.end)}"


def _and_more(count: int) -> str:
    return f", and {count - 1:,} more" if count > 1 else ""


def _faults_of_kind(kind: FaultKind, evidence: Evidence) -> list[Fault]:
    return [each for each in evidence.faults.values() if each.kind == kind]


def _skips(evidence: Evidence) -> list[Amended]:
    return [each for each in evidence.amendments if isinstance(each, Amended) and each.cause == "skip"]


def _name_of(event: str, plan: Plan) -> str:
    activity = plan.activity_at.get(event)
    return activity.first_name if activity else event


def _of_skips(skips: list[Amended], evidence: Evidence) -> str:
    end = skips[0].event or ""
    fault = evidence.failures.get(end) or evidence.faults.get((end, "overdue"))
    cause = fault.reason if fault else f"{skips[0].by or 'an operator'} skipped {quote(_name_of(end, evidence.plan))}"
    others = f", with {len(evidence.skipped):,} skipped" if evidence.skipped else ""
    return f"{cause}{_and_more(len(skips))}; the rest ran on{others}"


def _culprit(evidence: Evidence, spans: dict[str, Span]) -> Party:
    """In a world that kept its bounds, a broken constraint is the fault of whoever held commands up."""
    faults = (each for each in evidence.faults.values() if each.response != "branch")
    if any(each.kind not in ("not_started", "stale") for each in faults) or _left_bounds(evidence, spans):
        return "world"
    held_up: tuple[Party, ...] = ("operator", "world", "dispatcher")
    was_late_on_the_way = any(not evidence.world_at(event).in_process for event in evidence.arrivals)
    otherwise: Party = "world" if was_late_on_the_way else "dispatcher"
    return next((party for party in held_up if party in evidence.hindrances), otherwise)


def _left_bounds(evidence: Evidence, spans: dict[str, Span]) -> bool:
    for link in evidence.plan.links:
        excused = evidence.tolerance.of_bound(link.max_ns) + max(evidence.asking_ns.get(link.end, 0), 0)
        if link.start in spans and link.end in spans:
            least, most = gap(spans[link.start], spans[link.end])
            if most < link.min_ns - excused or least > link.max_ns + excused:
                return True
            report = evidence.reports.get(link.end)
            ended_by = spans[link.end].latest_ns
            delay = evidence.heard_since(report.t_ns, link.end) - ended_by if report and ended_by is not None else 0
            if delay > link.delay.most_ns + excused:
                return True
        truth = evidence.truths.get(link.end)
        if truth and truth.delay_ns is not None and not link.delay.least_ns <= truth.delay_ns <= link.delay.most_ns:
            return True
    return False
