"""What a campaign's runs add up to. It is all sums and extremes of whole numbers, so its size is bounded."""

import math
from collections import Counter
from typing import Literal, NamedTuple

from dispatcher import INFINITY, Plan, Result, records
from dispatcher.model.parts import Constraint

_FAILURES_KEPT = 10
_DIGITS = 4


class Failure(NamedTuple):
    run: int  # counted from 0
    seed: int
    reason: str


class Summary:
    def __init__(self, plan: Plan) -> None:
        self.runs = 0
        self.failed = 0
        self.failures: list[Failure] = []  # the first few
        self.in_doubt = 0
        self.doubts: list[Failure] = []  # likewise
        self.finishes: Counter[int] = Counter()  # of the runs that were not aborted, rounded up to four digits
        self.latest_finish_ns = 0
        # The plan's constraints, then those that changes and retries added, in the order that runs first showed them.
        self.constraints = list(plan.constraints)
        self._of_the_plan = len(plan.constraints)
        self._added: dict[tuple[str, str], int] = {}
        # For each constraint, by its index there. Events go as early as they may, so slack is below the max.
        self.least_slack_ns = [INFINITY] * len(plan.constraints)
        self.broken: Counter[int] = Counter()
        self.undecidable: Counter[int] = Counter()
        self.faults: Counter[tuple[str, str]] = Counter()  # by event and kind
        self.skipped: Counter[str] = Counter()  # by activity
        self.retries: Counter[str] = Counter()  # likewise
        self.not_taken: Counter[str] = Counter()  # likewise
        self.outcomes: Counter[tuple[str, str]] = Counter()  # by activity and outcome
        self.lost_reports: Counter[str] = Counter()  # by the end of each lossy link
        self.lossy = {link.end for link in plan.links if link.lossy}
        self.changes: Counter[tuple[int, int]] = Counter()  # by their place in the run, and their time
        self.accepted: Counter[tuple[int, int]] = Counter()  # likewise
        # For each link, by its end: how often, and the time in all from the report (or the true end) until it counted.
        self.buffered: Counter[str] = Counter()
        self.buffered_ns: Counter[str] = Counter()
        self.assumed: Counter[str] = Counter()
        self.assumed_ns: Counter[str] = Counter()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Summary) and vars(self) == vars(other)

    @property
    def outcome(self) -> Literal["ok", "failed", "in doubt"]:
        """That of its worst run."""
        return "failed" if self.failed else "in doubt" if self.in_doubt else "ok"

    def finish_ns(self, percentile: float) -> int | None:
        """The time by which this share of the finished runs were over."""
        rank = max(1, math.ceil(self.finishes.total() * percentile / 100))
        for time in sorted(self.finishes):
            if (rank := rank - self.finishes[time]) <= 0:
                return min(time, self.latest_finish_ns)
        return None

    def index_of(self, number: int, constraint: Constraint) -> int:
        """The number of an added constraint differs from run to run, so those between the same events share a place."""
        if number < self._of_the_plan:
            return number
        index = self._added.setdefault((constraint.start, constraint.end), len(self.constraints))
        if index == len(self.constraints):
            self.constraints.append(constraint)
            self.least_slack_ns.append(INFINITY)
        return index

    def note_slack(self, index: int, constraint: Constraint, slack_ns: int) -> None:
        if slack_ns < self.least_slack_ns[index]:
            self.least_slack_ns[index] = slack_ns
            self.constraints[index] = constraint


def add_run(summary: Summary, number: int, seed: int, result: Result, seen: list[records.Record]) -> None:
    summary.runs += 1
    summary.failed += result.outcome == "failed"
    summary.in_doubt += result.outcome == "in doubt"
    examples = summary.failures if result.outcome == "failed" else summary.doubts
    if not result.ok and len(examples) < _FAILURES_KEPT:
        examples.append(Failure(number, seed, result.reason))
    summary.faults.update(dict.fromkeys(((fault.event, fault.kind) for fault in result.faults), 1))
    summary.skipped.update(result.skipped)
    summary.not_taken.update(result.not_taken.keys())
    summary.outcomes.update(result.outcomes.items())
    for place, (time, ok) in enumerate(result.amendments):
        summary.changes[place, time] += 1
        summary.accepted[place, time] += ok
    _add_slacks(summary, result)
    for record in seen:
        if type(record) is records.Buffered:
            summary.buffered[record.event] += 1
            summary.buffered_ns[record.event] += record.until_ns - record.t_ns
        elif type(record) is records.Assumed:
            _add_assumption(summary, record.event, record.planned_ns, result)
        elif type(record) is records.Amended and record.cause == "retry":
            summary.retries[record.delta.activities[0].first_name] += 1
        elif type(record) is records.Truth and record.delay_ns == INFINITY and record.event in summary.lossy:
            summary.lost_reports[record.event] += record.at_ns is not None
        elif type(record) is records.Stopped and not record.blame:
            _add_finish(summary, result)


def add_summary(summary: Summary, later: Summary) -> None:
    summary.runs += later.runs
    summary.failed += later.failed
    summary.in_doubt += later.in_doubt
    summary.failures = [*summary.failures, *later.failures][:_FAILURES_KEPT]
    summary.doubts = [*summary.doubts, *later.doubts][:_FAILURES_KEPT]
    summary.latest_finish_ns = max(summary.latest_finish_ns, later.latest_finish_ns)
    for number, constraint in enumerate(later.constraints):
        index = summary.index_of(number, constraint)
        summary.note_slack(index, constraint, later.least_slack_ns[number])
        for own, other in ((summary.broken, later.broken), (summary.undecidable, later.undecidable)):
            if number in other:
                own[index] += other[number]
    for name, counter in vars(later).items():
        if isinstance(counter, Counter) and name not in ("broken", "undecidable"):
            getattr(summary, name).update(counter)


def _add_slacks(summary: Summary, result: Result) -> None:
    times = result.times
    broken = set()
    undecidable = set()
    for number, (constraint, status, slack) in zip(result.numbers, result.verdicts, strict=True):
        if status == "broken":
            broken.add(index := summary.index_of(number, constraint))
            summary.note_slack(index, constraint, slack or 0)
        elif status == "undecidable":
            undecidable.add(summary.index_of(number, constraint))
        elif constraint.max_ns < INFINITY:
            gap = times[constraint.end].earliest_ns - times[constraint.start].earliest_ns
            summary.note_slack(summary.index_of(number, constraint), constraint, constraint.max_ns - gap)
    summary.broken.update(broken)
    summary.undecidable.update(undecidable)


def _add_assumption(summary: Summary, event: str, time: int, result: Result) -> None:
    summary.assumed[event] += 1
    if event in result.times:
        summary.assumed_ns[event] += max(0, time - result.times[event].earliest_ns)


def _add_finish(summary: Summary, result: Result) -> None:
    finish = max(span.earliest_ns for span in result.times.values())
    unit = 10 ** max(0, len(str(finish)) - _DIGITS)
    rounded_up = -(-finish // unit) * unit
    summary.finishes[rounded_up] += 1
    summary.latest_finish_ns = max(summary.latest_finish_ns, finish)
