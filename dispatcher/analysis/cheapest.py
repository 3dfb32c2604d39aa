"""The cheapest loosening that undoes some known cycles, by HiGHS. Each cycle offers a choice of linear conditions."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from dispatcher.analysis.cycle import Way
from dispatcher.model.bound_ids import BoundId
from dispatcher.model.errors import missing_extra

Loosening = dict[BoundId, int]  # nanoseconds

_INFINITE_COST = 1e20  # to HiGHS


class Price(NamedTuple):
    cost: float  # of one second
    room_ns: int  # how far the bound may move
    orders: bool  # it keeps one event after another, so at an equal cost another bound should give


def total_cost(loosening: Loosening, prices: Mapping[BoundId, Price]) -> Fraction:
    return sum((Fraction(prices[bound].cost) * by for bound, by in loosening.items()), Fraction(0))


def missing(way: Way, loosening: Loosening) -> int:
    return way.short_ns - sum(uses * loosening.get(bound, 0) for bound, uses in way.uses.items())


def topped_up(loosening: Loosening, way: Way, prices: Mapping[BoundId, Price], extra_ns: int = 0) -> Loosening:
    """Adds what a way still lacks, in exact nanoseconds, where that is cheapest."""
    result = dict(loosening)
    short = missing(way, loosening)
    short += extra_ns if short > 0 else 0
    for bound in sorted(
        way.uses, key=lambda bound: (prices[bound].cost / way.uses[bound], prices[bound].orders, bound)
    ):
        if short > 0 and (by := min(-(-short // way.uses[bound]), prices[bound].room_ns - result.get(bound, 0))):
            result[bound] = result.get(bound, 0) + by
            short -= by * way.uses[bound]
    return result


def cheapest(cycles: Sequence[list[Way]], prices: Mapping[BoundId, Price], seconds: float) -> Loosening | None:
    """None if the time ran out, or the solver gave up."""
    program = _Program(cycles, prices)
    if any(len(ways) > 1 for ways in cycles):
        if (chosen := program.choose(seconds)) is None:
            return None
        program = _Program([[way] for way in chosen], prices)
    answers = [answer for bias in (1e-4, 0) if (answer := program.solve(bias, seconds)) is not None]
    return min(answers, key=lambda each: total_cost(each, prices)) if len(answers) == 2 else None


class _Program:
    """A variable for each bound, and a binary one for each way: sum(uses * loosening) >= short * taken."""

    def __init__(self, cycles: Sequence[list[Way]], prices: Mapping[BoundId, Price]) -> None:
        self._cycles = cycles
        self._prices = prices
        self._ways = [way for ways in cycles for way in ways]
        self._bounds = sorted({bound for way in self._ways for bound in way.uses})
        # The solver's tolerances are absolute, so its unit is a small share of the largest shortfall.
        self._unit = max(
            math.gcd(*(way.short_ns for way in self._ways)), max(way.short_ns for way in self._ways) // 10**6
        )

    def choose(self, seconds: float) -> list[Way] | None:
        if (values := self._run(0, seconds, True)) is None:
            return None
        taken = iter(values[len(self._bounds) :])
        return [ways[int(np.argmax([next(taken) for _ in ways]))] for ways in self._cycles]

    def solve(self, bias: float, seconds: float) -> Loosening | None:
        if (values := self._run(bias, seconds, False)) is None:
            return None
        loosening = {}
        for bound, value in zip(self._bounds, values.tolist(), strict=False):
            simple = Fraction(value).limit_denominator(1000)
            if (by := math.floor((simple if abs(simple - value) < 1e-9 else value) * self._unit)) > 0:
                loosening[bound] = min(by, self._prices[bound].room_ns)
        for way in self._ways:
            if missing(way, loosening) > 0:
                # Rounding left a few nanoseconds. They go on a bound that moves anyway, if it has the room.
                moved = way._replace(uses={bound: uses for bound, uses in way.uses.items() if bound in loosening})
                loosening = topped_up(topped_up(loosening, moved, self._prices), way, self._prices)
        return loosening

    def _run(self, bias: float, seconds: float, integral: bool) -> Any:
        try:
            from scipy.optimize import Bounds, LinearConstraint, milp
            from scipy.sparse import coo_array
        except ImportError:
            raise missing_extra("repair", "repair") from None

        size = len(self._bounds)
        ways = self._ways
        column = {bound: place for place, bound in enumerate(self._bounds)}
        cells = [(row, column[bound], float(uses)) for row, way in enumerate(ways) for bound, uses in way.uses.items()]
        cells += [(row, size + row, -way.short_ns / self._unit) for row, way in enumerate(ways)]
        owners = [number for number, each in enumerate(self._cycles) for _ in each]
        cells += [(len(ways) + owner, size + row, 1.0) for row, owner in enumerate(owners)]
        rows, columns, values = zip(*cells, strict=True)
        matrix = coo_array((values, (np.array(rows, np.int32), np.array(columns, np.int32))))

        prices = [self._prices[bound] for bound in self._bounds]
        costs = np.array([each.cost * (1 + bias * each.orders) for each in prices])
        if costs.max() >= _INFINITE_COST * costs.min():
            return None
        answer = milp(
            np.append(costs / costs.min(), np.zeros(len(ways))),
            constraints=LinearConstraint(matrix, [0] * len(ways) + [1] * len(self._cycles), np.inf),
            bounds=Bounds(0, [each.room_ns / self._unit for each in prices] + [1] * len(ways)),
            integrality=[0] * size + [int(integral)] * len(ways),
            options={"time_limit": max(seconds, 0.01), "mip_rel_gap": 0},
        )
        return answer.x if answer.status == 0 else None
