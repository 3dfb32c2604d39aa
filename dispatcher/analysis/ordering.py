"""Whether a plan's bounds keep one event from coming before another, for many pairs of events."""

from collections import deque
from collections.abc import Iterable
from heapq import heappop, heappush
from itertools import accumulate, pairwise

from dispatcher.model import limits
from dispatcher.model.parts import ORIGIN, Use
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY

_Pair = tuple[str, str]
_MOST_BITS = 2**30  # that a sweep holds at one time


class OutOfSteps(Exception):
    """The questions have cost more than `limits.ORDER_STEPS`."""


class Ordering:
    """The plan's constraints and links as a distance graph, with the earliest and latest time of each event."""

    def __init__(self, plan: Plan) -> None:
        self._steps = 0
        self._known: dict[_Pair, bool] = {}
        self._out: dict[str, list[tuple[str, int]]] = {event: [(ORIGIN, 0)] for event in plan.events}
        incoming: dict[str, list[tuple[str, int]]] = {event: [] for event in plan.events}
        for each in plan.ranges():
            for tail, head, weight in ((each.start, each.end, each.max_ns), (each.end, each.start, -each.min_ns)):
                # Bounds of branches that exclude each other may contradict each other.
                if weight < INFINITY and (weight <= 0 or not plan.has_branches):
                    self._out[tail].append((head, weight))
                    incoming[head].append((tail, weight))

        self._follows = {tail: [head for head, weight in out if weight <= 0] for tail, out in self._out.items()}
        order = _earlier_first(self._follows)
        to_origin = self._shortest(incoming, order, dict.fromkeys(order, 0))
        self.earliest = {event: -distance for event, distance in to_origin.items()}
        self.latest = self._shortest(self._out, order[::-1], dict.fromkeys(order, INFINITY) | {ORIGIN: 0})

    def _shortest(
        self, edges: dict[str, list[tuple[str, int]]], order: list[str], distance: dict[str, int]
    ) -> dict[str, int]:
        """Bellman and Ford's algorithm. In about the order in which distances spread, it needs few passes."""
        queue = deque([ORIGIN, *(event for event in order if event != ORIGIN)])
        queued = set(queue)
        while queue:
            queued.remove(event := queue.popleft())
            if distance[event] == INFINITY:
                continue
            self._count_steps(len(edges[event]))
            for other, weight in edges[event]:
                if distance[event] + weight < distance[other]:
                    distance[other] = distance[event] + weight
                    if other not in queued:
                        queued.add(other)
                        queue.append(other)
        return distance

    def _count_steps(self, steps: int) -> None:
        self._steps += steps
        if self._steps > limits.ORDER_STEPS:
            raise OutOfSteps

    def prepare(self, pairs: Iterable[_Pair]) -> None:
        """Settles at once most of the pairs that `forces` would accept, each after a walk as long as the plan."""
        earliest = self.earliest
        unsettled = {(first, second) for first, second in pairs if earliest[first] <= earliest[second]}
        unsettled = {pair for pair in unsettled if pair not in self._known}
        ordered = {(first, second) for first, second in unsettled if self.latest[first] <= earliest[second]}
        ordered |= _joined(self._follows, unsettled - ordered)
        if unsettled - ordered:
            # A path of the edges that set the earliest times weighs just their difference, whatever its signs.
            tight = {
                tail: [head for head, weight in out if earliest[head] - weight == earliest[tail]]
                for tail, out in self._out.items()
            }
            ordered |= _joined(tight, unsettled - ordered)
        self._known |= dict.fromkeys(ordered, True)

    def forces(self, first: str, second: str) -> bool:
        """Whether `second` can never come before `first`: some path from it to `first` weighs at most 0."""
        if (first, second) not in self._known:
            self._known[first, second] = self._walk(first, second)
        return self._known[first, second]

    def _walk(self, first: str, second: str) -> bool:
        earliest = self.earliest
        distance = {second: 0}
        queue = [(0, second)]
        while queue:
            event = heappop(queue)[1]
            self._count_steps(len(self._out[event]))
            for head, weight in self._out[event]:
                through = distance[event] + weight
                # No path from `head` to `first` weighs less than the difference of their earliest times.
                if through < distance.get(head, INFINITY) and through + earliest[first] - earliest[head] <= 0:
                    if head == first:
                        return True
                    distance[head] = through
                    heappush(queue, (-earliest[head], head))
        return False


def stated_sequences(plan: Plan, groups: Iterable[list[Use]]) -> list[list[Use]]:
    """Those groups whose uses follow one another by links and orders alone, each in its turn. Any plan will do."""
    follows: dict[str, list[str]] = {event: [] for event in plan.events}
    for link in plan.links:
        follows[link.end].append(link.start)
    for activity in plan.activities.values():  # under jitter, the min of a `lasts` can be negative
        follows[activity.end].append(activity.start)
    for earlier, later in (order for each in plan.constraints for order in each.orders()):
        follows[later].append(earlier)
    place = {event: number for number, event in enumerate(_earlier_first(follows))}
    sequences = [sorted(group, key=lambda use: place[use.start]) for group in groups]
    needs = [
        {(one.end, next_.start) for one, next_ in pairwise(each)} | {(use.start, use.end) for use in each}
        for each in sequences
    ]
    joined = _joined(follows, set().union(*needs))
    return [each for each, pairs in zip(sequences, needs, strict=True) if pairs <= joined]


def _earlier_first(follows: dict[str, list[str]]) -> list[str]:
    """Each event after those that it follows, except in a cycle."""
    order = []
    seen = set()
    path = [(ORIGIN, iter(follows))]
    while path:
        for event in path[-1][1]:
            if event not in seen:
                seen.add(event)
                path.append((event, iter(follows[event])))
                break
        else:
            order.append(path.pop()[0])
    return order[:-1]


def _joined(follows: dict[str, list[str]], pairs: set[_Pair]) -> set[_Pair]:
    """The pairs whose second follows the first by some path. One that passes through a cycle may be missed.

    One sweep serves many pairs: each event gets a bit for each first that it follows, until nobody needs them.
    """
    if not pairs:
        return set()
    order = _earlier_first(follows)
    last_use = {earlier: event for event in order for earlier in (event, *follows[event])}
    done_after = _grouped((user, event) for event, user in last_use.items())
    most_held = max(accumulate(1 - len(done_after.get(event, ())) for event in order))
    at_once = _MOST_BITS // (most_held + 1)
    asked = _grouped((second, first) for first, second in pairs)
    firsts = sorted({first for first, _ in pairs})

    joined: set[_Pair] = set()
    for begin in range(0, len(firsts), at_once):
        bit = {first: place for place, first in enumerate(firsts[begin : begin + at_once])}
        behind: dict[str, int] = {}
        for event in order:
            bits = 1 << bit[event] if event in bit else 0
            for earlier in follows[event]:
                bits |= behind.get(earlier, 0)
            behind[event] = bits
            joined.update((first, event) for first in asked.get(event, ()) if first in bit and bits >> bit[first] & 1)
            for done in done_after.get(event, ()):
                del behind[done]
    return joined


def _grouped(pairs: Iterable[_Pair]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for key, value in pairs:
        groups.setdefault(key, []).append(value)
    return groups
