"""Finds the commands that must wait for a real report: one that is confirmed, frees a unit, or has no delay."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dispatcher.compiler.algorithm_1 import Requirements
from dispatcher.compiler.arrays import Flags
from dispatcher.compiler.extensions import Links, Treatment
from dispatcher.model import limits
from dispatcher.model.bound_ids import bound_id, constraint_of
from dispatcher.model.errors import refusal
from dispatcher.model.parts import Link
from dispatcher.model.plan import Plan
from dispatcher.model.precedence import Follower, Precedence

_BOUNDS_FOR_A_FOLLOWER = 100  # a chain of so many takes as much memory as the follower itself
_TOO_MANY = (
    "more than the limit of {:,} pairs of a report and an event that waits for it: "
    "let groups of steps meet at one event that is not a link's end"
)


class Awaiting(NamedTuple):
    link: int  # its place in the plan's links
    follower: Follower  # the first event of the dispatcher's on some path from that link's end
    gap_ns: int  # how long after the report counts it may go
    after_report_ns: int = 0  # how much of that a constraint counts from the report itself


def find_awaiting(plan: Plan, links: Links, requirements: Requirements) -> list[Awaiting]:
    confirmed = links.treatment == Treatment.CONFIRMED.value
    awaited = confirmed | (links.treatment == Treatment.AWAITED.value)
    if not np.count_nonzero(awaited):
        return []
    # The plan's own bounds keep followers behind an instant report, unless it is folded or other links lie between.
    wanted = awaited & (links.folded | (links.lag.high > 0) | _leads_to_link(plan, links, requirements))
    if not np.count_nonzero(wanted):
        return []

    precedence = Precedence(plan)
    contingent = plan.link_to
    # A report without delay has come by the time that any later awaited report does.
    not_awaited = {plan.links[number].end for number in (~awaited).nonzero()[0].tolist()}
    awaiting = []
    room = limits.FOLLOWERS * _BOUNDS_FOR_A_FOLLOWER
    for number, lag in zip(wanted.nonzero()[0].tolist(), links.lag.low[wanted].tolist(), strict=True):
        link = plan.links[number]
        through = contingent if link.delay.most_ns else not_awaited
        # A start that is tied to its own end would wait for ever. With a delay, the search refuses that.
        exempt = None if link.delay.most_ns else link.start
        followers = precedence.followers(link.end, through.__contains__) if link.is_awaited else _next_users(plan, link)
        for follower in followers:
            if (room := room - _BOUNDS_FOR_A_FOLLOWER - len(follower.bounds)) < 0:
                raise refusal(plan.source.file, _TOO_MANY.format(limits.FOLLOWERS))
            if follower.event not in contingent and follower.event != exempt:
                # Where the arrival has a node of its own, the gap is kept from the link's end.
                gap_ns = 0 if confirmed[number] else max(0, follower.gap_ns - lag)
                is_own = len(follower.bounds) == 1 and plan.constraints[constraint_of(follower.bounds[0])].on_report
                after_report_ns = follower.gap_ns if is_own else 0
                awaiting.append(Awaiting(number, follower, max(gap_ns, after_report_ns), after_report_ns))
    return awaiting


def _next_users(plan: Plan, link: Link) -> Iterator[Follower]:
    for place in plan.awaited_from[link.end]:
        each = plan.constraints[place]
        yield Follower(each.end, each.min_ns, (bound_id(place, False),))


def _leads_to_link(plan: Plan, links: Links, requirements: Requirements) -> Flags:
    """For each link, whether the end of some link must follow its end directly."""
    start, end, bounds = requirements
    ends_link = np.zeros(len(plan.events), bool)
    ends_link[links.end] = True
    leads = np.zeros(len(plan.events), bool)
    leads[links.start] = True
    leads[start[(bounds.low >= 0) & ends_link[end]]] = True
    leads[end[(bounds.high <= 0) & ends_link[start]]] = True
    return leads[links.end]
