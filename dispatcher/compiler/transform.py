"""From a plan to a plain STNU, which has no delays: Algorithm 1 and its extensions, in order."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dispatcher.compiler.algorithm_1 import Requirements, convert_requirements
from dispatcher.compiler.anchors import Anchors, anchor_events
from dispatcher.compiler.arrays import NONE, Flags, Integers, Ranges, by_bound_id, column, scattered
from dispatcher.compiler.awaiting import Awaiting, find_awaiting
from dispatcher.compiler.extensions import Links, Treatment, jitters, links_without_delays
from dispatcher.model.bound_ids import BoundId
from dispatcher.model.garbage import no_collecting
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY

__all__ = ["Network", "Transformed", "Treatment", "transform"]


@dataclass(frozen=True)
class Network:
    """An STNU whose first nodes are the plan's events. A contingent event's node stands for its report."""

    size: int
    # Edges: time(head) - time(tail) <= weight.
    tail: Integers
    head: Integers
    weight: Integers
    bound: Integers  # the `BoundId` that each edge stands for
    # For each node: the node that starts its link (or NONE), and that link's bounds.
    link_start: Integers
    link_min: Integers
    link_max: Integers
    # For a link that is acted on as soon as it reports: see eager.py. For any other, link_min, 0 and NONE.
    news_min: Integers  # the soonest after its start that its report can be acted on
    slip: Integers  # how much sooner the node can count as a label's head than as a tail
    twin: Integers  # for the node of a confirmed report's arrival: the node of that link's end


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
    lag: Ranges
    arrival: Ranges
    arrival_node: Integers  # its end, unless a confirmed report has a node of its own
    awaiting: list[Awaiting]
    # The last edges keep followers behind confirmed reports. Each rests on a chain of bounds.
    confirming: list[tuple[BoundId, ...]]

    @property
    def plain_edges(self) -> int:
        """How many edges come before those, each standing for one bound."""
        return len(self.network.tail) - len(self.confirming)


class _Edges(NamedTuple):
    tail: Integers
    head: Integers
    weight: Integers
    bound: Integers


@no_collecting()
def transform(plan: Plan, exact: bool = True) -> Transformed:
    jitter = jitters(plan)
    links = links_without_delays(plan, jitter, exact)
    anchors = anchor_events(plan, links, jitter)
    requirements = _requirements(plan)
    edges = _plain_edges(requirements, links, anchors)

    # A window is measured from its link's start, and the network's link from that start's anchor.
    after_anchor = links.window.plus(anchors.offset.low[links.start])
    awaiting = find_awaiting(plan, links, requirements)
    confirming = [each for each in awaiting if plan.links[each.link].delay.most_ns]
    arrival_node = _arrival_nodes(links, len(plan.events))
    if confirming:
        more = _confirming_edges(plan, confirming, links, anchors, after_anchor, arrival_node)
        edges = _Edges(*map(np.concatenate, zip(edges, more, strict=True)))
    network = _network(len(plan.events), edges, links, anchors, after_anchor, arrival_node)
    return Transformed(
        network,
        anchor=anchors.node,
        offset_min=anchors.offset.low,
        offset_max=anchors.offset.high,
        start=links.start,
        end=links.end,
        treatment=links.treatment,
        window_min=links.window.low,
        window_max=links.window.high,
        lag=links.lag,
        arrival=links.arrival,
        arrival_node=arrival_node,
        awaiting=awaiting,
        confirming=[each.follower.bounds for each in confirming],
    )


def _arrival_nodes(links: Links, events: int) -> Integers:
    """Those of their own come after the events."""
    has_own = links.treatment == Treatment.CONFIRMED.value
    return np.where(has_own, events + np.cumsum(has_own) - 1, links.end) if has_own.any() else links.end


def _network(
    events: int, edges: _Edges, links: Links, anchors: Anchors, after_anchor: Ranges, arrival_node: Integers
) -> Network:
    has_own = (arrival_node != links.end).nonzero()[0]
    size = events + len(has_own)
    link_start = scattered(size, links.end, np.where(links.folded, NONE, anchors.node[links.start]), NONE)
    link_min = scattered(size, links.end, after_anchor.low, 0)
    link_max = scattered(size, links.end, after_anchor.high, 0)
    news_min = link_min
    slip = np.zeros(size, np.int64)
    twin = np.full(size, NONE)
    if len(early := (links.treatment >= Treatment.EAGER.value).nonzero()[0]):
        arrival = links.arrival.plus(anchors.offset.low[links.start])
        nodes = arrival_node[has_own]
        twin[nodes] = links.end[has_own]
        link_start[nodes] = link_start[twin[nodes]]
        link_min[nodes], link_max[nodes] = arrival.at(has_own)
        news_min = link_min.copy()
        news_min[links.end[early]] = arrival.low[early]
        slip[links.end[early]] = (links.lag.high - links.lag.low)[early]
    return Network(size, *edges, link_start, link_min, link_max, news_min, slip, twin)


def _requirements(plan: Plan) -> Requirements:
    index = plan.index
    constraints = plan.constraints
    return Requirements(
        column([index[each.start] for each in constraints]),
        column([index[each.end] for each in constraints]),
        Ranges(column([each.min_ns for each in constraints]), column([each.max_ns for each in constraints])),
    )


def _plain_edges(requirements: Requirements, links: Links, anchors: Anchors) -> _Edges:
    """An edge between two anchors for each finite bound, in the order of their ids."""
    bounds = convert_requirements(requirements, lag=anchors.offset.negated())
    alone = _judge_alone(requirements, links, len(anchors.node), bounds)
    start = anchors.node[requirements.start]
    end = anchors.node[requirements.end]
    head = by_bound_id(start, end)
    tail = by_bound_id(end, start)
    # A bound that was judged alone is a loop, which is negative if the bound cannot hold.
    np.putmask(tail, alone.repeat(2), head)
    weight = by_bound_id(-bounds.low, bounds.high)
    finite = (by_bound_id(-requirements.bounds.low, requirements.bounds.high) < INFINITY).nonzero()[0]
    return _Edges(tail[finite], head[finite], weight[finite], finite)


def _judge_alone(requirements: Requirements, links: Links, size: int, converted: Ranges) -> Flags:
    """Flags the constraints from an event to itself, or between one link's two ends, and corrects `converted` there.

    Their offsets are not independent, so Lemma 6 would be too strict. Each is judged against 0 or the duration.
    """
    start, end, stated = requirements
    start_of_link = scattered(size, links.end, links.start, NONE)
    along = start_of_link[end] == start
    against = start_of_link[start] == end
    alone: Flags = (start == end) | along | against
    converted.overwrite(alone, stated)
    if np.count_nonzero(along | against):
        shortest = scattered(size, links.end, links.duration.low, 0)
        longest = scattered(size, links.end, links.duration.high, 0)
        converted.overwrite(along, Ranges(stated.low - shortest[end], stated.high - longest[end]))
        converted.overwrite(against, Ranges(stated.low + longest[start], stated.high + shortest[start]))
    return alone


def _confirming_edges(
    plan: Plan, confirming: list[Awaiting], links: Links, anchors: Anchors, after_anchor: Ranges, arrival_node: Integers
) -> _Edges:
    """Keeps each follower behind a report: its link's node or, if that is folded, a fixed time after its anchor."""
    link = column([each.link for each in confirming])
    after_report = column([each.after_report_ns for each in confirming])
    return _Edges(
        tail=column([plan.index[each.follower.event] for each in confirming]),
        head=np.where(links.folded[link], anchors.node[links.end[link]], arrival_node[link]),
        weight=np.where(links.folded[link], -after_anchor.low[link], 0) - after_report,
        bound=column([each.follower.bounds[-1] for each in confirming]),
    )
