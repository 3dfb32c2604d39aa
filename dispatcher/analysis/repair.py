"""Makes a plan controllable by loosening constraints at the least cost.

The search is directed by conflicts. Each failed check yields a cycle that any repair must undo. The cheapest way to
undo the cycles seen so far is a lower bound, so a repair that costs no more is the cheapest.
"""

import time
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from dispatcher.analysis.bounds import Bound, as_bound, is_least_duration, limit_of, loosened
from dispatcher.analysis.cheapest import Loosening, Price, cheapest, missing, topped_up, total_cost
from dispatcher.analysis.cycle import Cycle, Way
from dispatcher.analysis.edge import grain
from dispatcher.analysis.wording import describe_bound
from dispatcher.compiler.compile import run_search
from dispatcher.compiler.transform import transform
from dispatcher.model.bound_ids import BoundId, constraint_of, is_max
from dispatcher.model.errors import NotControllable, refusal
from dispatcher.model.plan import Plan
from dispatcher.model.times import LONGEST, SECOND, Time, parse_span


class Change(NamedTuple):
    bound: Bound
    old_ns: int
    new_ns: int


@dataclass(frozen=True)
class Repair:
    plan: Plan  # controllable, with its constraints in the same order
    changes: tuple[Change, ...]
    relaxed_ns: int  # the sum of the changes
    cost: float  # their seconds, each weighted by its constraint's cost
    cheapest: bool  # proved so. False if `timed_out`, if the solver gave up, or if `overtakes`
    overtakes: bool = False  # the only repair was to let an event go before a confirmed one that it had to follow
    timed_out: bool = False


def repair(plan: Plan, time_limit: Time = 30) -> Repair:
    """Raises NotControllable if the constraints that may change are not enough."""
    try:
        deadline = time.monotonic() + parse_span(time_limit) / SECOND
    except ValueError as error:
        raise refusal("the time limit", str(error)) from None
    reordered = Counter[BoundId]()
    while True:
        current = loosened(plan, reordered)
        try:
            rest, proved = _Search(current, deadline).run()
            break
        except _Stuck as stuck:
            bound = stuck.order_to_give_up(current)
            reordered[bound] += grain(plan) - limit_of(current, bound)
    loosening = reordered + Counter(rest)
    changes = []
    for bound, by in sorted(loosening.items()):
        sign = 1 if is_max(bound) else -1
        old = sign * limit_of(plan, bound)
        changes.append(Change(as_bound(bound), old, old + sign * by))
    cost = sum(plan.constraints[constraint_of(bound)].cost * by for bound, by in loosening.items()) / SECOND
    overtakes = bool(reordered)
    timed_out = not proved and time.monotonic() >= deadline
    repaired = loosened(plan, loosening)
    return Repair(repaired, tuple(changes), loosening.total(), cost, proved and not overtakes, overtakes, timed_out)


class _Stuck(Exception):
    """A cycle whose bounds may not give enough."""

    def __init__(self, bounds: set[BoundId], confirming: set[BoundId]) -> None:
        self._bounds = sorted(bounds)
        self._confirming = confirming

    def order_to_give_up(self, plan: Plan) -> BoundId:
        """The last resort: one of its bounds that keeps an event behind a confirmed report."""
        confirming = [bound for bound in self._bounds if bound in self._confirming]
        free = [bound for bound in confirming if not plan.constraints[constraint_of(bound)].fixed]
        if not free:
            stuck = "; ".join(describe_bound(plan, bound) for bound in self._bounds[:6])
            raise NotControllable(f"{plan.source.file}: cannot be repaired, as these may not give enough: {stuck}")
        return min(free, key=lambda bound: plan.constraints[constraint_of(bound)].cost)


class _Search:
    def __init__(self, plan: Plan, deadline: float) -> None:
        transformed = transform(plan)
        self._plan = plan
        self._deadline = deadline
        self._transformed = transformed
        bounds = transformed.network.bound[: transformed.plain_edges].tolist()
        self._edge_of = {bound: edge for edge, bound in enumerate(bounds)}
        self._confirming = {bound for chain in transformed.confirming for bound in chain}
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
            stuck = "; ".join(describe_bound(self._plan, bound) for bound in sorted(cycle.bounds())[:6])
            cause = f"cannot be repaired, as these wait on a manual step that has no finite max: {stuck}"
            raise NotControllable(f"{self._plan.source.file}: {cause}")
        ways = []
        for uses, short in candidates:
            uses = {bound: count for bound, count in uses.items() if self._room(bound)}
            if sum(count * self._room(bound) for bound, count in uses.items()) >= short:
                ways.append(Way(uses, short))
        if not ways:
            raise _Stuck(cycle.bounds(), self._confirming)
        return ways

    def _is_endless(self, way: Way) -> bool:
        """A cycle that needs years rests on the stand-in for an infinite max. Loosening it would prove nothing."""
        allowed = sum(count * limit_of(self._plan, bound) for bound, count in way.uses.items())
        return way.short_ns + allowed > LONGEST // 2

    def _room(self, bound: BoundId) -> int:
        if bound not in self._prices:
            constraint = self._plan.constraints[constraint_of(bound)]
            limit = limit_of(self._plan, bound)
            # An activity may not end before it starts, nor a follower overtake a confirmed event.
            keeps_order = is_least_duration(self._plan, bound) or bound in self._confirming
            room = max(-limit, 0) if keeps_order else LONGEST - limit
            self._prices[bound] = Price(constraint.cost, 0 if constraint.fixed else room, limit <= 0)
        return self._prices[bound].room_ns
