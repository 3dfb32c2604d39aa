"""The kernel: Morris's dynamic controllability check (2014), without recursion and with pruning.

Each node in turn is the *target* of a backward search, which finds *labels*: a label (u, d) says
time(target) - time(u) <= d. A label that makes u follow the target is a *lower bound*. The search
extends it along the upper bounds into u, which u's own search must have found first. Any other
label is an *upper bound* on the target, and ends there. If searches need each other in a circle,
each of their targets must follow the next, and the plan is not controllable.

Otherwise, dispatching every node as early as the lower bounds allow meets every label. The proof is
in docs/method.md. search.pxd gives the C types with which this file is compiled.
"""

import numpy as np

from dispatcher.compiler import labels
from dispatcher.compiler.arrays import Integers, cells, filled
from dispatcher.compiler.transform import Network

NONE = -1
ORIGIN = 0
UNREACHED = 2**62
# The most lower bounds that one test of `_is_implied` looks at. Any value is correct; without a
# limit, an event that follows all others would make every search walk the whole plan.
PRUNING_BUDGET = 1024

# The layout of `labels`, repeated here so that these names become C constants.
TAIL, HEAD, WEIGHT, FIRST, REST, KIND, EDGE, LINK, NEXT = labels.COLUMNS
SCRATCH, LOWER, UPPER, WAIT = labels.KINDS
LOWER_CASE = labels.LOWER_CASE
# States of a node's search.
WAITING, OPEN, DONE = range(3)


class Queue:
    """A binary heap of nodes by distance. A node keeps its `slot` once popped, which marks it as seen."""

    def __init__(self, distance: memoryview) -> None:
        self.distance, self.size = distance, 0
        self.heap, self.slot = filled(len(distance), 0), filled(len(distance), NONE)

    def push(self, node: int) -> None:
        """Adds a node, or moves it up after its distance has shrunk."""
        slot = self.slot[node]
        if slot == NONE:
            slot = self.size
            self.size += 1
        while slot > 0:
            parent = self.heap[(slot - 1) >> 1]
            if self.distance[parent] <= self.distance[node]:
                break
            self.heap[slot], self.slot[parent] = parent, slot
            slot = (slot - 1) >> 1
        self.heap[slot], self.slot[node] = node, slot

    def pop(self) -> int:
        nearest = self.heap[0]
        self.size -= 1
        node, slot, child = self.heap[self.size], 0, 1
        while child < self.size:
            if child + 1 < self.size and self.distance[self.heap[child + 1]] < self.distance[self.heap[child]]:
                child += 1
            if self.distance[node] <= self.distance[self.heap[child]]:
                break
            self.heap[slot], self.slot[self.heap[child]] = self.heap[child], slot
            slot, child = child, 2 * child + 1
        self.heap[slot], self.slot[node] = node, slot
        return nearest


