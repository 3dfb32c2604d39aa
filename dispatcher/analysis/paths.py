"""Shortest paths among a plan's events, where bounds may contradict each other."""

from collections import Counter
from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import count

import numpy as np

from dispatcher.compiler.arrays import Flags
from dispatcher.model.times import INFINITY

Graph = list[list[tuple[int, int]]]  # for each event p, each (q, limit): time(q) - time(p) <= limit

# Where bounds contradict each other, the shortest path that repeats no event is hard to find. These limit the effort.
_MOST_VISITS = 30  # of one event in one search
_MOST_TRIALS = 200_000  # paths, over searches from every event


def distances(graph: Graph, source: int, times: Sequence[int], avoiding: int | None = None) -> dict[int, int]:
    """The shortest path to each event that repeats none: a contradiction, gone round, would imply any order.

    `times` only guide the search. If they keep the bounds, it visits each event once.
    """
    barred = 0 if avoiding is None else 1 << avoiding
    found, is_exact = _search(graph, source, barred, times)
    paths = [] if is_exact else [(source, 0, barred | 1 << source)]
    for _ in range(_MOST_TRIALS // len(graph)):
        if not paths:
            break
        event, length, passed = paths.pop()
        found[event] = min(found.get(event, length), length)
        paths += [(to, length + limit, passed | 1 << to) for to, limit in graph[event] if not passed >> to & 1]
    return found


def latest_times(graph: Graph) -> tuple[list[int], bool]:
    """A time for each event, none above 0, and whether they keep the bounds. If not, those contradict each other."""
    everywhere = [(event, 0) for event in reversed(range(len(graph)))]
    latest, agrees = _search([*graph, everywhere], len(graph), 0, None)
    return [latest[event] for event in range(len(graph))], agrees


def comes_before(graph: Graph, sources: Sequence[int], order: Sequence[int]) -> Flags:
    """By event and source, whether a path is 0 or less. It searches from all at once, and the bounds must agree."""
    far = INFINITY // 2  # a path is cut off at this length, so that no sum overflows
    found = np.full((len(graph), len(sources)), INFINITY)
    found[sources, range(len(sources))] = 0
    changed = set(sources)
    while changed:
        for event in (*reversed(order), *order):
            if event in changed:
                changed.remove(event)
                row = found[event]
                is_reached = row < far
                for to, limit in graph[event]:
                    lengths = np.maximum(row + limit, -far)
                    if np.count_nonzero(is_shorter := (lengths < found[to]) & is_reached):
                        np.putmask(found[to], is_shorter, lengths)
                        changed.add(to)
    return found <= 0


def _search(graph: Graph, source: int, barred: int, times: Sequence[int] | None) -> tuple[dict[int, int], bool]:
    """Bellman-Ford, with the events of each path as bits. It is exact unless it meets a negative cycle."""
    found = {source: 0}
    queue = [(0, source)]
    turns = count()
    waiting = {source: barred | 1 << source}
    visits: Counter[int] = Counter()
    is_exact = True
    while queue:
        event = heappop(queue)[1]
        if not (passed := waiting.pop(event, 0)):
            continue
        if not is_exact:
            visits[event] += 1
            if visits[event] > _MOST_VISITS:
                continue
        length = found[event]
        for to, limit in graph[event]:
            if to not in found or length + limit < found[to]:
                if passed >> to & 1:
                    is_exact &= to not in found
                    continue
                found[to] = length + limit
                if times:
                    heappush(queue, (found[to] - times[to], to))
                elif to not in waiting:
                    heappush(queue, (next(turns), to))
                waiting[to] = passed | 1 << to
    return found, is_exact
