"""What the compiler did to each link, in the plan's own names."""

from collections.abc import Iterator
from typing import NamedTuple

from dispatcher.compiler.compile import Compiled
from dispatcher.compiler.transform import Treatment
from dispatcher.model.plan import Link
from dispatcher.model.precedence import Precedence


class LinkSummary(NamedTuple):
    link: Link
    treatment: Treatment
    window_min_ns: int  # after the link's start
    window_max_ns: int
    unconfirmed: list[str]  # the events that must follow its end, yet may go before its report has come


def summarise(compiled: Compiled) -> Iterator[LinkSummary]:
    plan = compiled.plan
    strategy = compiled.strategy
    precedence = Precedence(plan)
    for link in plan.links:
        end = plan.index[link.end]
        treatment = Treatment(int(strategy.treatment[end]))
        gaps: dict[str, int] = {}
        if treatment not in (Treatment.AWAITED, Treatment.CONFIRMED):
            for follower in precedence.followers(link.end, plan.link_to.__contains__):
                gaps[follower.event] = max(gaps.get(follower.event, 0), follower.gap_ns)
        early = [event for event, gap in gaps.items() if gap < link.delay.most_ns and event not in plan.link_to]
        yield LinkSummary(link, treatment, int(strategy.window_min[end]), int(strategy.window_max[end]), early)
