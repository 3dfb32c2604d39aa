"""Finds the order with the earliest worst-case finish. The solver proposes, and the compiler has the last word."""

import math
import time
from collections import Counter
from collections.abc import Callable, Generator
from contextlib import closing
from importlib import import_module
from importlib.util import find_spec

from dispatcher.compiler.compile import check
from dispatcher.model.errors import missing_extra
from dispatcher.model.resources import Queues
from dispatcher.ordering.branches import order_branches
from dispatcher.ordering.gaps import Timetable, WorstCase
from dispatcher.ordering.judge import Judge, Turn
from dispatcher.ordering.task import Ordering, Task

_TIMETABLE_EFFORT = 20.0  # in the solver's own seconds, so that where it ends does not depend on the machine
_FAULTS_FOR_EFFORT = 100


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

    `effort` is a limit in the solver's own seconds. A search that it ends is repeatable.
    """
    if task.plan.has_branches:
        return order_branches(task, time_limit_s, effort)
    search = _Search(task, time_limit_s, effort)
    for _ in search.improvements():
        if progress and search.judge.best is not None:
            progress(search.judge.best)
    return Ordering(search.judge.best, search.judge.finish_ns, search.is_final)


def first_order(task: Task, time_limit_s: float) -> tuple[Queues | None, bool]:
    """Any controllable order, and whether the search ended by itself."""
    if task.plan.has_branches:
        queues, _, is_final = order_branches(task, time_limit_s, math.inf)
        return queues, is_final
    search = _Search(task, time_limit_s)
    with closing(search.improvements()) as improvements:
        is_found = any(True for _ in improvements)
    return search.judge.best, is_found or search.is_final


class _Search:
    def __init__(self, task: Task, time_limit_s: float, effort: float = math.inf) -> None:
        if not is_available():
            raise missing_extra("ordering resources", "schedule")
        self._task = task
        self._effort = effort
        self._deadline_s = time.monotonic() + time_limit_s
        self._faults: list[list[Turn]] = []
        self.judge = Judge(task)
        self.is_final = False

    def improvements(self) -> Generator[None, None, None]:
        """Yields whenever the judge has kept an order."""
        task = self._task
        if not check(task.plan):
            self.is_final = True
            return
        hint = {unit: queue for unit, queue in (task.hint or {}).items() if queue and unit in task.units}
        if Counter(use for queue in hint.values() for use in queue) == Counter(task.uses) and self.judge.consider(hint):
            yield
        if not task.uses:
            self.is_final = True
            return
        timetable = Timetable(self.judge.prompt_plan)
        worst_case = WorstCase(self.judge.prompt_plan)
        if timetable.gaps() != worst_case.gaps() or any(
            timetable.lead_of(use.start) != worst_case.lead_of(use.start) for use in task.uses
        ):
            yield from self._exhaust(timetable, min(self._effort, _TIMETABLE_EFFORT))
        self.is_final = yield from self._exhaust(worst_case, self._effort)

    def _exhaust(self, case: WorstCase, effort: float) -> Generator[None, None, bool]:
        """Returns whether this model is proved to hold no better order."""
        from dispatcher.ordering.solver import Solver

        if time.monotonic() >= self._deadline_s:
            return False
        judge = self.judge
        solver = Solver(self._task, case)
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
