"""Where no order works: the fewest uses and bounds that already rule every order out."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from msgspec import structs

from dispatcher.analysis.bounds import as_bound, ends_of, limit_of, only
from dispatcher.analysis.explain import Conflict, Fact, with_links
from dispatcher.analysis.wording import describe_bound, describe_link
from dispatcher.model.bound_ids import BoundId, bound_count, constraint_of
from dispatcher.model.errors import quote
from dispatcher.model.parts import Constraint, Use
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY
from dispatcher.model.variations import with_fixed_delays
from dispatcher.ordering.search import first_order
from dispatcher.ordering.task import Task

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Shortage(Conflict):
    """No order of these uses meets its bounds."""

    resources: tuple[str, ...] = ()
    uses: tuple[Use, ...] = ()


def find_shortage(task: Task, time_limit_s: float) -> Shortage:
    """For a task that has no order, though its plan is controllable."""
    plan = task.plan
    deadline_s = time.monotonic() + time_limit_s
    # These stay in every trial, as a use must not end before it starts.
    spans = {(use.start, use.end) for use in task.uses if use.first == use.last}
    given = [each for each in plan.constraints if (each.start, each.end) in spans and each.min_ns > -INFINITY]
    given = [Constraint(each.start, each.end, min(each.min_ns, 0)) for each in given]
    given += [Constraint(use.start, use.end, 0) for use in task.uses if use.first != use.last]

    decisive = task.decisive_uses

    def fails(uses: Sequence[Use], bounds: Sequence[BoundId]) -> bool:
        part = replace(plan, constraints=(*only(plan, bounds).constraints, *given), is_derived=True)
        uses = [*dict.fromkeys((*uses, *decisive))]  # without one of those, its step would be left with one member
        return first_order(Task(part, uses, task.units), deadline_s - time.monotonic()) == (None, True)

    def is_cured_by(changed: Plan) -> bool:
        seconds = deadline_s - time.monotonic()
        return first_order(task._replace(plan=changed), seconds)[0] is not None

    def users_of(resources: Sequence[str]) -> list[Use]:
        return [use for use in task.uses if not {*resources}.isdisjoint(use.resources)]

    every_bound = map(BoundId, range(bound_count(len(plan.constraints))))
    bounds = [bound for bound in every_bound if limit_of(plan, bound) < INFINITY]
    resources = _fewest(list(plan.resources), lambda kept: fails(users_of(kept), bounds), deadline_s)
    uses = _fewest(users_of(resources), lambda kept: fails(kept, bounds), deadline_s)
    bounds = _fewest(bounds, lambda kept: fails(uses, kept), deadline_s)
    resources = [*dict.fromkeys(name for use in uses for name in use.resources)]
    events = {event for bound in bounds for event in ends_of(plan, bound)} | {use.end for use in uses}
    has_delays = any(link.delay.most_ns for link in plan.links)
    delay_to_blame = has_delays and is_cured_by(with_fixed_delays(plan, "zero"))
    timestamps_cure = delay_to_blame and is_cured_by(with_links(plan, timestamped=True))
    advice = ["To resolve it, add a unit, drop one of these uses, or loosen one of these constraints."]
    if time.monotonic() >= deadline_s:
        advice.append("The time limit ended the search, so some of these may play no part.")
    return Shortage(
        tuple(map(as_bound, bounds)),
        tuple(link.end for link in plan.links if link.end in events),
        None,
        delay_to_blame,
        timestamps_cure,
        _headline(plan, resources),
        _facts(plan, uses, bounds, events),
        advice,
        plan.source,
        plan.has_jitter,
        tuple(resources),
        tuple(uses),
    )


def _fewest(items: list[_Item], fails: Callable[[list[_Item]], bool], deadline_s: float) -> list[_Item]:
    """Drops halves, then quarters, and so on, wherever the rest still fails."""
    size = len(items)
    while size > 1:
        size = (size + 1) // 2
        for start in reversed(range(0, len(items), size)):
            if time.monotonic() < deadline_s and fails(rest := items[:start] + items[start + size :]):
                items = rest
    return items


def _headline(plan: Plan, resources: list[str]) -> str:
    if resources and plan.members.issuperset(resources):
        return f"{' and '.join(map(quote, resources))} cannot do it all: no order of the uses below can be guaranteed."
    names = " and ".join(f"{quote(name)} (capacity {plan.resources[name]})" for name in resources)
    return f"There is too little of {names}: no order of the uses below can be guaranteed."


def _facts(plan: Plan, uses: list[Use], bounds: list[BoundId], events: set[str]) -> list[Fact]:
    deadlines_first = sorted(bounds, key=lambda bound: limit_of(plan, bound) <= 0)
    facts: list[Fact] = [("constraints", constraint_of(each), describe_bound(plan, each)) for each in deadlines_first]
    facts += [
        (None, 0, _describe_use(*each)) for each in Counter(structs.replace(e, part=0, unit=None) for e in uses).items()
    ]
    facts += [("contingent", at, describe_link(link)) for at, link in enumerate(plan.links) if link.end in events]
    return facts


def _describe_use(use: Use, amount: int) -> str:
    what = " or ".join(use.resources) if amount == 1 else f"{amount} of {use.resource}"
    if use.first == use.last:
        return f"{use.first} uses {what}"
    return f"{what} is held from {use.start} to {use.end}"
