"""The happenings that are still to come, and which of them the planner's times allow to be next."""

import heapq
from bisect import insort
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple


class Phase(IntEnum):
    """Happenings that may share a time are tried in this order."""

    OUTSET = 0  # time 0, from when the problem's requirements apply
    RELEASE = 1  # just before an end, when `over all` conditions and continuous effects lapse
    TIMED = 2
    END = 3
    HOLD = 4  # just after a start, when they begin
    START = 5
    DEADLINE = 6


class Happening(NamedTuple):
    phase: Phase
    time: Fraction
    step: int = -1
    leeway: Fraction = Fraction(0)  # how far its true time may be from that, either way


class Agenda:
    def __init__(self) -> None:
        self._due: list[Happening] = []
        self._later: list[tuple[Fraction, bool, Happening]] = []  # by the earliest time
        self._limits: list[tuple[Fraction, Happening]] = []  # all, by the latest time
        self._over: set[Happening] = set()

    def add(self, happening: Happening) -> None:
        heapq.heappush(self._later, (happening.time - happening.leeway, bool(happening.leeway), happening))
        heapq.heappush(self._limits, (happening.time + happening.leeway, happening))

    def remove(self, happening: Happening) -> None:
        self._due.remove(happening)
        self._over.add(happening)

    def due(self) -> tuple[list[Happening], list[Happening]]:
        """Those that nothing else must precede, in order; and which of them are new."""
        while self._limits and self._limits[0][1] in self._over:
            self._over.remove(heapq.heappop(self._limits)[1])
        new = []
        # Leeways that only touch do not overlap, or the planner's separations would count for nothing.
        while self._later and self._later[0][:2] <= (self._limits[0][0], False):
            new.append(heapq.heappop(self._later)[2])
            insort(self._due, new[-1])
        return self._due, new
