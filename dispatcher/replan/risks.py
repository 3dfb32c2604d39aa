"""When the rest cannot be guaranteed: which constraints are to blame, and a strategy that keeps all the others."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial

from msgspec import structs

from dispatcher.analysis.bisection import first_that_holds, grain
from dispatcher.analysis.bounds import as_bound, ends_of, limit_of, loosened, only
from dispatcher.analysis.conflict import minimal_conflict
from dispatcher.analysis.wording import describe_bound, describe_link
from dispatcher.compiler.compile import Compiled, check, compile
from dispatcher.executive.lifecycle import Span
from dispatcher.model.bound_ids import BoundId, bound_id, constraint_of, is_max
from dispatcher.model.errors import NotControllable
from dispatcher.model.parts import NEVER, ORIGIN, Link
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, LONGEST, show_about
from dispatcher.replan.forecast import forecast
from dispatcher.replan.rest import Rest

_MOST_FACTS = 20


@dataclass(frozen=True)
class Obstacle:
    """These bounds cannot all be guaranteed from where the run stands, but any fewer can."""

    text: str  # its first line is the headline
    shortfall_ns: int  # how much the bound in the headline would have to give
    constraints: tuple[tuple[str, str, str], ...]  # each with its two events, and "min" or "max"
    earliest_ns: int | None = None  # for a job's `end_by`: the soonest that could be promised

    def with_remark(self, remark: str) -> "Obstacle":
        headline, line_break, facts = self.text.partition("\n")
        return replace(self, text=f"{headline}; {remark}{line_break}{facts}")


def obstacle_in(rest: Plan, past: Mapping[str, Span], stated: Plan, allowed: Mapping[BoundId, int]) -> Obstacle:
    """`rest` is the `stated` one, with the misses that are `allowed`."""
    bounds = sorted(minimal_conflict(rest) or (), key=lambda bound: _readiness_to_give(rest, bound, past))
    part, first = only(rest, bounds), bound_id(0, is_max(bounds[0]))
    shortfall = first_that_holds(lambda by: check(loosened(part, {first: by})), grain(rest))
    facts = [describe_bound(stated, bound) for bound in bounds] + [_of_link(link, past) for link in part.links]
    more = [f"... and {len(facts) - _MOST_FACTS:,} more"] if len(facts) > _MOST_FACTS else []
    if part.endless_links and shortfall > LONGEST // 2:  # it rests on the stand-in for an infinite max
        shortfall = INFINITY
    shortfall = min(shortfall + allowed.get(bounds[0], 0), INFINITY)
    short = "and no time would be enough" if shortfall >= INFINITY else f"{show_about(shortfall)} short"
    headline = f"{facts[0]}, which cannot be guaranteed at {show_about(rest.elapsed_ns)}: {short}"
    text = "\n".join([headline, *(f"  {fact}" for fact in [*facts[:_MOST_FACTS], *more])])
    named = [(rest.constraints[index], side) for index, side in map(as_bound, bounds)]
    return Obstacle(text, shortfall, tuple((each.start, each.end, side) for each, side in named))


def best_effort(rest: Plan, past: Mapping[str, Span]) -> tuple[Compiled, list[BoundId]]:
    """A strategy for a rest that is not controllable, and the bounds that it gives up."""
    # A deadline never holds a command back. So the strategy without any shows which of them can be missed.
    deadlines = [bound for bound in finite_bounds(rest) if is_deadline(rest, bound, past)]
    compiled, others = _giving_up(_without(rest, deadlines), past)
    missed = _misses(rest, deadlines, compiled, past)
    compiled, more = _giving_up(_without(rest, [*others, *missed]), past)
    return compiled, [*missed, *others, *more]


def shortfalls_in(rest: Rest, past: Mapping[str, Span]) -> dict[tuple[str, str], int]:
    """By how much each bound that it cannot keep may be missed, by the bound's two events."""
    plan = rest.plan
    if check(plan):
        return {}
    compiled, waived = best_effort(plan, past)
    missed = _misses(plan, [bound for bound in waived if is_deadline(plan, bound, past)], compiled, past)
    others = [bound for bound in waived if not is_deadline(plan, bound, past)]
    for place, bound in enumerate(others):
        part = _without(_allowing(plan, missed), others[place + 1 :])
        missed[bound] = first_that_holds(partial(_holds_with, part, bound), grain(plan))
    return {ends_of(plan, bound): by for bound, by in missed.items() if constraint_of(bound) < len(rest.kept)}


