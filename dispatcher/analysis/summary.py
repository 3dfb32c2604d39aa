"""What the compiler did to each link, in the plan's own names."""

from collections.abc import Iterator
from typing import NamedTuple

from dispatcher.compiler.compile import Compiled
from dispatcher.compiler.transform import Treatment
from dispatcher.model.parts import Link
from dispatcher.model.plan import Plan
from dispatcher.model.precedence import Precedence


class LinkSummary(NamedTuple):
    link: Link
    treatment: Treatment
    window_min_ns: int  # after the link's start
    window_max_ns: int
    unconfirmed: list[str]  # the events that must follow its end, yet may be sent before its report has come


def summarise(compiled: Compiled) -> Iterator[LinkSummary]:
    """A step that has a copy for each outcome is told of once."""
    plan, unfolded = compiled.unfolded.plan, compiled.unfolded
    strategy = compiled.strategy
    work = Precedence(plan, with_handovers=False)
    firsts: dict[str, Link] = {}
    for link in plan.links:
        firsts.setdefault(unfolded.original(link.end), link)
    for original, link in firsts.items():
        end = plan.index[link.end]
        treatment = Treatment(int(strategy.treatment[end]))
        early = [*dict.fromkeys(map(unfolded.original, _unconfirmed(link, plan, work)))]
        window = int(strategy.window_min[end]), int(strategy.window_max[end])
        yield LinkSummary(compiled.plan.link_to[original], treatment, *window, early)


def _unconfirmed(link: Link, plan: Plan, work: Precedence) -> list[str]:
    if link.is_awaited or link.lossy:  # a lossy report cannot be confirmed
        return []
    gaps: dict[str, int] = {}
    for follower in work.followers(link.end, plan.link_to.__contains__):
        gaps[follower.event] = max(gaps.get(follower.event, 0), follower.gap_ns)
    # The next user of a unit waits for the report, unless the run can give it another unit or member.
    waits = (plan.constraints[place] for place in plan.awaited_from.get(link.end, ()))
    awaiting = {each.end for each in waits if each.resource is None or _is_the_only_unit(each.resource, plan)}
    early = (event for event, gap_ns in gaps.items() if gap_ns < link.delay.most_ns)
    return [event for event in early if event not in plan.link_to and event not in awaiting]


def _is_the_only_unit(resource: str, plan: Plan) -> bool:
    is_pooled = any(resource in members and len(members) > 1 for members in plan.pools.values())
    return plan.resources.get(resource) == 1 and not is_pooled
