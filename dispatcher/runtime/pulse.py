"""Notices when the process could not listen, even if nothing fell due meanwhile."""

import asyncio
from collections.abc import Callable

from dispatcher.model.times import SECOND
from dispatcher.runtime.clock import Clock
from dispatcher.trace.records import Deaf

_SHORTEST_SECONDS = 0.05


class Pulse:
    """Beats twice within the tolerance. A report that is read after a missed beat may have waited that long."""

    def __init__(self, clock: Clock, speed: float, tolerance_ns: int, on_deaf: Callable[[Deaf], object]) -> None:
        self._clock, self._on_deaf = clock, on_deaf
        self._seconds = max(tolerance_ns / 2 / speed / SECOND, _SHORTEST_SECONDS)
        self._longest_ns, self._last_ns = 2 * self._seconds * speed * SECOND, clock.now_ns()
        self._beat()

    def _beat(self) -> None:
        self.check()
        self._timer = asyncio.get_running_loop().call_later(self._seconds, self._beat)

    def check(self) -> None:
        since_ns, self._last_ns = self._last_ns, self._clock.now_ns()
        if self._last_ns - since_ns > self._longest_ns:
            self._on_deaf(Deaf(self._last_ns, since_ns))

    def stop(self) -> None:
        self._timer.cancel()
