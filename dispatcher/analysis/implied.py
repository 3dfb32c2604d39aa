"""The orders that follow from a path of bounds, and what it takes to keep them when bounds are loosened.

No limit on single bounds can keep these, so one that would be lost is stated as a constraint of its own. That asks
nothing new of the plan. A path does not lead through the origin, as a time on the clock is not an order, nor through
a handover, as a run may order its resources anew.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dispatcher.analysis.bounds import ends_of, is_order, limit_of
from dispatcher.analysis.paths import Graph, comes_before, distances, latest_times
from dispatcher.model.bound_ids import BoundId, bound_count, constraint_of, is_max
from dispatcher.model.parts import ORIGIN, Constraint
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY

_Edge = tuple[int, int, int]  # (p, q, limit): time(q) - time(p) <= limit
_CELLS = 4_000_000  # in one table of paths
_SEARCHES_FOR_A_BOUND = 50  # to find what is near it costs as much as this many columns of that table


class Order(NamedTuple):
    earlier: str
    later: str


def with_stated(plan: Plan, orders: Iterable[Order]) -> Plan:
    """The plan with a constraint for each of these, after its own."""
    stated = tuple(Constraint(earlier, later, min_ns=0, fixed=True) for earlier, later in orders)
    return replace(plan, constraints=plan.constraints + stated) if stated else plan


class ImpliedOrders:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._through: dict[BoundId, tuple[dict[int, int], list[int]]] = {}

    def lost(self, loosening: Mapping[BoundId, int], stated: Sequence[Order] = ()) -> list[Order]:
        """What must be stated, beside `stated`, for the loosened plan to have every order of the original."""
        moved = {bound: by for bound, by in loosening.items() if by and self._edge(bound)}
        if not moved:
            return []
        events, index = self._plan.events, self._plan.index
        edges = [(p, q, limit + moved.get(bound, 0)) for bound, (p, q, limit) in self._bounds.items()]
        loose = self._graph([*self._links, *edges, *((index[later], index[earlier], 0) for earlier, later in stated)])
        lost = []
        for later in self._at_risk(moved, loose):
            was, now = distances(self._forward, later, self._times), distances(loose, later, self._times)
            gone = [each for each, limit in was.items() if limit <= 0 < now.get(each, INFINITY)]
            # The nearest first, as the others often follow from it.
            for earlier in sorted(gone, key=lambda each: (-was[each], -each)):
                if now.get(earlier, INFINITY) > 0 and self._prevails(earlier, later, was[earlier]):
                    lost.append(Order(events[earlier], events[later]))
                    loose[later].append((earlier, 0))
                    now = distances(loose, later, self._times)
        return lost

    def _at_risk(self, moved: Mapping[BoundId, int], loose: Graph) -> list[int]:
        """The events that may lose an order, the early ones first, as the others can then lean on theirs."""
        times, agrees = (self._times, True) if self._agrees else latest_times(loose)
        events = order = sorted(range(len(times)), key=times.__getitem__)
        if _SEARCHES_FOR_A_BOUND * len(moved) < len(order) or not self._agrees:
            near = self._near(moved, sum(moved.values()) if agrees else INFINITY)
            events = [event for event in order if event in near]
        if not self._agrees:
            return events
        at_risk: list[int] = []
        width = max(_CELLS // len(order), 1)
        for first in range(0, len(events), width):
            some = events[first : first + width]
            gone = comes_before(self._forward, some, order) & ~comes_before(loose, some, order)
            at_risk += [some[column] for column in np.flatnonzero(gone.any(axis=0))]
        return at_risk

    def _near(self, bounds: Iterable[BoundId], margin: int) -> set[int]:
        """The events that a path through one of these bounds puts after another, by less than the margin."""
        near = set()
        for bound in bounds:
            if bound not in self._through:
                p, q, limit = self._bounds[bound]
                onward = sorted(limit + each for each in distances(self._forward, q, self._times, avoiding=p).values())
                self._through[bound] = distances(self._backward, p, [-time for time in self._times], avoiding=q), onward
            leading, onward = self._through[bound]
            for event, limit in leading.items():
                place = bisect_right(onward, -limit)
                if place and limit + onward[place - 1] + margin > 0:
                    near.add(event)
        return near

    def _prevails(self, earlier: int, later: int, limit: int) -> bool:
        """Where the bounds also give the opposite order, one of the two may have to go. The plainer one stays."""
        opposite = distances(self._forward, earlier, self._times).get(later, INFINITY)
        if opposite > 0:
            return True
        plan = self._plan
        link = plan.link_to.get(plan.events[earlier])
        if link and limit == opposite == 0 and plan.events[later] not in plan.link_to:
            # What is tied to the end of a step waits for it, unless it leads to that step.
            return later not in distances(self._plain, plan.index[link.start], self._times)
        return self._plainness(earlier, later) > self._plainness(later, earlier)

    def _plainness(self, earlier: int, later: int) -> tuple[bool, bool, bool]:
        return (
            earlier in distances(self._plain, later, self._times),
            self._plan.events[earlier] in self._plan.link_to,
            distances(self._mins, later, self._times).get(earlier, INFINITY) <= 0,
        )

    def _edge(self, bound: BoundId) -> _Edge | None:
        plan = self._plan
        p, q = ends_of(plan, bound)
        limit = limit_of(plan, bound)
        if limit >= INFINITY or p == q or ORIGIN in (p, q) or plan.constraints[constraint_of(bound)].resource:
            return None
        return plan.index[p], plan.index[q], limit

    @cached_property
    def _bounds(self) -> dict[BoundId, _Edge]:
        bounds = map(BoundId, range(bound_count(len(self._plan.constraints))))
        return {bound: edge for bound in bounds if (edge := self._edge(bound))}

    @cached_property
    def _links(self) -> list[_Edge]:
        return [*self._link_edges(upper=False), *self._link_edges(upper=True)]

    def _link_edges(self, upper: bool) -> Iterator[_Edge]:
        index = self._plan.index
        for link in self._plan.links:
            if link.start != ORIGIN and not upper:
                yield index[link.end], index[link.start], -link.min_ns
            elif link.start != ORIGIN and link.max_ns < INFINITY:
                yield index[link.start], index[link.end], link.max_ns

    @cached_property
    def _forward(self) -> Graph:
        return self._graph([*self._links, *self._bounds.values()])

    @cached_property
    def _backward(self) -> Graph:
        return self._graph((q, p, limit) for p, q, limit in (*self._links, *self._bounds.values()))

    @cached_property
    def _plain(self) -> Graph:
        """The orders that single bounds state, without their gaps."""
        orders = [edge for bound, edge in self._bounds.items() if edge[2] <= 0 and is_order(self._plan, bound)]
        return self._graph((p, q, 0) for p, q, _ in (*self._link_edges(upper=False), *orders))

    @cached_property
    def _mins(self) -> Graph:
        mins = [edge for bound, edge in self._bounds.items() if not is_max(bound)]
        return self._graph([*self._link_edges(upper=False), *mins])

    @cached_property
    def _timetable(self) -> tuple[list[int], bool]:
        return latest_times(self._forward)

    @property
    def _times(self) -> list[int]:
        return self._timetable[0]

    @property
    def _agrees(self) -> bool:
        """No cycle of bounds is negative. Loosening them, or stating what they imply, keeps that so."""
        return self._timetable[1]

    def _graph(self, edges: Iterable[_Edge]) -> Graph:
        graph: Graph = [[] for _ in self._plan.events]
        for p, q, limit in edges:
            graph[p].append((q, limit))
        return graph
