"""Writes every event as a node whose time the dispatcher will know, its anchor, plus an offset that it will not.

An offset is a lag with its sign turned. So Lemma 6 also serves commands with jitter, folded links and their chains.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.compiler.arrays import Integers, Ranges, choose
from dispatcher.compiler.extensions import Links
from dispatcher.model.errors import refusal
from dispatcher.model.plan import Plan
from dispatcher.model.times import LONGEST

_ORIGIN_NODE = 0


class Anchors(NamedTuple):
    """For each event: time(event) - time(node) lies within the offset."""

    node: Integers
    offset: Ranges


def anchor_events(plan: Plan, links: Links, jitter: Integers) -> Anchors:
    # A command is its own anchor, and takes effect up to its jitter later.
    node = np.arange(len(plan.events))
    offset = Ranges(np.zeros(len(node), np.int64), jitter.copy())

    # A link's end lies its lag before its report or, if the link is folded, its duration after its start.
    after_start = Ranges(links.duration.low, links.duration.high + jitter[links.start])
    of_ends = choose(links.folded, after_start, links.lag.negated())
    node[links.end] = np.where(links.folded, links.start, links.end)
    offset.low[links.end] = of_ends.low
    offset.high[links.end] = of_ends.high
    _follow_chains(plan, node, offset)

    # Nothing precedes the origin's node. In what is left of a run it stands for now, and the origin lies before it.
    if plan.elapsed_ns:
        offset = offset.plus(np.where(node == _ORIGIN_NODE, -plan.elapsed_ns, 0))
    return Anchors(node, offset)


def _follow_chains(plan: Plan, node: Integers, offset: Ranges) -> None:
    """Moves events anchored on a folded event to that event's own anchor, halving each chain per pass."""
    while len(chained := (node[node] != node).nonzero()[0]):
        between = node[chained]
        offset.low[chained] += offset.low[between]
        offset.high[chained] += offset.high[between]
        node[chained] = node[between]
        if offset.high.max() > 3 * LONGEST:  # more than one link and its jitter, and still far from overflow
            raise refusal(plan.source.file, "a chain of links lasts beyond the limit of 10 years")