class Search:
    """One check of one network. Call `run`, then read `found` or `cycle`."""

    def __init__(self, network: Network) -> None:
        self.size = size = network.size
        self.link_start, self.link_min = cells(network.link_start), cells(network.link_min)
        self.link_max = cells(network.link_max)
        self.news_min, self.slip, self.twin = cells(network.news_min), cells(network.slip), cells(network.twin)
        self.cycle: list[int] = []

        self.count = len(network.tail)
        self._reserve(np.empty((0, NEXT + 1), np.int64), 4 * (self.count + size))
        edges = self.table[: self.count]
        edges[:] = NONE
        edges[:, TAIL], edges[:, HEAD], edges[:, WEIGHT] = network.tail, network.head, network.weight
        edges[:, KIND], edges[:, EDGE] = SCRATCH, np.arange(self.count)

        # Lists threaded through NEXT: the labels that seed each node's search, and the lower
        # bounds that each node obeys. The upper bounds into a node are consecutive labels.
        self.seeds, self.obeys = filled(size, NONE), filled(size, NONE)
        self.upper_from, self.upper_to = filled(size, 0), filled(size, 0)
        self.first_link, self.next_link = filled(size, NONE), filled(size, NONE)
        self.state, self.stack, self.blocker = filled(size, WAITING), filled(size, 0), filled(size, NONE)

        # The search under way. Only the nodes listed in `reached` have a distance.
        self.distance, self.first, self.rest = filled(size, UNREACHED), filled(size, 0), filled(size, 0)
        self.reached, self.reached_count = filled(size, 0), 0
        self.queue = Queue(self.distance)
        # For `_is_implied`: the best label that each node is known to lead to, and its next bound to try.
        self.implied, self.tested_in, self.round = filled(size, 0), filled(size, NONE), 0
        self.path, self.needed, self.cursor = filled(size, 0), filled(size, 0), filled(size, 0)

    def found(self) -> Integers:
        """A row for each label. The first rows are the network's edges."""
        return self.table[: self.count]

    def run(self, latest_first: Integers) -> bool:
        """Whether the network is dynamically controllable. The order of nodes affects only the speed."""
        self._thread_lists()
        order = cells(latest_first)
        # Nothing precedes the origin, so a search that needs the origin's has found a circle.
        self.state[ORIGIN] = OPEN
        for place in range(self.size):
            if self.state[order[place]] == WAITING and not self._finish(order[place]):
                return False
        return self._finish(ORIGIN)

    def _finish(self, root: int) -> bool:
        """Completes a node's searches, and first those that they turn out to need.

        An interrupted search starts again. Each interruption opens a new node, so there are at most
        n of them, and O(n) searches of O(n^2) each.
        """
        depth = 0
        self.stack[0], self.state[root] = root, OPEN
        while depth >= 0:
            target = self.stack[depth]
            link = self.first_link[target]
            blocker = self._search(target, link)
            if blocker != NONE:
                self.blocker[depth] = blocker
                needed = self.label[blocker, TAIL]
                if self.state[needed] == OPEN:
                    self._record_cycle(needed, depth)
                    return False
                depth += 1
                self.stack[depth], self.state[needed] = needed, OPEN
            elif link != NONE:
                self.first_link[target] = self.next_link[link]
            else:
                self.state[target] = DONE
                depth -= 1
        return True

    def _record_cycle(self, needed: int, depth: int) -> None:
        self.cycle.append(self.blocker[depth])
        while needed != ORIGIN and self.stack[depth] != needed:
            depth -= 1
            self.cycle.append(self.blocker[depth])

    def _search(self, target: int, link: int) -> int:
        """Searches from one link at its maximum, or else from the target's seeds.

        Returns NONE, or a label whose tail must be finished first.
        """
        self._begin(target, link)
        first_label = self.count
        while self.queue.size:
            node = self.queue.pop()
            distance = self.distance[node]
            if node != link and self._is_implied(node):
                continue
            label = self._add_label(node, target, link)
            if self.state[node] != DONE:
                return label
            for upper in range(self.upper_from[node], self.upper_to[node]):
                self._offer(self.label[upper, TAIL], distance + self.label[upper, WEIGHT], upper, label)
            # The world may end a link at its minimum, so its start must obey what its end must.
            if self.link_start[node] != NONE and node != link:
                self._offer(self.link_start[node], distance + self.link_min[node], LOWER_CASE, label)
        self._keep_lower_bounds(first_label, link)
        self._keep_upper_bounds(target, link)
        return NONE

    def _begin(self, target: int, link: int) -> None:
        for place in range(self.reached_count):
            self.distance[self.reached[place]], self.queue.slot[self.reached[place]] = UNREACHED, NONE
        self.reached[0], self.distance[target] = target, 0
        self.reached_count, self.queue.size, self.own_link = 1, 0, link
        self.own_twin = self.twin[target if link == NONE else link]
        self.round += 1
        if link != NONE:
            # A wait that is over before any report can come cannot lapse: it is an ordinary bound.
            self.threshold = -self.news_min[link]
            self._offer(link, -self.link_max[link], NONE, NONE)
            return
        self.threshold = 0
        seed = self.seeds[target]
        while seed != NONE:
            self._offer(self.label[seed, TAIL], self.label[seed, WEIGHT], seed, NONE)
            seed = self.label[seed, NEXT]

    def _offer(self, node: int, distance: int, first: int, rest: int) -> None:
        if distance >= self.distance[node]:
            return
        # A report never arrives after the node for its own link's end, so it meets any upper bound from that.
        if node == self.own_twin and (distance >= 0 or self.own_link != NONE):
            return
        if self.distance[node] == UNREACHED:
            self.reached[self.reached_count] = node
            self.reached_count += 1
        self.distance[node], self.first[node], self.rest[node] = distance, first, rest
        if distance < self.threshold or (distance == 0 and self._may_simply_follow(node)):
            self.queue.push(node)

    def _may_simply_follow(self, node: int) -> bool:
        """Whether "not before the target" can count as a lower bound, as a negative label does.

        That keeps searches from running down long chains of zero edges. It closes no circle, as
        the node is finished. A link's end cannot be told to wait, so it never counts.
        """
        return self.own_link == NONE and self.state[node] == DONE and self.link_start[node] == NONE

    def _is_implied(self, start: int) -> bool:
        """Whether lower bounds already kept lead from `start` to a label that is as good as its own.

        The strategy obeys those bounds and meets that label, so it meets this one too, and with it
        all that would be derived from it. Kept bounds form no circle, so no two labels excuse each
        other. Without this rule, labels from the far future pile up and long plans take O(n^2).
        """
        if self.obeys[start] == NONE:
            return False
        # A depth-first walk that stops at the first proof. A later test in this search takes it up again.
        self._open(start)
        depth, budget = 0, PRUNING_BUDGET
        self.path[0], self.needed[0] = start, self.distance[start]
        while depth >= 0 and budget > 0:
            node, needed = self.path[depth], self.needed[depth]
            bound = self.cursor[node]
            if bound == NONE or self.implied[node] <= needed:
                depth -= 1
                continue
            earlier, weight = self.label[bound, HEAD], self._certain_weight(bound)
            self._open(earlier)
            # The walk arrives at a node's early face, and leaves from its late one. Where this search began, it stops.
            slip = self.slip[earlier]
            onward = min(self.distance[earlier], self.implied[earlier])
            if onward != UNREACHED:
                onward += slip
                if earlier == self.reached[0] or earlier == self.own_link:
                    onward = min(onward, self.distance[earlier])
                self.implied[node] = min(self.implied[node], max(onward + weight, -UNREACHED))
            if self.cursor[earlier] == NONE:
                self.cursor[node] = self.label[bound, NEXT]
                budget -= 1
            elif self.implied[node] > needed:
                depth += 1
                self.path[depth], self.needed[depth] = earlier, min(needed - weight - slip, UNREACHED - 1)
        return self.implied[start] <= self.distance[start]

    def _open(self, node: int) -> None:
        if self.tested_in[node] != self.round:
            self.tested_in[node], self.implied[node], self.cursor[node] = self.round, UNREACHED, self.obeys[node]

    def _certain_weight(self, bound: int) -> int:
        """A wait may lapse, but not before a report can come."""
        link = self.label[bound, LINK]
        if link == NONE:
            return self.label[bound, WEIGHT]
        return -self.link_min[link] if link == self.label[bound, TAIL] else -self.news_min[link]

    def _keep_lower_bounds(self, first_label: int, link: int) -> None:
        for label in range(first_label, self.count):
            node = self.label[label, TAIL]
            self.label[label, KIND] = LOWER if link == NONE else WAIT
            self.label[label, NEXT], self.obeys[node] = self.obeys[node], label

    def _keep_upper_bounds(self, target: int, link: int) -> None:
        """Keeps the labels that were not extended. After a link's search they seed the target's, which prunes them."""
        self.upper_from[target] = self.count
        for place in range(self.reached_count):
            node = self.reached[place]
            if self.queue.slot[node] != NONE or (node == target and self.distance[node] == 0):
                continue
            if link == NONE and self._is_implied(node):
                continue
            label = self._add_label(node, target, NONE)
            if link == NONE:
                self.label[label, KIND] = UPPER
            else:
                self.label[label, NEXT], self.seeds[target] = self.seeds[target], label
        self.upper_to[target] = self.count

    def _add_label(self, node: int, target: int, link: int) -> int:
        if self.count == self.capacity:
            self._reserve(self.table, 2 * self.capacity)
        label, first, rest = self.count, self.first[node], self.rest[node]
        self.count += 1
        self.label[label, TAIL], self.label[label, HEAD] = node, target
        self.label[label, WEIGHT], self.label[label, KIND] = self.distance[node], SCRATCH
        self.label[label, FIRST], self.label[label, REST], self.label[label, LINK] = first, rest, link
        # EDGE is the first of the network's edges on the path: what the label protects.
        nearest = first if first >= 0 else rest
        self.label[label, EDGE] = NONE if nearest == NONE else self.label[nearest, EDGE]
        return label

    def _reserve(self, rows: Integers, capacity: int) -> None:
        self.table, self.capacity = np.empty((capacity, NEXT + 1), np.int64), capacity
        self.table[: len(rows)] = rows
        self.label = cells(self.table)

    def _thread_lists(self) -> None:
        for edge in range(self.count):
            head = self.label[edge, HEAD]
            self.label[edge, NEXT], self.seeds[head] = self.seeds[head], edge
        for node in range(self.size):
            start = self.link_start[node]
            if start != NONE:
                self.next_link[node], self.first_link[start] = self.first_link[start], node
