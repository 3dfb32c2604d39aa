"""Makes a plan controllable by loosening constraints at the least cost.

The search is directed by conflicts. Each failed check yields a cycle that any repair must undo. The cheapest way to
undo the cycles seen so far is a lower bound, so a repair that costs no more is the cheapest. An order that
the result would lose is stated, and the search starts again if that makes a new conflict.
"""

import time
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from dispatcher.analysis.bisection import first_that_holds, grain
from dispatcher.analysis.bounds import Bound, as_bound, limit_of, loosened, room_in_a_repair
from dispatcher.analysis.cheapest import Loosening, Price, cheapest, missing, topped_up, total_cost
from dispatcher.analysis.cycle import Cycle, Way
from dispatcher.analysis.implied import ImpliedOrders, Order, with_stated
from dispatcher.analysis.wording import describe_bound
from dispatcher.compiler.compile import check, run_search
from dispatcher.compiler.transform import transform
from dispatcher.model.bound_ids import BoundId, bound_id, constraint_of, is_max
from dispatcher.model.errors import NotControllable
from dispatcher.model.plan import Plan
from dispatcher.model.times import LONGEST, SECOND
from dispatcher.model.unfolding import NONE, unfold


class Change(NamedTuple):
    bound: Bound
    old_ns: int
    new_ns: int


@dataclass(frozen=True)
class Repair:
    plan: Plan  # controllable, with its constraints in the same order, and then any that it gained
    changes: tuple[Change, ...]
    relaxed_ns: int  # the sum of the changes
    cost: float  # their seconds, each weighted by its constraint's cost
    cheapest: bool  # proved so
    timed_out: bool = False
    overtakes: bool = False  # no repair reverses an order
    kept: tuple[Order, ...] = ()  # what the old bounds implied and the new do not, so that the plan now states it


def repair(plan: Plan, deadline_s: float) -> Repair:
    """In the order of resources that the plan has, if any. Raises NotControllable if no loosening is enough."""
    loosening, kept, proved = (_in_every_branch if plan.has_branches else _keeping_orders)(plan, deadline_s)
    changes = []
    for bound, by in sorted(loosening.items()):
        sign = 1 if is_max(bound) else -1
        old = sign * limit_of(plan, bound)
        changes.append(Change(as_bound(bound), old, old + sign * by))
    cost = sum(plan.constraints[constraint_of(bound)].cost * by for bound, by in loosening.items()) / SECOND
    timed_out = not proved and time.monotonic() >= deadline_s
    repaired = with_stated(loosened(plan, loosening), kept)
    return Repair(repaired, tuple(changes), sum(loosening.values()), cost, proved, timed_out, kept=tuple(kept))


def _in_every_branch(plan: Plan, deadline_s: float) -> tuple[Loosening, list[Order], bool]:
    """A bound gives as much as any of its copies has to. That is the cheapest only if no bound has copies."""
    loosening: Loosening = {}
    kept: list[Order] = []
    rounds, proved = 0, True
    while not check(repaired := with_stated(loosened(plan, loosening), kept)):
        unfolded = unfold(repaired)
        found, lost, proved = _keeping_orders(unfolded.plan, deadline_s)
        most: Loosening = {}
        for copy, by in found.items():
            bound = bound_id(unfolded.places[constraint_of(copy)], is_max(copy))
            most[bound] = max(by, most.get(bound, 0))
        loosening |= {bound: loosening.get(bound, 0) + by for bound, by in most.items()}
        orders = dict.fromkeys(Order(unfolded.original(earlier), unfolded.original(later)) for earlier, later in lost)
        kept += [each for each in orders if each[::-1] not in orders and each not in kept]
        stated = [place for place in unfolded.places if place != NONE]
        proved &= (rounds := rounds + 1) == 1 and len(stated) == len({*stated})
    for bound in () if proved else sorted(loosening):

        def is_enough(by: int, bound: BoundId = bound) -> bool:
            return by >= loosening[bound] or check(with_stated(loosened(plan, loosening | {bound: by}), kept))

        loosening[bound] = 0 if is_enough(0) else first_that_holds(is_enough, grain(plan))
    return {bound: by for bound, by in loosening.items() if by}, kept, proved


