"""Notices when the process could not listen, even if nothing fell due meanwhile."""

import asyncio
from collections.abc import Callable

from dispatcher.model.times import SECOND
from dispatcher.runtime.clock import Clock
from dispatcher.trace.records import Deaf

_SHORTEST_SECONDS = 0.1


class Pulse:
    """A report that is read after a missed beat may have waited that long. With none awaited, it does not beat."""

    def __init__(self, clock: Clock, speed: float, tolerance_ns: int, on_deaf: Callable[[Deaf], object]) -> None:
        self._clock, self._on_deaf = clock, on_deaf
        self._seconds = max(tolerance_ns / speed / SECOND, _SHORTEST_SECONDS)
        self._longest_ns, self._last_ns = 1.5 * self._seconds * speed * SECOND, 0
        self._timer: asyncio.TimerHandle | None = None

    def check(self, awaiting: bool) -> None:
        since_ns, self._last_ns = self._last_ns, self._clock.now_ns()
        if self._timer and self._last_ns - since_ns > self._longest_ns:
            self._on_deaf(Deaf(self._last_ns, since_ns))
        if awaiting and not self._timer:
            self._timer = asyncio.get_running_loop().call_later(self._seconds, self._beat)
        elif self._timer and not awaiting:
            self._timer.cancel()
            self._timer = None

    def _beat(self) -> None:
        self._timer = asyncio.get_running_loop().call_later(self._seconds, self._beat)
        self.check(True)
