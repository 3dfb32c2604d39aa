"""Where news waits for the run's next step. Any thread may add to it."""

import asyncio
import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Protocol, TypeVar

from msgspec import structs

from dispatcher.executive.records import Input, Record
from dispatcher.runtime.info import Phase, RunInfo

_MOST_WAITING = 10_000
T = TypeVar("T")


class Reader(Protocol):
    """The loop, as the inbox sees it. It is called on the run's own thread only."""

    is_stepping: bool

    def wake(self) -> None: ...
    def step(self) -> None: ...
    def flush_notes(self) -> None: ...


class Inbox:
    """*Inputs* are for the executive. *Notes* only go on record."""

    def __init__(self, info: RunInfo) -> None:
        self.inputs: deque[Input] = deque()
        self.notes: deque[Record] = deque()
        self._info = info
        self._reader: Reader | None = None
        self._thread = threading.get_ident()
        self._loop: asyncio.AbstractEventLoop | None = None

    def serve_on(self, loop: asyncio.AbstractEventLoop | None) -> None:
        """The calling thread becomes the run's own."""
        self._thread = threading.get_ident()
        self._loop = loop

    def open(self, reader: Reader) -> None:
        """What came in before the clock ran counts from now."""
        self._reader = reader
        now = self._info.now_ns()
        for place in range(len(self.inputs)):
            self.inputs[place] = structs.replace(self.inputs[place], t_ns=now)

    def submit(self, given: Input) -> None:
        if self._info.phase is Phase.OVER:
            return
        self.inputs.append(given)
        if reader := self._reader:
            self.on_own_thread(reader.wake)
            if len(self.inputs) >= _MOST_WAITING:
                self._hold_up_flood(reader)

    def note(self, record: Record) -> None:
        self.notes.append(record)
        if (reader := self._reader) and not reader.is_stepping:  # a step ends by flushing them
            self.on_own_thread(reader.flush_notes)

    def on_own_thread(self, callback: Callable[[], object]) -> None:
        """Calls back now if this is the run's own thread, and otherwise soon."""
        if self._loop is None or threading.get_ident() == self._thread:
            callback()
        else:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(callback)

    def _hold_up_flood(self, reader: Reader) -> None:
        while len(self.inputs) >= _MOST_WAITING and self._info.phase is not Phase.OVER:
            if self._loop and threading.get_ident() != self._thread:
                time.sleep(0.001)
            elif reader.is_stepping:
                return
            else:
                reader.step()


def drain(queue: deque[T]) -> list[T]:
    """Takes what is there now. Another thread may be adding more."""
    return [queue.popleft() for _ in range(len(queue))]
