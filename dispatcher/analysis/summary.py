"""What the compiler did to each link, in the plan's own names."""

from collections.abc import Iterator
from typing import NamedTuple

from dispatcher.compiler.compile import Compiled
from dispatcher.compiler.transform import Treatment
from dispatcher.model.parts import Link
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
    precedence = Precedence(plan)
    firsts: dict[str, Link] = {}
    for link in plan.links:
        firsts.setdefault(unfolded.original(link.end), link)
    for original, link in firsts.items():
        end = plan.index[link.end]
        treatment = Treatment(int(strategy.treatment[end]))
        gaps: dict[str, int] = {}
        if treatment not in (Treatment.AWAITED, Treatment.CONFIRMED) and not link.lossy:  # that cannot be confirmed
            for follower in precedence.followers(link.end, plan.link_to.__contains__):
                gaps[follower.event] = max(gaps.get(follower.event, 0), follower.gap_ns)
        early = [event for event, gap in gaps.items() if gap < link.delay.most_ns and event not in plan.link_to]
        awaiting = (
            {plan.constraints[place].end for place in plan.awaited_from.get(link.end, ())}
            if unfolded.conditions
            else ()
        )
        early = [*dict.fromkeys(unfolded.original(event) for event in early if event not in awaiting)]
        window = int(strategy.window_min[end]), int(strategy.window_max[end])
        yield LinkSummary(compiled.plan.link_to[original], treatment, *window, early)
