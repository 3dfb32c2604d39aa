"""The dispatchable form of a controllable plan: the rules that each event's time sets for others."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from dispatcher.compiler import labels
from dispatcher.compiler.arrays import NONE, Integers, column
from dispatcher.compiler.ties import find_ties
from dispatcher.compiler.transform import Transformed, Treatment
from dispatcher.model.plan import Plan


class Rule(IntEnum):
    """What time(source) + gap means for the target."""

    AFTER = 0  # it comes no sooner
    WAIT = 1  # it comes no sooner, unless the report `other` counts first
    LAPSE = 2  # the same wait as seen from that report; `other` is the link's start
    BEFORE = 3  # it comes no later


@dataclass(frozen=True)
class Strategy:
    # The rules, sorted by source.
    source: Integers
    target: Integers
    gap: Integers
    rule: Integers
    other: Integers
    bound: Integers  # the `bound_id` that the rule states or protects, or NONE
    # For each event. Tied events go out together, in a chain from their leader, which has their rules.
    leader: Integers  # NONE for events that are not the dispatcher's
    next_tied: Integers
    # For each event that ends a link.
    treatment: Integers
    window_min: Integers
    window_max: Integers

    def fits(self, plan: Plan) -> bool:
        """Whether every index is in range. The compiled agenda does not check them again."""
        size = len(plan.events)
        per_rule = {"source": (0, size), "target": (0, size), "rule": (0, len(Rule)), "other": (NONE, size)}
        per_rule |= {"bound": (NONE, 2 * len(plan.constraints)), "gap": (0, 2**62)}
        per_event = {"leader": (NONE, size), "next_tied": (NONE, size), "treatment": (NONE, len(Treatment))}
        per_event |= {"window_min": (0, 2**62), "window_max": (0, 2**62)}
        return all(
            len(values := getattr(self, key)) == length and bool(((low <= values) & (values < high)).all())
            for ranges, length in ((per_rule, len(self.source)), (per_event, size))
            for key, (low, high) in ranges.items()
        ) and bool((self.other[np.isin(self.rule, (Rule.WAIT, Rule.LAPSE))] >= 0).all())


def build_strategy(plan: Plan, transformed: Transformed, found: Integers) -> Strategy:
    """`found` holds the labels of a search that succeeded."""
    size, ends = len(plan.events), transformed.end
    commanded = np.ones(size, bool)
    commanded[0] = commanded[ends] = False
    parts = _from_labels(transformed, found, commanded), _own_waits(transformed, found, commanded)
    rules = np.concatenate((*parts, _gates(plan, transformed)), axis=1)
    source, target, gap, rule, _, bound = rules

    # A folded link's end follows its start too, so an event tied to that start cannot await its report.
    instant = (rule == Rule.AFTER) & (gap == 0)
    folded = transformed.anchor[ends] != ends
    later, earlier = np.append(target[instant], ends[folded]), np.append(source[instant], transformed.start[folded])
    as_written = np.append(bound[instant] % 2 == 0, np.ones(folded.sum(), np.int64))
    leader, next_tied = np.arange(size), np.full(size, NONE)
    for tie in find_ties(size, later, earlier, as_written):
        members = [event for event in tie if commanded[event]]
        leader[tie], next_tied[members[:-1]] = members[0], members[1:]
    rules[1] = leader[target]
    kept = np.flatnonzero(leader[source] != rules[1])
    rules = rules.take(kept[np.argsort(source[kept], kind="stable")], axis=1)

    per_link = np.zeros((3, size), np.int64)
    per_link[0] = NONE
    per_link[:, ends] = transformed.treatment, transformed.window_min, transformed.window_max
    return Strategy(*[*rules, np.where(commanded, leader, NONE), next_tied, *per_link])


def _rules(rule: Rule, *columns: Integers) -> Integers:
    source, target, gap, other, bound = columns
    return np.stack((source, target, gap, np.full(len(source), rule.value), other, bound))


def _from_labels(transformed: Transformed, found: Integers, commanded: Integers) -> Integers:
    network = transformed.network
    edges = len(network.tail)
    tail, head, weight, first, rest, kind, edge, link, _ = np.ascontiguousarray(found.T)
    bound = np.append(network.bound, NONE)[edge]

    # The plan's own lower bounds are all kept, pruned or not: what implies them may fail in a faulty run.
    derived = (kind != labels.SCRATCH) & (kind != labels.WAIT) & ((first >= edges) | (rest != NONE))
    derived[:edges] = True
    after = np.flatnonzero(derived & (weight <= 0) & commanded[tail])
    waits = np.flatnonzero((kind == labels.WAIT) & commanded[tail])
    before = np.flatnonzero((kind == labels.UPPER) & commanded[head])
    return np.concatenate(
        (
            _rules(Rule.AFTER, head[after], tail[after], -weight[after], link[after], bound[after]),
            _rules(Rule.WAIT, head[waits], tail[waits], -weight[waits], link[waits], bound[waits]),
            _rules(Rule.LAPSE, link[waits], tail[waits], -weight[waits], head[waits], bound[waits]),
            _rules(Rule.BEFORE, tail[before], head[before], weight[before], link[before], bound[before]),
        ),
        axis=1,
    )


def _own_waits(transformed: Transformed, found: Integers, commanded: Integers) -> Integers:
    """The plan's own bounds behind a report that is not awaited, where the search pruned the wait that they give."""
    network = transformed.network
    start, longest = network.link_start[network.head], network.link_max[network.head]
    gap = longest - network.weight
    needed = (start != NONE) & (network.weight > 0) & (gap >= 0) & commanded[network.tail]
    kept = found[found[:, labels.KIND] == labels.WAIT]
    kept = kept[kept[:, labels.EDGE] != NONE]
    edge = kept[:, labels.EDGE]
    needed[edge[(kept[:, labels.LINK] == network.head[edge]) & (kept[:, labels.WEIGHT] <= -gap[edge])]] = False

    edge = np.flatnonzero(needed)
    tail, head, start, gap, bound = network.tail[edge], network.head[edge], start[edge], gap[edge], network.bound[edge]
    lapses = gap > network.link_min[head]
    return np.concatenate(
        (
            _rules(Rule.AFTER, start, tail, gap, np.full(len(edge), NONE), bound)[:, ~lapses],
            _rules(Rule.WAIT, start, tail, gap, head, bound)[:, lapses],
            _rules(Rule.LAPSE, head, tail, gap, start, bound)[:, lapses],
        ),
        axis=1,
    )


def _gates(plan: Plan, transformed: Transformed) -> Integers:
    """Keeps followers behind an awaited report. While the world keeps its bounds, these delay nothing."""
    links = [plan.links[number] for number, _ in transformed.awaiting]
    followers = [follower for _, follower in transformed.awaiting]
    gaps = [max(0, each.gap_ns - link.delay.least_ns) for link, each in zip(links, followers, strict=True)]
    return _rules(
        Rule.AFTER,
        column([plan.index[link.end] for link in links]),
        column([plan.index[each.event] for each in followers]),
        column([min(gap, 2**61) for gap in gaps]),
        np.full(len(links), NONE),
        column([each.bounds[-1] for each in followers]),
    )
