"""Where a run's records go: to its trace, its checkpoints, its audit and its observers."""

import contextlib
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from dispatcher.executive.records import Amended, Record
from dispatcher.runtime.durability import Durability
from dispatcher.runtime.opening import Opening
from dispatcher.trace.recollection import follow

if TYPE_CHECKING:
    from dispatcher.trace.writer import TraceWriter

Observer = Callable[[Record], object]

# A resume reads the records since the last checkpoint. That should take about as long as reading the checkpoint.
RECORDS_A_CHECKPOINT = 2000
_RECORDS_AN_EVENT = 2  # so that a larger plan, whose checkpoints take longer, has fewer
_EVENTS_A_RECORD = 4  # a change is as much work to read as so many records


class Journal:
    def __init__(self, opening: Opening, writer: "TraceWriter | None", observers: list[Observer]) -> None:
        is_on_file = opening.header.stays_open and writer is not None and writer.is_a_file
        self.evidence = None if is_on_file else opening.evidence  # without any, the run is judged from its trace
        self.last_ns = 0
        self.count = 0
        self.writer = writer
        self.durability: Durability | None = None
        self._facts = opening.executive.facts
        self._bookmark = opening.bookmark
        self._store = opening.store
        self._unsaved = opening.unsaved  # the work of reading what no checkpoint has, in records
        self._observers = observers
        self._told_error = ""

    @property
    def error(self) -> str:
        """Why the trace is incomplete, if it is."""
        return self.writer.error if self.writer else ""

    def open(self, opening: Opening, has_thread: bool) -> None:
        if writer := self.writer:
            writer.continue_from(opening.bookmark.size, opening.bookmark.lines)
            if not opening.header.is_rehearsal and (disk := writer.keep_synced(has_thread)):
                self.durability = Durability(disk, self._facts)
            writer.write(opening.unwritten)
            self.sync()
        self.digest([opening.header])

    def write_step(self, records: Sequence[Record]) -> None:
        """The urgent half of recording one of the executive's steps. `digest` is the other."""
        self._bookmark.step += 1
        if self.writer:
            self.writer.write(records, self._bookmark.step)
            if self.durability:
                self.durability.see(records)

    def note(self, records: Sequence[Record]) -> None:
        """Records what is not part of a step."""
        if self.writer:
            self.writer.write(records)
        self.digest(records)

    def sync(self) -> None:
        """Waits until the disk has all that was written. Any thread may call it."""
        if self.writer:
            self.writer.sync()

    def digest(self, records: Sequence[Record]) -> None:
        if self.writer:
            self._maintain_trace(self.writer, records)
        if not records:
            return
        self.last_ns = max(self.last_ns, records[-1].t_ns)
        self.count += len(records)
        if (evidence := self.evidence) is not None:
            for record in records:
                evidence.add(record)
        self.announce(records)

    def announce(self, records: Sequence[Record]) -> None:
        for observer in self._observers:
            try:
                for record in records:
                    observer(record)
            except Exception as error:
                self._observers = [each for each in self._observers if each is not observer]
                _warn(f"the observer raised {error!r}, and is switched off")

    def _maintain_trace(self, writer: "TraceWriter", records: Sequence[Record]) -> None:
        plan = self._facts.plan
        for record in records:
            follow(self._bookmark, record, plan)
            self._unsaved += 1 + (len(plan.events) // _EVENTS_A_RECORD if type(record) is Amended else 0)
        writer.sync_soon()
        if writer.error and not self._told_error:
            _warn(f"{writer.error}. The run goes on, but could not be resumed after a crash")
        self._told_error = writer.error

    @property
    def checkpoints_due(self) -> int:
        return self._unsaved // (RECORDS_A_CHECKPOINT + _RECORDS_AN_EVENT * len(self._facts.plan.events))

    def checkpoint(self) -> None:
        """Call it between steps, while no proof is under way."""
        writer, bookmark, self._unsaved = self.writer, self._bookmark, 0
        if writer and self._store is not None:
            bookmark.size, bookmark.lines = writer.size, writer.lines
            bookmark.unsent = {event: None for event in bookmark.unsent if event in self._facts.commands}
            writer.once_synced(self._store.saving(bookmark, writer.last_bytes, self._facts))

    def close(self) -> None:
        if self.writer and self._store is not None and (self._store.has_checkpoint or self.checkpoints_due):
            self.checkpoint()
            self.writer.once_synced(self._store.tidy)


def _warn(text: str) -> None:
    with contextlib.suppress(Warning):
        warnings.warn(text, RuntimeWarning, stacklevel=1)
