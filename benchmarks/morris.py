"""The baseline: Morris's dynamic controllability check (2014), in plain Python with `heapq`.

It searches from each link's upper-case edge directly. The paper's normal form would double the nodes, and the time.
"""

import sys
from heapq import heapify, heappop, heappush

from dispatcher.compiler.transform import Network


class Stnu:
    """Building this is not part of the baseline's time."""

    def __init__(self, network: Network) -> None:
        self.into: list[dict[int, int]] = [{} for _ in range(network.size)]
        edges = zip(network.tail.tolist(), network.head.tolist(), network.weight.tolist(), strict=True)
        for tail, head, weight in (*edges, *((node, 0, 0) for node in range(network.size))):
            self.into[head][tail] = min(weight, self.into[head].get(tail, weight))
        links = zip(network.link_start.tolist(), network.link_min.tolist(), network.link_max.tolist(), strict=True)
        self.links = {end: link for end, link in enumerate(links) if link[0] >= 0}


def controllable(stnu: Stnu) -> bool:
    links, running, finished = stnu.links, set(), set()
    others = [{tail: weight for tail, weight in edges.items() if weight >= 0} for edges in stnu.into]
    # For each node, the searches that start there: the link that each belongs to, and its negative edges.
    negative = [[(weight, tail) for tail, weight in edges.items() if weight < 0] for edges in stnu.into]
    searches = [[(-1, edges)] if edges else [] for edges in negative]
    for end, (start, _, most) in links.items():
        searches[start].append((end, [(-most, end)]))
    sys.setrecursionlimit(max(sys.getrecursionlimit(), len(others) + 1000))

    def propagate(source: int) -> bool:
        running.add(source)
        for own_link, queue in searches[source]:
            distance = {source: 0} | {tail: weight for weight, tail in queue}
            heapify(queue)
            while queue:
                length, node = heappop(queue)
                if length > distance[node]:
                    continue
                if length >= 0:
                    if length < others[source].get(node, length + 1):
                        others[source][node] = length
                    continue
                if searches[node] and node not in finished and (node in running or not propagate(node)):
                    return False
                for tail, weight in others[node].items():
                    if (through := length + weight) < distance.get(tail, through + 1):
                        distance[tail] = through
                        heappush(queue, (through, tail))
                if node in links and node != own_link:
                    start, least, _ = links[node]
                    if (through := length + least) < distance.get(start, through + 1):
                        distance[start] = through
                        heappush(queue, (through, start))
        running.remove(source)
        finished.add(source)
        return True

    return all(node in finished or propagate(node) for node, own in enumerate(searches) if own)
