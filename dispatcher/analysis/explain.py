"""Why a plan is not controllable, and what would make it so."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_
from typing import Literal

import numpy as np
from msgspec import structs

from dispatcher.analysis.bisection import first_that_holds, grain, last_that_holds
from dispatcher.analysis.bounds import Bound, as_bound, ends_of, limit_of, loosened, only, room_of
from dispatcher.analysis.conflict import minimal_conflict
from dispatcher.analysis.implied import ImpliedOrders, with_stated
from dispatcher.analysis.wording import describe_bound, describe_link, headline, lateness_of
from dispatcher.compiler.compile import check
from dispatcher.compiler.order import latest_first
from dispatcher.compiler.transform import transform
from dispatcher.model.bound_ids import BoundId, bound_id, constraint_of, is_max
from dispatcher.model.garbage import no_collecting
from dispatcher.model.parts import ORIGIN, Delay, Link
from dispatcher.model.plan import Plan, Section, Source
from dispatcher.model.times import INFINITY, LONGEST, show
from dispatcher.model.unfolding import NONE, Unfolded, unfold
from dispatcher.model.variations import with_fixed_delays, with_instant_commands, with_instant_stops, without_jitter

_MOST_REMEDIES = 3  # of each kind
Fact = tuple[Section | None, int, str]  # where it is written, if anywhere, and what it says


@dataclass(frozen=True)
class Conflict:
    """These bounds cannot all be guaranteed, given the plan's links, but any fewer can. `str` gives the story."""

    bounds: tuple[Bound, ...]
    links: tuple[str, ...]  # the ends of the links involved
    shortfall_ns: int | None  # how much the bound in the headline would have to give, or INFINITY; None if it has none
    delay_to_blame: bool  # with instant reports, the whole plan is controllable
    timestamps_cure: bool  # with timestamped reports, it is
    _headline: str = field(repr=False)
    _facts: list[Fact] = field(repr=False)
    advice: list[str] = field(repr=False)
    _source: Source = field(repr=False, compare=False)
    may_be_cautious: bool = False  # it rests on jitter, a stop time or rival branches, for which a "no" is not proved
    outcomes: tuple[str, ...] = field(default=(), kw_only=True)  # those that lead to it, in words

    def __str__(self) -> str:
        return "\n".join(self.lines(None))

    def lines(self, most_facts: int | None) -> list[str]:
        """The story, with at most this many of its facts, or all of them for None."""
        # Finding a line in a large file is slow, so only the facts that are shown get theirs.
        line_of = self._source.line_of
        shown = [(section and line_of(section, place), fact) for section, place, fact in self._facts[:most_facts]]
        width = max((len(str(line or "")) for line, _ in shown), default=0)
        facts = [f"  line {line:<{width}}  {fact}" if line else f"  {fact}" for line, fact in shown]
        if more := len(self._facts) - len(facts):
            facts.append(f"  ... and {more:,} more: --all shows them")
        return [self._headline, "", *facts, "", *self.advice]


@no_collecting()
def explain(plan: Plan) -> Conflict | None:
    """None if the plan is controllable as it stands, whether or not its resources are ordered."""
    unfolded = unfold(plan)
    conflict = _conflict_in(unfolded.plan, unfolded.places)
    return _in_branches(conflict, unfolded) if conflict and plan.has_branches else conflict


def _in_branches(conflict: Conflict, unfolded: Unfolded) -> Conflict:
    """In the plan's own constraints, and with the outcomes that lead to it."""
    conditions, places = unfolded.conditions, unfolded.places
    assert conditions
    cases = dict.fromkeys(unfolded.case_of(place) for place, _ in conflict.bounds)
    together = reduce(or_, cases, 0)
    are_rivals = not conditions.can_hold(together)
    words = (each for case in (cases if are_rivals else [together]) for each in conditions.in_words(case))
    outcomes = tuple(dict.fromkeys(words))
    told = [f"This is so when {' and '.join(outcomes)}."] if outcomes else []
    if are_rivals:
        told = [
            f"One time has to suit outcomes that exclude each other: {'; '.join(outcomes)}.",
            "So this verdict may be cautious: a step that is 'after' the deciding one can get a time for each.",
        ]
    return replace(
        conflict,
        bounds=tuple(dict.fromkeys(Bound(places[at], side) for at, side in conflict.bounds if places[at] != NONE)),
        links=tuple(dict.fromkeys(map(unfolded.original, conflict.links))),
        may_be_cautious=conflict.may_be_cautious or are_rivals,
        outcomes=outcomes,
        advice=told + conflict.advice,
    )


