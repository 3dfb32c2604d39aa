"""Ties plan time to the computer's clocks, and sees when those cannot be trusted."""

from typing import NamedTuple

from dispatcher.model.times import MILLISECOND
from dispatcher.runtime.clocks.clock import Clock
from dispatcher.trace.checkpoint import Bookmark
from dispatcher.trace.records import Clocked

_NOISE_NS = 20 * MILLISECOND  # two clocks are never read in one instant


class Return(NamedTuple):
    """How a run finds the time as it is resumed."""

    now_ns: int
    is_time_lost: bool  # the wall clock is behind the trace, so nobody knows how long the run was down
    may_have_lost_power: bool


def on_return(bookmark: Bookmark, clock: Clock, speed: float) -> Return:
    """Only across a boot does it go by the wall clock. Plan time never goes back."""
    assert bookmark.origin_utc_ns is not None
    last, uptime_ns = bookmark.clocked or Clocked(0, bookmark.origin_utc_ns), clock.uptime_ns()
    if last.boot == clock.boot() and last.uptime_ns is not None and uptime_ns is not None:
        now = last.t_ns + round((uptime_ns - last.uptime_ns) * speed)
        if now >= bookmark.last_ns - _NOISE_NS * speed:  # or a snapshot of the computer has been restored
            return Return(max(now, bookmark.last_ns), False, False)
    now = last.t_ns + round((clock.utc_ns() - last.utc_ns) * speed)
    if bookmark.clocked:
        has_booted = clock.boot() is not None
    else:  # an earlier release did not say
        has_booted = uptime_ns is not None and uptime_ns * speed < now - bookmark.last_ns
    is_time_lost = now < bookmark.last_ns - _NOISE_NS * speed
    return Return(max(now, bookmark.last_ns), is_time_lost, has_booted and not bookmark.is_detached)


class Timekeeper:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._offset_ns: int | None = None  # of the wall clock from the uptime, at the last reading
        self._suspended_ns = clock.suspended_ns()

    def reading(self) -> Clocked:
        clock = self._clock
        reading = Clocked(clock.now_ns(), clock.utc_ns(), clock.boot(), clock.uptime_ns())
        self._offset_ns = reading.utc_ns - (reading.uptime_ns or 0)
        return reading

    def needs_reading(self) -> bool:
        """At first, and once the wall clock has been set. It looks twice, as the process can stall in a look."""
        return self._offset_ns is None or (self._differs_from(self._offset_ns) and self._differs_from(self._offset_ns))

    def _differs_from(self, offset_ns: int) -> bool:
        uptime_ns = self._clock.uptime_ns()
        return uptime_ns is not None and abs(self._clock.utc_ns() - uptime_ns - offset_ns) > _NOISE_NS

    def has_slept(self) -> bool:
        """Whether the computer has, since this was last asked."""
        if self._clock.suspended_ns() - self._suspended_ns <= _NOISE_NS:
            return False
        before_ns, self._suspended_ns = self._suspended_ns, self._clock.suspended_ns()
        return self._suspended_ns - before_ns > _NOISE_NS
