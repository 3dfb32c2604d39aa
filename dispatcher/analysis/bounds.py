"""What a bound says, and the same plan with fewer or looser bounds."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

from msgspec import structs

from dispatcher.model.bound_ids import BoundId, constraint_of, is_max
from dispatcher.model.parts import ORIGIN, Constraint, Link
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, LONGEST


class Bound(NamedTuple):
    """As results name it."""

    constraint: int  # its index in the core form
    side: Literal["min", "max"]


def as_bound(bound: BoundId) -> Bound:
    return Bound(constraint_of(bound), "max" if is_max(bound) else "min")


def ends_of(plan: Plan, bound: int) -> tuple[str, str]:
    """(p, q), where the bound is an upper limit on time(q) - time(p). It may come as the number in a trace."""
    bound = BoundId(bound)
    constraint = plan.constraints[constraint_of(bound)]
    return (constraint.start, constraint.end) if is_max(bound) else (constraint.end, constraint.start)


def limit_of(plan: Plan, bound: BoundId) -> int:
    constraint = plan.constraints[constraint_of(bound)]
    return constraint.max_ns if is_max(bound) else -constraint.min_ns


def room_of(plan: Plan, bound: BoundId) -> int:
    """How far it can be loosened with the order that it states kept. See implied.py for those of several bounds."""
    limit = limit_of(plan, bound)
    if limit >= INFINITY or plan.constraints[constraint_of(bound)].resource:
        return 0
    return max(-limit, 0) if is_order(plan, bound) else LONGEST - limit


def room_in_a_repair(plan: Plan, bound: BoundId) -> int:
    """A fixed bound has none, though its author may still be advised to move it."""
    return 0 if plan.constraints[constraint_of(bound)].fixed else room_of(plan, bound)


def is_order(plan: Plan, bound: BoundId) -> bool:
    """Whether it keeps one event after another by itself. Its gap can then only shrink to nothing."""
    constraint = plan.constraints[constraint_of(bound)]
    later, earlier = ends_of(plan, bound)
    if later == ORIGIN:
        return False  # a deadline
    if is_max(bound):
        # In [0, 0] the min is the order and the max a window, unless it is the max that waits for the world.
        return constraint.max_ns <= 0 and (constraint.min_ns < 0 or earlier in plan.link_to)
    if constraint.min_ns >= 0:
        return True
    # An `after` may allow some overlap, and under jitter the min of a `lasts` can be negative. Neither may grow.
    first, second = plan.activity_at.get(earlier), plan.activity_at.get(later)
    if first is None or second is None or constraint.max_ns <= 0:
        return False
    return (earlier, later) == ((first.start, first.end) if first is second else (first.end, second.start))


def only(plan: Plan, bounds: Collection[BoundId]) -> Plan:
    """The plan with one constraint for each of these bounds, and the links that lead to their events."""
    constraints = []
    for bound in bounds:
        whole = plan.constraints[constraint_of(bound)]
        sides = (-INFINITY, whole.max_ns) if is_max(bound) else (whole.min_ns, INFINITY)
        constraints.append(
            Constraint(whole.start, whole.end, *sides, resource=whole.resource, on_report=whole.on_report)
        )
    events = list(dict.fromkeys(event for each in constraints for event in (each.start, each.end)))
    links = {}
    for event in events:
        if event in plan.link_to and event not in links:
            links[event] = plan.link_to[event]
            events.append(links[event].start)
    activities = {each.name: each for event in events if (each := plan.activity_at.get(event))}
    named = (ORIGIN, *(event for each in activities.values() for event in (each.start, each.end)))
    spans: list[Link | Constraint] = [*links.values(), *constraints]
    return Plan(
        events=tuple(dict.fromkeys((*named, *(event for each in spans for event in (each.start, each.end))))),
        links=tuple(links.values()),
        constraints=tuple(constraints),
        activities=activities,
        agents=plan.agents,
        jitter_ns=plan.jitter_ns,
        elapsed_ns=plan.elapsed_ns,
        resources=plan.resources,
        is_derived=True,
    )


def loosened(plan: Plan, by: Mapping[BoundId, int]) -> Plan:
    """The plan with each of these bounds moved outward by a time."""
    constraints = list(plan.constraints)
    for bound, amount in by.items():
        old = constraints[constraint_of(bound)]
        side = {"max_ns": old.max_ns + amount} if is_max(bound) else {"min_ns": old.min_ns - amount}
        constraints[constraint_of(bound)] = structs.replace(old, **side)
    return replace(plan, constraints=tuple(constraints))
