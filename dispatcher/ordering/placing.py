"""Builds an order without a solver: each block in turn gets the earliest times at which its units are free.

A use that collides is pushed behind the reservation in its way, and its windows pull other steps along. Times only
rise, so this ends. Only the order is kept, and the compiler must still accept that.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from itertools import count, pairwise
from typing import Any

from dispatcher.model.parts import ORIGIN, Use
from dispatcher.model.resources import Queues, Unit
from dispatcher.model.times import INFINITY
from dispatcher.ordering.blocks import Blocks
from dispatcher.ordering.book import Book
from dispatcher.ordering.gaps import Gap
from dispatcher.ordering.problem import Problem

Urgency = Callable[[int, int], Any]  # a sort key, from a block's number and when it can begin

_PUSHES_OF_A_USE = 50  # more, beyond those past each reservation, and its block is taken to chase itself


@dataclass(eq=False, slots=True)
class _Claim:
    """A use as it is being placed. Without a use, it stands for whoever has the unit now."""

    use: Use | None
    takes: list[tuple[str, int]]  # each event, with how much sooner it needs the unit
    frees: list[str]
    units: list[Unit]
    is_kept: bool = False  # its place in the queue is given
    member: str | None = None
    least_ns: int = 0
    booked: tuple[Unit, tuple[int, int]] | None = None
    siblings: list["_Claim"] = field(default_factory=list)  # the parts of its amount


class _NoRoom(Exception):
    pass


class Placer:
    """For one order. The uses in `kept` keep their units, and their order on those."""

    def __init__(self, problem: Problem, kept: Queues | None = None) -> None:
        self._problem, self._case = problem, problem.timetable
        self._claims = [*self._claims_of(problem, kept or {})]
        self._chooser = {end: c for c in self._claims if c.use for end in problem.decided_by.get(c.use, ())}
        plan = problem.plan
        fixed = {ORIGIN: 0}
        for link in (links := [*plan.links_from.get(ORIGIN, ())]):
            fixed[link.end] = fixed[link.start] + link.longest_ns
            links += plan.links_from.get(link.end, ())
        self.blocks = Blocks(plan.events, fixed, [*self._case.gaps, *self._handovers(kept or {})], self._ties())
        self._books: dict[Unit, Book[_Claim]] = {unit: Book() for unit in problem.task.units}
        self._times = fixed | self.blocks.soonest
        self._floors: dict[str, int] = {}
        self._claims_at: dict[str, list[_Claim]] = {}
        self._claims_in: dict[int, list[_Claim]] = {}
        self._members_gaps: dict[str, list[tuple[_Claim, str, Gap]]] = {}  # by their earlier event
        self._turns = count(len(self._claims))
        self._index_claims()

    def _claims_of(self, problem: Problem, kept: Queues) -> Iterator[_Claim]:
        task, given = problem.task, {use: unit for unit, queue in kept.items() for use in queue}
        for unit, free_at in task.units.items():
            if free_at:
                yield _Claim(None, [], problem.copies_of(free_at), [unit], is_kept=True)
        parts, units = dict[object, list[_Claim]](), dict[object, list[Unit]]()
        for use in task.uses:
            takes = [(event, self._case.lead_of(event)) for event in problem.copies_of(use.start)]
            if use.resources not in units:
                units[use.resources] = task.units_for(use)
            claim = _Claim(
                use, takes, problem.copies_of(use.end), [given[use]] if use in given else [*units[use.resources]]
            )
            claim.is_kept, claim.siblings = use in given, parts.setdefault(use.stay, [])
            claim.siblings.append(claim)
            claim.member = claim.units[0].resource if claim.units else use.resource
            yield claim

    def _handovers(self, kept: Queues) -> Iterator[Gap]:
        claims = {claim.use or claim.units[0]: claim for claim in self._claims}
        for unit, queue in kept.items():
            row = [claims[each] for each in (unit, *queue) if each in claims]
            for one, other in pairwise(row):
                yield from (
                    Gap(end, start, self._lag_of(end) + lead) for end in one.frees for start, lead in other.takes
                )

    def _ties(self) -> Iterator[Gap]:
        for claim in self._claims:
            events = [*(event for event, _ in claim.takes), *claim.frees]
            yield from (Gap(one, other, 0) for one, other in pairwise((*events, *events[:1])))
        for gaps in self._case.gaps_by_member.values():
            yield from (gap for each in gaps.values() for gap in each)

    def _index_claims(self) -> None:
        for claim in self._claims:
            events = [
                each for each in (*(event for event, _ in claim.takes), *claim.frees) if each in self.blocks.number
            ]
            for event in events:
                self._claims_at.setdefault(event, []).append(claim)
            if events:
                self._claims_in.setdefault(self.blocks.number[events[0]], []).append(claim)
            if claim.use is None:  # nobody else gets the unit until it is known when that is free
                self._book(claim, claim.units[0], (-1, INFINITY) if events else self._span_of(claim))
        for end, by_member in self._case.gaps_by_member.items():
            for member, gaps in by_member.items():
                for gap in gaps:
                    self._members_gaps.setdefault(gap.earlier, []).append((self._chooser[end], member, gap))

    # What a caller can go by.

    def blocks_of(self, uses: Iterable[Use]) -> set[int]:
        return {self.blocks.number[event] for use in uses for event in self._problem.copies_of(use.start)}

    def blocks_begun(self) -> set[int]:
        """Those that have a unit already, or a window that is open, and all that must come before them."""
        events = [*self.blocks.in_a_window, *(end for claim in self._claims if not claim.use for end in claim.frees)]
        return self.blocks.with_all_before(self.blocks.number[each] for each in events if each in self.blocks.number)

    @property
    def finish_ns(self) -> int:
        """Of the timetable, once all is placed."""
        return max(self._times.values())

    @property
    def is_in_time(self) -> bool:
        return all(self._times[event] <= by_ns for event, by_ns in self.blocks.deadlines.items())

    def begins_ns(self, number: int) -> int:
        return min(map(self._times.__getitem__, self.blocks.events[number]))

    def order(self, urgency: Urgency, releases: dict[int, int] | None = None) -> Queues | None:
        """None if some block finds no room. `releases` hold some blocks back until those times."""
        blocks = self.blocks
        awaited = [0] * len(blocks.events)
        for followers in blocks.followers:
            for each in followers:
                awaited[each] += 1
        for number, time_ns in (releases or {}).items():
            self._times |= {event: max(self._times[event], time_ns) for event in blocks.events[number]}
        ready = [(urgency(each, self.begins_ns(each)), each) for each, left in enumerate(awaited) if not left]
        heapify(ready)
        put_off = []  # they may need a unit that another block is yet to give back
        while ready:
            entry = heappop(ready)
            if not self._place(entry[1]):
                put_off.append(entry)
                if not any(claim.booked and claim.booked[1][1] >= INFINITY for claim in self._claims):
                    return None
                continue
            while put_off and any(claim.use is None for claim in self._claims_in.get(entry[1], ())):
                heappush(ready, put_off.pop())
            for each in blocks.followers[entry[1]]:
                awaited[each] -= 1
                if not awaited[each]:
                    heappush(ready, (urgency(each, self.begins_ns(each)), each))
        queues = {unit: [claim.use for claim in book.holders if claim.use] for unit, book in self._books.items()}
        return None if put_off else {unit: queue for unit, queue in queues.items() if queue}

    # One block.

    def _place(self, number: int) -> bool:
        events, claims, times = self.blocks.events[number], self._claims_in.get(number, []), self._times
        self._floors = {event: times[event] for event in events}
        before = self._floors.copy()
        try:
            self._time_afresh(number)
            self._find_room(number, claims)
        except _NoRoom:
            for claim in claims:
                self._cancel(claim)
                if claim.use is None:
                    self._book(claim, claim.units[0], (-1, INFINITY))
            times |= before
            return False
        for event in events:
            for later, least_ns in self._gaps_from(event):
                times[later] = max(times[later], times[event] + least_ns)
        return True

    def _time_afresh(self, number: int) -> list[str]:
        self._times |= self._floors
        return self._pull_along(self.blocks.events[number], number)

    def _gaps_from(self, event: str) -> Iterable[tuple[str, int]]:
        gaps = self.blocks.edges[event].items()
        if event not in self._members_gaps:
            return gaps
        return [*gaps, *(gap[1:] for claim, member, gap in self._members_gaps[event] if claim.member == member)]

    def _pull_along(self, events: list[str], number: int) -> list[str]:
        """Returns the events of this block that it has looked at. Raises _NoRoom if its windows cannot be kept."""
        times, numbers, size = self._times, self.blocks.number, len(self.blocks.events[number])
        queue, hops = deque(events), dict.fromkeys(events, 0)
        queued = {*events}
        while queue:
            queued.remove(event := queue.popleft())
            for later, least_ns in self._gaps_from(event):
                if times[event] + least_ns > times[later] and numbers[later] == number:
                    times[later], hops[later] = times[event] + least_ns, hops[event] + 1
                    if hops[later] > size:
                        raise _NoRoom
                    if later not in queued:
                        queued.add(later)
                        queue.append(later)
        return [*hops]

    def _find_room(self, number: int, claims: list[_Claim]) -> None:
        for claim in claims:
            taken_ns, freed_ns = self._span_of(claim)
            claim.least_ns = freed_ns - taken_ns
        pushes = len(claims) * _PUSHES_OF_A_USE + 2 * len(self._claims)
        waiting = dict.fromkeys(claims)
        queue = [self._turn_of(claim, place) for place, claim in enumerate(claims)]
        heapify(queue)
        while queue:
            claim = heappop(queue)[-1]
            while claim in waiting:
                displaced = self._keep(claim) if claim.is_kept else self._try(claim, number)
                if claim.booked:
                    del waiting[claim]
                elif (pushes := pushes - 1) < 0:
                    raise _NoRoom
                for each in displaced:
                    if each not in waiting:
                        self._cancel(each)
                        waiting[each] = None
                        heappush(queue, self._turn_of(each, next(self._turns)))

    def _turn_of(self, claim: _Claim, tie_break: int) -> tuple[bool, int, int, _Claim]:
        return not claim.is_kept, self._span_of(claim)[0], tie_break, claim

    def _keep(self, claim: _Claim) -> list[_Claim]:
        self._cancel(claim)
        unit, span = claim.units[0], self._span_of(claim)
        in_its_way = [each for each in self._books[unit].overlapping(*span) if not each.is_kept and self._is_open(each)]
        self._book(claim, unit, span)
        return in_its_way

    def _is_open(self, claim: _Claim) -> bool:
        """Whether it is of the block that is being placed."""
        return claim.takes[0][0] in self._floors

    def _try(self, claim: _Claim, number: int) -> list[_Claim]:
        """Books it, or else moves it. Returns the claims whose times that changes."""
        span = self._span_of(claim)
        taken = {each.booked[0] for each in claim.siblings if each.booked}
        options = (self._room_on(unit, claim, span) for unit in claim.units if unit not in taken)
        _, _, start_ns, unit = min(options, default=(0, 0, INFINITY, None))
        if unit is None or start_ns >= INFINITY:
            raise _NoRoom
        if unit.resource != claim.member and claim.use in self._problem.decided_by:
            return self._change_member(claim, unit.resource, number)
        if start_ns == span[0]:
            self._book(claim, unit, span)
            return []
        for event, lead_ns in claim.takes:
            self._times[event] = self._floors[event] = max(self._times[event], start_ns + lead_ns)
        return self._claims_moved(self._pull_along([event for event, _ in claim.takes], number))

    def _room_on(self, unit: Unit, claim: _Claim, span: tuple[int, int]) -> tuple[int, int, int, Unit]:
        """A sort key: the soonest finish first, and then the unit that has been free for longest."""
        book, more_ns = self._books[unit], 0
        if len(claim.units) == 1 and unit.resource == claim.member:
            return 0, 0, book.first_room(*span, claim.least_ns), unit
        if unit.resource != claim.member:
            more_ns = self._work_of(claim, unit.resource) - self._work_of(claim, claim.member)
        least_ns = max(claim.least_ns + more_ns, 0)
        start_ns = book.first_room(span[0], span[1] + more_ns, least_ns)
        return start_ns + least_ns, book.free_since(start_ns), start_ns, unit

    def _work_of(self, claim: _Claim, member: str | None) -> int:
        ends = self._problem.decided_by.get(claim.use, ()) if claim.use else ()
        return sum(self._case.variants[end][member or ""].longest_ns + self._case.lag_of(end, member) for end in ends)

    def _change_member(self, claim: _Claim, member: str, number: int) -> list[_Claim]:
        old = claim.member
        more_ns, claim.member = self._work_of(claim, member) - self._work_of(claim, old), member
        try:
            self._time_afresh(number)
            claim.least_ns = max(claim.least_ns + more_ns, 0)
        except _NoRoom:  # its windows rule that member out
            claim.member, claim.units = old, [unit for unit in claim.units if unit.resource != member]
            self._time_afresh(number)
        taken_ns, freed_ns = self._span_of(claim)
        claim.least_ns = min(claim.least_ns, freed_ns - taken_ns)
        return self._claims_moved(self.blocks.events[number])

    def _claims_moved(self, events: list[str]) -> list[_Claim]:
        claims = dict.fromkeys(claim for event in events for claim in self._claims_at.get(event, ()))
        return [claim for claim in claims if claim.booked and claim.booked[1] != self._span_of(claim)]

    def _lag_of(self, end: str) -> int:
        return self._case.lag_of(end, self._chooser[end].member if end in self._chooser else None)

    def _span_of(self, claim: _Claim) -> tuple[int, int]:
        times = self._times
        taken_ns = min([times[event] - lead_ns for event, lead_ns in claim.takes], default=-1)
        return taken_ns, max([taken_ns, *(times[end] + self._lag_of(end) for end in claim.frees)])

    def _book(self, claim: _Claim, unit: Unit, span: tuple[int, int]) -> None:
        claim.booked = unit, span
        self._books[unit].add(claim, span)

    def _cancel(self, claim: _Claim) -> None:
        if claim.booked:
            self._books[claim.booked[0]].remove(claim, claim.booked[1])
            claim.booked = None
