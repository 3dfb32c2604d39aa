"""Where a run's records go: to its trace, its audit and its observers."""

import contextlib
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from dispatcher.executive.records import Record
from dispatcher.trace.evidence import Evidence

if TYPE_CHECKING:
    from dispatcher.trace.writer import TraceWriter

Observer = Callable[[Record], object]


class Journal:
    def __init__(
        self, evidence: Evidence | None, writer: "TraceWriter | None", observers: list[Observer], step: int
    ) -> None:
        self.evidence = evidence  # None for an open run, which is judged from its trace
        self.last_ns = 0
        self.count = 0
        self.writer = writer
        self._observers = observers
        self._step = step

    def write_step(self, records: Sequence[Record]) -> None:
        """The urgent half of recording one of the executive's steps. `digest` is the other."""
        self._step += 1
        if self.writer:
            self.writer.write(records, self._step)

    def note(self, records: Sequence[Record]) -> None:
        """Records what is not part of a step."""
        if self.writer and records:
            self.writer.write(records)
        self.digest(records)

    def digest(self, records: Sequence[Record]) -> None:
        if not records:
            return
        self.last_ns = max(self.last_ns, records[-1].t_ns)
        self.count += len(records)
        if (evidence := self.evidence) is not None:
            for record in records:
                evidence.add(record)
        for observer in self._observers:
            try:
                for record in records:
                    observer(record)
            except Exception as error:
                self._observers = [each for each in self._observers if each is not observer]
                with contextlib.suppress(Warning):
                    warnings.warn(f"the observer raised {error!r}, and is switched off", RuntimeWarning, stacklevel=1)
