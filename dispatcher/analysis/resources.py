"""What a plan's own constraints say about the users of its resources."""

from collections.abc import Iterable
from dataclasses import replace

from msgspec import structs

from dispatcher.analysis.ordering import Ordering, OutOfSteps, stated_sequences
from dispatcher.model import edits, limits
from dispatcher.model.delta import Delta
from dispatcher.model.errors import refusal
from dispatcher.model.parts import Use
from dispatcher.model.plan import Plan
from dispatcher.model.pools import with_members_assigned
from dispatcher.model.resources import is_ordered, unlisted_uses, uses_of, without_order


def contended(plan: Plan) -> list[str]:
    """The names that `resources` does not list, and whose users the plan does not put one after another."""
    shared = {name: uses for name, uses in unlisted_uses(plan).items() if len(uses) > 1}
    if not shared:
        return []
    # The handovers of other resources do not count, as a run may order those anew.
    in_turn = {queue[0].resource for queue in stated_sequences(without_order(plan), shared.values())}
    return [name for name in shared if name not in in_turn]


def with_implied_resources(plan: Plan) -> Plan:
    """A name that is used but not listed has one unit. Unless some unit is contended, the plan keeps that by itself."""
    if not contended(plan):
        return plan
    # A file that lists one resource must list them all.
    return replace(plan, resources={**plan.resources, **dict.fromkeys(unlisted_uses(plan), 1)}, is_derived=True)


def work_of(plan: Plan) -> Plan:
    """For comparing plans without the order of their resources, as a search may find another each time."""
    plan = with_implied_resources(plan)
    if not plan.resources:
        return plan
    plan = with_members_assigned(plan, ((use, use.members[0]) for use in uses_of(plan) if use.members))
    activities = {name: structs.replace(each, units=()) for name, each in plan.activities.items()}
    holds = tuple(structs.replace(each, resource=each.resources[0], unit=None) for each in plan.holds)
    return replace(without_order(plan), activities=activities, holds=holds, is_derived=True)


def with_resources_implied_by(delta: Delta, live: Plan) -> Delta:
    """The same for a change, which makes contention if it adds a user or takes an order away."""
    has_new_user = any(name not in live.resources for each in delta.activities for name in each.uses)
    if not (has_new_user or ((delta.removed or delta.dropped or delta.unlinked) and unlisted_uses(live))):
        return delta
    implied = ((name, 1) for name in contended(edits.apply(live, delta)))
    return structs.replace(delta, resources=(*delta.resources, *implied))


def needs_order(plan: Plan) -> bool:
    """Whether it could exceed some capacity if it ran as it stands."""
    return not is_ordered(plan) or bool(contended(plan))


def backward_uses(plan: Plan, uses: Iterable[Use]) -> list[Use]:
    """Those whose end the plan does not keep after their start. The plan must be controllable."""
    timed = [each for each in plan.constraints if each.elastic]  # jitter alone may turn these round
    direct = {(each.start, each.end) for each in plan.links} | {(each.start, each.end) for each in timed}
    if not (others := [use for use in uses if (use.start, use.end) not in direct]):
        return []
    try:
        ordering = Ordering(plan)
        ordering.prepare((use.start, use.end) for use in others)
        return [use for use in others if not ordering.forces(use.start, use.end)]
    except OutOfSteps:
        cause = f"showing that each reservation ends after it starts takes more than {limits.ORDER_STEPS:,} steps"
        raise refusal(plan.source.file, f"{cause}: give each a constraint that says so") from None
