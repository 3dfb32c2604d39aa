"""What a campaign's runs add up to. It is all sums and extremes of whole numbers, so its size is bounded."""

import math
from collections import Counter
from typing import NamedTuple

from dispatcher import INFINITY, Plan, Result, records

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
        self.finishes: Counter[int] = Counter()  # of the runs that were not aborted, rounded up to four digits
        self.latest_finish_ns = 0
        # For each constraint, by its index. Events go as early as they may, so the slack is that below the max.
        self.least_slack_ns = [INFINITY] * len(plan.constraints)
        self.broken: Counter[int] = Counter()
        self.undecidable: Counter[int] = Counter()
        self.in_doubt = 0  # the runs that did not fail, yet had a fault or an undecidable constraint
        self.faults: Counter[tuple[str, str]] = Counter()  # by event and kind
        # For each link, by its end: how often, and the time in all from the report (or the true end) until it counted.
        self.buffered: Counter[str] = Counter()
        self.buffered_ns: Counter[str] = Counter()
        self.assumed: Counter[str] = Counter()
        self.assumed_ns: Counter[str] = Counter()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Summary) and vars(self) == vars(other)

    def finish_ns(self, percentile: float) -> int | None:
        """The time by which this share of the finished runs were over."""
        rank = max(1, math.ceil(self.finishes.total() * percentile / 100))
        for time in sorted(self.finishes):
            if (rank := rank - self.finishes[time]) <= 0:
                return min(time, self.latest_finish_ns)
        return None


def add_run(summary: Summary, number: int, seed: int, result: Result, seen: list[records.Record]) -> None:
    summary.runs += 1
    if not result.ok:
        summary.failed += 1
        if len(summary.failures) < _FAILURES_KEPT:
            summary.failures.append(Failure(number, seed, result.reason))
    elif result.faults or result.undecidable:
        summary.in_doubt += 1
    summary.faults.update(dict.fromkeys(((fault.event, fault.kind) for fault in result.faults), 1))
    _add_slacks(summary, result)
    for record in seen:
        if type(record) is records.Buffered:
            summary.buffered[record.event] += 1
            summary.buffered_ns[record.event] += record.until_ns - record.t_ns
        elif type(record) is records.Assumed:
            _add_assumption(summary, record.event, record.planned_ns, result)
        elif type(record) is records.Stopped and not record.blame:
            _add_finish(summary, result)


def add_summary(summary: Summary, later: Summary) -> None:
    summary.runs += later.runs
    summary.failed += later.failed
    summary.in_doubt += later.in_doubt
    summary.failures = [*summary.failures, *later.failures][:_FAILURES_KEPT]
    summary.latest_finish_ns = max(summary.latest_finish_ns, later.latest_finish_ns)
    summary.least_slack_ns = list(map(min, summary.least_slack_ns, later.least_slack_ns))
    for name, counter in vars(later).items():
        if isinstance(counter, Counter):
            getattr(summary, name).update(counter)


def _add_slacks(summary: Summary, result: Result) -> None:
    times = result.times
    least = summary.least_slack_ns
    for index, (constraint, status, slack) in enumerate(result.verdicts):
        if status == "broken":
            summary.broken[index] += 1
            least[index] = min(least[index], slack or 0)
        elif status == "undecidable":
            summary.undecidable[index] += 1
        elif status == "met" and constraint.max_ns < INFINITY:
            gap = times[constraint.end].earliest_ns - times[constraint.start].earliest_ns
            least[index] = min(least[index], constraint.max_ns - gap)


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
