"""A minimal set of bounds that is not controllable with the plan's links."""

from random import Random

from dispatcher.analysis.bounds import ends_of, only
from dispatcher.analysis.cycle import Cycle
from dispatcher.compiler.compile import run_search
from dispatcher.compiler.transform import transform
from dispatcher.model import limits
from dispatcher.model.bound_ids import BoundId, constraint_of
from dispatcher.model.errors import refusal
from dispatcher.model.parts import ORIGIN
from dispatcher.model.plan import Plan

_STEPS_PER_BOUND = 200  # making a plan of some bounds costs as much for each as this many steps of the search


def minimal_conflict(plan: Plan) -> list[BoundId] | None:
    """Its bounds, in order, or None if the plan is controllable."""
    if (found := _cycle_bounds(plan)[0]) is None:
        return None
    conflict = found
    needed: set[BoundId] = set()
    steps = 0
    # In a random order, few trials settle a long chain: each one that fails proves all the bounds that lead to it.
    for bound in Random(0).sample(sorted(found), len(found)):
        if bound in conflict and bound not in needed:
            rest = sorted(conflict - {bound})
            smaller, searched = _cycle_bounds(only(plan, rest))
            steps += searched + _STEPS_PER_BOUND * len(rest)
            if steps > limits.SEARCH_STEPS:
                cause = f"finding out why needs more than the limit of {limits.SEARCH_STEPS:,} steps"
                raise refusal(plan.source.file, f"not controllable, but {cause}")
            if smaller is None:
                _mark_needed(plan, conflict, bound, needed)
            else:
                conflict = {rest[constraint_of(each)] for each in smaller}
    return sorted(conflict)


def _cycle_bounds(plan: Plan) -> tuple[set[BoundId] | None, int]:
    """Also how many steps the search took."""
    transformed = transform(plan)
    controllable, search = run_search(transformed.network)
    return (None if controllable else Cycle(transformed, search).bounds()), search.steps


def _mark_needed(plan: Plan, conflict: set[BoundId], bound: BoundId, needed: set[BoundId]) -> None:
    """Events joined by links move together. If only one bound keeps such a group from being postponed at will,
    that bound is needed whenever one that pushes the group later is."""
    limiting: dict[str, list[BoundId]] = {}
    for each in conflict:
        limiting.setdefault(plan.root_of(ends_of(plan, each)[1]), []).append(each)
    while bound not in needed:
        needed.add(bound)
        pushed, limited = map(plan.root_of, ends_of(plan, bound))
        if pushed not in (ORIGIN, limited) and len(limiting.get(pushed, ())) == 1:
            bound = limiting[pushed][0]