def no_worse(
    rest: Rest, past: Mapping[str, Span], lost: Mapping[tuple[str, str], int]
) -> tuple[Compiled, list[BoundId]] | Obstacle:
    """A strategy that misses only what was `lost`, and by no more; with the bounds that it may miss."""
    plan = rest.plan
    own = (bound for bound in finite_bounds(plan) if constraint_of(bound) < len(rest.kept))
    allowed = {bound: lost[ends_of(plan, bound)] for bound in own if ends_of(plan, bound) in lost}
    if not check(eased := _allowing(plan, allowed)):
        return obstacle_in(eased, past, plan, allowed)
    deadlines = [bound for bound in allowed if is_deadline(plan, bound, past)]
    compiled = compile(_without(eased, deadlines))  # or its commands would go stale for the sake of what is lost
    return compiled, [*_misses(plan, deadlines, compiled, past), *(allowed.keys() - deadlines)]


def _misses(rest: Plan, deadlines: list[BoundId], compiled: Compiled, past: Mapping[str, Span]) -> dict[BoundId, int]:
    """The most by which this strategy misses each of these deadlines that it does not keep."""
    latest = forecast(compiled, slowest=True)
    ends = {bound: ends_of(rest, bound) for bound in deadlines}
    misses = {
        bound: latest[event] - past[since].earliest_ns - limit_of(rest, bound) for bound, (since, event) in ends.items()
    }
    return {bound: miss_ns for bound, miss_ns in misses.items() if miss_ns > 0}


def _holds_with(plan: Plan, bound: BoundId, by_ns: int) -> bool:
    return check(loosened(plan, {bound: by_ns}))


def _allowing(plan: Plan, misses: Mapping[BoundId, int]) -> Plan:
    endless = [bound for bound, by in misses.items() if by > LONGEST // 2]
    return _without(loosened(plan, {bound: by for bound, by in misses.items() if bound not in endless}), endless)


def finite_bounds(plan: Plan) -> list[BoundId]:
    sides = ((each.min_ns > -INFINITY, each.max_ns < INFINITY) for each in plan.constraints)
    return [bound_id(index, upper) for index, has in enumerate(sides) for upper in (False, True) if has[upper]]


def is_deadline(plan: Plan, bound: BoundId, past: Mapping[str, Span]) -> bool:
    """Whether it limits how long after a past event another may come."""
    return ends_of(plan, bound)[0] in past


def _giving_up(rest: Plan, past: Mapping[str, Span]) -> tuple[Compiled, list[BoundId]]:
    given_up: list[BoundId] = []
    while True:
        try:
            return compile(rest), given_up
        except NotControllable:
            conflict = minimal_conflict(rest) or ()
            given_up.append(min(conflict, key=lambda bound: _readiness_to_give(rest, bound, past)))
            rest = _without(rest, given_up[-1:])


def _readiness_to_give(plan: Plan, bound: BoundId, past: Mapping[str, Span]) -> tuple[bool, ...]:
    """A sort key: deadlines, the ends of windows, orders, those that hold a command back, a handover, a step's own."""
    is_order = limit_of(plan, bound) <= 0
    holds_back = is_order and ends_of(plan, bound)[0] not in plan.link_to
    constraint = plan.constraints[constraint_of(bound)]
    step = plan.activity_at.get(constraint.end)
    is_own = step is not None and (step.start, step.end) == (constraint.start, constraint.end) and not is_max(bound)
    is_awaited = constraint.resource is not None or constraint.on_report
    return is_own, is_awaited, not is_deadline(plan, bound, past), is_order, holds_back


def _without(plan: Plan, bounds: Collection[BoundId]) -> Plan:
    constraints = list(plan.constraints)
    for bound in bounds:
        side = {"max_ns": INFINITY} if is_max(bound) else {"min_ns": -INFINITY}
        constraints[constraint_of(bound)] = structs.replace(constraints[constraint_of(bound)], **side)
    return replace(plan, constraints=tuple(constraints))


def _of_link(link: Link, past: Mapping[str, Span]) -> str:
    if link.start != ORIGIN:
        return describe_link(link)
    when = f"between {show_about(link.min_ns)} and {show_about(link.max_ns)}"
    when = f"at {show_about(link.min_ns)}" if link.min_ns == link.max_ns else when
    if link.end in past:
        return f"{link.end} happened {when}"
    unheard = ", and is never reported" if link.delay == NEVER else ""
    return f"{link.end} is under way, and comes {when}{unheard}"
