"""Algorithm 1 of "Variable-Delay Controllability": from delayed reports to a plain STNU.

Every event is written as a node that the dispatcher knows, its anchor, plus an unknown offset.
A bound must hold for the worst offsets, which makes it a bound between two anchors.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from dispatcher.compiler.arrays import NONE, Flags, Integers, column
from dispatcher.model.errors import refusal
from dispatcher.model.garbage import no_collecting
from dispatcher.model.plan import INSTANT, Plan
from dispatcher.model.precedence import Follower, Precedence
from dispatcher.model.times import INFINITY, LONGEST


class Treatment(IntEnum):
    """What the executive does with a link's report."""

    BUFFERED = 0  # counts within the link's window: held if early, assumed if late
    TIMESTAMPED = 1  # counts from its timestamp plus the longest delay
    AWAITED = 2  # has no delay or is confirmed: what follows waits for it
    UNOBSERVED = 3  # tells nothing in the worst case, so the strategy does without
    LITERAL = 4  # taken at face value, as by a fixed-delay executive


@dataclass(frozen=True)
class Network:
    """An STNU whose nodes are the plan's events. A contingent event's node stands for its report."""

    size: int
    # Edges: time(head) - time(tail) <= weight.
    tail: Integers
    head: Integers
    weight: Integers
    bound: Integers  # the bound of the plan that each edge stands for
    # For each node: the node that starts its link (or NONE), and that link's bounds.
    link_start: Integers
    link_min: Integers
    link_max: Integers


@dataclass(frozen=True)
class Transformed:
    network: Network
    # For each event: time(event) - time(anchor) lies between the offsets.
    anchor: Integers
    offset_min: Integers
    offset_max: Integers
    # For each link: its events, and the window after its start within which its report counts.
    start: Integers
    end: Integers
    treatment: Integers
    window_min: Integers
    window_max: Integers
    awaiting: list[tuple[int, Follower]]  # a link, and an event that waits for its real report
    # The last edges keep followers behind confirmed reports. Each rests on a chain of bounds.
    confirming: list[tuple[int, ...]]

    @property
    def plain_edges(self) -> int:
        """How many edges come before those, each standing for one bound."""
        return len(self.network.tail) - len(self.confirming)


@no_collecting()
def transform(plan: Plan) -> Transformed:
    size, index = len(plan.events), plan.index
    start = column([index[link.start] for link in plan.links])
    end = column([index[link.end] for link in plan.links])
    shortest = column([link.min_ns for link in plan.links])
    longest = column([link.max_ns for link in plan.links])
    jitter = _jitters(plan)
    treatment, window_min, window_max, lag_min, lag_max = _windows(plan, shortest, longest + jitter[start])

    # A link that is not observed, or whose report can only count at one moment, needs no node:
    # its end is a plain offset from its start.
    folded = (treatment == Treatment.UNOBSERVED) | (window_min == window_max)
    anchor, offset_min, offset_max = np.arange(size), np.zeros(size, np.int64), jitter.copy()
    anchor[end] = np.where(folded, start, end)
    offset_min[end] = np.where(folded, shortest, -lag_max)
    offset_max[end] = np.where(folded, longest + jitter[start], -lag_min)
    _follow_chains(plan, anchor, offset_min, offset_max)

    link_start, link_min, link_max = np.full(size, NONE), np.zeros(size, np.int64), np.zeros(size, np.int64)
    link_start[end] = np.where(folded, NONE, anchor[start])
    link_min[end] = window_min + offset_min[start]
    link_max[end] = window_max + offset_min[start]

    earlier, later, limit, bound = _bounds(plan)
    weight = limit - offset_max[later] + offset_min[earlier]
    tail, head = anchor[earlier], anchor[later]

    # Offsets of one event, or of one link's two ends, are not independent: judge such bounds alone.
    link_at = np.full(size, NONE)
    link_at[end] = np.arange(len(end))
    own_start, own_min, own_max = (np.append(each, NONE)[link_at] for each in (start, shortest, longest))
    for alone, room in (
        (earlier == later, limit),
        (own_start[later] == earlier, limit - own_max[later]),
        (own_start[earlier] == later, limit + own_min[earlier]),
    ):
        tail[alone], weight[alone] = head[alone], room[alone]

    # The plan's own bounds keep followers behind an instant report, unless it is folded or other links lie between.
    leads_to_link = np.zeros(size, bool)
    leads_to_link[later[(limit <= 0) & (link_at[earlier] != NONE)]] = leads_to_link[start] = True
    awaited = treatment == Treatment.AWAITED
    awaiting = _awaiting(plan, awaited, awaited & (folded | (lag_max > 0) | leads_to_link[end]))
    confirming = [(link, follower) for link, follower in awaiting if lag_max[link] > 0]
    if confirming:
        links = column([link for link, _ in confirming])
        report_offset = np.where(folded[links], window_min[links] + offset_min[start[links]], 0)
        tail = np.append(tail, [index[follower.event] for _, follower in confirming])
        head = np.append(head, anchor[end[links]])
        weight = np.append(weight, -report_offset)
        bound = np.append(bound, [follower.bounds[-1] for _, follower in confirming])

    return Transformed(
        Network(size, tail, head, weight, bound, link_start, link_min, link_max),
        anchor,
        offset_min,
        offset_max,
        start,
        end,
        treatment,
        window_min,
        window_max,
        awaiting,
        [follower.bounds for _, follower in confirming],
    )


