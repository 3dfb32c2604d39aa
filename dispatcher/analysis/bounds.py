"""A bound is one side of a constraint. The analyses name it by its `bound_id`."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

from msgspec import structs

from dispatcher.model.plan import Constraint, Plan
from dispatcher.model.times import INFINITY


class Bound(NamedTuple):
    """As results name it."""

    constraint: int  # its index in the core form
    side: Literal["min", "max"]


def as_bound(bound: int) -> Bound:
    return Bound(bound // 2, "max" if bound % 2 else "min")


def ends_of(plan: Plan, bound: int) -> tuple[str, str]:
    """(p, q), where the bound is an upper limit on time(q) - time(p)."""
    constraint = plan.constraints[bound // 2]
    return (constraint.start, constraint.end) if bound % 2 else (constraint.end, constraint.start)


def limit_of(plan: Plan, bound: int) -> int:
    constraint = plan.constraints[bound // 2]
    return constraint.max_ns if bound % 2 else -constraint.min_ns


def is_least_duration(plan: Plan, bound: int) -> bool:
    """Whether this is the min from an activity's start to its end."""
    constraint = plan.constraints[bound // 2]
    activity = plan.activity_at.get(constraint.start)
    return bool(activity and not bound % 2 and (activity.start, activity.end) == (constraint.start, constraint.end))


def only(plan: Plan, bounds: Collection[int]) -> Plan:
    """The plan with one constraint for each of these bounds, and the links that lead to their events."""
    constraints = []
    for bound in bounds:
        whole = plan.constraints[bound // 2]
        sides = (-INFINITY, whole.max_ns) if bound % 2 else (whole.min_ns, INFINITY)
        constraints.append(Constraint(whole.start, whole.end, *sides))
    events = list(dict.fromkeys(event for each in constraints for event in (each.start, each.end)))
    links = {}
    for event in events:
        if event in plan.link_to and event not in links:
            links[event] = plan.link_to[event]
            events.append(links[event].start)
    activities = {each.name: each for event in events if (each := plan.activity_at.get(event))}
    return Plan((), tuple(links.values()), tuple(constraints), activities, plan.agents, plan.jitter_ns)


def loosened(plan: Plan, by: Mapping[int, int]) -> Plan:
    """The plan with each of these bounds moved outward by a time."""
    constraints = list(plan.constraints)
    for bound, amount in by.items():
        old = constraints[bound // 2]
        side = {"max_ns": old.max_ns + amount} if bound % 2 else {"min_ns": old.min_ns - amount}
        constraints[bound // 2] = structs.replace(old, **side)
    return replace(plan, constraints=tuple(constraints))
