"""What a plan itself says of the order of its resources."""

from collections.abc import Iterable

from dispatcher.analysis.ordering import Ordering, OutOfSteps, stated_sequences
from dispatcher.model.parts import Use
from dispatcher.model.plan import Plan
from dispatcher.model.resources import Queues, Unit, by_resource


def sole_order(plan: Plan, uses: Iterable[Use]) -> Queues | None:
    """If there is nothing to choose: each resource has a unit for every user, or the plan puts its users in turn."""
    queues: dict[Unit, list[Use]] = {}
    scarce, uses = [], [*uses]
    if any(len(use.members) > 1 for use in uses):
        return None
    for resource, users in by_resource(uses).items():
        if len(users) <= plan.resources[resource]:
            queues |= {Unit(resource, number): [use] for number, use in enumerate(users, 1)}
        elif plan.resources[resource] == 1:
            scarce.append(users)
        else:
            return None
    in_turn = stated_sequences(plan, scarce) if scarce else []
    return queues | {Unit(each[0].resource, 1): each for each in in_turn} if len(in_turn) == len(scarce) else None


def by_arrival(plan: Plan, uses: Iterable[Use]) -> list[Use]:
    try:
        earliest = Ordering(plan).earliest
    except OutOfSteps:
        return [*uses]
    return sorted(uses, key=lambda use: (earliest[use.start], earliest[use.end]))
