"""What must follow what, as the plan's author wrote it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from dispatcher.model.bound_ids import BoundId, bound_id
from dispatcher.model.plan import ORIGIN, Plan


class Follower(NamedTuple):
    event: str
    gap_ns: int  # it comes at least this long after
    bounds: tuple[BoundId, ...]  # why


class Precedence:
    """The order given by links, and by bounds that keep one event from coming before another."""

    def __init__(self, plan: Plan, with_handovers: bool = True) -> None:
        self._next: dict[str, list[Follower]] = {}
        for link in plan.links:
            self._add(link.start, Follower(link.end, link.min_ns, ()))
        for index, each in enumerate(plan.constraints):
            if each.min_ns >= 0 and (with_handovers or each.resource is None):
                self._add(each.start, Follower(each.end, each.min_ns, (bound_id(index, False),)))
            if each.max_ns <= 0:
                self._add(each.end, Follower(each.start, -each.max_ns, (bound_id(index, True),)))

    def _add(self, event: str, follower: Follower) -> None:
        if follower.event not in (event, ORIGIN):
            self._next.setdefault(event, []).append(follower)

    def followers(self, event: str, through: Callable[[str], bool]) -> Iterator[Follower]:
        """The events right after this one, and those right after any that `through` accepts."""
        reached = [Follower(event, 0, ())]
        passed = {event}
        for here in reached:
            for step in self._next.get(here.event, ()):
                follower = Follower(step.event, here.gap_ns + step.gap_ns, here.bounds + step.bounds)
                yield follower
                if step.event not in passed and through(step.event):
                    passed.add(step.event)
                    reached.append(follower)
