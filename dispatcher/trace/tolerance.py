"""How large a miss the audit excuses."""

from dispatcher.executive.terms import TOLERATED_SHARE
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY
from dispatcher.trace.records import Header


class Tolerance:
    """One that the user stated holds for every bound. The default excuses only a share of each."""

    def __init__(self, plan: Plan, header: Header) -> None:
        self._plan = plan
        self._most_ns = header.tolerance_ns
        self._is_stated = header.tolerance_stated
        self._lasts: dict[str, int] = {}  # the longest that each timed step may last, by its end
        self._lateness: dict[str, int] = {}
        if not self._is_stated:
            self._read_bounds()

    def of_bound(self, bound_ns: int, *events: str) -> int:
        """A bound of 0 has no size, so it is set beside the shortest of the steps that it joins."""
        if self._is_stated:
            return self._most_ns
        size_ns = abs(bound_ns) or min(filter(None, map(self._longest_step_at, events)), default=INFINITY)
        return min(self._most_ns, size_ns // TOLERATED_SHARE)

    def of_lateness(self, event: str) -> int:
        """The least of the bounds that this event can miss by being late."""
        return self._lateness.get(event, self._most_ns)

    def _read_bounds(self) -> None:
        plan = self._plan
        for each in plan.constraints:
            if (activity := plan.activity_at.get(each.end)) and each.start == activity.start:
                self._lasts[each.end] = min(each.max_ns, self._lasts.get(each.end, INFINITY))
        for each in plan.constraints:
            for event, bound_ns in ((each.start, each.min_ns), (each.end, each.max_ns)):
                if (excused_ns := self.of_bound(bound_ns, each.start, each.end)) < self.of_lateness(event):
                    self._lateness[event] = excused_ns

    def _longest_step_at(self, event: str) -> int:
        activity = self._plan.activity_at.get(event)
        end = activity.end if activity else event
        link = self._plan.link_to.get(end)
        return link.max_ns if link else self._lasts.get(end, INFINITY)
