"""Finds activities that share a resource, though the constraints do not keep them apart."""

from collections import deque
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import combinations, islice, pairwise

from dispatcher.compiler.order import latest_first
from dispatcher.compiler.transform import transform
from dispatcher.model import limits
from dispatcher.model.errors import Problem, quote
from dispatcher.model.plan import ORIGIN, Activity, Plan
from dispatcher.model.times import INFINITY

_ALL_PAIRS_UP_TO = 30  # with more users, only neighbours in time are compared; if those are apart, all are


def resource_clashes(plan: Plan) -> list[Problem]:
    """The plan must be controllable, at least under some delays. A list that is cut short ends by saying so."""
    users: dict[str, list[Activity]] = {}
    for activity in plan.activities.values():
        for resource in dict.fromkeys(activity.uses):
            users.setdefault(resource, []).append(activity)
    shared = {resource: each for resource, each in users.items() if len(each) > 1}
    if not shared:
        return []
    clashes = _clashes(plan, shared)
    listed = list(islice(clashes, limits.PROBLEMS))
    if next(clashes, None):
        cause = f"more activities may overlap on a resource: only the first {limits.PROBLEMS} clashes are listed"
        listed.append(Problem(plan.source.file, None, cause))
    return listed


def _clashes(plan: Plan, users: dict[str, list[Activity]]) -> Iterator[Problem]:
    graph = _Bounds(plan)
    for resource, activities in users.items():
        activities.sort(key=lambda each: (graph.earliest[each.start], graph.earliest[each.end]))
        pairs = combinations(activities, 2) if len(activities) <= _ALL_PAIRS_UP_TO else pairwise(activities)
        for first, second in pairs:
            if not (graph.forces(first.end, second.start) or graph.forces(second.end, first.start)):
                names = f"{quote(first.name)} and {quote(second.name)} both use {quote(resource)}"
                cause = f"{names}, but may overlap: put one after the other"
                yield Problem(plan.source.file, _line_of(plan, second), cause)


def _line_of(plan: Plan, activity: Activity) -> int | None:
    if link := plan.link_to.get(activity.end):
        return plan.source.line_of("contingent", plan.links.index(link))
    for place, each in enumerate(plan.constraints):
        if (each.start, each.end) == (activity.start, activity.end):
            return plan.source.line_of("constraints", place)
    return None


class _Bounds:
    """The plan's constraints and links as a distance graph, with the earliest time of each event."""

    def __init__(self, plan: Plan) -> None:
        self._out: dict[str, list[tuple[str, int]]] = {event: [(ORIGIN, 0)] for event in plan.events}
        incoming: dict[str, list[tuple[str, int]]] = {event: [] for event in plan.events}
        for each in plan.ranges():
            for tail, head, weight in ((each.start, each.end, each.max_ns), (each.end, each.start, -each.min_ns)):
                if weight < INFINITY:
                    self._out[tail].append((head, weight))
                    incoming[head].append((tail, weight))

        # Bellman and Ford's algorithm. In about the order of time, it needs few passes.
        self.earliest = earliest = dict.fromkeys(plan.events, 0)
        queue = deque(plan.events[node] for node in latest_first(transform(plan).network)[::-1].tolist())
        queued = set(queue)
        while queue:
            queued.remove(head := queue.popleft())
            for tail, weight in incoming[head]:
                if earliest[head] - weight > earliest[tail]:
                    earliest[tail] = earliest[head] - weight
                    if tail not in queued:
                        queued.add(tail)
                        queue.append(tail)

    def forces(self, first: str, second: str) -> bool:
        """Whether `second` can never come before `first`: some path from it to `first` weighs at most 0."""
        earliest = self.earliest
        distance = {second: 0}
        queue = [(0, second)]
        while queue:
            event = heappop(queue)[1]
            for head, weight in self._out[event]:
                through = distance[event] + weight
                # No path from `head` to `first` weighs less than the difference of their earliest times.
                if through < distance.get(head, INFINITY) and through + earliest[first] - earliest[head] <= 0:
                    if head == first:
                        return True
                    distance[head] = through
                    heappush(queue, (-earliest[head], head))
        return False
