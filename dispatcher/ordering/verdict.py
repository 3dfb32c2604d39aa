"""The verdict on a whole plan, resources and all. Whatever says "controllable" takes it from here."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from dispatcher.analysis.bounds import Bound
from dispatcher.analysis.explain import Conflict, explain
from dispatcher.analysis.resources import backward_uses, needs_order, with_implied_resources
from dispatcher.compiler.compile import check
from dispatcher.model.errors import NotControllable, quote, refusal
from dispatcher.model.parts import Constraint
from dispatcher.model.plan import Plan
from dispatcher.model.resources import Queues, units_of, uses_of, with_order, without_order, work_places
from dispatcher.ordering import search
from dispatcher.ordering.blame import Shortage, find_shortage
from dispatcher.ordering.plain import sole_order
from dispatcher.ordering.task import Task

ORDERING_LIMIT = 10  # seconds, for a plan that is ordered on its way to a verdict or a run
_MOST_TO_IMPROVE = 100  # uses: with more, the solver takes seconds
_EFFORT_TO_IMPROVE = 1

Search = Callable[[Task, float], tuple[Queues | None, bool]]
"""Given some seconds, it gives a controllable order or None, and whether it ended by itself."""


class NoOrder(NotControllable):
    """No controllable order was found. `cause` says why none exists, and is None if the time ran out."""

    explained_by = "schedule"

    def __init__(self, message: str, cause: Conflict | None = None) -> None:
        super().__init__(message)
        self.cause = cause


@dataclass(frozen=True)
class Verdict:
    asked: Plan
    plan: Plan  # the same in the order that was judged, or with none
    controllable: bool
    is_final: bool = True  # no time limit ended a search: a no is proved, and the order is the same each time
    seconds_left: float = 0  # to find out why not

    @property
    def gave_up(self) -> bool:
        return not (self.controllable or self.is_final)

    def proved(self) -> "Verdict":
        """Raises NoOrder if it is neither a yes nor a no."""
        if self.gave_up:
            cause = "the time ran out before an order of its resources was found, though one may exist"
            raise NoOrder(f"{self.plan.source.file}: {cause}")
        return self

    def conflict(self) -> Conflict | None:
        """Why not, or None for a yes."""
        if self.proved().controllable:
            return None
        found = explain(self.plan) or find_shortage(task_of(self.plan), self.seconds_left)
        if self.plan is self.asked:
            return found
        places = work_places(self.asked)
        stated = (Bound(places[place], side) for place, side in found.bounds if place < len(places))
        return replace(found, bounds=tuple(stated))

    def ordered(self) -> Plan:
        """The plan as it can run. Raises NoOrder for a no."""
        if (cause := self.conflict()) is None:
            return self.plan
        if isinstance(cause, Shortage):
            what = f"no controllable order of {' and '.join(map(quote, cause.resources))} exists"
        elif any(each.resource for each in self.plan.constraints):
            what = "not controllable in the only order that its resources can have"
        else:
            what = "not controllable, even with no limit on resources"
        raise NoOrder(f"{self.plan.source.file}: {what}", cause)


def order_to_run(task: Task, time_limit_s: float) -> tuple[Queues | None, bool]:
    """The best that can be had soon. It finds one wherever `first_order` does."""
    deadline_s = time.monotonic() + time_limit_s
    queues, is_final = search.first_order(task, time_limit_s)
    if queues is None or len(task.uses) > _MOST_TO_IMPROVE:
        return queues, is_final
    better = search.find_order(task._replace(hint=queues), deadline_s - time.monotonic(), effort=_EFFORT_TO_IMPROVE)
    return better.queues or queues, time.monotonic() < deadline_s


def needs_search(plan: Plan) -> bool:
    """Whether it has no order, and leaves a choice of one."""
    return needs_order(plan) and sole_order(plan := unordered(plan), uses_of(plan)) is None


def decide(plan: Plan, find: Search = search.first_order, time_limit_s: float | None = None) -> Verdict:
    """An order that the plan has is part of it."""
    if not needs_order(plan):
        return Verdict(plan, plan, check(plan))
    return decide_afresh(plan, find, ORDERING_LIMIT if time_limit_s is None else time_limit_s)


def decide_afresh(asked: Plan, find: Search, time_limit_s: float) -> Verdict:
    """Whatever order the plan has."""
    deadline_s = time.monotonic() + time_limit_s
    plan = unordered(asked)
    task, may_run = task_of(plan), check(plan)
    if not (may_run or task.decisive_uses):
        return Verdict(asked, plan, False)
    for use in backward_uses(plan if may_run else _only_orders(plan), task.uses):
        cause = f"{quote(use.resource)} is held from {quote(use.start)} to {quote(use.end)}, which may come first"
        raise refusal(plan.source.file, f"{cause}: put {quote(use.end)} after {quote(use.start)}")
    if (queues := sole_order(plan, task.uses)) is not None:
        ordered = with_order(plan, queues) if queues else plan
        return Verdict(asked, ordered, check(ordered))
    queues, is_final = find(task, time_limit_s)
    if queues is None:
        return Verdict(asked, plan, False, is_final, deadline_s - time.monotonic())
    return Verdict(asked, with_order(plan, queues), True, is_final)


def _only_orders(plan: Plan) -> Plan:
    """Without the windows, which other members may be able to keep."""
    orders = (Constraint(*order, 0) for each in plan.constraints for order in each.stated_order())
    lasts = (Constraint(plan.start_of(end), end, 0) for end in plan.lasts)
    return replace(plan, constraints=(*orders, *lasts), is_derived=True)


def unordered(plan: Plan) -> Plan:
    """With every resource that needs an order, and no handovers."""
    return with_implied_resources(without_order(plan))


def task_of(plan: Plan) -> Task:
    """To order all of a plan that is `unordered`."""
    return Task(plan, uses_of(plan), dict.fromkeys(units_of(plan)))
