"""Gives a pooled step to a member. The plan is then an ordinary one, in which that agent is also a resource."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from msgspec import structs

from dispatcher.model.parts import Activity, Agent, Link, Use
from dispatcher.model.plan import Plan

# Each key of a report, with its field in an Agent and in a Link.
INHERITED = {
    "delay": ("delay", "stated_delay"),
    "timestamped": ("timestamped", "timestamped"),
    "confirmed": ("confirmed", "confirmed"),
    "clock_error": ("clock_error_ns", "clock_error_ns"),
}


def given_to(member: str, step: Activity) -> Activity:
    assert step.pooling
    if member == step.agent:
        return step
    uses = tuple(member if name == step.agent else name for name in step.uses)
    return structs.replace(step, agent=member, uses=uses, units=tuple(e for e in step.units if e[0] != step.agent))


def link_for(member: str, step: Activity, link: Link, agents: Mapping[str, Agent]) -> Link:
    """`link` is the step's as it stands. What that has from its present member, it has from this one."""
    pooling = step.pooling
    assert pooling and step.agent
    if member == step.agent:
        return link
    old, new = agents[step.agent], agents[member]
    fields = {
        in_link: getattr(new, in_agent)
        for key, (in_agent, in_link) in INHERITED.items()
        if key not in pooling.stated and getattr(link, in_link) == getattr(old, in_agent)
    }
    if pooling.takes:
        fields["min_ns"], fields["max_ns"] = pooling.takes[pooling.members.index(member)]
    return structs.replace(link, **fields)


def with_members_assigned(plan: Plan, members: Iterable[tuple[Use, str]]) -> Plan:
    """With the steps of each use given to that member. The plan's holds stay as they are."""
    steps, links = {}, {}
    for use, member in members:
        for name in use.members_steps:
            if (step := plan.activities.get(name)) and step.agent != member:
                steps[name] = given_to(member, step)
                if link := plan.link_to.get(step.end):
                    links[link.end] = link_for(member, step, link, plan.agents)
    if not steps:
        return plan
    all_links = tuple((plan.link_to | links).values())
    return replace(plan, activities={**plan.activities, **steps}, links=all_links, is_derived=True)


def links_by_member(plan: Plan, use: Use, step: Activity, link: Link) -> dict[str, Link]:
    """For one of the steps of this use. It is empty if it makes no difference who does that."""
    links = {member: link_for(member, step, link, plan.agents) for member in use.members}
    return links if any(each != link for each in links.values()) else {}


def differs_by_member(plan: Plan, use: Use) -> bool:
    steps = (plan.activities.get(name) for name in use.members_steps)
    linked = ((step, plan.link_to.get(step.end)) for step in steps if step)
    return any(links_by_member(plan, use, step, link) for step, link in linked if link)
