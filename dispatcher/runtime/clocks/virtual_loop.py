"""An event loop on virtual time, and the clock of the runs in it.

The libraries that offer such a loop cannot be told that a thread is waiting for virtual time, as an action does.
"""

import asyncio
import math
import selectors
import time
from collections.abc import Callable
from concurrent.futures import Executor
from fractions import Fraction
from functools import partial
from typing import Any

from dispatcher.model.errors import DispatcherError
from dispatcher.model.times import SECOND
from dispatcher.runtime.clocks.clock import Callback, Clock, VirtualClock
from dispatcher.runtime.clocks.threads import Outcome, hold_time_for, in_own_thread, workers_of

_MICROSECOND = 1000
_LOOK_SECONDS = 0.005  # between looks at real time
_IDLE_SECONDS = 1.0  # in which something from outside may yet end a deadlock
_BUSY_PASSES = 1000  # after which what is due goes, even if tasks are still busy
_MOST_PASSES = 1_000_000

_Events = list[tuple[selectors.SelectorKey, int]]


class Standstill(DispatcherError):
    """Virtual time cannot go on."""


class _Selector(selectors.DefaultSelector):
    """A loop says here how long it has nothing to do, which is all that it takes to skip that time."""

    wait: Callable[[float | None], _Events]

    def select(self, timeout: float | None = None) -> _Events:
        return self.wait(timeout)

    def poll(self, seconds: float) -> _Events:
        return super().select(seconds)


class VirtualLoop(asyncio.SelectorEventLoop):
    """Time jumps only when no task can run, no file is ready and no thread is at work."""

    def __init__(self, utc_ns: int, thread_seconds: float) -> None:
        self.now_ns = 0
        self.start_utc_ns = utc_ns
        self.clocks: dict[LoopClock, None] = {}  # that may have something due
        self._real_timers: dict[Callback, float] = {}  # when each is due, by the monotonic clock
        self._thread_seconds = thread_seconds
        self._passes = 0  # since it last had nothing to do
        self._idle_since: float | None = None
        self._files = _Selector()
        self._files.wait = self._wait
        super().__init__(self._files)
        self._clock_resolution = 1e-6  # after months, a float no longer tells nanoseconds apart

    def time(self) -> float:
        return self.now_ns / SECOND

    def run_in_executor(self, executor: Executor | None, func: Callable[..., Any], *args: Any) -> asyncio.Future[Any]:  # type: ignore[override]
        if executor is not None:
            hold_time_for(future := super().run_in_executor(executor, func, *args))
            return future
        return self.create_task(_result_of(in_own_thread(self, partial(func, *args), holds_time=True)))

    def call_in_real_time(self, seconds: float, callback: Callback) -> Callback:
        self._real_timers[call := partial(callback)] = time.monotonic() + seconds
        return lambda: self._real_timers.pop(call, None)

    def _wait(self, timeout: float | None) -> _Events:
        for call in [call for call, due in self._real_timers.items() if due <= time.monotonic()]:
            del self._real_timers[call]
            call()
        self._passes = self._passes + 1 if timeout == 0 else 0
        if (events := self._files.poll(0)) or timeout == 0:
            self._idle_since = None
            self._attend_while_busy()
            return events
        if self._fire_due():
            return []
        if since := workers_of(self).since:
            self._check_threads(min(since.values()))
        elif self._jump(timeout):
            self._idle_since = None
            return []
        else:
            self._check_idleness()
        return self._files.poll(_LOOK_SECONDS)

    def _fire_due(self) -> bool:
        """The runs come after the loop's own timers of the same moment, so that they hear the world first."""
        due = [each for each in self.clocks if (due_ns := each.due_ns()) is not None and due_ns <= self.now_ns]
        for clock in due:
            self.call_soon(clock.fire)
        return bool(due)

    def _jump(self, timeout: float | None) -> bool:
        self.clocks = {each: None for each in self.clocks if each.due_ns() is not None}
        times = [due_ns for each in self.clocks if (due_ns := each.due_ns()) is not None]
        if timeout is not None:
            times.append(self.now_ns + max(1, round(timeout * SECOND / _MICROSECOND)) * _MICROSECOND)
        self.now_ns = min(times, default=self.now_ns)
        return bool(times)

    def _attend_while_busy(self) -> None:
        if self._passes and self._passes % _BUSY_PASSES == 0:
            self._fire_due()
        if self._passes >= _MOST_PASSES:
            self._passes = 0
            raise Standstill("a task never waits, as in a loop around asyncio.sleep(0)")

    def _check_threads(self, oldest: float) -> None:
        if time.monotonic() - oldest > self._thread_seconds:
            workers_of(self).since.clear()  # so that the runs can still be aborted
            cause = f"a thread has held it for {self._thread_seconds:g} s of real time"
            raise Standstill(f"{cause}. Let it wait with context.wait_for_end, or give a longer thread_timeout")

    def _check_idleness(self) -> None:
        self._idle_since = self._idle_since or time.monotonic()
        if time.monotonic() - self._idle_since > _IDLE_SECONDS:
            self._idle_since = None
            raise Standstill("it is a deadlock: every task waits, and no timer is set")


async def _result_of(outcome: asyncio.Future[Outcome]) -> Any:
    result, error = await outcome
    if error:
        raise error
    return result


class LoopClock(VirtualClock):
    """One run's view of its loop's time. The loop fires its timers."""

    def __init__(self, loop: VirtualLoop, earlier: Clock | None = None) -> None:
        """It takes over what was to be called by an `earlier` clock, which has not started."""
        super().__init__()
        self.loop = loop
        self._pace = Fraction(1)  # the speed, exactly
        self._started_ns: int | None = None  # by the loop
        if earlier:
            self._timers, self._order = earlier._timers, earlier._order  # noqa: SLF001

    def now_ns(self) -> int:
        elapsed_ns = 0 if self._started_ns is None else self.loop.now_ns - self._started_ns
        return self._now + math.floor(elapsed_ns * self._pace)

    def utc_ns(self) -> int:
        return self.loop.start_utc_ns + self.loop.now_ns

    def start(self, now_ns: int, speed: float) -> None:
        super().start(now_ns, speed)
        self._pace = Fraction(speed)
        self._started_ns = self.loop.now_ns
        self.reschedule()

    def advance(self, time_ns: int) -> None:
        self.loop.now_ns += math.ceil(time_ns / self._pace)

    def reschedule(self) -> None:
        self.loop.clocks[self] = None

    def due_ns(self) -> int | None:
        """`next_ns`, by the loop."""
        if self._started_ns is None or (next_ns := self.next_ns()) is None:
            return None
        return self._started_ns + math.ceil((next_ns - self._now) / self._pace)

    async def _run(self, done: asyncio.Future[None], next_wanted: Callable[[], int | None]) -> None:
        await asyncio.wait([done])

    def time_limit(self, seconds: float, callback: Callback) -> Callback:
        return Clock.time_limit(self, seconds, callback)


def call_in_real_time(seconds: float, callback: Callback) -> Callback:
    """For a chore that schedules nothing. It neither moves virtual time nor waits for it. Gives what cancels it."""
    loop = asyncio.get_running_loop()
    if isinstance(loop, VirtualLoop):
        return loop.call_in_real_time(seconds, callback)
    return loop.call_later(seconds, callback).cancel


def clock_for_this_loop(otherwise: Clock) -> Clock:
    """For a run that was given none."""
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        return otherwise
    is_ours = isinstance(otherwise, LoopClock) and otherwise.loop is loop
    return LoopClock(loop, otherwise) if isinstance(loop, VirtualLoop) and not is_ours else otherwise
