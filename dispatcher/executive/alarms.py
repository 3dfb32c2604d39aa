"""When time alone next calls for a decision about something."""

from heapq import heappop, heappush
from typing import Any

_SPARE = 1000


class Alarms:
    """Each key has at most one. Outdated entries stay in the heap until they surface, or outnumber the others."""

    def __init__(self) -> None:
        self._times: dict[Any, int] = {}
        self._heap: list[tuple[int, Any]] = []

    def set(self, key: Any, time_ns: int | None) -> None:
        if time_ns is None:
            self._times.pop(key, None)
        elif self._times.get(key) != time_ns:
            self._times[key] = time_ns
            heappush(self._heap, (time_ns, key))
            if len(self._heap) > 2 * len(self._times) + _SPARE:
                self._heap = sorted([(time, each) for each, time in self._times.items()])

    def next_ns(self) -> int | None:
        heap = self._heap
        while heap:
            time_ns, key = heap[0]
            if self._times.get(key) == time_ns:
                return time_ns
            heappop(heap)
        return None

    def take(self, now: int) -> Any:
        """The key of an alarm that is due, or None."""
        time_ns = self.next_ns()
        if time_ns is None or time_ns > now:
            return None
        key = heappop(self._heap)[1]
        del self._times[key]
        return key
