"""The dispatchable form of a controllable plan: the rules that each event's time sets for others."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from dispatcher.compiler import labels
from dispatcher.compiler.arrays import NONE, Flags, Integers, are_min, column, scattered
from dispatcher.compiler.ties import find_ties
from dispatcher.compiler.transform import Transformed, Treatment
from dispatcher.model.bound_ids import bound_count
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
    bound: Integers  # the `BoundId` that the rule states or protects, or NONE
    # For each event. Tied events go out together, in a chain from their leader, which has their rules.
    leader: Integers  # NONE for events that are not the dispatcher's
    next_tied: Integers
    # For each event that ends a link.
    treatment: Integers
    window_min: Integers
    window_max: Integers
    # Only if some report is used as soon as it comes. The arrays above then go on past the events, for arrivals.
    lag_min: Integers | None = None
    lag_max: Integers | None = None
    arrival_node: Integers | None = None  # of a confirmed link, or NONE

    def names(self, plan: Plan) -> tuple[str, ...]:
        """Of each node. An arrival has that of its link's end."""
        if self.arrival_node is None:
            return plan.events
        ends = (self.arrival_node != NONE).nonzero()[0]
        return (*plan.events, *(plan.events[end] for end in ends[self.arrival_node[ends].argsort()].tolist()))

    def fits(self, plan: Plan) -> bool:
        """Whether every index is in range. The compiled agenda does not check them again."""
        events = len(plan.events)
        arrivals = [] if self.arrival_node is None else self.arrival_node[self.arrival_node != NONE]
        size = events + len(arrivals)
        if sorted(arrivals) != [*range(events, size)] or (self.leader[events:] != NONE).any():
            return False
        per_rule = {"source": (0, size), "target": (0, size), "rule": (0, len(Rule)), "other": (NONE, size)}
        per_rule |= {"bound": (NONE, bound_count(len(plan.constraints))), "gap": (0, 2**62)}
        per_event = {"leader": (NONE, size), "next_tied": (NONE, size), "treatment": (NONE, len(Treatment))}
        per_event |= {"window_min": (0, 2**62), "window_max": (0, 2**62)}
        if (self.treatment >= Treatment.EAGER).any() or self.arrival_node is not None:
            per_event |= {"lag_min": (0, 2**62), "lag_max": (0, 2**62), "arrival_node": (NONE, size)}
        return all(
            (values := getattr(self, key)) is not None
            and len(values) == length
            and bool(((low <= values) & (values < high)).all())
            for ranges, length in ((per_rule, len(self.source)), (per_event, size))
            for key, (low, high) in ranges.items()
        ) and bool((self.other[np.isin(self.rule, (Rule.WAIT, Rule.LAPSE))] >= 0).all())


def build_strategy(plan: Plan, transformed: Transformed, found: Integers) -> Strategy:
    """`found` holds the labels of a search that succeeded."""
    size = transformed.network.size
    commanded = np.arange(size) < len(plan.events)
    commanded[0] = False
    commanded[transformed.end] = False
    parts = (
        _from_labels(transformed, found, commanded),
        _own_waits(transformed, found, commanded),
        _gates(plan, transformed),
    )
    rules = np.concatenate(parts, axis=1)
    leader, next_tied = _tie(transformed, rules, commanded)

    # A leader takes over the rules of those tied to it, but for the rules among them.
    source, target, *_ = rules
    target[:] = leader[target]
    kept = np.flatnonzero(leader[source] != target)
    source, target, gap, rule, other, bound = rules.take(kept[np.argsort(source[kept], kind="stable")], axis=1)
    strategy = Strategy(
        source,
        target,
        gap,
        rule,
        other,
        bound,
        leader=np.where(commanded, leader, NONE),
        next_tied=next_tied,
        treatment=scattered(size, transformed.end, transformed.treatment, NONE),
        window_min=scattered(size, transformed.end, transformed.window_min, 0),
        window_max=scattered(size, transformed.end, transformed.window_max, 0),
    )
    return _with_faces(strategy, transformed) if (transformed.treatment >= Treatment.EAGER).any() else strategy


