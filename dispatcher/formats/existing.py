"""Finds the constraints that an activity's keys became, in a plan that is in core form."""

from collections.abc import Collection

from dispatcher.model.edits import constraints_on
from dispatcher.model.parts import ORIGIN, Activity, Constraint
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY


class ExistingConstraints:
    """Those on some events, but for handovers. Each answer lists places in the plan's constraints."""

    def __init__(self, plan: Plan, events: Collection[str]) -> None:
        self._plan = plan
        self._into: dict[str, dict[str, list[int]]] = {}  # by their end, and then their start
        for index in constraints_on(plan, events):
            each = plan.constraints[index]
            if each.resource is None:
                self._into.setdefault(each.end, {}).setdefault(each.start, []).append(index)

    def between(self, start: str, end: str) -> list[int]:
        return self._into.get(end, {}).get(start, [])

    def after(self, activity: Activity, named: set[str]) -> list[int]:
        """The constraints that hold its start behind another step's end, a plain event, or a named event."""
        found = []
        for event, places in self._into.get(activity.start, {}).items():
            other = self._plan.activity_at.get(event)
            is_end = event == other.end and other.name != activity.name if other else event != ORIGIN
            if is_end or event in named:
                found += [index for index in places if self._plan.constraints[index].min_ns > -INFINITY]
        return found

    def during(self, activity: Activity) -> list[int]:
        """The pairs of plain orders that keep it within another activity."""

        def orders(start: str, end: str) -> list[int]:
            plain = Constraint(start, end, 0)
            return [index for index in self.between(start, end) if self._plan.constraints[index] == plain]

        found: list[int] = []
        for event in self._into.get(activity.start, ()):
            if (around := self._plan.activity_at.get(event)) and event == around.start:
                for pair in zip(orders(event, activity.start), orders(activity.end, around.end), strict=False):
                    found += pair
        return found
