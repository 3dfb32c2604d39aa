"""Who needs which resource, and the order in which each unit passes from one user to the next."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from msgspec import structs

from dispatcher.model.parts import Activity, Constraint, Use
from dispatcher.model.plan import Plan


class Unit(NamedTuple):
    resource: str
    number: int  # from 1


Queues = Mapping[Unit, Sequence[Use]]  # each unit's users, in turn


def units_of(plan: Plan) -> list[Unit]:
    return [Unit(name, number) for name, capacity in plan.resources.items() for number in range(1, capacity + 1)]


def uses_of(plan: Plan) -> list[Use]:
    """Every `uses` of a resource with a capacity, then every hold. An optional step has no place until it is taken."""
    if not plan.resources:
        return []
    sure = (each for each in plan.activities.values() if each.name not in plan.left_open)
    holds = (hold for hold in plan.holds if hold.first not in plan.left_open)
    return [*(use for each in sure for use in _own_uses(each, plan)), *holds]


def unlisted_uses(plan: Plan) -> dict[str, list[Use]]:
    """The users of each name that `resources` does not list. Of a step's attempts, only the last counts."""
    steps = {each.first_name: each for each in plan.activities.values() if each.uses}.values()
    uses = (Use(name, each.name, each.name) for each in steps for name in dict.fromkeys(each.uses))
    return by_resource(use for use in uses if use.resource not in plan.resources)


def by_resource(uses: Iterable[Use]) -> dict[str, list[Use]]:
    users: dict[str, list[Use]] = {}
    for use in uses:
        users.setdefault(use.resource, []).append(use)
    return users


def _own_uses(activity: Activity, plan: Plan) -> Iterator[Use]:
    for resource in dict.fromkeys(activity.uses):
        if resource in plan.resources:
            yield Use(resource, activity.name, activity.name, dict(activity.units).get(resource))


def units_at(plan: Plan, activity: Activity) -> dict[str, int]:
    """What its commands say: the units that it uses, takes or gives back."""
    holds = sorted(plan.holds_at.get(activity.name, ()), key=lambda hold: hold.first == activity.name)
    return {hold.resource: hold.unit for hold in holds if hold.unit} | dict(activity.units)


def handover(resource: str, free_at: str, to: Use) -> Constraint:
    return Constraint(free_at, to.start, 0, fixed=True, resource=resource)


def handovers(queues: Queues) -> list[Constraint]:
    return [handover(unit.resource, one.end, next_) for unit, queue in queues.items() for one, next_ in pairwise(queue)]


def queues_of(plan: Plan, uses: Iterable[Use] | None = None) -> dict[Unit, list[list[Use]]]:
    """The runs of users that the plan's handovers chain together. An ordered plan has one for each unit."""
    users: dict[Unit, dict[str, Use]] = {}
    for use in uses_of(plan) if uses is None else uses:
        if use.unit and use.unit <= plan.resources[use.resource]:
            users.setdefault(Unit(use.resource, use.unit), {})[use.start] = use
    after: dict[tuple[str, str], list[str]] = {}
    for each in plan.constraints:
        if each.resource and each.min_ns >= 0:
            after.setdefault((each.resource, each.start), []).append(each.end)

    def runs(resource: str, by_start: dict[str, Use]) -> Iterator[list[Use]]:
        def next_to(use: Use) -> Use | None:
            return next((by_start[start] for start in after.get((resource, use.end), ()) if start in by_start), None)

        following = {each for use in by_start.values() if (each := next_to(use))}
        for first in [use for use in by_start.values() if use not in following]:
            run = [by_start.pop(first.start)]
            while use := next_to(run[-1]):
                run.append(by_start.pop(use.start))
            yield run

    return {unit: list(runs(unit.resource, by_start)) for unit, by_start in users.items()}


def queues_in_order(plan: Plan) -> Queues:
    """Those of a plan that is ordered."""
    return {unit: runs[0] for unit, runs in queues_of(plan).items() if runs}


def is_ordered(plan: Plan) -> bool:
    """Whether its handovers keep every capacity. That is read from them, as a file may have been edited."""
    uses = uses_of(plan)
    return not uses or sum(len(runs[0]) for runs in queues_of(plan, uses).values() if runs) == len(uses)


def work_places(plan: Plan) -> list[int]:
    """The places of the constraints that are no handovers."""
    return [place for place, each in enumerate(plan.constraints) if each.resource is None]


def without_order(plan: Plan) -> Plan:
    kept = work_places(plan)
    if len(kept) == len(plan.constraints):
        return plan
    elastic = set(plan.elastic)
    line_of = plan.source.line_of
    return replace(
        plan,
        constraints=tuple(plan.constraints[place] for place in kept),
        elastic=tuple(new for new, old in enumerate(kept) if old in elastic),
        source=replace(plan.source, line_of=lambda kind, at: line_of(kind, kept[at] if kind == "constraints" else at)),
        is_derived=True,
    )


def with_order(plan: Plan, queues: Queues) -> Plan:
    return with_queues(without_order(plan), queues)


def with_queues(plan: Plan, queues: Queues) -> Plan:
    """For units that have no handovers yet."""
    activities, holds = assigned(plan, queues)
    stated = len(plan.constraints)
    line_of = plan.source.line_of
    return replace(
        plan,
        constraints=(*plan.constraints, *handovers(queues)),
        activities={**plan.activities, **{each.name: each for each in activities}},
        holds=holds,
        source=replace(
            plan.source, line_of=lambda kind, at: None if kind == "constraints" and at >= stated else line_of(kind, at)
        ),
        is_derived=True,
    )


def assigned(plan: Plan, queues: Queues) -> tuple[list[Activity], tuple[Use, ...]]:
    """The activities whose units these queues change, and all holds with theirs."""
    numbers = {use.need: unit.number for unit, queue in queues.items() for use in queue}
    activities = []
    for each in plan.activities.values():
        wanted = ((use.resource, numbers.get(use.need, use.unit)) for use in _own_uses(each, plan))
        units = tuple((resource, number) for resource, number in wanted if number)
        if units != each.units:
            activities.append(structs.replace(each, units=units))
    return activities, tuple(structs.replace(hold, unit=numbers.get(hold.need, hold.unit)) for hold in plan.holds)
