"""The same plan with other delays or jitter."""

from collections.abc import Callable
from dataclasses import replace

from msgspec import structs

from dispatcher.model.branch_rules import flaws_in
from dispatcher.model.errors import refusal
from dispatcher.model.parts import INSTANT, NEVER, Agent, Constraint, Delay, Link
from dispatcher.model.plan import Plan
from dispatcher.model.times import ENDLESS, INFINITY

APPROXIMATIONS: dict[str, Callable[[Delay], int]] = {
    "min": lambda delay: delay.least_ns,
    "mean": lambda delay: INFINITY if delay.most_ns >= INFINITY else (delay.least_ns + delay.most_ns) // 2,
    "max": lambda delay: delay.most_ns,
    "zero": lambda delay: 0,
    "never": lambda delay: INFINITY,
}


def with_default_delay(plan: Plan, delay: Delay) -> Plan:
    """Gives `delay` to every link that states none."""
    links = (link if link.stated_delay else structs.replace(link, stated_delay=delay) for link in plan.links)
    changed = replace(plan, links=tuple(links), agents=_with_members_delays(plan, lambda own: own or delay))
    for step, _, cause in flaws_in(changed)[:1]:
        raise refusal(plan.source.file, cause, plan.line_of(step))
    return changed


def with_fixed_delays(plan: Plan, approximation: str) -> Plan:
    """Replaces every delay by a single value: one of APPROXIMATIONS."""

    def fixed(link: Link) -> Link:
        value = APPROXIMATIONS[approximation](link.delay)
        delay = Delay(value, value)
        if link.lossy and delay == NEVER:
            return link
        return structs.replace(link, stated_delay=delay, confirmed=link.confirmed and delay != NEVER, lossy=False)

    if approximation == "never":
        plan = _unchained(plan)
    agents = _with_members_delays(plan, lambda own: Delay(*[APPROXIMATIONS[approximation](own or INSTANT)] * 2))
    return replace(plan, links=tuple(map(fixed, plan.links)), agents=agents)


def _with_members_delays(plan: Plan, delay_for: Callable[[Delay | None], Delay]) -> dict[str, Agent]:
    """A step that moves to another member takes that one's delay."""
    return {
        name: structs.replace(each, delay=delay_for(each.delay)) if name in plan.members else each
        for name, each in plan.agents.items()
    }


def _unchained(plan: Plan) -> Plan:
    """Starts each chained link at its chain's root, as nothing in between is going to be observed."""
    if not any(link.start in plan.link_to for link in plan.links):
        return plan

    def chain_to(event: str) -> list[Link]:
        chain = []
        while link := plan.link_to.get(event):
            chain.append(link)
            event = link.start
        return chain

    def from_root(link: Link) -> Link:
        chain = chain_to(link.end)
        least = sum(each.min_ns for each in chain)
        most = min(sum(each.max_ns for each in chain), INFINITY)
        return structs.replace(link, start=chain[-1].start, min_ns=least, max_ns=most)

    def without_shared_links(constraint: Constraint) -> Constraint:
        """Links that lead to both ends cancel out, which leaves a fact that is true or false."""
        first, second = chain_to(constraint.start), chain_to(constraint.end)
        if not (first and second and first[-1] is second[-1]):
            return constraint
        while first and second and first[-1] is second[-1]:
            del first[-1], second[-1]
        least = sum(each.min_ns for each in second) - sum(each.max_ns for each in first)
        most = sum(each.max_ns for each in second) - sum(each.min_ns for each in first)
        least = max(least, -ENDLESS)
        most = min(most, ENDLESS)
        low = -INFINITY if constraint.min_ns == -INFINITY else constraint.min_ns - least
        high = INFINITY if constraint.max_ns == INFINITY else constraint.max_ns - most
        return structs.replace(constraint, start=constraint.end, min_ns=low, max_ns=high)

    constraints = tuple(map(without_shared_links, plan.constraints))
    return replace(plan, links=tuple(map(from_root, plan.links)), constraints=constraints)


def with_jitter(plan: Plan, jitter_ns: int) -> Plan:
    """The plan as if its file gave this top-level jitter."""
    changed = replace(plan, jitter_ns=jitter_ns)

    def moved(each: Constraint) -> Constraint:
        shorter, longer = (changed.jitter_of(event) - plan.jitter_of(event) for event in (each.start, each.end))
        return structs.replace(each, min_ns=each.min_ns - shorter, max_ns=each.max_ns + longer)

    constraints = tuple(moved(each) if each.elastic else each for each in plan.constraints)
    return replace(changed, constraints=constraints, is_derived=True)


def without_jitter(plan: Plan) -> Plan:
    """What `stops_in` states is kept."""
    agents = {key: structs.replace(each, jitter_ns=None) for key, each in plan.agents.items()}
    activities = {key: structs.replace(each, jitter_ns=None) for key, each in plan.activities.items()}
    return replace(plan, jitter_ns=0, agents=agents, activities=activities)


def with_instant_stops(plan: Plan) -> Plan:
    """Makes 0 of each `stops_in` that it states."""
    agents = {key: structs.replace(each, stops_in_ns=each.stops_in_ns and 0) for key, each in plan.agents.items()}
    activities = {
        key: structs.replace(each, stops_in_ns=each.stops_in_ns and 0) for key, each in plan.activities.items()
    }
    return replace(plan, agents=agents, activities=activities)


def with_instant_commands(plan: Plan) -> Plan:
    return with_instant_stops(without_jitter(plan))


def with_eager(plan: Plan) -> Plan:
    return plan if plan.eager else replace(plan, eager=True, is_derived=True)


def without_eager(plan: Plan) -> Plan:
    """The verdict is the same, and sooner found."""
    return replace(plan, eager=False, is_derived=True) if plan.eager else plan
