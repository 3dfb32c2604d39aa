"""What must follow what, as the plan's author wrote it."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from dispatcher.model.bound_ids import BoundId, constraint_of, is_max
from dispatcher.model.parts import ORIGIN, Constraint
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY


class Follower(NamedTuple):
    event: str
    gap_ns: int  # it comes at least this long after
    bounds: tuple[BoundId, ...]  # why


class Precedence:
    """The order given by links, and by bounds that keep one event from coming before another."""

    def __init__(self, plan: Plan, with_handovers: bool = True) -> None:
        self._plan = plan
        self._has_handovers = with_handovers and bool(plan.resources)
        self._without_handovers: Precedence | None = None
        self._links_from = plan.links_from
        self._orders_from: dict[str, list[int]] = {}  # as bound ids. Each change builds these, and few are read.
        self._overlaps_from: dict[str, list[Constraint]] = {}
        for index, each in enumerate(plan.constraints):
            if -INFINITY < each.min_ns < 0:
                self._overlaps_from.setdefault(each.start, []).append(each)
            if each.min_ns >= 0 and (with_handovers or each.resource is None):
                self._orders_from.setdefault(each.start, []).append(2 * index)
            if each.max_ns <= 0:
                self._orders_from.setdefault(each.end, []).append(2 * index + 1)

    @property
    def without_handovers(self) -> "Precedence":
        """What only queues behind a step does not depend on its work."""
        # To keep `self` here would make a cycle, which a run's collector would never free.
        if self._has_handovers and self._without_handovers is None:
            self._without_handovers = Precedence(self._plan, with_handovers=False)
        return self._without_handovers or self

    def _right_after(self, event: str) -> list[Follower]:
        found = [Follower(link.end, link.min_ns, ()) for link in self._links_from.get(event, ())]
        for bound in map(BoundId, self._orders_from.get(event, ())):
            each = self._plan.constraints[constraint_of(bound)]
            later, gap_ns = (each.start, -each.max_ns) if is_max(bound) else (each.end, each.min_ns)
            found.append(Follower(later, gap_ns, (bound,)))
        return [follower for follower in found if follower.event not in (event, ORIGIN)]

    def followers_past_overlaps(self, events: Iterable[str]) -> list[str]:
        """What comes no sooner than one of these by a path of gaps that has a negative `min` in it."""
        gaps = dict.fromkeys(events if self._overlaps_from else (), 0)
        changed, found = [*gaps], {}
        for _ in self._plan.events:  # a longer path has a cycle
            reached, changed = dict.fromkeys(changed), []
            for event in reached:
                overlaps = [Follower(each.end, each.min_ns, ()) for each in self._overlaps_from.get(event, ())]
                for later, gap_ns, _ in (*self._right_after(event), *overlaps):
                    if later != ORIGIN and gaps[event] + gap_ns > gaps.get(later, -INFINITY):
                        gaps[later] = gaps[event] + gap_ns
                        changed.append(later)
                        found[later] = gaps[later] >= 0
            if not changed:
                break
        return [event for event, follows in found.items() if follows]

    def followers(self, event: str, through: Callable[[str], bool]) -> Iterator[Follower]:
        """The events right after this one, and those right after any that `through` accepts."""
        reached = [Follower(event, 0, ())]
        passed = {event}
        for here in reached:
            for step in self._right_after(here.event):
                follower = Follower(step.event, here.gap_ns + step.gap_ns, here.bounds + step.bounds)
                yield follower
                if step.event not in passed and through(step.event):
                    passed.add(step.event)
                    reached.append(follower)
