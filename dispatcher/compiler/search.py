"""The kernel: Morris's dynamic controllability check (2014), without recursion and with pruning.

Each node in turn is the *target* of a backward search, which finds *labels*: a label (u, d) says
time(target) - time(u) <= d. A label that makes u follow the target is a *lower bound*. The search
extends it along the upper bounds into u, which u's own search must have found first. Any other
label is an *upper bound* on the target, and ends there. If searches need each other in a circle,
each of their targets must follow the next, and the plan is not controllable.

Otherwise, dispatching every node as early as the lower bounds allow meets every label. The proof is
in docs/internals/method.md. search.pxd gives the C types with which this file is compiled.
"""

import numpy as np

from dispatcher.compiler import labels
from dispatcher.compiler.arrays import Integers, cells, filled, let_other_threads_run
from dispatcher.compiler.transform import Network
from dispatcher.model import limits

NONE = -1
ORIGIN = 0
UNREACHED = 2**62
# The most lower bounds that one test of `_is_implied` looks at. Any value is correct; without a
# limit, an event that follows all others would make every search walk the whole plan.
PRUNING_BUDGET = 1024
# Once those tests have looked at this many bounds for each label, it pays to keep `Descendants`.
COSTLY_PRUNING = 16
# Those reach back about this many steps of a fleet, but within these numbers of words, which have 64 nodes each.
STEPS_COVERED = 24
FEWEST_WORDS = 128
MOST_WORDS = 512
# A node with more upper bounds than WIDE hands them on in bundles. Those blur a strategy's deadlines, so a smaller
# join gets them only once a check has made many labels.
WIDE = 256
SMALL_JOIN = 16
CROWDED = 500_000
BUNDLE_CUTS = 4 ** np.arange(10)  # where each bundle begins, from the tightest bound

# The layout of `labels`, repeated here so that these names become C constants.
TAIL, HEAD, WEIGHT, FIRST, REST, KIND, EDGE, LINK, NEXT = labels.COLUMNS
SCRATCH, LOWER, UPPER, WAIT = labels.KINDS
LOWER_CASE = labels.LOWER_CASE
# The columns of `Search.kept`.
EARLIER, CERTAIN = range(2)
# States of a node's search.
WAITING, OPEN, DONE = range(3)


class Queue:
    """A binary heap of nodes by distance. A node keeps its `slot` once popped, which marks it as seen."""

    def __init__(self, distance: memoryview) -> None:
        self.distance = distance
        self.size = 0
        self.heap = filled(len(distance), 0)
        self.slot = filled(len(distance), NONE)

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


