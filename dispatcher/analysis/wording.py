"""Bounds, links and conflicts in plain words and the plan's own names."""

from collections.abc import Iterable

from dispatcher.analysis.bounds import ends_of, limit_of
from dispatcher.model.bound_ids import BoundId, constraint_of, is_max
from dispatcher.model.parts import ORIGIN, Constraint, Link, Use
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, show, show_range


def describe_bound(plan: Plan, bound: int, must: bool = True) -> str:
    """`bound` may come as the number in a trace."""
    bound = BoundId(bound)
    first, second = ends_of(plan, bound)
    limit = limit_of(plan, bound)
    come = "must come" if must else "come"
    if (resource := plan.constraints[constraint_of(bound)].resource) and limit == 0 and not is_max(bound):
        wait = "must wait" if must else "wait"
        return f"{first} {wait} for {resource_in_words(resource, plan)} until {second} frees it"
    if plan.constraints[constraint_of(bound)].on_report and not is_max(bound):
        return f"{first} {come} {f'at least {show(-limit)} ' if limit else ''}after the report of {second}"
    if first == second:
        return f"{first} {come} {show(-limit)} after itself" if limit < 0 else f"{first} {come} when it does"
    if first == ORIGIN:
        return f"{second} {come} by {show(limit)}"
    if limit > 0 and not is_max(bound):
        return f"{first} {come} at most {show(limit)} before {'the origin' if second == ORIGIN else second}"
    if limit > 0 or (limit == 0 and is_max(bound)):
        return f"{second} {come} {f'within {show(limit)} after' if limit else 'no later than'} {first}"
    if second == ORIGIN:
        return f"{first} {come} no sooner than {show(-limit)}"
    return f"{first} {come} {f'at least {show(-limit)} after' if limit else 'no sooner than'} {second}"


def describe_link(link: Link) -> str:
    takes = show_range(link.min_ns, link.max_ns) if link.max_ns < INFINITY else f"{show(link.min_ns)} or any longer"
    told = f"{link.end} comes {takes} after {link.start}"
    told += "" if link.timeout_ns is None else f", with a timeout of {show(link.timeout_ns)}"
    if link.delay.most_ns >= INFINITY:
        return f"{told}, and may never be reported"
    if not link.delay.most_ns:
        return told
    reported = "reported, with a timestamp," if link.timestamped else "reported"
    kind = "confirmed" if link.confirmed else reported
    clock = f", by a clock up to {show(link.clock_error_ns)} wrong" if link.timestamped and link.clock_error_ns else ""
    return f"{told}, and is {kind} {show_range(link.delay.least_ns, link.delay.most_ns)} later{clock}"


def headline(plan: Plan, bounds: list[BoundId], shortfall: int, delay_matters: bool) -> str:
    """One sentence about the first of the bounds."""
    events = list(dict.fromkeys(event for bound in bounds for event in ends_of(plan, bound)))
    links = [plan.link_to[event] for event in events if event in plan.link_to]
    obstacle = _in_a_window(plan, bounds, links, delay_matters) if len(bounds) == len(events) == 2 else None
    obstacle = obstacle or _in_general(plan, bounds, links, shortfall)
    lateness = len(events) > 1 and lateness_of(plan, [*events, *(link.start for link in links)])
    but = f", but {obstacle}" if obstacle else ""
    return f"{describe_bound(plan, bounds[0])}{but}: {f'with {lateness}, ' if lateness else ''}{show(shortfall)} short."


def lateness_of(plan: Plan, events: Iterable[str]) -> str:
    """What makes the commands among these take effect late, in words. It is empty if nothing does."""

    def cause(event: str) -> str:
        activity = plan.activity_at.get(event)
        is_stated = activity and event == activity.end and activity.stated_stop_time(plan.agents) is not None
        return "the time to stop" if is_stated else "jitter"

    return " and ".join(sorted({cause(event) for event in events if plan.jitter_of(event)}))


def _in_a_window(plan: Plan, bounds: list[BoundId], links: list[Link], delay_matters: bool) -> str | None:
    """The commonest conflict: two bounds that leave one event too narrow a window after another."""
    pair = ends_of(plan, bounds[0])
    if sum(limit_of(plan, bound) for bound in bounds) < 0:
        return f"also {describe_bound(plan, bounds[1])}"
    if len(links) != 1 or links[0].start in pair or links[0].min_ns == links[0].max_ns:
        return None
    link = links[0]
    delay = link.delay
    varies = f"and its time varies by {show(link.longest_ns - link.min_ns)}"
    if delay_matters and delay.most_ns >= INFINITY:
        return f"{link.end} may never be reported, {varies}"
    if delay_matters:
        # Where the report tells nothing, the shortfall comes from the duration alone.
        useless = delay.most_ns - delay.least_ns > link.max_ns - link.min_ns and not link.confirmed
        return f"the report of {link.end} can be {show(delay.most_ns)} late{f', {varies}' * useless}"
    anticipates = any(ends_of(plan, bound)[0] == link.end and limit_of(plan, bound) < 0 for bound in bounds)
    return f"{link.end} cannot be foreseen, {varies}" if anticipates and ORIGIN not in pair else None


def _in_general(plan: Plan, bounds: list[BoundId], links: list[Link], shortfall: int) -> str | None:
    first, second = ends_of(plan, bounds[0])
    limit = limit_of(plan, bounds[0])
    if first == second:
        return None
    if len(bounds) == 1 and not links:
        if 0 <= limit < plan.elapsed_ns and first == ORIGIN:
            return f"{show(plan.elapsed_ns)} have passed"
        return "nothing precedes the origin" if limit < 0 else "its command may take effect late"
    others = "in the worst case the steps below" if links else "the constraints below"
    is_deadline = limit > 0 or (limit == 0 and first == ORIGIN)
    return f"{others} need {show(limit + shortfall)}" if is_deadline else f"{others} leave no room for that"


def use_in_words(use: Use, plan: Plan) -> tuple[str, str]:
    """The resource, and then the unit of it."""
    return resource_in_words(use.resource, plan), "it" if use.resource in plan.members else f"unit {use.unit}"


def unit_in_words(resource: str, unit: int | None, plan: Plan) -> str:
    is_the_only = unit is None or plan.resources.get(resource, 1) == 1
    return resource_in_words(resource, plan) if is_the_only else f"unit {unit} of the {resource}"


def resource_in_words(resource: str, plan: Plan) -> str:
    return resource if resource in plan.members else f"the {resource}"


def bounds_of(constraint: Constraint) -> str:
    if constraint.resource:  # or it would read like an `after` beside it
        return f"handover of {constraint.resource}"
    if constraint.max_ns == INFINITY:
        return "any" if constraint.min_ns == -INFINITY else f"at least {show(constraint.min_ns)}"
    if constraint.min_ns == -INFINITY:
        return f"at most {show(constraint.max_ns)}"
    return show_range(constraint.min_ns, constraint.max_ns)
