"""Cuts a timetable's gaps into *blocks*: the events that windows and holds make move together, such as a job's."""

from collections.abc import Iterable

from dispatcher.model.conditions import successors_first
from dispatcher.model.parts import ORIGIN
from dispatcher.model.times import INFINITY
from dispatcher.ordering.gaps import Gap

Edges = dict[str, dict[str, int]]  # the least gap from each event to others


class Blocks:
    """They are numbered so that gaps lead only to later ones. What no command can move is `fixed`, and in none."""

    def __init__(self, events: Iterable[str], fixed: dict[str, int], gaps: Iterable[Gap], ties: Iterable[Gap]) -> None:
        """`ties` only keep their events in one block, or in order."""
        self.fixed = fixed
        self.soonest = dict.fromkeys((event for event in events if event not in fixed), 0)
        self.deadlines: dict[str, int] = {}
        self.in_a_window: set[str] = set()  # the events whose deadline counts from work that has begun
        self.edges: Edges = {event: {} for event in self.soonest}
        for gap in gaps:
            self._add(*gap)
        self._onward = {event: [*later] for event, later in self.edges.items()}
        for earlier, later, _ in ties:
            if earlier not in fixed and later not in fixed:
                self._onward[earlier].append(later)
        self.number: dict[str, int] = {}
        self.events = self._cut()
        self.followers: list[set[int]] = [set() for _ in self.events]
        for event, onward in self._onward.items():
            self.followers[self.number[event]].update(map(self.number.__getitem__, onward))
        for number, followers in enumerate(self.followers):
            followers.discard(number)

    def _add(self, earlier: str, later: str, least_ns: int) -> None:
        fixed = self.fixed
        if earlier in fixed:
            if later not in fixed:
                self.soonest[later] = max(self.soonest[later], fixed[earlier] + least_ns)
        elif later in fixed:
            self.deadlines[earlier] = min(self.deadlines.get(earlier, INFINITY), fixed[later] - least_ns)
            if later != ORIGIN:
                self.in_a_window.add(earlier)
        elif earlier != later and least_ns > self.edges[earlier].get(later, -INFINITY):
            self.edges[earlier][later] = least_ns

    def _cut(self) -> list[list[str]]:
        """Kosaraju's algorithm."""
        backward: dict[str, list[str]] = {event: [] for event in self._onward}
        for event, onward in self._onward.items():
            for later in onward:
                backward[later].append(event)
        blocks: list[list[str]] = []
        order = successors_first(self._onward, reversed(self._onward))[::-1]
        for first in order:
            if first not in self.number:
                self.number[first], reached = len(blocks), [first]
                for event in reached:
                    for earlier in backward[event]:
                        if earlier not in self.number:
                            self.number[earlier] = len(blocks)
                            reached.append(earlier)
                blocks.append([])
        for event in order:
            blocks[self.number[event]].append(event)
        return blocks

    def with_all_before(self, numbers: Iterable[int]) -> set[int]:
        found = {*numbers}
        for number in reversed(range(len(self.events))):
            if not found.isdisjoint(self.followers[number]):
                found.add(number)
        return found

    def latest(self, deadlines: dict[str, int]) -> list[int]:
        """For each block, about when its first event must come if these are to be met."""
        latest, found = dict.fromkeys(self.edges, INFINITY) | deadlines, [INFINITY] * len(self.events)
        for number in reversed(range(len(self.events)) if deadlines else ()):
            for event in (*reversed(self.events[number]), *reversed(self.events[number])):
                for later, least_ns in self.edges[event].items():
                    if latest[later] < INFINITY and least_ns >= 0:
                        latest[event] = min(latest[event], latest[later] - least_ns)
            found[number] = min(map(latest.__getitem__, self.events[number]))
        return found