def _with_faces(strategy: Strategy, transformed: Transformed) -> Strategy:
    """Adds what is needed to use a report as soon as it comes: see eager.py."""
    size = transformed.network.size
    end = transformed.end
    nodes = transformed.arrival_node
    has_own = nodes != end
    early = transformed.treatment >= Treatment.EAGER
    strategy.window_min[nodes[has_own]] = transformed.arrival.low[has_own]
    strategy.window_max[nodes[has_own]] = transformed.arrival.high[has_own]
    return replace(
        strategy,
        lag_min=scattered(size, end, transformed.lag.low * early, 0),
        lag_max=scattered(size, end, transformed.lag.high * early, 0),
        arrival_node=scattered(size, end, np.where(has_own, nodes, NONE), NONE),
    )


def _tie(transformed: Transformed, rules: Integers, commanded: Flags) -> tuple[Integers, Integers]:
    """Each event's leader, and the next event that is tied to it."""
    size = len(commanded)
    source, target, gap, rule, _, bound = rules
    instant = (rule == Rule.AFTER) & (gap == 0)
    # A folded link's end follows its start too, so an event tied to that start cannot await its report.
    folded = transformed.anchor[transformed.end] != transformed.end
    later = np.append(target[instant], transformed.end[folded])
    earlier = np.append(source[instant], transformed.start[folded])
    as_written = np.append(are_min(bound[instant]), np.ones(folded.sum(), bool))

    leader = np.arange(size)
    next_tied = np.full(size, NONE)
    for tie in find_ties(size, later, earlier, as_written):
        members = [event for event in tie if commanded[event]]
        leader[tie] = members[0]
        next_tied[members[:-1]] = members[1:]
    return leader, next_tied


def _rules(rule: Rule, source: Integers, target: Integers, gap: Integers, other: Integers, bound: Integers) -> Integers:
    """A row for each of the first six fields of a `Strategy`, and a column for each rule."""
    return np.array((source, target, gap, np.full(len(source), rule.value), other, bound))


def _from_labels(transformed: Transformed, found: Integers, commanded: Flags) -> Integers:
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
    # The late face of a confirmed link is known only when its report arrives.
    known_by = np.arange(network.size)
    known_by[transformed.end] = transformed.arrival_node
    return np.concatenate(
        (
            _rules(Rule.AFTER, head[after], tail[after], -weight[after], link[after], bound[after]),
            _rules(Rule.WAIT, head[waits], tail[waits], -weight[waits], link[waits], bound[waits]),
            _rules(Rule.LAPSE, link[waits], tail[waits], -weight[waits], head[waits], bound[waits]),
            _rules(Rule.BEFORE, known_by[tail[before]], head[before], weight[before], link[before], bound[before]),
        ),
        axis=1,
    )


def _own_waits(transformed: Transformed, found: Integers, commanded: Flags) -> Integers:
    """The plan's own bounds behind a report that is not awaited, where the search pruned the wait that they give."""
    network = transformed.network
    start = network.link_start[network.head]
    gap = network.link_max[network.head] - network.weight
    needed = (start != NONE) & (network.weight > 0) & (gap >= 0) & commanded[network.tail]
    kept = found[found[:, labels.KIND] == labels.WAIT]
    kept = kept[kept[:, labels.EDGE] != NONE]
    edge = kept[:, labels.EDGE]
    needed[edge[(kept[:, labels.LINK] == network.head[edge]) & (kept[:, labels.WEIGHT] <= -gap[edge])]] = False

    edge = np.flatnonzero(needed)
    tail = network.tail[edge]
    head = network.head[edge]
    bound = network.bound[edge]
    start = start[edge]
    gap = gap[edge]
    lapses = gap > network.news_min[head]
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
    awaiting = transformed.awaiting
    return _rules(
        Rule.AFTER,
        source=transformed.arrival_node[column([each.link for each in awaiting])],
        target=column([plan.index[each.follower.event] for each in awaiting]),
        gap=column([min(each.gap_ns, 2**61) for each in awaiting]),
        other=np.full(len(awaiting), NONE),
        bound=column([each.follower.bounds[-1] for each in awaiting]),
    )
