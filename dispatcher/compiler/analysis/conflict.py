"""A minimal set of bounds that is not controllable with the plan's links."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from random import Random

from msgspec import structs

from dispatcher.compiler.analysis.cycle import Cycle
from dispatcher.compiler.compile import run_search
from dispatcher.compiler.transform import transform
from dispatcher.model.plan import ORIGIN, Constraint, Plan
from dispatcher.model.times import INFINITY


def minimal_conflict(plan: Plan) -> list[int] | None:
    """The `bound_id`s, in order, or None if the plan is controllable."""
    if (found := _cycle_bounds(plan)) is None:
        return None
    conflict, needed = found, set[int]()
    # In a random order, few trials settle a long chain: each one that fails proves all the bounds that lead to it.
    for bound in Random(0).sample(sorted(found), len(found)):
        if bound in conflict and bound not in needed:
            rest = sorted(conflict - {bound})
            if (smaller := _cycle_bounds(only(plan, rest))) is None:
                _mark_needed(plan, conflict, bound, needed)
            else:
                conflict = {rest[each // 2] for each in smaller}
    return sorted(conflict)


def _cycle_bounds(plan: Plan) -> set[int] | None:
    transformed = transform(plan)
    controllable, search = run_search(transformed.network)
    return None if controllable else Cycle(transformed, search).bounds()


def _mark_needed(plan: Plan, conflict: set[int], bound: int, needed: set[int]) -> None:
    """Events joined by links move together. If only one bound keeps such a group from being postponed at will,
    that bound is needed whenever one that pushes the group later is."""

    def group(event: str) -> str:
        while event in plan.link_to:
            event = plan.link_to[event].start
        return event

    limits: dict[str, list[int]] = {}
    for each in conflict:
        limits.setdefault(group(ends_of(plan, each)[1]), []).append(each)
    while bound not in needed:
        needed.add(bound)
        pushed, limited = map(group, ends_of(plan, bound))
        if pushed not in (ORIGIN, limited) and len(limits.get(pushed, ())) == 1:
            bound = limits[pushed][0]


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
