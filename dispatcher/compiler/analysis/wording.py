"""Bounds, links and conflicts in plain words and the plan's own names."""

from dispatcher.compiler.analysis.conflict import ends_of, limit_of
from dispatcher.model.plan import ORIGIN, Constraint, Link, Plan
from dispatcher.model.times import INFINITY, show, show_range


def describe_bound(plan: Plan, bound: int, must: bool = True) -> str:
    (first, second), limit = ends_of(plan, bound), limit_of(plan, bound)
    come = "must come" if must else "come"
    if first == second:
        return f"{first} {come} {show(-limit)} after itself" if limit < 0 else f"{first} {come} when it does"
    if limit > 0 and not bound % 2:
        return f"{first} {come} at most {show(limit)} before {'the origin' if second == ORIGIN else second}"
    if first == ORIGIN:
        return f"{second} {come} by {show(limit)}" + (", but nothing precedes the origin" if limit < 0 else "")
    if limit > 0 or (limit == 0 and bound % 2):
        return f"{second} {come} {f'within {show(limit)} after' if limit else 'no later than'} {first}"
    if second == ORIGIN:
        return f"{first} {come} no sooner than {show(-limit)}"
    return f"{first} {come} {f'at least {show(-limit)} after' if limit else 'no sooner than'} {second}"


def describe_link(link: Link) -> str:
    told = f"{link.end} comes {show_range(link.min_ns, link.max_ns)} after {link.start}"
    if link.delay.most_ns >= INFINITY:
        return f"{told}, and may never be reported"
    if not link.delay.most_ns:
        return told
    kind = "confirmed" if link.confirmed else "reported, with a timestamp," if link.timestamped else "reported"
    return f"{told}, and is {kind} {show_range(link.delay.least_ns, link.delay.most_ns)} later"


def headline(plan: Plan, bounds: list[int], shortfall: int, delay_matters: bool) -> str:
    """One sentence about the first of the bounds."""
    pair = set(ends_of(plan, bounds[0]))
    events = [event for bound in bounds for event in ends_of(plan, bound)]
    links = [plan.link_to[event] for event in dict.fromkeys(events) if event in plan.link_to]
    link = links[0] if len(links) == 1 and len(bounds) == 2 and set(events) == pair else None
    link = link if link and link.start not in pair else None
    varies = f"and its time varies by {show(link.max_ns - link.min_ns)}" if link else ""
    if len(bounds) == 2 and set(events) == pair and sum(limit_of(plan, bound) for bound in bounds) < 0:
        obstacle = f"also {describe_bound(plan, bounds[1])}"
    elif link and delay_matters and link.delay.most_ns < INFINITY:
        obstacle = f"news of {link.end} can be {show(link.delay.most_ns)} late"
    elif link and delay_matters:
        obstacle = f"{link.end} may never be reported, {varies}"
    elif link and any(ends_of(plan, bound)[0] == link.end and limit_of(plan, bound) < 0 for bound in bounds):
        obstacle = f"{link.end} cannot be foreseen, {varies}"
    elif (limit := limit_of(plan, bounds[0])) >= 0 and len(pair) == 2:
        needs = "in the worst case the steps below need" if links else "the constraints below need"
        obstacle = f"{needs} {show(limit + shortfall)}"
    elif len(bounds) > 1 or links:
        obstacle = (
            "in the worst case the steps below leave no room for that" if links else "the constraints below forbid that"
        )
    else:
        return f"{describe_bound(plan, bounds[0])}: {show(shortfall)} short."
    return f"{describe_bound(plan, bounds[0])}, but {obstacle}: {show(shortfall)} short."


def bounds_of(constraint: Constraint) -> str:
    if constraint.max_ns == INFINITY:
        return "any" if constraint.min_ns == -INFINITY else f"at least {show(constraint.min_ns)}"
    if constraint.min_ns == -INFINITY:
        return f"at most {show(constraint.max_ns)}"
    return show_range(constraint.min_ns, constraint.max_ns)
