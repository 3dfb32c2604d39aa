"""The orders that need no solver."""

from collections.abc import Callable, Iterable, Iterator

from dispatcher.analysis.ordering import Ordering, OutOfSteps, stated_sequences
from dispatcher.model.parts import Use
from dispatcher.model.plan import Plan
from dispatcher.model.resources import Queues, Unit, by_resource


def sole_order(plan: Plan, uses: Iterable[Use]) -> Queues | None:
    """If there is nothing to choose: each resource has a unit for every user, or the plan puts its users in turn."""
    queues: dict[Unit, list[Use]] = {}
    scarce = []
    for resource, users in by_resource(uses).items():
        if len(users) <= plan.resources[resource]:
            queues |= {Unit(resource, number): [use] for number, use in enumerate(users, 1)}
        elif plan.resources[resource] == 1:
            scarce.append(users)
        else:
            return None
    in_turn = stated_sequences(plan, scarce) if scarce else []
    return queues | {Unit(each[0].resource, 1): each for each in in_turn} if len(in_turn) == len(scarce) else None


def plain_orders(plan: Plan, uses: Iterable[Use]) -> Iterator[Queues]:
    """First come, first served; then the earliest deadline first. The plan must be controllable, and these may not."""
    try:
        times = Ordering(plan)
    except OutOfSteps:
        return
    first_come = sorted(uses, key=lambda use: (times.earliest[use.start], times.earliest[use.end]))
    by_deadline = sorted(first_come, key=lambda use: times.latest[use.end])
    for row in (first_come, by_deadline) if by_deadline != first_come else (first_come,):
        yield _dealt(plan, row, times.earliest.__getitem__)


def by_arrival(plan: Plan, uses: Iterable[Use]) -> list[Use]:
    try:
        earliest = Ordering(plan).earliest
    except OutOfSteps:
        return [*uses]
    return sorted(uses, key=lambda use: (earliest[use.start], earliest[use.end]))


def _dealt(plan: Plan, row: list[Use], earliest: Callable[[str], int]) -> Queues:
    """Each use in turn gets the unit that can be free the soonest."""
    queues: dict[Unit, list[Use]] = {}
    for resource, users in by_resource(row).items():
        free_ns = {Unit(resource, number): -1 for number in range(1, plan.resources[resource] + 1)}
        for use in users:
            unit = min(free_ns, key=free_ns.__getitem__)
            free_ns[unit] = max(free_ns[unit] - earliest(use.start), 0) + earliest(use.end)
            queues.setdefault(unit, []).append(use)
    return queues