def _jitters(plan: Plan) -> Integers:
    if plan.has_jitter:
        return column([plan.jitter_of(event) for event in plan.events])
    return np.zeros(len(plan.events), np.int64)


def _windows(plan: Plan, shortest: Integers, longest: Integers) -> tuple[Integers, ...]:
    """Each link's treatment, its window, and the least and most that its node lags behind its end."""
    delays = [link.stated_delay or INSTANT for link in plan.links]
    least = column([delay.least_ns for delay in delays])
    most = column([delay.most_ns for delay in delays])
    awaited = np.array([link.confirmed for link in plan.links], bool) | (most == 0)
    timestamped = np.array([link.timestamped for link in plan.links], bool) & ~awaited
    least = np.where(timestamped, most, least)  # held until `at` + most, it is exactly a fixed delay
    unobserved = ~awaited & ((most >= INFINITY) | (longest - shortest <= most - least))

    treatment = np.where(timestamped, Treatment.TIMESTAMPED.value, Treatment.BUFFERED.value)
    treatment[awaited], treatment[unobserved] = Treatment.AWAITED, Treatment.UNOBSERVED
    window_min = np.where(unobserved, shortest, shortest + np.where(awaited, least, most))
    window_max = np.where(unobserved, longest, longest + np.where(awaited, most, least))
    return treatment, window_min, window_max, least, most


def _follow_chains(plan: Plan, anchor: Integers, offset_min: Integers, offset_max: Integers) -> None:
    """Moves events anchored on a folded event to that event's own anchor, halving each chain per pass."""
    while len(chained := np.flatnonzero(anchor[anchor] != anchor)):
        between = anchor[chained]
        offset_min[chained] += offset_min[between]
        offset_max[chained] += offset_max[between]
        anchor[chained] = anchor[between]
        if offset_max.max() > 3 * LONGEST:  # more than one link and its jitter, and still far from overflow
            raise refusal(plan.source.file, "a chain of links lasts beyond the limit of 10 years")


def _bounds(plan: Plan) -> tuple[Integers, ...]:
    """Every finite bound as time(later) - time(earlier) <= limit, with its `bound_id`."""
    index, constraints = plan.index, plan.constraints
    earlier, later, limit = np.empty((3, 2 * len(constraints)), np.int64)
    later[0::2] = earlier[1::2] = [index[each.start] for each in constraints]
    earlier[0::2] = later[1::2] = [index[each.end] for each in constraints]
    limit[0::2] = [-each.min_ns for each in constraints]
    limit[1::2] = [each.max_ns for each in constraints]
    finite = np.flatnonzero(limit < INFINITY)
    return earlier[finite], later[finite], limit[finite], finite


def _awaiting(plan: Plan, awaited: Flags, wanted: Flags) -> list[tuple[int, Follower]]:
    """The first events of the dispatcher's that must follow the end of each `wanted` link."""
    if not wanted.any():
        return []
    precedence, contingent = Precedence(plan), plan.link_to
    # A report without delay has come by the time that any later awaited report does.
    not_awaited = {plan.links[number].end for number in np.flatnonzero(~awaited).tolist()}
    awaiting = []
    for number in np.flatnonzero(wanted).tolist():
        link = plan.links[number]
        through = contingent if link.delay.most_ns else not_awaited
        followers = precedence.followers(link.end, through.__contains__)
        # A start that is tied to its own end would wait for ever. With a delay, the search refuses that.
        exempt = None if link.delay.most_ns else link.start
        awaiting += [(number, each) for each in followers if each.event not in contingent and each.event != exempt]
    return awaiting
