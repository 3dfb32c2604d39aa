"""Who needs which resource, and the order in which each unit passes from one user to the next."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from msgspec import structs

from dispatcher.model.parts import Activity, Constraint, Use
from dispatcher.model.plan import Plan
from dispatcher.model.pools import with_members_assigned


class Unit(NamedTuple):
    resource: str
    number: int  # from 1


Queues = Mapping[Unit, Sequence[Use]]  # each unit's users, in turn


def units_of(plan: Plan) -> list[Unit]:
    return [Unit(name, number) for name, capacity in plan.resources.items() for number in range(1, capacity + 1)]


def units_for(use: Use, plan: Plan) -> list[Unit]:
    return [Unit(name, number) for name in use.resources for number in range(1, plan.resources[name] + 1)]


def uses_of(plan: Plan) -> list[Use]:
    """Every `uses` of a resource with a capacity, then every hold. An optional step has no place until it is taken."""
    if not plan.resources:
        return []
    uses = possible_uses(plan)
    return [use for use in uses if use.first not in plan.left_open] if plan.left_open else uses


def possible_uses(plan: Plan) -> list[Use]:
    """Those of optional steps too."""
    return [*(use for each in plan.activities.values() for use in _own_uses(each, plan)), *plan.holds]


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


def own_uses(activity: Activity) -> Iterator[Use]:
    name, amounts = activity.name, dict(activity.amounts)
    for resource in dict.fromkeys(activity.uses):
        numbers = [number for each, number in activity.units if each == resource]
        members = activity.pooling.members if activity.pooling and resource == activity.agent else ()
        for part in range(amounts.get(resource, 1)):
            yield Use(resource, name, name, numbers[part] if part < len(numbers) else None, part, None, members)


def _own_uses(activity: Activity, plan: Plan) -> Iterator[Use]:
    return (use for use in own_uses(activity) if use.resource in plan.resources)


def units_at(plan: Plan, activity: Activity) -> dict[str, int | list[int]]:
    """What its commands say: the units that it uses, takes or gives back. Those of an amount are in a list."""
    holds = sorted(plan.holds_at.get(activity.name, ()), key=lambda hold: hold.first == activity.name)
    found: dict[str, list[int]] = {}
    for use in (*holds, *own_uses(activity)):
        if use.unit and not (use.resource == activity.agent and use.resource in plan.members):
            found[use.resource] = sorted([*(found.get(use.resource, ()) if use.part else ()), use.unit])
    return {resource: numbers if len(numbers) > 1 else numbers[0] for resource, numbers in found.items()}


def handover(resource: str, free_at: str, to: Use) -> Constraint:
    return Constraint(free_at, to.start, 0, fixed=True, resource=resource)


def handovers(queues: Queues) -> list[Constraint]:
    """One serves all the units that pass between the same two steps."""
    turns = ((unit.resource, one.end, next_) for unit, queue in queues.items() for one, next_ in pairwise(queue))
    return [*dict.fromkeys(handover(*turn) for turn in turns)]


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
        def followers_of(use: Use) -> list[str]:
            return [start for start in after.get((resource, use.end), ()) if start in by_start]

        # A handover of another unit may join two of these users that are not next to each other.
        awaited = Counter(start for use in by_start.values() for start in followers_of(use))
        for first in [start for start in by_start if not awaited[start]]:
            run = [by_start.pop(first)]
            while followers := followers_of(run[-1]):
                awaited.subtract(followers)
                run.append(by_start.pop(min(followers, key=awaited.__getitem__)))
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
    line_of = plan.source.line_of
    return replace(
        plan,
        constraints=tuple(plan.constraints[place] for place in kept),
        source=replace(plan.source, line_of=lambda kind, at: line_of(kind, kept[at] if kind == "constraints" else at)),
        is_derived=True,
    )


def with_order(plan: Plan, queues: Queues) -> Plan:
    return with_queues(without_order(plan), queues)


def with_queues(plan: Plan, queues: Queues) -> Plan:
    """For units that have no handovers yet."""
    stated = len(plan.constraints)
    line_of = plan.source.line_of
    return replace(
        assigned(plan, queues),
        constraints=(*plan.constraints, *handovers(queues)),
        source=replace(
            plan.source, line_of=lambda kind, at: None if kind == "constraints" and at >= stated else line_of(kind, at)
        ),
        is_derived=True,
    )


def with_members(plan: Plan, queues: Queues) -> Plan:
    """With each pooled step given to the member in whose queue it is."""
    pooled = ((use, unit.resource) for unit, queue in queues.items() for use in queue if use.members)
    return with_members_assigned(plan, pooled) if plan.pools else plan


def assigned(plan: Plan, queues: Queues) -> Plan:
    """With the members and the units that these queues give, and without their handovers."""
    plan, parts = with_members(plan, queues), dict[object, list[tuple[Use, Unit]]]()
    for unit, queue in sorted(queues.items()):
        for use in queue:
            parts.setdefault(use.stay, []).append((use, unit))
    # The parts of an amount are alike, so they get their units in order.
    units = {
        need: unit
        for each in parts.values()
        for need, (_, unit) in zip(sorted(use.need for use, _ in each), each, strict=True)
    }

    def placed(use: Use) -> Use:
        unit = units.get(use.need)
        return use if unit is None else structs.replace(use, resource=unit.resource, unit=unit.number)

    activities = dict(plan.activities)
    for each in plan.activities.values():
        if each.uses:
            own = tuple((use.resource, use.unit) for use in map(placed, _own_uses(each, plan)) if use.unit)
            activities[each.name] = each if own == each.units else structs.replace(each, units=own)
    return replace(plan, activities=activities, holds=tuple(map(placed, plan.holds)), is_derived=True)
