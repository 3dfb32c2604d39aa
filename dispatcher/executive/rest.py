"""What is left of a run at some time is an ordinary plan. docs/method.md says why."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from msgspec import structs

from dispatcher.executive.facts import Facts
from dispatcher.executive.lifecycle import Span, Step
from dispatcher.executive.reports import span_by
from dispatcher.model.plan import NEVER, ORIGIN, Constraint, Link, Plan
from dispatcher.model.times import INFINITY


class Rest(NamedTuple):
    plan: Plan
    kept: list[int]  # for each of its first constraints, the index in the whole plan. The others are floors.


def rest_of(
    plan: Plan,
    past: Mapping[str, Span],
    facts: Facts,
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
        end: _as_from_origin(plan.link_to[end], past, now)
        for end in facts.awaited
        if end not in past and end not in dormant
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

    # Only jitter is looked up in an activity.
    activities = {}
    if plan.has_jitter:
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
        eager=plan.eager,
        is_derived=True,
    )
    return Rest(rest, kept)


def past_of(plan: Plan, facts: Facts, tolerance_ns: int) -> dict[str, Span]:
    """When each event happened, of which there is nothing more to learn."""
    past = {ORIGIN: Span(0, 0), **facts.recalled}
    for event in facts.commands:
        earliest, latest = facts.arrival_of(event)
        past[event] = Span(earliest, latest + plan.jitter_of(event))
    # A chained link ends after the one that it starts from.
    ended = [step for step in facts.steps.values() if not (step.awaits_report or step.end in past)]
    for step in sorted(ended, key=lambda step: step.latest_start_ns):
        if step.given_up_ns is not None:
            past[step.end] = Span(step.given_up_ns, step.given_up_ns)
        elif step.link:
            past[step.end] = _span_of_end(step, step.link, past, tolerance_ns)
    return past


def holds_by_its_link(constraint: Constraint, plan: Plan) -> bool:
    """The two ends of one link are not independent, which is lost once that link starts at the origin."""
    if (link := plan.link_to.get(constraint.end)) and link.start == constraint.start:
        return constraint.min_ns <= link.min_ns and link.max_ns <= constraint.max_ns
    if (link := plan.link_to.get(constraint.start)) and link.start == constraint.end:
        return constraint.min_ns <= -link.max_ns and -link.min_ns <= constraint.max_ns
    return False


def _span_of_end(step: Step, link: Link, past: Mapping[str, Span], tolerance_ns: int) -> Span:
    report = step.report
    start = past.get(link.start) or Span(step.earliest_start_ns, step.latest_start_ns)
    soonest, longest = start.earliest_ns + link.min_ns, start.latest_ns + link.max_ns
    if report is None:
        return Span(soonest, longest)
    earliest, latest = span_by(link, report, step.unread_ns)
    if earliest - longest > tolerance_ns // 2:  # it overran, so the report is the better evidence
        return Span(earliest, latest)
    return Span(min(max(earliest, soonest), longest), max(min(latest, longest), soonest))


def _as_from_origin(link: Link, past: Mapping[str, Span], now: int) -> Link:
    """A running link. The silence so far raises its minimum."""
    start = past[link.start]
    earliest = max(start.earliest_ns + link.min_ns, now - link.delay.most_ns)
    latest = min(max(earliest, start.latest_ns + link.max_ns), INFINITY)
    return structs.replace(link, start=ORIGIN, min_ns=earliest, max_ns=latest)
