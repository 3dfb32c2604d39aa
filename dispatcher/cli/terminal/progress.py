"""Shows a run as it goes."""

import contextlib
import os
import signal
import threading
import time
from collections import Counter
from collections.abc import Sequence
from queue import Empty, Full, Queue
from typing import TYPE_CHECKING, NamedTuple, TextIO

from dispatcher.cli.terminal.output import plain, styled
from dispatcher.model.times import SECOND, SYMBOLS, shown_in
from dispatcher.trace import records as r
from dispatcher.trace.narration import narrate
from dispatcher.trace.records import Record

if TYPE_CHECKING:
    from dispatcher.cli.terminal.footer import Footer

_STYLES = {"dispatched": "bold", "reported": None, "buffered": "cyan", "assumed": "yellow", "ignored": "dim"}
_STYLES |= {"progress": "dim", "hello": "dim", "late": "yellow", "unheard": "yellow", "unsure": "yellow"}
_STYLES |= {"amended": "cyan", "reordered": "dim", "told": "cyan", "guaranteed": "green"}
_STYLES |= {"withheld": "yellow", "reached": "green"}
_LINES_EACH = 100  # for each kind of record, at first
_LINES_A_SECOND = 2  # and after those
_BOOKKEEPING = (r.Sent, r.Truth, r.Acked, r.Refused, r.Called, r.Returned, r.Reminding)
_WIDEST = 300
_MOST_WAITING = 10_000  # records, and as many notices again


class _Notice(NamedTuple):
    t_ns: int
    label: str
    lines: Sequence[str]


def _stamp(t_ns: int, unit_ns: int) -> str:
    return f"{t_ns / unit_ns:.3f} {SYMBOLS[unit_ns]}".rjust(13)


def progress_line(record: Record, stream: TextIO, unit_ns: int = SECOND) -> str | None:
    if (told := narrate(record)) is None:
        return None
    what, details = told
    label = styled(f"{what:<12}", _STYLES.get(what, "red"), stream)
    return f"{_stamp(record.t_ns, unit_ns)}  {label} {plain(details[:_WIDEST])}"


def _notice_text(notice: _Notice, stream: TextIO, unit_ns: int) -> str:
    headline, *rest = notice.lines
    first = f"{_stamp(notice.t_ns, unit_ns)}  " + styled(f"{notice.label:<12} {headline}", "red", stream)
    return "\n".join(["", first, *(f"{'':>28}{plain(line)}" for line in rest), ""])


class Progress:
    """An observer. It prints from a thread of its own, so that a slow terminal cannot make commands late."""

    def __init__(self, stream: TextIO, everything: bool, unit_ns: int = SECOND, footer: "Footer | None" = None) -> None:
        self._unit_ns = unit_ns
        self._footer = footer
        self._stream = stream
        self._everything = everything
        self._queue: Queue[Record | _Notice | None] = Queue(2 * _MOST_WAITING)
        self._shown: Counter[type] = Counter()
        self._skipped = 0
        self._began = time.monotonic()
        self._thread = threading.Thread(target=self._print, daemon=True)
        stream.flush()
        self._thread.start()

    def __call__(self, record: Record) -> None:
        kind = type(record)
        if kind in _BOOKKEEPING:
            return
        if isinstance(record, r.Outlook) and not record.guaranteed:
            self.announce(record.t_ns, "AT RISK", ["the rest is not guaranteed:", record.reason])
            return
        allowance = _LINES_EACH + _LINES_A_SECOND * (time.monotonic() - self._began)
        if self._queue.qsize() >= _MOST_WAITING or not (self._everything or self._shown[kind] < allowance):
            self._skipped += 1
            return
        self._shown[kind] += 1
        self._queue.put_nowait(record)

    def announce(self, t_ns: int, label: str, lines: Sequence[str]) -> None:
        """Stands out, and is not throttled."""
        with contextlib.suppress(Full):
            self._queue.put_nowait(_Notice(t_ns, label, lines))

    def _print(self) -> None:
        if hasattr(signal, "pthread_sigmask"):
            signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())  # the main thread must see them at once
        with shown_in(self._unit_ns):
            while (item := self._next()) is not None:
                if isinstance(item, _Notice):
                    self._write(_notice_text(item, self._stream, self._unit_ns))
                elif line := progress_line(item, self._stream, self._unit_ns):
                    self._write(line)
        if self._footer:
            self._send(self._footer.take_down())
        if self._skipped:
            self._write(f"{'':>13}  ({self._skipped:,} more lines are in the trace)")

    def _next(self) -> Record | _Notice | None:
        """While it waits, it keeps the footer fresh."""
        while self._footer:
            self._send(self._footer.refresh())
            with contextlib.suppress(Empty):
                return self._queue.get(timeout=self._footer.period_seconds)
        return self._queue.get()

    def _write(self, line: str) -> None:
        self._send(self._footer.under(line) if self._footer else f"{line}\n")

    def _send(self, text: str) -> None:
        # Past Python's buffer, whose lock this thread must not hold if it is still stuck at exit.
        data = text.encode(self._stream.encoding, "backslashreplace")
        with contextlib.suppress(OSError):
            while data:
                data = data[os.write(self._stream.fileno(), data) :]

    def close(self) -> None:
        with contextlib.suppress(Full):
            self._queue.put(None, timeout=1)
        self._thread.join(timeout=2)
