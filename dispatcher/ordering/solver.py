"""A task as a CP-SAT model, whose solutions are orders. Importing this needs the `schedule` extra."""

import math
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from queue import Empty, SimpleQueue
from typing import NamedTuple

from ortools.sat.python import cp_model

from dispatcher.model.parts import ORIGIN, Use
from dispatcher.model.resources import Queues, Unit, by_resource
from dispatcher.model.times import INFINITY
from dispatcher.ordering.gaps import WorstCase
from dispatcher.ordering.judge import Turn
from dispatcher.ordering.task import Task

_MOST_TICKS = 2**44  # CP-SAT adds up the ranges of all its variables in 64 bits
_WAKE_S = 0.1


class Offer(NamedTuple):
    queues: Queues
    finish_ns: int  # by the model


class Solver:
    def __init__(self, task: Task, case: WorstCase) -> None:
        self._model = model = cp_model.CpModel()
        gaps = case.gaps()
        leads = {use: case.lead_of(use.start) for use in task.uses}
        lags = {end: case.lag_of(end) for end in (*(use.end for use in task.uses), *task.units.values()) if end}
        longest: dict[str, int] = {}
        for gap in gaps:
            longest[gap.later] = max(longest.get(gap.later, 0), gap.least_ns)
        horizon = sum(longest.values()) + sum(leads.values()) + sum(lags.values())
        # Where the tick is coarser than the plan's times, rounding down loses no order.
        exact = math.gcd(*(gap.least_ns for gap in gaps), *leads.values(), *lags.values())
        self._tick = tick = max(exact, horizon // _MOST_TICKS, 1)
        self._horizon = horizon // tick

        times = {event: self._new_time() for event in case.plan.events}
        model.add(times[ORIGIN] == 0)
        for gap in gaps:
            model.add(times[gap.later] >= times[gap.earlier] + gap.least_ns // tick)
        self._finish = self._new_time()
        for each in times.values():
            model.add(self._finish >= each)
        model.minimize(self._finish)

        self._takes = {use: times[use.start] - lead // tick for use, lead in leads.items()}
        self._frees = {end: times[end] + lag // tick for end, lag in lags.items()}
        self._has: dict[Use, dict[Unit, cp_model.IntVar]] = {use: {} for use in task.uses}
        self._follows: dict[Turn, cp_model.IntVar] = {}
        self._ranks: dict[Use, cp_model.IntVar] = {}  # they order the uses that take no time
        self._units = task.units
        lengths = {(gap.earlier, gap.later): gap.least_ns // tick for gap in sorted(gaps, key=lambda gap: gap.least_ns)}
        for resource, uses in by_resource(task.uses).items():
            sizes = []
            for use in uses:
                extra = leads[use] // tick + lags[use.end] // tick
                least = max(0, lengths.get((use.start, use.end), -extra) + extra)
                most = extra + min(self._horizon, -lengths.get((use.end, use.start), -self._horizon))
                sizes.append(model.new_int_var(least, max(least, most), ""))
            self._share(resource, uses, sizes)
        self.bound_ns: int | None = None  # once a search has ended by itself: no solution finishes sooner

    def _new_time(self) -> cp_model.IntVar:
        return self._model.new_int_var(0, self._horizon, "")

    def _share(self, resource: str, uses: list[Use], sizes: list[cp_model.IntVar]) -> None:
        model = self._model
        units = [unit for unit in self._units if unit.resource == resource]
        spare = set([unit for unit in units if not self._units[unit]][len(uses) :])
        units = [unit for unit in units if unit not in spare]
        spans = [(self._takes[use], size, self._frees[use.end]) for use, size in zip(uses, sizes, strict=True)]
        for unit in units:
            intervals = []
            for use, span in zip(uses, spans, strict=True):
                has = self._has[use][unit] = model.new_bool_var("")
                intervals.append(model.new_optional_interval_var(*span, has, ""))
                if free_at := self._units[unit]:
                    model.add(self._takes[use] >= self._frees[free_at]).only_enforce_if(has)
            model.add_no_overlap(intervals)
        for use in uses:
            model.add_exactly_one(self._has[use].values())
        if len(units) > 1:  # this follows from the above, but gives far better bounds
            model.add_cumulative([model.new_interval_var(*span, "") for span in spans], [1] * len(uses), len(units))

    def forbid(self, turns: Iterable[Turn]) -> None:
        """No solution has all of these."""
        self._model.add_bool_or([~self._literal(turn) for turn in turns])

    def finish_by(self, finish_ns: int) -> None:
        self._model.add(self._finish <= finish_ns // self._tick)

    def _literal(self, turn: Turn) -> cp_model.IntVar:
        """Made only when a conflict names it, as there are too many pairs."""
        model = self._model
        after, use = turn
        if isinstance(after, Unit):
            return self._has[use][after]
        if turn not in self._follows:
            for first, second in ((after, use), (use, after)):
                follows = self._follows[Turn(first, second)] = model.new_bool_var("")
                model.add(self._takes[second] >= self._frees[first.end]).only_enforce_if(follows)
                model.add(self._rank(second) > self._rank(first)).only_enforce_if(follows)
            for unit, has in self._has[use].items():
                model.add_bool_or(~has, ~self._has[after][unit], self._follows[turn], self._follows[Turn(use, after)])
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
        for use in sorted(self._has, key=place):
            queues.setdefault(next(unit for unit, has in self._has[use].items() if value(has)), []).append(use)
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
