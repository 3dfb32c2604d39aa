"""A copy of a run, kept up by reading its trace. Questions go to the copy, so they cost the run nothing."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import cast

from dispatcher.compiler.compile import Compiled
from dispatcher.console.tail import Tail
from dispatcher.executive.facts import Facts
from dispatcher.executive.strategy.schedule import Floors, Schedule
from dispatcher.formats.files import FilePath
from dispatcher.model.parts import ORIGIN
from dispatcher.model.plan import Plan
from dispatcher.replan.proof import review
from dispatcher.replan.situation import Situation
from dispatcher.trace import records as r
from dispatcher.trace.audit import Result
from dispatcher.trace.evidence import Span
from dispatcher.trace.history import History
from dispatcher.trace.why import Inquiry

_READ_WITHIN_SECONDS = 0.25


def _chain_to(event: str, plan: Plan) -> Iterator[str]:
    """The event, and those that the links before it start at."""
    while event != ORIGIN:
        yield event
        event = plan.link_to[event].start if event in plan.link_to else ORIGIN


class _Times(Mapping[str, Span]):
    """Of the events that have happened. Each is worked out when it is asked for, as a record changes only a few."""

    def __init__(self, history: History) -> None:
        self._history = history

    def __getitem__(self, event: str) -> Span:
        history = self._history
        span = history.spans(_chain_to(event, history.plan))[event]
        if span.latest_ns is None:
            raise KeyError(event)
        return span

    def __iter__(self) -> Iterator[str]:
        return (event for event, span in self._history.spans().items() if span.latest_ns is not None)

    def __len__(self) -> int:
        return sum(1 for _ in self)


class HistorySoFar(Inquiry):
    @cached_property
    def result(self) -> Result:
        """Until the run has finished, it has the times but no verdicts, which take far longer."""
        if self.finished:
            return super().result
        times = cast(dict[str, Span], _Times(self))
        return Result("in doubt", "the run has not finished", None, (), (), times, self.end_ns)


class Mirror:
    def __init__(self, path: FilePath) -> None:
        self._tail = Tail(path)
        self.history = HistorySoFar(path, self._tail)
        self.facts = self.history.recollection.facts
        self._scheduled: Situation | None = None  # from where the run's schedule was made, unless that is the origin
        self._since: list[r.Dispatched | r.Reported | r.Assumed] = []
        self._has_crashed = False
        self._truths: deque[r.Truth] = deque()  # a simulator writes them ahead of time, so they wait for the end

    def catch_up(self) -> list[r.Record]:
        """The new records. Raises InputError or OSError if this copy can follow no further."""
        records = [*self._tail] if self._tail.advance() else []
        for record in records:
            if isinstance(record, r.Truth):
                self._truths.append(record)
            else:
                self._recall(record)
        while self.history.finished and self._truths:
            self.history.see(self._truths.popleft())
        return records

    def now_ns(self) -> int:
        history = self.history
        if history.stopped or history.origin_utc_ns is None:
            return history.end_ns
        return round((time.time_ns() - history.origin_utc_ns) * history.header.speed)

    def _recall(self, record: r.Record) -> None:
        facts = self.facts
        is_amiss = facts.retimed or (facts.outlook and not facts.outlook.guaranteed) or self._has_crashed
        self.history.see(record)
        self._has_crashed |= isinstance(record, r.Recovered)
        if isinstance(record, r.Amended) or (isinstance(record, r.Reviewed) and is_amiss):
            self._scheduled, self._since, self._has_crashed = Situation(facts.copy(), max(record.t_ns, 0)), [], False
        elif isinstance(record, r.Dispatched | r.Reported | r.Assumed):
            self._since.append(record)

    def survey(self) -> Callable[[], Situation]:
        """Gives the work that makes a situation. It is of a moment ago: a command that is not read yet is not late."""
        last_ns = self.history.recollection.bookmark.last_ns
        now_ns = max(self.now_ns() - self.facts.terms.real(_READ_WITHIN_SECONDS), last_ns, 0)
        facts, scheduled, since, compiled = self.facts.copy(), self._scheduled, self._since.copy(), self._tail.compiled
        return lambda: Situation(facts, now_ns, _floors_after(scheduled or compiled, since, facts))


def _floors_after(
    start: Situation | Compiled, since: list[r.Dispatched | r.Reported | r.Assumed], facts: Facts
) -> Floors:
    """How far the run's own schedule holds each command back. A fresh proof might send some sooner."""
    schedule = review(start).schedule if isinstance(start, Situation) else Schedule(start)
    schedule.begin(start.past if isinstance(start, Situation) else ())
    for record in since:
        step = facts.steps.get(record.event)
        if isinstance(record, r.Dispatched):
            schedule.happen(record.event, record.counts_ns)
        elif isinstance(record, r.Assumed):
            schedule.assume(record.event)
        elif step and step.link and step.report and step.report.t_ns == record.t_ns:
            schedule.take_report(step.link, step.report, facts.leeway_ns, record.t_ns)
    return schedule.floors()
