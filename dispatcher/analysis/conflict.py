"""A minimal set of bounds that is not controllable with the plan's links."""

from random import Random

from dispatcher.analysis.bounds import ends_of, only
from dispatcher.analysis.cycle import Cycle
from dispatcher.compiler.compile import run_search
from dispatcher.compiler.transform import transform
from dispatcher.model.bound_ids import BoundId, constraint_of
from dispatcher.model.plan import ORIGIN, Plan


def minimal_conflict(plan: Plan) -> list[BoundId] | None:
    """Its bounds, in order, or None if the plan is controllable."""
    if (found := _cycle_bounds(plan)) is None:
        return None
    conflict = found
    needed: set[BoundId] = set()
    # In a random order, few trials settle a long chain: each one that fails proves all the bounds that lead to it.
    for bound in Random(0).sample(sorted(found), len(found)):
        if bound in conflict and bound not in needed:
            rest = sorted(conflict - {bound})
            if (smaller := _cycle_bounds(only(plan, rest))) is None:
                _mark_needed(plan, conflict, bound, needed)
            else:
                conflict = {rest[constraint_of(each)] for each in smaller}
    return sorted(conflict)


def _cycle_bounds(plan: Plan) -> set[BoundId] | None:
    transformed = transform(plan)
    controllable, search = run_search(transformed.network)
    return None if controllable else Cycle(transformed, search).bounds()


def _mark_needed(plan: Plan, conflict: set[BoundId], bound: BoundId, needed: set[BoundId]) -> None:
    """Events joined by links move together. If only one bound keeps such a group from being postponed at will,
    that bound is needed whenever one that pushes the group later is."""
    limits: dict[str, list[BoundId]] = {}
    for each in conflict:
        limits.setdefault(plan.root_of(ends_of(plan, each)[1]), []).append(each)
    while bound not in needed:
        needed.add(bound)
        pushed, limited = map(plan.root_of, ends_of(plan, bound))
        if pushed not in (ORIGIN, limited) and len(limits.get(pushed, ())) == 1:
            bound = limits[pushed][0]