class Descendants:
    """Which nodes kept lower bounds put behind a chosen few, as bits. It covers only the nodes that finished last.

    It serves to give up hopeless walks, so a mistake here could cost a proof, but never make one.
    """

    def __init__(self, size: int, words: int) -> None:
        self.words = min(words, size // 64 + 1)
        self.count = 0
        self.rank = filled(size, NONE)  # in the order of finishing
        # A row has a bit for each rank. Its first word holds the node's own, and each further word 64 lower ranks.
        self.rows = np.empty((64 * self.words, self.words), np.uint64).data
        self.chosen = np.zeros(self.words, np.uint64).data  # the row of the next node to finish

    def clear(self) -> None:
        for word in range(self.words):
            self.chosen[word] = 0

    def may_hold(self, node: int) -> bool:
        """Whether the node is behind a chosen one, or is not covered."""
        rank = self.rank[node]
        word = (self.count >> 6) - (rank >> 6)
        return rank == NONE or word >= self.words or (self.chosen[word] >> (rank & 63)) & 1 != 0

    def choose(self, node: int) -> None:
        if self.may_hold(node):
            return
        rank = self.rank[node]
        shift, row = (self.count >> 6) - (rank >> 6), rank % (64 * self.words)
        chosen, rows = self.chosen, self.rows
        for word in range(self.words - shift):
            chosen[word + shift] |= rows[row, word]

    def add(self, node: int) -> None:
        """Counts a node as behind a chosen one, and so all that is behind it."""
        if not self.may_hold(node):
            self.choose(node)
            rank, bit = self.rank[node], 1
            self.chosen[(self.count >> 6) - (rank >> 6)] |= bit << (rank & 63)

    def finish(self, node: int) -> None:
        """Records that what is held now is behind this node."""
        row = self.count % (64 * self.words)
        for word in range(self.words):
            self.rows[row, word] = self.chosen[word]
        self.rank[node] = self.count
        self.count += 1


class Search:
    """One check of one network. Call `run`, then read `found` or `cycle`."""

    def __init__(self, network: Network) -> None:
        # Bundles are numbered after the network's nodes. Once the room for them is used up, no more are made.
        self.size = network.size
        room = self.size // 4 if self.size > WIDE else 0
        size = self.size + room
        self.tightest: list[int] = []  # for each bundle, the node whose bound it stands for in `found`
        self.link_start = cells(np.concatenate((network.link_start, filled(room, NONE))))
        self.link_min = cells(network.link_min)
        self.link_max = cells(network.link_max)
        self.news_min = cells(network.news_min)
        self.twin = cells(network.twin)
        self.slip = cells(np.concatenate((network.slip, filled(room, 0))))
        self.cycle: list[int] = []

        self.count = len(network.tail)
        self.most_labels = self.count + limits.DERIVED_BOUNDS
        self.steps = 0
        self.most_steps = limits.SEARCH_STEPS
        self.table = np.empty((0, NEXT + 1), np.int64)
        self._reserve(4 * (self.count + size))
        edges = self.table[: self.count]
        edges[:] = NONE
        edges[:, TAIL] = network.tail
        edges[:, HEAD] = network.head
        edges[:, WEIGHT] = network.weight
        edges[:, KIND] = SCRATCH
        edges[:, EDGE] = np.arange(self.count)

        # The lower bounds that each node obeys are consecutive rows of `kept`, so that `_is_implied` scans them fast.
        self.kept = cells(np.empty((4 * size, CERTAIN + 1), np.int64))
        self.kept_count = 0
        self.obeys_from = filled(size, 0)
        self.obeys_count = filled(size, 0)

        # Lists threaded through NEXT: the labels that seed each node's search, and the lower bounds that it kept.
        self.seeds = filled(size, NONE)
        self.followers = filled(size, NONE)
        self.edges_into = filled(size, 0)
        self.descendants: Descendants | None = None

        # The upper bounds into a node are consecutive labels.
        self.upper_from = filled(size, 0)
        self.upper_to = filled(size, 0)

        # A list, by their ends, of the links that start at each node and are yet to be searched from.
        self.first_link = filled(size, NONE)
        self.next_link = filled(size, NONE)

        # The searches that are open, each with the label that made it wait for the next.
        self.state = filled(size, WAITING)
        self.stack = filled(size, 0)
        self.blocker = filled(size, NONE)

        # The search under way. Only the nodes listed in `reached` have a distance.
        self.distance = filled(size, UNREACHED)
        self.first = filled(size, 0)  # the first label on its path to the target
        self.rest = filled(size, 0)  # the label for the rest of that path
        self.reached = filled(size, 0)
        self.reached_count = 0
        self.queue = Queue(self.distance)

        # For `_is_implied`.
        self.implied = filled(size, 0)  # the best label that each node is known to lead to
        self.untried = filled(size, 0)  # how many of its bounds are left to try
        self.tested_in = filled(size, NONE)  # the round for which those two hold
        self.round = 0  # counts the searches
        self.path = filled(size, 0)  # the nodes of the walk
        self.needed = filled(size, 0)  # the label that each of them must lead to, for a proof

    def found(self) -> Integers:
        """A row for each label. The first rows are the network's edges."""
        found = self.table[: self.count]
        if self.tightest:
            found[:, TAIL] = np.append(np.arange(self.size), self.tightest)[found[:, TAIL]]
        return found

    def run(self, latest_first: Integers) -> bool:
        """Whether the network is dynamically controllable. The order of nodes affects only the speed."""
        self._thread_lists()
        order = cells(latest_first)
        self.from_last = np.empty(self.size, np.int64)
        self.from_last[latest_first] = np.arange(self.size)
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
                self._record_descendants(target)
                depth -= 1
        return True

    def _record_descendants(self, target: int) -> None:
        if self.descendants is not None:
            self._choose_followers(target)
            self.descendants.finish(target)
        elif self.steps > COSTLY_PRUNING * self.count:
            words = min(max(STEPS_COVERED * self._width() // 64, FEWEST_WORDS), MOST_WORDS)
            self.descendants = Descendants(len(self.state), words)

    def _width(self) -> int:
        """How many nodes come and go while a typical link runs."""
        starts = np.asarray(self.link_start)
        ends = np.flatnonzero(starts != NONE)
        return int(np.median(self.from_last[starts[ends]] - self.from_last[ends])) if len(ends) else 0

    def _choose_followers(self, target: int) -> None:
        if self.descendants is None:
            return
        self.descendants.clear()
        label = self.followers[target]
        while label != NONE:
            self.descendants.add(self.label[label, TAIL])
            label = self.label[label, NEXT]
            self.steps += 1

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
        if self.round & 63 == 0:  # a change is proved beside a live run
            let_other_threads_run()
        first_label = self.count
        while self.queue.size:
            node = self.queue.pop()
            distance = self.distance[node]
            self._count_steps(1)
            if node != link and self._is_implied(node):
                continue
            label = self._add_label(node, target, link)
            if label & 511 == 0:  # one search can reach the whole plan
                let_other_threads_run()
            if self.state[node] != DONE:
                return label
            self._count_steps(self.upper_to[node] - self.upper_from[node])
            # The label holds of the node's late face, but its upper bounds are timed from the early one.
            onward = distance if node == link else distance + self.slip[node]
            for upper in range(self.upper_from[node], self.upper_to[node]):
                self._offer(self.label[upper, TAIL], onward + self.label[upper, WEIGHT], upper, label)
            # The world may end a link at its minimum, so its start must obey what its end must.
            if self.link_start[node] != NONE and node != link:
                self._offer(self.link_start[node], distance + self.link_min[node], LOWER_CASE, label)
        self._keep_lower_bounds(first_label, target, link)
        self._keep_upper_bounds(target, link)
        if link == NONE and self._is_wide(target):
            self._bundle(target)
        return NONE

    def _is_wide(self, node: int) -> bool:
        bounds = self.upper_to[node] - self.upper_from[node]
        return bounds > WIDE or (self.count > CROWDED and min(bounds, self.edges_into[node]) > SMALL_JOIN)

    def _count_steps(self, steps: int) -> None:
        self.steps += steps
        if self.steps > self.most_steps:
            raise limits.too_entangled(self.most_steps, "steps")

    def _begin(self, target: int, link: int) -> None:
        for place in range(self.reached_count):
            self.distance[self.reached[place]], self.queue.slot[self.reached[place]] = UNREACHED, NONE
        self.reached[0], self.distance[target] = target, 0
        self.reached_count, self.queue.size, self.own_link = 1, 0, link
        self.own_twin = self.twin[target if link == NONE else link]
        self.round += 1
        self._choose_followers(target)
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
            self.steps += 1

    def _offer(self, node: int, distance: int, first: int, rest: int) -> None:
        if distance >= self.distance[node]:
            return
        # A report never arrives after the node for its own link's end, so it meets any upper bound from that.
        if node == self.own_twin and (distance >= 0 or self.own_link != NONE):
            return
        if self.distance[node] == UNREACHED:
            self.reached[self.reached_count] = node
            self.reached_count += 1
            if self.descendants is not None:
                self.descendants.choose(node)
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
        if not self.obeys_count[start] or not self._may_lead_to_label(start):
            return False
        # A depth-first walk that stops at the first proof. A later test in this search takes it up again.
        self._open(start)
        depth, budget = 0, PRUNING_BUDGET
        self.path[0], self.needed[0] = start, self.distance[start]
        while depth >= 0 and budget > 0:
            node, needed = self.path[depth], self.needed[depth]
            if self.descendants is not None and self.implied[node] > needed:
                budget -= self._pass_over_hopeless(node, budget)
            if not self.untried[node] or self.implied[node] <= needed:
                depth -= 1
                continue
            bound = self.obeys_from[node] + self.untried[node] - 1
            earlier, weight = self.kept[bound, EARLIER], self.kept[bound, CERTAIN]
            self._open(earlier)
            # The walk arrives at a node's early face, and leaves from its late one. Where this search began, it stops.
            slip = self.slip[earlier]
            onward = min(self.distance[earlier], self.implied[earlier])
            if onward != UNREACHED:
                onward += slip
                if earlier == self.reached[0] or earlier == self.own_link:
                    onward = min(onward, self.distance[earlier])
                self.implied[node] = min(self.implied[node], max(onward + weight, -UNREACHED))
            if not self.untried[earlier]:
                self.untried[node] -= 1
                budget -= 1
            elif self.implied[node] > needed:
                depth += 1
                self.path[depth], self.needed[depth] = earlier, min(needed - weight - slip, UNREACHED - 1)
        self._count_steps(PRUNING_BUDGET - budget)
        return self.implied[start] <= self.distance[start]

    def _pass_over_hopeless(self, node: int, most: int) -> int:
        """Moves on to the node's next bound that may lead to a label, and says how many it passed."""
        last = self.obeys_from[node] + self.untried[node] - 1
        passed, most = 0, min(most, self.untried[node])
        while passed < most:
            earlier = self.kept[last - passed, EARLIER]
            if self._may_lead_to_label(earlier) or self.distance[earlier] != UNREACHED:
                break
            passed += 1
        self.untried[node] -= passed
        return passed

    def _may_lead_to_label(self, node: int) -> bool:
        """In a wide plan, most nodes follow nothing that this search has reached."""
        return self.descendants is None or self.descendants.may_hold(node)

    def _open(self, node: int) -> None:
        if self.tested_in[node] != self.round:
            self.tested_in[node], self.implied[node] = self.round, UNREACHED
            self.untried[node] = self.obeys_count[node] if self._may_lead_to_label(node) else 0

    def _certain_weight(self, bound: int) -> int:
        """A wait may lapse, but not before a report can come."""
        link = self.label[bound, LINK]
        if link == NONE:
            return self.label[bound, WEIGHT]
        return -self.link_min[link] if link == self.label[bound, TAIL] else -self.news_min[link]

    def _keep_lower_bounds(self, first_label: int, target: int, link: int) -> None:
        if link != NONE:  # a wait counts twice toward the limit, as it becomes two rules
            self.most_labels -= self.count - first_label
            self._make_room(0)
        for label in range(first_label, self.count):
            node = self.label[label, TAIL]
            if node >= self.size:  # a bundle was opened, and its members have labels of their own
                continue
            self.label[label, KIND] = LOWER if link == NONE else WAIT
            self.label[label, NEXT], self.followers[target] = self.followers[target], label
            bound = self._next_kept(node)
            self.kept[bound, EARLIER], self.kept[bound, CERTAIN] = target, self._certain_weight(label)

    def _next_kept(self, node: int) -> int:
        """A row for one more of the node's bounds. Whenever they fill a power of two, they move to twice the room."""
        start, count = self.obeys_from[node], self.obeys_count[node]
        if count & (count - 1) == 0:
            moved = self.kept_count
            self.kept_count += max(1, 2 * count)
            if self.kept_count > len(self.kept):
                self.kept = cells(np.concatenate((self.kept, np.empty((self.kept_count, CERTAIN + 1), np.int64))))
            for place in range(count):
                self.kept[moved + place, EARLIER] = self.kept[start + place, EARLIER]
                self.kept[moved + place, CERTAIN] = self.kept[start + place, CERTAIN]
            self.obeys_from[node] = moved
        self.obeys_count[node] += 1
        return self.obeys_from[node] + count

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

    def _bundle(self, target: int) -> None:
        """Puts a few made-up nodes between a node and its many upper bounds: the tightest few, the next, and so on.

        A later search carries each bundle as one label, and opens it only when its tightest member would be a lower
        bound. Otherwise every step before a join with windows would get a label from every other.
        """
        bounds = np.arange(self.upper_from[target], self.upper_to[target])
        cuts = BUNDLE_CUTS[: np.searchsorted(BUNDLE_CUTS, len(bounds))]
        if self.size + len(self.tightest) + len(cuts) >= len(self.state):
            return
        tails = np.append(np.arange(self.size), np.array(self.tightest, np.int64))[self.table[bounds, TAIL]]
        # Among equal bounds, the one from the earliest node falls due first.
        order = np.lexsort((-self.from_last[tails], self.table[bounds, WEIGHT]))
        handles = []
        for places in np.split(order, cuts):
            bundle = self.size + len(self.tightest)
            self.tightest.append(int(tails[places[0]]))
            members = self.table[bounds[places]]
            handle = members[0].copy()
            handle[TAIL], handle[FIRST], handle[REST] = bundle, NONE, NONE
            handles.append(handle)
            members[:, WEIGHT] -= handle[WEIGHT]
            members[:, FIRST], members[:, REST] = bounds[places], NONE
            self._set_upper_bounds(bundle, members)
            self.state[bundle] = DONE
        self._set_upper_bounds(target, np.array(handles))

    def _set_upper_bounds(self, node: int, rows: Integers) -> None:
        """These serve later searches, but are no part of the strategy."""
        rows[:, KIND] = SCRATCH
        self._make_room(len(rows))
        self.upper_from[node], self.upper_to[node] = self.count, self.count + len(rows)
        self.table[self.count : self.count + len(rows)] = rows
        self.count += len(rows)

    def _add_label(self, node: int, target: int, link: int) -> int:
        self._make_room(1)
        label, first, rest = self.count, self.first[node], self.rest[node]
        self.count += 1
        self.label[label, TAIL], self.label[label, HEAD] = node, target
        self.label[label, WEIGHT], self.label[label, KIND] = self.distance[node], SCRATCH
        self.label[label, FIRST], self.label[label, REST], self.label[label, LINK] = first, rest, link
        # EDGE is the first of the network's edges on the path: what the label protects.
        nearest = first if first >= 0 else rest
        self.label[label, EDGE] = NONE if nearest == NONE else self.label[nearest, EDGE]
        return label

    def _make_room(self, more: int) -> None:
        if self.count + more > self.most_labels:
            raise limits.too_entangled(limits.DERIVED_BOUNDS, "derived bounds")
        if self.count + more > self.capacity:
            self._reserve(4 * (self.count + more))

    def _reserve(self, capacity: int) -> None:
        rows = self.table[: self.count]
        self.capacity = min(capacity, self.most_labels)
        self.table = np.empty((self.capacity, NEXT + 1), np.int64)
        self.table[: len(rows)] = rows
        self.label = cells(self.table)

    def _thread_lists(self) -> None:
        for edge in range(self.count):
            head = self.label[edge, HEAD]
            self.label[edge, NEXT], self.seeds[head] = self.seeds[head], edge
            self.edges_into[head] += 1
        for node in range(self.size):
            start = self.link_start[node]
            if start != NONE:
                self.next_link[node], self.first_link[start] = self.first_link[start], node
