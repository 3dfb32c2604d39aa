"""Which steps begin each job, and which end it. A job follows others by its first, and is followed by its last."""

from collections.abc import Iterable, Mapping

from dispatcher.model.parts import Activity


class Shapes:
    def __init__(self, activities: Mapping[str, Activity], orders: Iterable[tuple[str, str]]) -> None:
        self._activities = activities
        self._before: dict[str, set[str]] = {}
        self._after: dict[str, set[str]] = {}
        for order in orders:
            self.add(*order)

    def add(self, earlier: str, later: str) -> bool:
        """Whether that order is new."""
        is_new = later not in self._after.get(earlier, ())
        self._before.setdefault(later, set()).add(earlier)
        self._after.setdefault(earlier, set()).add(later)
        return is_new

    def first_steps(self, names: list[str]) -> list[Activity]:
        return self._outermost(names, self._before, "start")

    def last_steps(self, names: list[str]) -> list[Activity]:
        return self._outermost(names, self._after, "end")

    def perhaps_last(self, names: list[str]) -> list[Activity]:
        """The other steps, if the last may not be taken."""
        steps, last = [self._activities[name] for name in names], {each.name for each in self.last_steps(names)}
        return [each for each in steps if each.name not in last] if any(each.has_branches for each in steps) else []

    def may_end_early(self, names: list[str]) -> bool:
        """Whether a last step may be left out of a job that runs."""
        shared = set.intersection(*({*self._activities[name].when} for name in names))
        leads = {self._activities[name].optional_with for name in names}
        is_open = (each.optional and each.name not in leads for each in self.last_steps(names) if len(names) > 1)
        return any(is_open) or any({*each.when} - shared for each in self.last_steps(names))

    def _outermost(self, names: list[str], neighbours: Mapping[str, set[str]], side: str) -> list[Activity]:
        steps = [self._activities[name] for name in names]
        events = {event for each in steps for event in (each.start, each.end)}

        def is_inside(step: Activity) -> bool:
            others = neighbours.get(getattr(step, side), set()) - {step.start, step.end}
            return not events.isdisjoint(others)

        return [each for each in steps if not is_inside(each)] or steps
