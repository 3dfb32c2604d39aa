"""A guess at the order in which nodes happen. Searching the latest first lets pruning work."""

import numpy as np

from dispatcher.compiler.arrays import Integers, cells, filled, let_other_threads_run, row_starts
from dispatcher.compiler.transform import Network

NONE = -1
FAR = 2**62


def latest_first(network: Network) -> Integers:
    """The nodes by falling earliest time, with every link at its maximum."""
    # Edges that can hold their tail back, and the links.
    holds = np.flatnonzero(network.weight <= np.where(network.link_start == NONE, 0, network.link_max)[network.head])
    ends = np.flatnonzero(network.link_start != NONE)
    before = np.append(network.head[holds], network.link_start[ends])
    by_before = np.argsort(before, kind="stable")
    let_other_threads_run()
    after = cells(np.append(network.tail[holds], ends)[by_before])
    gap = cells(np.append(-network.weight[holds], network.link_max[ends])[by_before])
    starts = cells(row_starts(before[by_before], network.size))

    order = _successors_first(starts, after, network.size)
    let_other_threads_run()
    earliest = _earliest_times(order, starts, after, gap)
    let_other_threads_run()
    nodes: Integers = np.asarray(order)
    return nodes[np.argsort(-np.asarray(earliest)[nodes], kind="stable")]


def _successors_first(starts: memoryview, after: memoryview, size: int) -> memoryview:
    """Depth-first post-order: a reverse topological order, which passes over circles."""
    order, path, cursor = filled(size, 0), filled(size, 0), filled(size, NONE)
    done = 0
    for root in range(size):
        depth = 0 if cursor[root] == NONE else -1
        path[0] = root
        while depth >= 0:
            node = path[depth]
            cursor[node] = starts[node] if cursor[node] == NONE else cursor[node] + 1
            if cursor[node] == starts[node + 1]:
                order[done] = node
                done, depth = done + 1, depth - 1
            elif cursor[after[cursor[node]]] == NONE:
                depth += 1
                path[depth] = after[cursor[node]]
    return order


def _earliest_times(order: memoryview, starts: memoryview, after: memoryview, gap: memoryview) -> memoryview:
    earliest = filled(len(order), 0)
    for place in range(len(order) - 1, -1, -1):
        node = order[place]
        for edge in range(starts[node], starts[node + 1]):
            earliest[after[edge]] = max(earliest[after[edge]], min(earliest[node] + gap[edge], FAR))
    return earliest
