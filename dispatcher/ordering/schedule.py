"""Orders a whole plan for its earliest finish."""

from collections.abc import Callable
from dataclasses import dataclass

from dispatcher.model.plan import Plan
from dispatcher.model.resources import Queues, is_ordered, queues_in_order, with_order
from dispatcher.ordering.search import find_order
from dispatcher.ordering.task import Task
from dispatcher.ordering.verdict import decide_afresh


@dataclass(frozen=True)
class Schedule:
    plan: Plan  # controllable, and within every capacity
    finish_ns: int  # no run that keeps the bounds ends later
    best: bool  # no order finishes sooner
    timed_out: bool = False


def schedule(
    plan: Plan, time_limit_s: float, finish_of: Callable[[Plan], int], progress: Callable[[int], None] | None
) -> Schedule:
    """An order that the plan has already is kept unless a better one is found.

    The search goes by the earliest deadline that an order could be given. `finish_of` says how late it really ends.
    """
    hint = queues_in_order(plan) if is_ordered(plan) else None
    floor_ns = None  # of every order's finish, if there was a choice

    def find(task: Task, seconds: float) -> tuple[Queues | None, bool]:
        nonlocal floor_ns

        def tell(queues: Queues) -> None:
            if progress:
                progress(finish_of(with_order(task.plan, queues)))

        queues, floor_ns, is_final = find_order(task._replace(hint=hint), seconds, tell)
        return queues, is_final

    verdict = decide_afresh(plan, find, time_limit_s)
    finish_ns = finish_of(verdict.ordered())
    is_best = verdict.is_final and (floor_ns is None or finish_ns <= floor_ns)
    return Schedule(verdict.plan, finish_ns, is_best, not verdict.is_final)
