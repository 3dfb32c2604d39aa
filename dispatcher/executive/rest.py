"""What is left of a run at some time is an ordinary plan. docs/method.md says why."""

from typing import NamedTuple

from msgspec import structs

from dispatcher.executive.facts import Facts
from dispatcher.executive.lifecycle import Span, Step
from dispatcher.executive.reports import least_delay
from dispatcher.model.plan import NEVER, ORIGIN, Constraint, Link, Plan


class Rest(NamedTuple):
    plan: Plan
    kept: list[int]  # for each of its constraints, the index in the whole plan


def rest_of(plan: Plan, facts: Facts, now: int, tolerance_ns: int) -> Rest:
    """Each past event that still matters becomes a link from the origin that is never observed."""
    past = past_of(plan, facts, tolerance_ns)
    running = {end: _as_from_origin(step, plan, past, now) for end, step in facts.awaited.items()}
    kept = [
        index
        for index, each in enumerate(plan.constraints)
        if not (each.start in past and each.end in past)
        and not ((each.start in running or each.end in running) and _holds_by_its_link(each, plan))
    ]
    constraints = tuple([plan.constraints[index] for index in kept])
    activities = {name: each for name, each in plan.activities.items() if not (each.start in past and each.end in past)}

    named = {event for each in constraints for event in (each.start, each.end)}
    named.update([event for each in activities.values() for event in (each.start, each.end)])
    links = [running.get(link.end, link) for link in plan.links if link.end not in past]
    links += [Link(ORIGIN, event, *span, NEVER) for event, span in past.items() if event in named and event != ORIGIN]
    events = tuple([event for event in plan.events if event not in past])
    rest = Plan(events, tuple(links), constraints, activities, plan.agents, plan.jitter_ns, elapsed_ns=now)
    return Rest(rest, kept)


def past_of(plan: Plan, facts: Facts, tolerance_ns: int) -> dict[str, Span]:
    """When each event happened, of which there is nothing more to learn."""
    past = {ORIGIN: Span(0, 0)}
    for event in facts.commands:
        earliest, latest = facts.arrival_of(event)
        past[event] = Span(earliest, latest + plan.jitter_of(event))
    # Steps are in the order of their starts, apart from an activity whose end comes by a chain of links.
    ended = [step for step in facts.steps.values() if step.link and not step.awaits_report]
    for step in sorted(ended, key=lambda step: step.latest_start_ns):
        past[step.end] = _span_of_end(step, past, tolerance_ns)
    return past


def _by_its_bounds(step: Step, link: Link, past: dict[str, Span]) -> Span:
    start = past.get(link.start) or Span(step.earliest_start_ns, step.latest_start_ns)
    return Span(start.earliest_ns + link.min_ns, start.latest_ns + link.max_ns)


def _span_of_end(step: Step, past: dict[str, Span], tolerance_ns: int) -> Span:
    link, report = step.link, step.report
    assert link
    soonest, longest = _by_its_bounds(step, link, past)
    if report is None:
        return Span(soonest, longest)
    if link.timestamped and report.at_ns is not None:
        earliest = latest = min(report.at_ns, report.t_ns)
    else:
        earliest, latest = report.t_ns - link.delay.most_ns, report.t_ns - least_delay(link)
    if earliest - longest > tolerance_ns // 2:  # it overran, so the report is the better evidence
        return Span(earliest, latest)
    return Span(min(max(earliest, soonest), longest), max(min(latest, longest), soonest))


def _as_from_origin(step: Step, plan: Plan, past: dict[str, Span], now: int) -> Link:
    """A running link. The silence so far raises its minimum."""
    link = plan.link_to[step.end]
    soonest, longest = _by_its_bounds(step, link, past)
    earliest = max(soonest, now - link.delay.most_ns)
    return structs.replace(link, start=ORIGIN, min_ns=earliest, max_ns=max(earliest, longest))


def _holds_by_its_link(constraint: Constraint, plan: Plan) -> bool:
    """The two ends of one link are not independent, which is lost once that link starts at the origin."""
    if (link := plan.link_to.get(constraint.end)) and link.start == constraint.start:
        return constraint.min_ns <= link.min_ns and link.max_ns <= constraint.max_ns
    if (link := plan.link_to.get(constraint.start)) and link.start == constraint.end:
        return constraint.min_ns <= -link.max_ns and -link.min_ns <= constraint.max_ns
    return False
