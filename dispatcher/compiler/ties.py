"""Events that must each come no sooner than the other. They cannot wait for each other, so they go together."""

from collections.abc import Iterable

import numpy as np

from dispatcher.compiler.arrays import Flags, Integers

Graph = dict[int, list[int]]


def find_ties(size: int, later: Integers, earlier: Integers, as_written: Flags) -> list[list[int]]:
    """The circles among the edges "later >= earlier", each ordered along the edges marked `as_written`."""
    edges = np.stack((later, earlier, as_written))
    # Most plans have no circle, and shedding loose ends shows that without a search.
    for _ in range(8):
        follows, precedes = np.zeros((2, size), bool)
        follows[edges[0]] = True
        precedes[edges[1]] = True
        edges = edges[:, precedes[edges[0]] & follows[edges[1]]]
        if not edges.size:
            return []

    # Kosaraju's algorithm.
    backward = _graph(edges[0], edges[1])
    forward = _graph(edges[1], edges[0])
    written = _graph(*edges[:2, edges[2] == 1])
    assigned: set[int] = set()
    ties = []
    for root in reversed(_post_order(backward, backward, set())):
        if len(members := set(_post_order(forward, [root], assigned))) > 1:
            within = {node: [other for other in written.get(node, ()) if other in members] for node in members}
            ties.append(_post_order(within, sorted(members), set()))
    return ties


def _graph(tails: Integers, heads: Integers) -> Graph:
    graph: Graph = {}
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        graph.setdefault(tail, []).append(head)
    return graph


def _post_order(graph: Graph, roots: Iterable[int], seen: set[int]) -> list[int]:
    order = []
    path = [(-1, iter(roots))]
    while path:
        node = next((each for each in path[-1][1] if each not in seen), None)
        if node is None:
            order.append(path.pop()[0])
        else:
            seen.add(node)
            path.append((node, iter(graph.get(node, ()))))
    return order[:-1]