def _keeping_orders(plan: Plan, deadline_s: float) -> tuple[Loosening, list[Order], bool]:
    """Every repair must keep the orders that a round states, so each round's cheapest is a lower bound."""
    implied = ImpliedOrders(plan)
    stated: list[Order] = []
    while True:
        asked = with_stated(plan, stated)
        loosening, proved = _Search(asked, deadline_s).run()
        loose = loosened(plan, loosening)
        lost = implied.lost(loosening, stated)
        if not lost or check(with_stated(loose, stated + lost)):
            break
        stated += lost
    if not stated:
        return loosening, lost, proved
    # A stated order also waits for a confirmed report, which a repair that left it implied would not pay for.
    proved = proved and _waits(asked) <= _waits(plan)
    needed = implied.lost(loosening)
    return loosening, needed if check(with_stated(loose, needed)) else stated + lost, proved


def _waits(plan: Plan) -> set[tuple[int, str]]:
    awaiting = transform(plan).awaiting
    return {(each.link, each.follower.event) for each in awaiting if plan.links[each.link].delay.most_ns}


class _Search:
    def __init__(self, plan: Plan, deadline: float) -> None:
        transformed = transform(plan)
        self._plan = plan
        self._deadline = deadline
        self._transformed = transformed
        bounds = transformed.network.bound[: transformed.plain_edges].tolist()
        self._edge_of = {bound: edge for edge, bound in enumerate(bounds)}
        self._prices: dict[BoundId, Price] = {}
        self._cycles: list[list[Way]] = []

    def run(self) -> tuple[Loosening, bool]:
        """Completing each candidate greedily gives a repair to fall back on, and many cycles for the next round."""
        best = self._completed({})
        while best:
            floor = cheapest(self._cycles, self._prices, self._time_left()) if self._time_left() else None
            if floor is None:
                return best, False
            if self._cost(best) > self._cost(floor):
                best = min(best, self._completed(floor), key=self._cost)
            if self._cost(best) <= self._cost(floor):
                break
        return best, True

    def _cost(self, loosening: Loosening) -> Fraction:
        return total_cost(loosening, self._prices)

    def _time_left(self) -> float:
        return max(self._deadline - time.monotonic(), 0)

    def _completed(self, loosening: Loosening) -> Loosening:
        haste = 0  # past the time limit, ever larger steps make sure of an end
        while ways := self._ways_past(loosening):
            self._cycles.append(ways)
            haste = 0 if self._time_left() else min(haste + 1, 800)
            extra = int(missing(ways[0], loosening) * (2 ** (haste // 16) - 1))
            options = [topped_up(loosening, way, self._prices, extra) for way in ways]
            loosening = min(options, key=self._cost)
        return loosening

    def _ways_past(self, loosening: Loosening) -> list[Way] | None:
        """The ways to undo a cycle that this loosening leaves, measured from the original plan."""
        weight = self._transformed.network.weight.copy()
        for bound, by in loosening.items():
            weight[self._edge_of[bound]] += by
        controllable, search = run_search(replace(self._transformed.network, weight=weight))
        if controllable:
            return None
        cycle = Cycle(self._transformed, search)
        candidates = cycle.ways(loosening)
        if self._plan.endless_links and all(map(self._is_endless, candidates)):
            raise self._stuck(cycle, "these wait on a manual step that has no finite max")
        ways = []
        for uses, short in candidates:
            uses = {bound: count for bound, count in uses.items() if self._room(bound)}
            if sum(count * self._room(bound) for bound, count in uses.items()) >= short:
                ways.append(Way(uses, short))
        if not ways:
            raise self._stuck(cycle, "these are fixed, or cannot be loosened enough without swapping two steps")
        return ways

    def _stuck(self, cycle: Cycle, cause: str) -> NotControllable:
        bounds = "; ".join(describe_bound(self._plan, bound) for bound in sorted(cycle.bounds())[:6])
        return NotControllable(f"{self._plan.source.file}: cannot be repaired, as {cause}: {bounds}")

    def _is_endless(self, way: Way) -> bool:
        """A cycle that needs years rests on the stand-in for an infinite max. Loosening it would prove nothing."""
        allowed = sum(count * limit_of(self._plan, bound) for bound, count in way.uses.items())
        return way.short_ns + allowed > LONGEST // 2

    def _room(self, bound: BoundId) -> int:
        if bound not in self._prices:
            constraint = self._plan.constraints[constraint_of(bound)]
            room = room_in_a_repair(self._plan, bound)
            self._prices[bound] = Price(constraint.cost, room, limit_of(self._plan, bound) <= 0)
        return self._prices[bound].room_ns
