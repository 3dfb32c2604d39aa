"""A copy of a run, kept up by replaying its trace. Questions go to the copy, so they cost the run nothing."""

import time
from functools import cached_property

from dispatcher.console.tail import Tail
from dispatcher.executive.situation import Situation
from dispatcher.formats.files import FilePath
from dispatcher.model.errors import refusal
from dispatcher.trace import records as r
from dispatcher.trace.audit import Result
from dispatcher.trace.history import History
from dispatcher.trace.replay import Replayer


class HistorySoFar(History):
    @cached_property
    def result(self) -> Result:
        """Until the run has finished, it has the times but no verdicts, which take far longer."""
        if self.finished:
            return super().result
        times = {event: span for event, span in self.spans().items() if span.latest_ns is not None}
        return Result(False, "the run has not finished", None, (), (), times, self.end_ns)


class Mirror:
    def __init__(self, path: FilePath) -> None:
        self._tail = Tail(path)
        self._replayer = Replayer(self._tail)
        self.history = HistorySoFar(path, self._tail)
        self.course = self._replayer.executive.course

    def catch_up(self) -> list[r.Record]:
        """The new records. Raises InputError or OSError if this copy can follow no further."""
        records: list[r.Record] = []
        if self._tail.advance() and (difference := self._replayer.run(records.append)):
            cause = "does not replay ('dispatcher trace replay' shows how)"
            raise refusal(self.history.path, cause, difference.line)
        for record in records:
            self.history.see(record)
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
        return executive.revisions.situation(max(now_ns, self.course.now))
