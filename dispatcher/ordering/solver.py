"""A task as a CP-SAT model, whose solutions are orders. Importing this needs the `schedule` extra."""

import math
import time
from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from dispatcher.model.parts import ORIGIN, Use
from dispatcher.model.resources import Queues, Unit
from dispatcher.model.times import INFINITY
from dispatcher.ordering.gaps import Gap, WorstCase
from dispatcher.ordering.judge import Turn
from dispatcher.ordering.problem import Problem

_MOST_TICKS = 2**44  # CP-SAT adds up the ranges of all its variables in 64 bits
_WAKE_S = 0.1


class Offer(NamedTuple):
    queues: Queues
    finish_ns: int  # by the model


class Solver:
    def __init__(self, problem: Problem, case: WorstCase) -> None:
        task, self._case, self._problem = problem.task, case, problem
        self._model = model = cp_model.CpModel()
        members_gaps = [gap for each in case.gaps_by_member.values() for gaps in each.values() for gap in gaps]
        gaps = [*case.gaps, *members_gaps]
        self._leads = leads = {use: case.lead_of(use.start) for use in task.uses}
        ends = [end for end in (*(use.end for use in task.uses), *task.units.values()) if end]
        self._lags = {end: {each: case.lag_of(end, each) for each in case.variants.get(end, [None])} for end in ends}
        lags = [lag for each in self._lags.values() for lag in each.values()]
        longest: dict[str, int] = {}
        for gap in gaps:
            longest[gap.later] = max(longest.get(gap.later, 0), gap.least_ns)
        horizon = sum(longest.values()) + sum(leads.values()) + sum(lags)
        # Where the tick is coarser than the plan's times, rounding down loses no order.
        exact = math.gcd(*(gap.least_ns for gap in gaps), *leads.values(), *lags)
        self._tick = tick = max(exact, horizon // _MOST_TICKS, 1)
        self._horizon = horizon // tick
        self._times = times = {event: self._new_time() for event in case.plan.events}
        model.add(times[ORIGIN] == 0)
        for gap in case.gaps:
            self._keep(gap)
        self._finish = self._new_time()
        for each in times.values():
            model.add(self._finish >= each)
        model.minimize(self._finish)
        self._takes = {use: times[use.start] - lead // tick for use, lead in leads.items()}
        self._frees = {
            end: self._new_time() if len({*lag.values()}) > 1 else times[end] + max(lag.values()) // tick
            for end, lag in self._lags.items()
        }
        self._has: dict[Use, dict[Unit, cp_model.IntVar]] = {use: {} for use in task.uses}
        self._follows: dict[Turn, cp_model.IntVar] = {}
        self._ranks: dict[Use, cp_model.IntVar] = {}  # they order the uses that take no time
        self._lengths = {
            (gap.earlier, gap.later): gap.least_ns for gap in sorted(case.gaps, key=lambda gap: gap.least_ns)
        }
        self._uses_of: dict[str, list[Use]] = {}
        for use in task.uses:
            for resource in use.resources:
                self._uses_of.setdefault(resource, []).append(use)
        self._undivided = {name for name in self._uses_of if self._are_alike(name)}  # so that no use needs a unit yet
        for resource in self._undivided:
            self._limit(self._uses_of[resource], len(self._units_of(resource)))
        self._divide(self._uses_of.keys() - self._undivided)
        for members in [
            pool for pool, count in Counter(use.members for use in task.uses).items() if len(pool) > 1 < count
        ]:
            self._limit([use for use in task.uses if use.members and {*use.members} <= {*members}], len(members))
        for use, decided in problem.decided_by.items():
            for end in decided:
                self._time_by_member(use, end)
        self.bound_ns: int | None = None  # once a search has ended by itself: no solution finishes sooner

    def _new_time(self) -> cp_model.IntVar:
        return self._model.new_int_var(0, self._horizon, "")

    def _keep(self, gap: Gap) -> cp_model.Constraint:
        least = max(gap.least_ns // self._tick, -self._horizon)
        return self._model.add(self._times[gap.later] >= self._times[gap.earlier] + least)

    def _time_by_member(self, use: Use, end: str) -> None:
        by_member = self._case.gaps_by_member[end]
        for side in (0, 1):  # its shortest and its longest, which bound the search before any member is chosen
            self._keep(min((gaps[side] for gaps in by_member.values()), key=lambda gap: gap.least_ns))
        for unit, has in self._has[use].items():
            for gap in by_member[unit.resource]:
                self._keep(gap).only_enforce_if(has)
            if end in self._lags:
                lag = self._lags[end][unit.resource] // self._tick
                self._model.add(self._frees[end] == self._times[end] + lag).only_enforce_if(has)

    def _units_of(self, resource: str) -> list[Unit]:
        return [unit for unit in self._problem.task.units if unit.resource == resource]

    def _are_alike(self, resource: str) -> bool:
        units = self._units_of(resource)
        return len(units) > 1 and not any(self._problem.task.units[unit] for unit in units)

    def _span_of(self, use: Use, member: str | None = None) -> tuple[Any, Any, Any]:
        """Its start, length and end."""
        tick, lengths = self._tick, self._lengths
        if use.end in self._case.variants:
            by_member = self._case.gaps_by_member[use.end]
            own = (
                [by_member[member]]
                if use.end in self._problem.decided_by.get(use, ()) and member
                else by_member.values()
            )
            lengths = {gap[:2]: gap.least_ns for gap in sorted((g for gaps in own for g in gaps[:2]), reverse=True)}
        lead, lags = self._leads[use] // tick, [lag // tick for lag in self._lags[use.end].values()]
        least = max(0, lengths.get((use.start, use.end), -INFINITY) // tick + lead + min(lags))
        most = min(self._horizon, -(lengths.get((use.end, use.start), -INFINITY) // tick)) + lead + max(lags)
        return self._takes[use], self._model.new_int_var(least, max(least, most), ""), self._frees[use.end]

    def _limit(self, parts: list[Use], capacity: int) -> None:
        amounts, uses = Counter(use.stay for use in parts), {use.stay: use for use in parts}
        intervals = [self._model.new_interval_var(*self._span_of(uses[each]), "") for each in amounts]
        self._model.add_cumulative(intervals, [*amounts.values()], capacity)

    def _divide(self, resources: Collection[str]) -> None:
        """Gives each use of these a unit of its own."""
        model, taken = self._model, self._problem.task.units
        for resource in sorted(resources):
            uses, units = self._uses_of[resource], self._units_of(resource)
            spare = set([unit for unit in units if not taken[unit]][len(uses) :])
            spans = [self._span_of(use, resource) for use in uses]
            for unit in (each for each in units if each not in spare):
                intervals, parts = [], dict[object, list[cp_model.IntVar]]()
                for use, span in zip(uses, spans, strict=True):
                    has = self._has[use][unit] = model.new_bool_var("")
                    intervals.append(model.new_optional_interval_var(*span, has, ""))
                    parts.setdefault(use.stay, []).append(has)
                    if free_at := taken[unit]:
                        model.add(self._takes[use] >= self._frees[free_at]).only_enforce_if(has)
                model.add_no_overlap(intervals)
                for each in (each for each in parts.values() if len(each) > 1):
                    model.add_at_most_one(each)
            if (
                len(units) > 1 and resource not in self._undivided
            ):  # this follows from the above, but gives far better bounds
                self._limit(uses, len(units))
        self._undivided -= {*resources}
        for use in self._has:
            if use.resource in resources:
                model.add_exactly_one(self._has[use].values())

    def forbid(self, turns: Iterable[Turn]) -> None:
        """No solution has all of these."""
        self._model.add_bool_or([~self._literal(turn) for turn in turns])

    def finish_by(self, finish_ns: int) -> None:
        self._model.add(self._finish <= finish_ns // self._tick)

    def _literal(self, turn: Turn) -> cp_model.IntVar:
        """Made only when a conflict names it, as there are too many pairs."""
        model = self._model
        after, use = turn
        self._divide(self._undivided & {use.resource})
        if isinstance(after, Unit):
            return self._has[use][after]
        if turn not in self._follows:
            for first, second in ((after, use), (use, after)):
                follows = self._follows[Turn(first, second)] = model.new_bool_var("")
                model.add(self._takes[second] >= self._frees[first.end]).only_enforce_if(follows)
                model.add(self._rank(second) > self._rank(first)).only_enforce_if(follows)
            for unit, has in self._has[use].items():
                if unit in self._has[after]:
                    model.add_bool_or(
                        ~has, ~self._has[after][unit], self._follows[turn], self._follows[Turn(use, after)]
                    )
        return self._follows[turn]

    def _rank(self, use: Use) -> cp_model.IntVar:
        if use not in self._ranks:
            self._ranks[use] = self._model.new_int_var(0, len(self._has), "")
        return self._ranks[use]

    def start_from(self, queues: Queues, deadline_s: float) -> None:
        """A hint is of use only if it gives every variable, so a copy of the model works out the others."""
        self._model.clear_hints()  # type: ignore[no-untyped-call]
        fixed = self._model.clone()
        for unit, queue in queues.items():
            for use in queue:
                if unit in self._has[use]:
                    fixed.add(self._has[use][unit] == 1)
            for one, next_ in pairwise(queue):
                fixed.add(self._takes[next_] >= self._frees[one.end])
        solver = _new_solver(deadline_s)
        solver.parameters.stop_after_first_solution = True
        if solver.solve(fixed) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            for index, value in enumerate(solver.response_proto.solution):
                self._model.add_hint(self._model.get_int_var_from_proto_index(index), value)

    def offers(self, deadline_s: float, effort: float) -> Generator[Offer, None, None]:
        """Ever better solutions, always in the same sequence. `effort` is in CP-SAT's own, repeatable seconds.

        It searches on another thread, so that this one can take Ctrl-C. Closing the generator stops it.
        """
        self.bound_ns = None
        solver = _new_solver(deadline_s)
        solver.parameters.max_deterministic_time = effort
        solver.parameters.interleave_search = True  # the searches of neighbourhoods take turns on the one thread
        solver.parameters.subsolvers.append("no_lp")
        found: SimpleQueue[Offer | None] = SimpleQueue()
        with ThreadPoolExecutor(1, "ordering") as pool:
            solving = pool.submit(solver.solve, self._model, _Listener(lambda value: found.put(self._offer(value))))
            solving.add_done_callback(lambda _: found.put(None))
            try:
                while offer := found.get():
                    is_late = time.monotonic() > deadline_s
                    if is_late and found.qsize() > 1:
                        continue  # there is time only for the last
                    yield offer
            finally:
                while not solving.done():  # a stop is lost if the search has not begun
                    solver.stop_search()
                    try:
                        found.get(timeout=_WAKE_S)
                    except Empty:
                        continue
        status = solving.result()
        if status == cp_model.MODEL_INVALID:
            raise AssertionError(self._model.validate())
        if status in (cp_model.OPTIMAL, cp_model.INFEASIBLE) and time.monotonic() <= deadline_s:
            self.bound_ns = solver.value(self._finish) * self._tick if status == cp_model.OPTIMAL else INFINITY

    def _offer(self, value: Callable[[cp_model.LinearExprT], int]) -> Offer:
        def place(use: Use) -> tuple[int, int, int]:
            return value(self._takes[use]), value(self._frees[use.end]), value(self._ranks.get(use, 0))

        queues: dict[Unit, list[Use]] = {}
        free = {resource: dict.fromkeys(self._units_of(resource), -1) for resource in self._undivided}
        for use in sorted(self._has, key=place):
            if (times := free.get(use.resource)) is None:
                unit = next(unit for unit, has in self._has[use].items() if value(has))
            else:
                others = (each for each in times if each not in queues or queues[each][-1].stay != use.stay)
                times[unit := min(others, key=times.__getitem__)] = value(self._frees[use.end])
            queues.setdefault(unit, []).append(use)
        return Offer(dict(sorted(queues.items())), value(self._finish) * self._tick)


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, tell: Callable[[Callable[[cp_model.LinearExprT], int]], None]) -> None:
        super().__init__()
        self._tell = tell

    def on_solution_callback(self) -> None:
        self._tell(self.value)


def _new_solver(deadline_s: float) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(0.0, deadline_s - time.monotonic())
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 0
    solver.parameters.catch_sigint_signal = False
    return solver
