"""Orders a whole plan before it runs, or says why that cannot be done."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from dispatcher.analysis.explain import Conflict, explain
from dispatcher.analysis.resources import backward_uses
from dispatcher.compiler.compile import check
from dispatcher.model.errors import NotControllable, quote, refusal
from dispatcher.model.plan import Plan
from dispatcher.model.resources import is_ordered, queues_of, units_of, uses_of, with_order, without_order
from dispatcher.ordering.blame import Shortage, find_shortage
from dispatcher.ordering.judge import worst_finish
from dispatcher.ordering.search import find_order
from dispatcher.ordering.task import Task


@dataclass(frozen=True)
class Schedule:
    plan: Plan  # controllable, and within every capacity
    finish_ns: int  # in the worst case
    best: bool  # no order finishes sooner


class NoOrder(NotControllable):
    """No controllable order was found. `cause` says why none exists, and is None if the time ran out."""

    explained_by = "schedule"

    def __init__(self, message: str, cause: Shortage | Conflict | None = None) -> None:
        super().__init__(message)
        self.cause = cause


def schedule(plan: Plan, time_limit_s: float, progress: Callable[[int], None] | None = None) -> Schedule:
    """An order that the plan has already is kept unless a better one is found."""
    deadline_s = time.monotonic() + time_limit_s
    file = plan.source.file
    hint = {unit: runs[0] for unit, runs in queues_of(plan).items() if runs} if is_ordered(plan) else None
    plan = without_order(plan)
    if not check(plan):
        raise NoOrder(f"{file}: not controllable, even with no limit on resources", explain(plan))
    uses = uses_of(plan)
    if not uses:
        return Schedule(plan, worst_finish(plan), True)
    for use in backward_uses(plan, uses):
        cause = f"{quote(use.resource)} is held from {quote(use.start)} to {quote(use.end)}, which may come first"
        raise refusal(file, f"{cause}: put {quote(use.end)} after {quote(use.start)}")

    task = Task(plan, uses, dict.fromkeys(units_of(plan)), hint)
    queues, finish_ns, is_final = find_order(task, time_limit_s, progress)
    if queues is not None:
        return Schedule(with_order(plan, queues), finish_ns, is_final)
    if not is_final:
        raise NoOrder(f"{file}: the time ran out before an order of its resources was found, though one may exist")
    shortage = find_shortage(task, deadline_s - time.monotonic())
    raise NoOrder(f"{file}: no controllable order of {' and '.join(map(quote, shortage.resources))} exists", shortage)
