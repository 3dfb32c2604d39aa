"""A run's loop: drain the inputs, step the executive once, write the trace, send the commands."""

import asyncio
import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.executive.executive import Executive
from dispatcher.model.times import MILLISECOND
from dispatcher.runtime import messages
from dispatcher.runtime.journal import Journal
from dispatcher.runtime.world import Port, World
from dispatcher.trace.records import Deaf, Sent

_INBOX_LIMIT = 10_000
_LEAST_STALL_NS = 10 * MILLISECOND  # of real time: sending is never instant, however small the tolerance


class Engine(Port):
    """Does nothing until `_start`. From then until `_over`, the clock's alarm drives it."""

    _executive: Executive
    _journal: Journal

    def __init__(self, world: World) -> None:
        super().__init__()
        self._world = world
        self._thread = threading.get_ident()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._done: asyncio.Future[None] | None = None
        self._inbox: deque[r.Input] = deque()
        self._notes: list[r.Record] = []
        self._greeting: list[messages.Message] = []  # goes out at the origin, before anything else
        self._stepping = False
        self._error: Exception | None = None

    def _start_time(self) -> None:
        """What came in before the clock ran counts from now."""
        self._started, now = True, self.clock.now_ns()
        for place in range(len(self._inbox)):
            self._inbox[place] = structs.replace(self._inbox[place], t_ns=now)

    def _start(self, greeting: list[messages.Message]) -> None:
        self._greeting = greeting
        self._set_alarm()

    # Taking news in.

    def _submit(self, given: r.Input) -> None:
        if self._over:
            return
        self._inbox.append(given)
        on_loop = self._on_loop(self._set_alarm)
        # A flood is held up at its source.
        while len(self._inbox) >= _INBOX_LIMIT and self._started and not (self._over or (on_loop and self._stepping)):
            if on_loop:
                self._step()
            else:
                time.sleep(0.001)

    def _note(self, record: r.Record) -> None:
        if self._stepping and threading.get_ident() == self._thread:
            self._notes.append(record)
        else:
            self._on_loop(lambda: self._flush_notes(record))

    def _on_loop(self, callback: Callable[[], None]) -> bool:
        """Calls back now if this is the run's own thread, and otherwise soon."""
        if threading.get_ident() == self._thread or self._loop is None:
            callback()
            return True
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(callback)
        return False

    def _flush_notes(self, *more: r.Record) -> None:
        self._notes += more
        if self._notes and self._started:
            notes, self._notes = self._notes, []
            self._journal.note(notes)

    def _was_stopped(self, *_: object) -> None:
        """A signal handler: the process goes on after a stop, which began at some time since the last record."""
        if self._started:
            self._notes.append(Deaf(self.clock.now_ns(), self._journal.evidence.end_ns))

    # Stepping.

    def _set_alarm(self) -> None:
        if self._started and not (self._stepping or self._over):
            if self._inbox:
                wake_ns: int | None = self.clock.now_ns()
            else:
                wake_ns = 0 if self._greeting else self._executive.wake_ns
            self.clock._set_alarm(wake_ns, self._step)

    def _step(self) -> None:
        if self._stepping or self._over:
            return
        self._stepping = True
        try:
            self._decide_and_act()
        except Exception as error:  # in a callback it would only be logged, and the run would hang
            self._stop_after(error)
        finally:
            self._stepping = False
        self._over = bool(self._executive.stopped or self._error)
        if self._over and self._done and not self._done.done():
            self._done.set_result(None)
        self._set_alarm()

    def _decide_and_act(self) -> None:
        inbox, began, is_first = self._inbox, self.clock.now_ns(), bool(self._greeting)
        self._greet(began)  # before any decision: a repeat may be answered at once, with a failure
        inputs = [inbox.popleft() for _ in range(len(inbox))]
        now, wake = self.clock.now_ns(), self._executive.wake_ns
        if not inputs and wake is not None and 0 <= now < wake <= now + self.clock._lead_ns:
            now = wake  # decided a moment ahead, and sent on the dot
        if is_first:  # a resumed run's repeats leave with this step, however late it is
            inputs = [structs.replace(each, t_ns=began) if type(each) is r.Reconnected else each for each in inputs]
        # Written first, so that after a crash no command has gone that the trace does not hold.
        if records := self._executive.step(now, inputs):
            self._journal.write_step(records)
        if now >= 0:
            self.clock._hold_until(now)
            self._greet(now)
            self._act(records, now)
        self._journal.digest(records)
        self._flush_notes()

    def _greet(self, now: int) -> None:
        if now >= 0:
            greeting, self._greeting = self._greeting, []
            for message in greeting:
                self._send(message)

    def _act(self, records: list[r.Record], now: int) -> None:
        on_time_until = now + self._journal.evidence.tolerance_ns // 2
        late, left = [], now
        for record in records:
            if type(record) is r.Dispatched:
                if (left := self.clock.now_ns()) > on_time_until:
                    late.append(record.event)
                self._send(messages.dispatch_message(self.plan, self.run_id, record))
            elif type(record) is r.Cancelled:
                self._send(messages.cancel_message(self.plan, self.run_id, record.event))
        # After a stall between deciding and sending, gaps and timeouts run from the sending.
        if late and left - now > _LEAST_STALL_NS * self._speed:
            self._inbox.appendleft(r.Reconnected(left, tuple(late), 0))
            self._notes.append(Deaf(left, now, tuple(late)))  # there may be no next step

    def _send(self, message: messages.Message) -> None:
        try:
            self._world.send(message)
        except Exception as error:
            self.lost(f"the world could not take a message: {error!r}")
            return
        if self._journal.writer and type(message) is messages.Dispatch and not self._world.confirms_delivery:
            self._notes.append(Sent(self.clock.now_ns(), message.event))

    def _stop_after(self, error: Exception) -> None:
        """The last defence against a bug of ours: leave nothing running."""
        self._error = error
        for event in list(self._executive.running):
            self._send(messages.cancel_message(self.plan, self.run_id, event))
        self._journal.evidence.add(r.Stopped(self._now(), f"the dispatcher failed: {error!r}", "dispatcher"))
