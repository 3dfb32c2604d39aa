"""Finds activities that share a resource, though the constraints do not keep them apart."""

from collections.abc import Iterable, Iterator
from itertools import combinations, pairwise

from dispatcher.analysis.ordering import Ordering, OutOfSteps
from dispatcher.model import limits
from dispatcher.model.errors import Problem, quote, refusal
from dispatcher.model.garbage import no_collecting
from dispatcher.model.plan import Activity, Plan, Use

_ALL_PAIRS_UP_TO = 30  # with more users, only neighbours in time are compared; if those are apart, all are


@no_collecting()
def resource_clashes(plan: Plan) -> list[Problem]:
    """The plan must be controllable, at least under some delays. A list that is cut short ends by saying so."""
    users: dict[str, list[Activity]] = {}
    for activity in plan.activities.values():
        for resource in dict.fromkeys(activity.uses):
            if resource not in plan.resources:
                users.setdefault(resource, []).append(activity)
    shared = {resource: each for resource, each in users.items() if len(each) > 1}
    if not shared:
        return []
    listed: list[Problem] = []
    try:
        for clash in _clashes(plan, shared):
            if len(listed) == limits.PROBLEMS:
                cause = f"only the first {limits.PROBLEMS} clashes are listed"
                break
            listed.append(clash)
        else:
            return listed
    except OutOfSteps:
        cause = f"the search for clashes stopped at its limit of {limits.CLASH_STEPS:,} steps"
    more = "more " if listed else ""
    return [*listed, Problem(plan.source.file, None, f"{more}activities may overlap on a resource: {cause}")]


def backward_uses(plan: Plan, uses: Iterable[Use]) -> list[Use]:
    """Those whose end the plan does not keep after their start. The plan must be controllable."""
    lasts = [plan.constraints[place] for place in plan.elastic]  # jitter alone may turn these round
    direct = {(each.start, each.end) for each in plan.links} | {(each.start, each.end) for each in lasts}
    if not (others := [use for use in uses if (use.start, use.end) not in direct]):
        return []
    try:
        ordering = Ordering(plan)
        ordering.prepare((use.start, use.end) for use in others)
        return [use for use in others if not ordering.forces(use.start, use.end)]
    except OutOfSteps:
        cause = f"showing that each hold ends after it starts takes more than {limits.CLASH_STEPS:,} steps"
        raise refusal(plan.source.file, f"{cause}: give each a constraint that says so") from None


def _clashes(plan: Plan, users: dict[str, list[Activity]]) -> Iterator[Problem]:
    ordering = Ordering(plan)
    for activities in users.values():
        activities.sort(key=lambda each: (ordering.earliest[each.start], ordering.earliest[each.end]))
    ordering.prepare((first.end, second.start) for each in users.values() for first, second in pairwise(each))
    troubled = (name for name, each in users.items() if not all(ordering.keeps_apart(*two) for two in pairwise(each)))
    for resource in troubled:
        ordering.prepare((first.end, second.start) for first, second in _pairs(users[resource]))
        for first, second in _pairs(users[resource]):
            if not ordering.keeps_apart(first, second):
                names = f"{quote(first.name)} and {quote(second.name)} both use {quote(resource)}"
                cause = f"{names}, but may overlap: put one after the other"
                yield Problem(plan.source.file, plan.line_of(second), cause)


def _pairs(activities: list[Activity]) -> Iterable[tuple[Activity, Activity]]:
    return combinations(activities, 2) if len(activities) <= _ALL_PAIRS_UP_TO else pairwise(activities)