def _conflict_in(plan: Plan, places: Sequence[int]) -> Conflict | None:
    if (bounds := minimal_conflict(plan)) is None:
        return None
    # A deadline or a window's end is what people expect to hear about, and to change.
    bounds.sort(key=lambda bound: (limit_of(plan, bound) <= 0, ends_of(plan, bound)[0] != ORIGIN))
    part = only(plan, bounds)
    step = grain(plan)
    widest = {bound_id(0, is_max(bounds[0])): LONGEST - limit_of(plan, bounds[0])}
    if part.endless_links and not check(loosened(part, widest)):
        return _endless_conflict(plan, part, bounds, step)
    shortfalls = {
        bound: _shortfall(part, bound_id(place, is_max(bound)), step)
        for place, bound in enumerate(bounds[:_MOST_REMEDIES])
    }
    instant = _what_if(plan, part, lambda each: with_fixed_delays(each, "zero"))
    stamped = _what_if(plan, part, lambda each: with_links(each, timestamped=True)) if instant else None

    implied = ImpliedOrders(plan)
    stated = {bound: by for bound, by in shortfalls.items() if places[constraint_of(bound)] != NONE}
    remedies = [remedy for bound, by in stated.items() if (remedy := _loosening(plan, implied, bound, by))]
    remedies += _faster_reports(plan, part, step) if instant else []
    advice = _causes(plan, part, instant, stamped)
    advice.append("Any one of these would resolve it:" if remedies else "To resolve it, change a step or an order.")
    advice += [f"  - {text}{'' if check(changed) else ' (other conflicts remain)'}" for text, changed in remedies]

    return Conflict(
        tuple(map(as_bound, sorted(bounds))),
        tuple(link.end for link in plan.links if link.end in part.link_to),
        shortfalls[bounds[0]],
        instant == "plan",
        stamped == "plan",
        headline(plan, bounds, shortfalls[bounds[0]], bool(instant)),
        _facts(plan, part, bounds),
        advice,
        plan.source,
        plan.has_jitter and check(with_instant_commands(part)),
    )


def _endless_conflict(plan: Plan, part: Plan, bounds: list[BoundId], step: int) -> Conflict:
    """No value of the first bound would do, as a person may take any time."""
    ends = " and ".join(link.end for link in part.endless_links[:_MOST_REMEDIES])

    endless = {link.end for link in part.endless_links}
    least = max(link.min_ns for link in part.endless_links)

    def tolerates(whole: Plan, most: int) -> bool:
        links = (structs.replace(link, max_ns=most) if link.end in endless else link for link in whole.links)
        return check(replace(whole, links=tuple(links)))

    advice = ["No deadline can be guaranteed after a manual step whose max is inf.", "To resolve it:"]
    if cured := next((whole for whole in (plan, part) if tolerates(whole, least)), None):
        most = last_that_holds(lambda most: tolerates(cured, most), least, LONGEST, step)
        remains = "" if cured is plan else " (other conflicts remain)"
        advice.append(f"  - give each such step a max of {show(most)} or less{remains}, or")
    keeping = _keeping_orders(plan, ImpliedOrders(plan), bounds[0], LONGEST - limit_of(plan, bounds[0]))
    dropping = keeping and f"do not ask that {describe_bound(plan, bounds[0], False)}{keeping[0]}"
    advice.append(f"  - {dropping or 'change a step or an order'}")
    return Conflict(
        tuple(map(as_bound, sorted(bounds))),
        tuple(link.end for link in plan.links if link.end in part.link_to),
        INFINITY,
        False,
        False,
        f"{describe_bound(plan, bounds[0])}, but a person may take any time to reach {ends}.",
        _facts(plan, part, bounds),
        advice,
        plan.source,
    )


def _facts(plan: Plan, part: Plan, bounds: list[BoundId]) -> list[Fact]:
    """The first bound, then the other bounds and the links in about the order of time."""
    transformed = transform(part)
    from_last = np.argsort(latest_first(transformed.network))[transformed.anchor]
    rank = dict(zip(part.events, (-from_last).tolist(), strict=True))

    def fact(bound: BoundId) -> Fact:
        return "constraints", constraint_of(bound), describe_bound(plan, bound)

    ranked = [(max(rank[event] for event in ends_of(plan, bound)), fact(bound)) for bound in bounds[1:]]
    for place, link in enumerate(plan.links):
        if link.end in part.link_to:
            ranked.append((rank[link.end], ("contingent", place, describe_link(link))))
    return [fact(bounds[0]), *(told for _, told in sorted(ranked, key=lambda each: each[0]))]


