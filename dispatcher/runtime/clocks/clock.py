"""Plan time and its timers. Real time is a thin layer on this; virtual time is thinner still."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count

from dispatcher.model.errors import DispatcherError
from dispatcher.model.times import SECOND, Time, parse_span
from dispatcher.runtime.clocks.threads import Settling, seconds_held, workers_of

Callback = Callable[[], object]


class Clock(ABC):
    """Tells plan time, in nanoseconds since the origin, and calls back in time order.

    A subclass supplies three methods: `now_ns`, `start`, and `run_until`, which calls `fire` when `next_ns` comes.
    """

    def __init__(self) -> None:
        self._timers: list[tuple[int, int, Callback]] = []
        self._order = count()
        self._alarm_ns: int | None = None
        self._alarm: Callback = lambda: None
        self.lead_ns = 0  # the alarm may ring this early, so that a command is ready by its time

    @abstractmethod
    def now_ns(self) -> int:
        """Plan time. It never goes back."""

    @abstractmethod
    def start(self, now_ns: int, speed: float) -> None:
        """Sets plan time, which from here on passes `speed` times faster than real time."""

    @abstractmethod
    async def run_until(self, done: asyncio.Future[None]) -> None:
        """Fires timers until `done` is."""

    def utc_ns(self) -> int:
        """The wall clock. A run goes by it only to fix its origin, and to resume in another boot."""
        return time.time_ns()

    def boot(self) -> str | None:
        """Changes whenever the computer starts afresh."""
        return None

    def uptime_ns(self) -> int | None:
        """Real time since then, which no setting of the wall clock changes."""
        return None

    def suspended_ns(self) -> int:
        """How much of that the computer has slept."""
        return 0

    def reschedule(self) -> None:  # noqa: B027 (optional)
        """Called when `next_ns` may have changed, for a clock that sleeps until then."""

    def call_at(self, time_ns: int, callback: Callback) -> None:
        heappush(self._timers, (time_ns, next(self._order), callback))
        self.reschedule()

    async def sleep(self, time: Time) -> None:
        """Like `asyncio.sleep`, in plan time."""
        woken = asyncio.Event()
        self.call_at(self.now_ns() + parse_span(time), woken.set)
        await woken.wait()

    def time_limit(self, seconds: float, callback: Callback) -> Callback:
        """Calls back after so many of the event loop's seconds. Gives what cancels that."""
        return asyncio.get_running_loop().call_later(seconds, callback).cancel

    def next_ns(self) -> int | None:
        if not self._timers:
            return self._alarm_ns
        return self._timers[0][0] if self._alarm_ns is None else min(self._timers[0][0], self._alarm_ns)

    def fire(self) -> None:
        """Calls what is due, and nothing else. The dispatcher's alarm is last, so that it hears the world first."""
        now = self.now_ns()
        while self._timers and self._timers[0][0] <= now:
            heappop(self._timers)[2]()
        if self._alarm_ns is not None and self._alarm_ns <= self.now_ns() + self.lead_ns:
            self._alarm_ns = None
            self._alarm()

    def hold_until(self, time_ns: int) -> None:
        while self.now_ns() < time_ns:
            pass

    def set_alarm(self, time_ns: int | None, callback: Callback) -> None:
        """The run's one alarm, which replaces the last."""
        self._alarm_ns, self._alarm = time_ns, callback
        self.reschedule()


class VirtualClock(Clock):
    """Jumps from one timer to the next, so a run takes no real time. Actions wait with its `sleep`."""

    def __init__(self, utc_ns: int = 0) -> None:
        super().__init__()
        self._now, self._utc, self._speed = 0, utc_ns, 1.0
        self._idle: list[asyncio.Future[None]] = []  # several worlds may each wait for their last work
        self._settling = Settling()
        self._limits: dict[Callback, int] = {}

    def now_ns(self) -> int:
        return self._now

    def utc_ns(self) -> int:
        return self._utc

    def start(self, now_ns: int, speed: float) -> None:
        self._now, self._speed = now_ns, speed

    def advance(self, time_ns: int) -> None:
        """Lets time pass without firing timers, as in a stall."""
        self._now += time_ns
        self._utc += time_ns if self._speed == 1 else round(time_ns / self._speed)

    def reschedule(self) -> None:
        while self._idle:
            self._idle.pop().set_result(None)

    def fire_next(self) -> None:
        if (next_ns := self.next_ns()) is None:
            raise DispatcherError("on virtual time, the run waits for an input that nothing is going to send")
        limit = min(self._limits, key=self._limits.__getitem__, default=None)
        if limit and self._limits[limit] < next_ns:
            self.advance(max(0, self._limits[limit] - self.now_ns()))
            limit()
            return
        if next_ns > self.now_ns():
            self.advance(next_ns - self.now_ns())
        self.fire()

    def time_limit(self, seconds: float, callback: Callback) -> Callback:
        """Also when this clock passes it. It makes no jump for that, as the work may be in a real sleep."""

        def cancel() -> None:
            self._limits.pop(expire, None)
            cancel_real()

        def expire() -> None:
            cancel()
            callback()

        cancel_real = super().time_limit(seconds, expire)
        self._limits[expire] = self.now_ns() + round(seconds * SECOND * self._speed)
        return cancel

    async def run_until(self, done: asyncio.Future[None]) -> None:
        await self._run(done, self.next_ns)

    async def wake_sleepers_until(self, done: asyncio.Future[None]) -> None:
        """After a run's last decision. Time jumps for whoever sleeps in it, and no longer for the run's alarm."""
        await self._run(done, lambda: self.next_ns() if self._timers else None)

    async def _run(self, done: asyncio.Future[None], next_wanted: Callable[[], int | None]) -> None:
        while not done.done():
            await self._settling.let_tasks_run()
            next_ns = next_wanted()
            if next_ns is not None and next_ns <= self.now_ns():  # it takes no jump, and a thread may be waiting for it
                self.fire_next()
            elif done.done():
                return
            elif next_ns is None:
                await self._rest(done, None)
            elif (seconds := seconds_held()) > 0:
                await self._rest(done, seconds)
            else:
                self.fire_next()

    async def _rest(self, done: asyncio.Future[None], seconds: float | None) -> None:
        """Until a timer is set, or a thread stops work."""
        loop = asyncio.get_running_loop()
        self._idle.append(woken := loop.create_future())
        on_rest = workers_of(loop).on_rest
        on_rest.append(self.reschedule)
        try:
            await asyncio.wait((woken, done), timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
        finally:
            on_rest.remove(self.reschedule)
