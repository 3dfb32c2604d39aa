"""A copy of a run, kept up by replaying its trace. Questions go to the copy, so they cost the run nothing."""

import time
from collections import deque
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import cast

from dispatcher.console.tail import Tail
from dispatcher.executive.situation import Situation
from dispatcher.formats.files import FilePath
from dispatcher.model.errors import refusal
from dispatcher.model.plan import ORIGIN, Plan
from dispatcher.trace import records as r
from dispatcher.trace.audit import Result
from dispatcher.trace.evidence import Span
from dispatcher.trace.history import History
from dispatcher.trace.replay import Replayer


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


class HistorySoFar(History):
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
        self._replayer = Replayer(self._tail)
        self.history = HistorySoFar(path, self._tail)
        self.course = self._replayer.executive.course
        self._truths: deque[r.Truth] = deque()  # a simulator writes them ahead of time, so they wait for the end

    def catch_up(self) -> list[r.Record]:
        """The new records. Raises InputError or OSError if this copy can follow no further."""
        records: list[r.Record] = []
        if self._tail.advance() and (difference := self._replayer.run(records.append)):
            cause = "does not replay ('dispatcher trace replay' shows how)"
            raise refusal(self.history.path, cause, difference.line)
        for record in records:
            if isinstance(record, r.Truth):
                self._truths.append(record)
            else:
                self.history.see(record)
        while self.history.finished and self._truths:
            self.history.see(self._truths.popleft())
        return records

    def now_ns(self) -> int:
        history = self.history
        if history.stopped or history.origin_utc_ns is None:
            return history.end_ns
        return round((time.time_ns() - history.origin_utc_ns) * history.header.speed)

    def situation(self) -> Situation:
        """Time stops where the run is next due to act: a command that we have not read yet is not a late one."""
        executive = self._replayer.executive
        now_ns = self.now_ns() if executive.wake_ns is None else min(self.now_ns(), executive.wake_ns)
        return executive.revisions.cautious(executive.revisions.situation(max(now_ns, self.course.now)))
