"""Repairs a whole plan. If its resources have no order yet, it tries some, and keeps the cheapest to mend."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from dispatcher.analysis import repair as repairing
from dispatcher.analysis.bisection import grain
from dispatcher.analysis.bounds import Bound, loosened, room_in_a_repair
from dispatcher.analysis.implied import ImpliedOrders, Order, with_stated
from dispatcher.analysis.repair import Repair
from dispatcher.analysis.resources import needs_order
from dispatcher.compiler.compile import check
from dispatcher.model.bound_ids import BoundId, bound_count, constraint_of
from dispatcher.model.errors import NotControllable
from dispatcher.model.plan import Plan
from dispatcher.model.resources import Queues, queues_in_order, uses_of, with_order, work_places
from dispatcher.model.times import LONGEST, MILLISECOND
from dispatcher.ordering import search
from dispatcher.ordering.placements import placements
from dispatcher.ordering.plain import sole_order
from dispatcher.ordering.problem import Problem
from dispatcher.ordering.verdict import NoOrder, decide, order_to_run, task_of, unordered

_SHARE_FOR_A_SEARCH = 1 / 3  # of the time that is left


def repair(plan: Plan, time_limit_s: float) -> Repair:
    """The repaired plan is ordered. Raises NotControllable if there is no repair, or NoOrder if none was found."""
    deadline_s = time.monotonic() + time_limit_s
    if not needs_order(plan):
        return repairing.repair(plan, deadline_s)
    found = _Repairer(unordered(plan), deadline_s).best()
    places = work_places(plan)
    changes = (each._replace(bound=Bound(places[each.bound.constraint], each.bound.side)) for each in found.changes)
    return replace(found, changes=tuple(changes))


class _Repairer:
    def __init__(self, plan: Plan, deadline_s: float) -> None:
        self._plan = plan
        self._uses = uses_of(plan)
        self._deadline_s = deadline_s
        self._timed_out = False

    def best(self) -> Repair:
        plan = self._plan
        # No order can be repaired for less than the plan without one.
        floor = repairing.repair(plan, self._deadline_s)
        verdict = decide(floor.plan, order_to_run, self._seconds())
        if verdict.controllable:
            return replace(floor, plan=verdict.plan)
        if (sole := sole_order(plan, self._uses)) is not None:
            return repairing.repair(with_order(plan, sole), self._deadline_s)
        self._timed_out = verdict.gave_up
        repairs = []
        for queues in (*placements(Problem(task_of(floor.plan))), *self._orders_with_room()):
            with contextlib.suppress(NotControllable):
                repairs.append(repairing.repair(with_order(plan, queues), self._deadline_s))
        if not repairs:
            raise NoOrder(f"{plan.source.file}: no repair was found for any order that was tried, though one may exist")
        best = min(repairs, key=lambda each: each.cost)
        if floor.cheapest and best.cost <= floor.cost:
            return replace(best, cheapest=True, timed_out=False)
        return replace(best, cheapest=False, timed_out=self._timed_out or best.timed_out)

    def _orders_with_room(self) -> Iterator[Queues]:
        """One that works if each bound gives all that it may, and one that works if each gives little."""
        widest = decide(self._relaxed(None), search.first_order, self._seconds())
        if not (widest.controllable or widest.gave_up):
            cause = widest.conflict()
            what = "cannot be repaired, as its resources have no order even if every bound gives all that it may"
            raise NoOrder(f"{self._plan.source.file}: {what}", cause)
        self._timed_out |= widest.gave_up
        if widest.controllable:
            yield queues_in_order(widest.plan)
        by_ns = max(grain(self._plan), MILLISECOND)
        while by_ns < LONGEST and self._seconds():
            if check(relaxed := self._relaxed(by_ns)):
                queues, is_final = search.first_order(task_of(relaxed), self._seconds())
                self._timed_out |= queues is None and not is_final
                if queues is not None:
                    yield queues
                    return
            by_ns *= 2

    def _relaxed(self, by_ns: int | None) -> Plan:
        """Each bound gives what costs as much as this time does at a cost of 1, or for None, all that it may."""
        plan = self._plan
        loosening = {
            bound: room_ns if by_ns is None else int(min(room_ns, by_ns / plan.constraints[constraint_of(bound)].cost))
            for bound, room_ns in self._rooms.items()
        }
        return with_stated(loosened(plan, loosening), self._implied)

    @cached_property
    def _rooms(self) -> dict[BoundId, int]:
        bounds = map(BoundId, range(bound_count(len(self._plan.constraints))))
        return {bound: room_in_a_repair(self._plan, bound) for bound in bounds}

    @cached_property
    def _implied(self) -> list[Order]:
        """Those that the widest loosening would lose, which covers any other."""
        return ImpliedOrders(self._plan).lost(self._rooms)

    def _seconds(self) -> float:
        return max(self._deadline_s - time.monotonic(), 0) * _SHARE_FOR_A_SEARCH
