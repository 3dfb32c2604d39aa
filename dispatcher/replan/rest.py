"""What is left of a run at some time is an ordinary plan. docs/internals/method.md says why."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from msgspec import structs

from dispatcher.executive.lifecycle import Span
from dispatcher.model.parts import NEVER, ORIGIN, Constraint, Link
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY
from dispatcher.model.unfolding import Unfolded


class Rest(NamedTuple):
    plan: Plan
    kept: list[int]  # for each of its first constraints, the index in the whole plan, or NONE. Then come floors.


def unfolded_rest(
    unfolded: Unfolded, past: Mapping[str, Span], now: int, dormant: Collection[str], floors: Mapping[str, int]
) -> Rest:
    """With all of its branches side by side. Whatever holds an event back holds its copies."""
    if unfolded.originals:
        copies = [each for each in unfolded.with_copies(dormant) if each in unfolded.originals]
        dormant = {*dormant, *copies, *(each for end in copies if (each := unfolded.plan.start_of(end)) not in past)}
        inherited = {each: time for event, time in floors.items() for each in unfolded.with_copies([event])}
        floors = {event: max(time, floors.get(event, 0)) for event, time in inherited.items()}
    plan, kept = rest_of(unfolded.plan, past, now, dormant, floors)
    return Rest(plan, [unfolded.places[index] for index in kept] if unfolded.conditions else kept)


def rest_of(
    plan: Plan,
    past: Mapping[str, Span],
    now: int,
    dormant: Collection[str] = (),
    floors: Mapping[str, int] | None = None,
    also_named: Collection[str] = (),
) -> Rest:
    """Each past event that still matters becomes a link from the origin that is never observed.

    The `dormant` events are left out, and each command in `floors` goes no sooner than that time. A past event
    matters if a constraint names it, or if it is `also_named`.
    """
    running = {
        link.end: _as_from_origin(link, plan, past, now)
        for link in plan.links
        if link.start in past and link.end not in past and link.end not in dormant
    }
    kept = [index for index, each in enumerate(plan.constraints) if each.end not in past or each.start not in past]
    constraints = [plan.constraints[index] for index in kept]
    special = {*dormant, *running}
    left_out = [
        place
        for place, each in enumerate(constraints)
        if (each.start in special or each.end in special)
        and (each.start in dormant or each.end in dormant or holds_by_its_link(each, plan))
    ]
    for place in reversed(left_out):
        del kept[place], constraints[place]
    events = [event for event in plan.events if event not in past and event not in dormant]
    if floors:
        to_come = {event for event in events if event in floors and event not in plan.link_to}
        constraints += [Constraint(ORIGIN, event, time) for event, time in floors.items() if event in to_come]

    # Activities are looked up only for jitter, the ack of an end, branches, members, people and what is owed.
    activities = {}
    if plan.has_jitter or plan.endless_links or plan.lasts or plan.has_branches or plan.has_clean_up or plan.pools:
        activities = {each.name: each for event in events if (each := plan.activity_at.get(event))}
    named = {*also_named, *(each.start for each in constraints if each.start in past)}
    named.update([each.end for each in constraints if each.end in past])
    pinned = [Link(ORIGIN, event, *span, NEVER) for event, span in past.items() if event in named and event != ORIGIN]
    links = [running.get(link.end, link) for link in plan.links if link.end not in past and link.end not in dormant]
    rest = Plan(
        (ORIGIN, *[link.end for link in pinned], *events),
        (*pinned, *links),
        tuple(constraints),
        activities,
        plan.agents,
        plan.jitter_ns,
        elapsed_ns=now,
        resources=plan.resources,
        pools=plan.pools,
        eager=plan.eager,
        is_derived=True,
    )
    return Rest(rest, kept)


def holds_by_its_link(constraint: Constraint, plan: Plan) -> bool:
    """The two ends of one link are not independent, which is lost once that link starts at the origin."""
    if (link := plan.link_to.get(constraint.end)) and link.start == constraint.start:
        return constraint.min_ns <= link.min_ns and link.max_ns <= constraint.max_ns
    if (link := plan.link_to.get(constraint.start)) and link.start == constraint.end:
        return constraint.min_ns <= -link.max_ns and -link.min_ns <= constraint.max_ns
    return False


def _as_from_origin(link: Link, plan: Plan, past: Mapping[str, Span], now: int) -> Link:
    """A running link. The silence so far raises its minimum."""
    start = past[link.start]
    earliest = max(start.earliest_ns + link.min_ns, now - link.delay.most_ns)
    latest = min(max(earliest, start.latest_ns + link.max_ns), INFINITY)
    sent_ns = start.latest_ns - plan.jitter_of(link.start)
    timeout_ns = None if link.timeout_ns is None else sent_ns + link.timeout_ns
    return structs.replace(link, start=ORIGIN, min_ns=earliest, max_ns=latest, timeout_ns=timeout_ns)
