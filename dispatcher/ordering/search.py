"""Finds the order with the earliest worst-case finish. Placing builds one, the solver improves on it, and
the compiler has the last word.
"""

import math
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from itertools import islice, takewhile

from dispatcher.compiler.compile import check
from dispatcher.model.resources import Queues
from dispatcher.ordering.exhaustive import any_that_works
from dispatcher.ordering.gaps import Timetable, WorstCase
from dispatcher.ordering.judge import Judge, Turn
from dispatcher.ordering.placements import paced, placements
from dispatcher.ordering.problem import Problem
from dispatcher.ordering.task import Ordering, Task

_TIMETABLE_EFFORT = 20.0  # in the solver's own seconds, so that where it ends does not depend on the machine
_FAULTS_FOR_EFFORT = 100
MOST_TO_SOLVE = 3000  # uses, if placing has an order; with more, the solver overruns its time limit
_FEWEST_TO_PACE = 100  # uses; the solver is quicker with fewer
_USES_PACED = 30_000  # in all tries, which is some seconds' work


def is_available() -> bool:
    return find_spec("ortools") is not None


def load() -> None:
    """Does now what the first search would have to."""
    if is_available():
        import_module("dispatcher.ordering.solver")


def find_order(
    task: Task, time_limit_s: float, progress: Callable[[Queues], None] | None = None, effort: float = math.inf
) -> Ordering:
    """`progress` is told each better order. The answer is never worse than a controllable hint.

    `effort` is a limit in the solver's own seconds. A search that it ends is repeatable, and 0 leaves the solver out.
    """
    search = _Search(task, time_limit_s, effort)
    for _ in search.improvements():
        if progress and search.judge.best is not None:
            progress(search.judge.best)
    return Ordering(search.judge.best, search.judge.finish_ns if search.has_compared_all else 0, search.is_final)


def first_order(task: Task, time_limit_s: float) -> tuple[Queues | None, bool]:
    """Any controllable order, and whether the search ended by itself."""
    search = _Search(task, time_limit_s, math.inf)
    if queues := next(filter(search.judge.accepts, search.built()), None):
        return queues, True
    with closing(search.searched()) as improvements:
        is_found = any(True for _ in improvements)
    return search.judge.best, is_found or search.is_final


class _Search:
    def __init__(self, task: Task, time_limit_s: float, effort: float) -> None:
        self._task = task
        self._effort = effort
        self._deadline_s = time.monotonic() + time_limit_s
        self._faults: list[list[Turn]] = []
        self.judge = Judge(task)
        self.is_final = False
        self.has_compared_all = False

    @cached_property
    def _problem(self) -> Problem:
        return Problem(self._task)

    @cached_property
    def _is_hopeless(self) -> bool:
        task = self._task
        return not all(map(task.units_for, task.uses)) or not (check(task.plan) or task.decisive_uses)

    def built(self) -> Iterator[Queues]:
        """The orders that take no search."""
        if not self._is_hopeless:
            yield from [hint] if (hint := self._task.whole_hint) is not None else ()
            yield from islice(orders := placements(self._problem), 1)
            yield from takewhile(lambda _: self._has_time(), orders)

    def improvements(self) -> Iterator[None]:
        """Yields whenever the judge has kept an order."""
        yield from (None for queues in self.built() if self.judge.consider(queues))
        yield from self.searched()

    def searched(self) -> Generator[None, None, None]:
        task, judge = self._task, self.judge
        if self._is_hopeless or not task.uses:
            self.is_final = self.has_compared_all = True
            yield from [None] * (not self._is_hopeless and judge.best is None and judge.consider({}))
        elif judge.best is not None and len(task.uses) > MOST_TO_SOLVE:
            self.is_final = True
        elif is_available() and self._effort and not task.plan.has_branches:
            yield from self._solved()
        elif judge.best is None:
            queues, self.is_final = any_that_works(task, self._deadline_s, self._effort)
            yield from [None] * (queues is not None and judge.consider(queues))
        else:
            self.is_final = True

    def _has_time(self) -> bool:
        return time.monotonic() < self._deadline_s

    def _solved(self) -> Iterator[None]:
        problem, uses = self._problem, self._task.uses
        timetable, worst_case = problem.timetable, problem.worst_case
        if self._effort == math.inf and self.judge.best is not None and len(uses) >= _FEWEST_TO_PACE:
            tries = takewhile(lambda _: self._has_time(), islice(paced(problem), _USES_PACED // len(uses)))
            yield from (None for queues in tries if queues is not None and self.judge.consider(queues))
        if timetable.gaps != worst_case.gaps or any(
            timetable.lead_of(e.start) != worst_case.lead_of(e.start) for e in uses
        ):
            yield from self._exhaust(timetable, min(self._effort, _TIMETABLE_EFFORT))
        self.is_final = self.has_compared_all = yield from self._exhaust(worst_case, self._effort)

    def _exhaust(self, case: WorstCase, effort: float) -> Generator[None, None, bool]:
        """Returns whether this model is proved to hold no better order."""
        from dispatcher.ordering.solver import Solver

        if time.monotonic() >= self._deadline_s:
            return False
        judge = self.judge
        solver = Solver(self._problem, case)
        for known in self._faults:
            solver.forbid(known)
        while time.monotonic() < self._deadline_s and len(self._faults) <= self._effort * _FAULTS_FOR_EFFORT:
            if judge.best is not None:
                if not isinstance(case, Timetable):  # the best order may need longer as a timetable
                    solver.finish_by(judge.best_ns)
                solver.start_from(judge.best, self._deadline_s)
            fault = None
            with closing(solver.offers(self._deadline_s, effort)) as offers:
                for offer in offers:
                    if judge.consider(offer.queues):
                        yield
                    elif offer.finish_ns < judge.best_ns and time.monotonic() < self._deadline_s:
                        fault = judge.fault_in(offer.queues)
                        break
            if fault is not None:
                self._faults.append(fault)
                solver.forbid(fault)
            elif solver.bound_ns is None:
                return False
            elif solver.bound_ns >= judge.best_ns:
                return True
        return False