def _shortfall(part: Plan, bound: BoundId, step: int) -> int:
    return first_that_holds(lambda by: check(loosened(part, {bound: by})), step)


def _what_if(plan: Plan, part: Plan, change: Callable[[Plan], Plan]) -> Literal["plan", "conflict"] | None:
    """How much a change would cure."""
    if not check(change(part)):
        return None
    return "plan" if check(change(plan)) else "conflict"


def with_links(plan: Plan, end: str | None = None, **changes: object) -> Plan:
    links = (structs.replace(link, **changes) if end in (None, link.end) else link for link in plan.links)
    return replace(plan, links=tuple(links))


def _causes(plan: Plan, part: Plan, instant: str | None, stamped: str | None) -> list[str]:
    outcome = {"plan": "the plan is controllable", "conflict": "this conflict is resolved, though another remains"}
    causes = []
    if instant:
        causes.append(f"Delay {'alone ' * (instant == 'plan')}is to blame: with instant reports, {outcome[instant]}.")
        cure = f"Timestamped reports would cure it: with 'timestamped: true', {outcome[stamped]}." if stamped else None
        causes.append(cure or "Timestamps would not help: the report itself comes too late.")
    if cured := _what_if(plan, part, lambda each: with_links(each, confirmed=False)):
        causes.append(f"Waiting for confirmation costs the time: without 'confirmed', {outcome[cured]}.")
    if cured := _what_if(plan, part, with_instant_commands):
        alone = {
            "Jitter costs the time: without it": _what_if(plan, part, without_jitter),
            "Stopping costs the time: with 'stops_in: 0'": _what_if(plan, part, with_instant_stops),
        }
        cures = [f"{words}, {outcome[how]}." for words, how in alone.items() if how]
        causes += cures or [f"Jitter and stopping cost the time: without 'jitter' and 'stops_in', {outcome[cured]}."]
        lateness = lateness_of(part, part.events)
        causes.append(
            f"With {lateness}, this verdict may be cautious: a strategy that the compiler does not try may exist."
        )
    if cured := _what_if(plan, part, lambda each: with_links(each, clock_error_ns=0)):
        causes.append(f"The clocks' error costs the time: without 'clock_error', {outcome[cured]}.")
    return causes


def _keeping_orders(plan: Plan, implied: ImpliedOrders, bound: BoundId, by: int) -> tuple[str, Plan] | None:
    """What else to ask so that this loosening loses no order, and the plan then. None if that is no remedy."""
    if by > room_of(plan, bound):
        return None
    lost = implied.lost({bound: by})
    changed = with_stated(loosened(plan, {bound: by}), lost)
    if lost and (len(lost) > _MOST_REMEDIES or not check(changed)):
        return None
    return "".join(f", and keep {later} no sooner than {earlier}" for earlier, later in lost), changed


def _loosening(plan: Plan, implied: ImpliedOrders, bound: BoundId, by: int) -> tuple[str, Plan] | None:
    if (keeping := _keeping_orders(plan, implied, bound, by)) is None:
        return None
    also, changed = keeping
    line = plan.source.line_of("constraints", constraint_of(bound))
    where = f"on line {line}, " if line else ""
    return f"{where}ask only that {describe_bound(changed, bound, False)}{also}", changed


def _faster_reports(plan: Plan, part: Plan, step: int) -> list[tuple[str, Plan]]:
    def within(whole: Plan, link: Link, most: int) -> Plan:
        return with_links(whole, link.end, stated_delay=Delay(min(link.delay.least_ns, most), most))

    def remedy(link: Link) -> tuple[str, Plan]:
        most = last_that_holds(lambda most: check(within(part, link, most)), 0, min(link.delay.most_ns, LONGEST), step)
        return f"have {link.end} reported {f'within {show(most)}' if most else 'at once'}", within(plan, link, most)

    delayed = [link for link in part.links if link.delay.most_ns][:_MOST_REMEDIES]
    return [remedy(link) for link in delayed if check(within(part, link, 0))]
