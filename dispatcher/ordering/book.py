"""The reservations of one unit."""

from bisect import bisect_left, bisect_right
from typing import Generic, TypeVar

Holder = TypeVar("Holder")


class Book(Generic[Holder]):
    def __init__(self) -> None:
        self.holders: list[Holder] = []  # in the order of their times
        self._times: list[tuple[int, int]] = []
        self._full: dict[int, tuple[int, int]] = {}  # by a length: no room for it starts between these times

    def first_room(self, from_ns: int, until_ns: int, least_ns: int) -> int:
        """The soonest start of a reservation that lasts at least until `until_ns`, and for at least `least_ns`."""
        times, start_ns = self._times, from_ns
        known_from_ns, known_until_ns = self._full.get(least_ns, (0, 0))
        if known_from_ns <= start_ns < known_until_ns:
            start_ns, from_ns = known_until_ns, known_from_ns
        is_plain = until_ns <= start_ns + least_ns
        for place in range(max(bisect_left(times, (start_ns, start_ns)) - 1, 0), len(times)):
            taken_ns, freed_ns = times[place]
            if taken_ns >= until_ns and taken_ns >= start_ns + least_ns:
                break
            if freed_ns > start_ns:
                start_ns = freed_ns
        if is_plain and start_ns - from_ns > known_until_ns - known_from_ns:
            self._full[least_ns] = from_ns, start_ns
        return start_ns

    def free_since(self, time_ns: int) -> int:
        place = bisect_right(self._times, (time_ns, time_ns))
        return self._times[place - 1][1] if place else -1

    def overlapping(self, from_ns: int, until_ns: int) -> list[Holder]:
        first = max(bisect_left(self._times, (from_ns, from_ns)) - 1, 0)
        last = bisect_left(self._times, (until_ns, until_ns))
        return [self.holders[place] for place in range(first, last) if self._times[place][1] > from_ns]

    def add(self, holder: Holder, times: tuple[int, int]) -> None:
        place = bisect_right(self._times, times)
        self._times.insert(place, times)
        self.holders.insert(place, holder)

    def remove(self, holder: Holder, times: tuple[int, int]) -> None:
        place = self.holders.index(holder, bisect_left(self._times, times))
        del self._times[place], self.holders[place]
        self._full.clear()
