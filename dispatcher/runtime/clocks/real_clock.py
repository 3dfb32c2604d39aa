"""Plan time on the computer's uptime, which counts a suspend, and which a step of the wall clock does not change."""

import asyncio
import contextlib
import ctypes
import math
import os
import sys
import time
from pathlib import Path

from dispatcher.model.times import HOUR, MILLISECOND, SECOND
from dispatcher.runtime.clocks.clock import Clock

_LEAD_NS = 250_000  # about the longest that deciding and tracing a step takes, just after waking up
_SPIN_NS = 500_000  # that, and the time that waking up takes
_LATE_NS = 2 * MILLISECOND
_CATCH_UP_PASSES = 8
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_BOOT_GRAIN_NS = 10 * SECOND


def _uptime_ns() -> int:
    if sys.platform == "linux":
        return time.clock_gettime_ns(time.CLOCK_BOOTTIME)
    return time.monotonic_ns() if sys.platform == "win32" else time.clock_gettime_ns(time.CLOCK_MONOTONIC)


class RealClock(Clock):
    """Uses no CPU while nothing is due."""

    def __init__(self) -> None:
        super().__init__()
        self._origin, self._speed = _uptime_ns(), 1.0
        self._loop: asyncio.AbstractEventLoop | None = None
        self._file: TimerFile | None = None
        self._sleep: asyncio.TimerHandle | None = None
        self._armed_for: int | None = None
        self._polling = False

    def now_ns(self) -> int:
        elapsed = _uptime_ns() - self._origin
        return elapsed if self._speed == 1 else math.floor(elapsed * self._speed)

    def boot(self) -> str | None:
        """Where the system has no id for it, when it began must do. That may change without a boot, which is safe."""
        try:
            return _BOOT_ID.read_text().strip()
        except OSError:
            return str((self.utc_ns() - _uptime_ns()) // _BOOT_GRAIN_NS)

    def uptime_ns(self) -> int | None:
        return _uptime_ns()

    def suspended_ns(self) -> int:
        return _uptime_ns() - time.monotonic_ns()

    def start(self, now_ns: int, speed: float) -> None:
        self._origin, self._speed = _uptime_ns() - math.ceil(now_ns / speed), speed
        self.lead_ns = math.ceil(_LEAD_NS * speed)

    async def run_until(self, done: asyncio.Future[None]) -> None:
        self._loop = loop = asyncio.get_running_loop()
        with contextlib.suppress(OSError):
            self._file = TimerFile()
            loop.add_reader(self._file.number, self._wake)
        try:
            self.reschedule()
            await done
        finally:
            self._arm(None)
            if self._file:
                loop.remove_reader(self._file.number)
                self._file.close()
            self._loop = self._file = None

    def reschedule(self) -> None:
        if self._loop and not self._polling:
            wait = self._real_wait()
            if wait is not None and wait <= _SPIN_NS:
                self._poll_soon(0)
            elif self.next_ns() != self._armed_for:
                self._arm(wait)

    def _real_wait(self) -> int | None:
        next_ns = self.next_ns()
        return None if next_ns is None else math.ceil(next_ns / self._speed) + self._origin - _uptime_ns()

    def _arm(self, wait: int | None) -> None:
        self._armed_for = None if wait is None else self.next_ns()
        if self._file:
            self._file.set(0 if wait is None else max(min(wait, HOUR) - _SPIN_NS, 1))
            return
        if self._sleep:
            self._sleep.cancel()
        if self._loop and wait is not None:
            self._sleep = self._loop.call_later((min(wait, HOUR) - _SPIN_NS) / SECOND, self._wake)

    def _wake(self) -> None:
        self._arm(None)
        if not self._polling:
            # After a stall, inputs that came meanwhile need a few passes of the loop to get through.
            self._poll_soon(_CATCH_UP_PASSES if (self._real_wait() or 0) < -_LATE_NS else 0)

    def _poll_soon(self, passes: int) -> None:
        """Spins through the event loop, which reads inputs on each pass."""
        if self._loop:
            self._polling = True
            self._loop.call_soon(self._poll, passes)

    def _poll(self, passes: int) -> None:
        if passes:
            self._poll_soon(passes - 1)
            return
        try:
            if self._loop:
                self.fire()
        finally:
            self._polling = False
            self.reschedule()


class TimerFile:
    """Linux's timerfd, which counts a suspend and is not rounded up to a millisecond. Raises OSError elsewhere."""

    def __init__(self) -> None:
        if sys.platform != "linux" or ctypes.sizeof(ctypes.c_long) != 8:
            raise OSError("timerfd is used on 64-bit Linux only")
        libc = ctypes.PyDLL(None)  # these calls never block, so they keep the GIL
        self._set, self._spec = libc.timerfd_settime, (ctypes.c_long * 4)()
        self.number: int = libc.timerfd_create(time.CLOCK_BOOTTIME, os.O_NONBLOCK | os.O_CLOEXEC)
        if self.number < 0:
            raise OSError("timerfd_create failed")

    def set(self, wait_ns: int) -> None:
        """Also clears an earlier expiry. Zero switches the timer off."""
        self._spec[2], self._spec[3] = divmod(wait_ns, 10**9)
        self._set(self.number, 0, self._spec, None)

    def close(self) -> None:
        os.close(self.number)
