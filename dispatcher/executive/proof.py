"""Proves the rest of a run, changed or not. Changes, skips, retries, reviews and the status all come through here.

It only reads a Situation, so it may run on any thread, and a replay comes to the same result.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from msgspec import structs

from dispatcher.analysis.bounds import ends_of, limit_of, loosened
from dispatcher.analysis.wording import describe_bound
from dispatcher.compiler.compile import Compiled, check, compile
from dispatcher.executive.behind import behind
from dispatcher.executive.lifecycle import OVERDUE, WAITING, Span
from dispatcher.executive.outages import outage_before
from dispatcher.executive.reports import report_deadline
from dispatcher.executive.rest import Rest, holds_by_its_link, rest_of
from dispatcher.executive.retiring import trimmed
from dispatcher.executive.risks import Obstacle, best_effort, finite_bounds, is_deadline, obstacle_in
from dispatcher.executive.schedule import Schedule
from dispatcher.executive.situation import Situation
from dispatcher.model.bound_ids import BoundId, bound_id, constraint_of, is_max
from dispatcher.model.delta import Delta
from dispatcher.model.edits import apply
from dispatcher.model.errors import NotControllable
from dispatcher.model.plan import Plan
from dispatcher.model.precedence import Precedence
from dispatcher.model.times import INFINITY

Cause = Literal["change", "skip", "retry", "review", "reorder"]


class Risk(NamedTuple):
    number: int  # of its constraint
    words: str


@dataclass(frozen=True)
class Proof:
    situation: Situation
    plan: Plan  # the live plan from here on
    numbers: Sequence[int]
    retired: list[str]
    given_up: list[str]  # the ends of the steps that had started, and are dropped
    compiled: Compiled  # of the rest
    schedule: Schedule
    dormant: frozenset[str]  # the events that wait for a step at fault or an absent agent: the rest lacks them
    at_risk: list[Risk]
    is_whole: bool  # the rest meets all of its constraints
    is_first_choice: bool  # it did so with every command held back as far as the present schedule holds it

    @property
    def guaranteed(self) -> bool:
        return not (self.at_risk or self.dormant or self._needs_an_absent_agent())

    def _needs_an_absent_agent(self) -> bool:
        """Its commands are in the rest again once the run has stopped waiting for it."""
        away, plan = self.situation.away, self.plan
        past = self.situation.past_with(self.given_up) if away else {}
        return bool(away) and any(plan.agent_at(event) in away for event in plan.events if event not in past)

    @cached_property
    def precedence(self) -> Precedence:
        return self.situation.precedence_of(self.plan)

    def prepare(self) -> None:
        """Builds now what a changed plan would otherwise build in the middle of a live step."""
        plan = self.plan
        _ = (
            plan.index,
            plan.links_from,
            plan.link_to,
            plan.activity_at,
            plan.agent_names,
            plan.has_jitter,
            self.precedence.without_handovers,
        )


def prove(situation: Situation, cause: Cause, delta: Delta | None, horizon_ns: int | None) -> Proof | Obstacle:
    """A change or a retry must be controllable. A skip or a review gives up the bounds that it has to.

    With a horizon, the run goes on while this is worked out, so nothing is to go sooner than it would have until then.
    """
    if delta:
        situation = situation.recalling(delta.named_events())
    plan, numbers, given_up = changed_by(situation, delta)
    plan, numbers, retired = trimmed(plan, numbers, situation) if delta else (plan, numbers, [])
    past = situation.past_with(given_up)
    at_fault = steps_at_fault(plan, situation, given_up)
    cut_off = out_of_reach(plan, situation, given_up)
    dormant, floors = _dormant(plan, situation, at_fault + cut_off)

    def rest_at(now: int, more_floors: Mapping[str, int]) -> Rest:
        return rest_of(plan, past, situation.facts, now, dormant, {**more_floors, **floors})

    waived: list[BoundId] = []
    is_first_choice = True
    for rest in _rests_to_try(situation, delta, horizon_ns, rest_at):
        try:
            compiled = compile(rest.plan)
            break
        except NotControllable:
            is_first_choice = False
    else:
        rest = rest_at(situation.now, {})
        if cause in ("change", "retry"):
            return obstacle_in(rest.plan, past)
        compiled, waived = best_effort(rest.plan, past)
    may_spoil = dormant if cause == "change" else cause == "retry" and cut_off
    if may_spoil and (obstacle := _obstacle_behind_faults(plan, situation, past, at_fault)):
        return obstacle

    real = [bound for bound in waived if constraint_of(bound) < len(rest.kept)]
    bounds = [bound_id(rest.kept[constraint_of(bound)], is_max(bound)) for bound in real]
    bounds += _limits_on(dormant, plan) if dormant else ()
    bounds += _missed(plan, situation) if cause != "change" else ()
    at_risk = [Risk(numbers[constraint_of(bound)], describe_bound(plan, bound)) for bound in dict.fromkeys(bounds)]
    schedule = Schedule(compiled, [numbers[index] for index in rest.kept])
    return Proof(
        situation, plan, numbers, retired, given_up, compiled, schedule, dormant, at_risk, not waived, is_first_choice
    )


def changed_by(situation: Situation, delta: Delta | None) -> tuple[Plan, Sequence[int], list[str]]:
    """A dropped step that had started stays in the plan, without constraints, as late news of it may still come."""
    plan, numbers, facts = situation.plan, situation.numbers, situation.facts
    if delta is None or delta == Delta():
        return plan, numbers, []

    def has_started(event: str) -> bool:
        activity = plan.activity_at.get(event)
        return facts.has_happened(event) or facts.state_of(activity.end if activity else event) is not WAITING

    places = (bisect_left(numbers, number) for number in delta.removed)
    removed = {place for place in places if place < len(numbers)}
    unstarted = tuple(event for event in delta.dropped if not has_started(event))
    changed = apply(plan, structs.replace(delta, removed=tuple(sorted(removed)), dropped=unstarted))
    kept = [number for place, number in enumerate(numbers) if place not in removed] if removed else numbers
    added = range(situation.next_number, situation.next_number + len(delta.constraints))
    given_up = [event for event in delta.dropped if event in facts.on or event in facts.undecided]
    return changed, [*kept, *added], given_up


def steps_at_fault(plan: Plan, situation: Situation, given_up: list[str]) -> list[str]:
    """The steps whose ends nobody can foresee. New bounds can make an overdue one punctual again."""
    facts = situation.facts
    overdue = {end: step for end, step in facts.awaited.items() if step.state is OVERDUE}
    cured = [
        end
        for end, step in overdue.items()
        if end in plan.link_to and report_deadline(plan.link_to[end], step.latest_start_ns) >= situation.now
    ]
    return [end for end in {**facts.undecided, **overdue} if end not in cured and end not in given_up]


def out_of_reach(plan: Plan, situation: Situation, given_up: list[str]) -> list[str]:
    """The commands that cannot go, and the reports that cannot come, until their agents are back."""
    if not situation.away:
        return []
    past, awaited = situation.past_with(given_up), situation.facts.awaited
    to_come = (event for event in plan.events if event not in past and (event in awaited or event not in plan.link_to))
    return [event for event in to_come if outage_before(event, plan, situation.away)]


def _dormant(plan: Plan, situation: Situation, at_fault: list[str]) -> tuple[frozenset[str], dict[str, int]]:
    """What waits for those steps. What is running, and must outlast one that is held, stays on for its longest."""
    if not at_fault:
        return frozenset(), {}
    unstarted, open_ends = behind(at_fault, plan, situation.precedence_of(plan), situation.facts)
    floors: dict[str, int] = {}
    if any(end in situation.facts.undecided for end in at_fault):
        for each in plan.constraints:
            if each.end in open_ends and each.start in situation.past and each.max_ns < INFINITY:
                latest_ns = situation.past[each.start].earliest_ns + each.max_ns - plan.jitter_of(each.end)
                floors[each.end] = min(latest_ns, floors.get(each.end, INFINITY))
    return frozenset((*at_fault, *unstarted, *(end for end in open_ends if end not in floors))), floors


def _rests_to_try(
    situation: Situation, delta: Delta | None, horizon_ns: int | None, rest_at: Callable[[int, Mapping[str, int]], Rest]
) -> Iterator[Rest]:
    """First one that disturbs the present schedule least, then the exact one."""
    now, floors = situation.now, dict[str, int]()
    if situation.floors and (delta is None or horizon_ns is not None):
        floors = situation.floors.after(now)
    if delta and horizon_ns is not None:
        touched = [situation.plan.constraints[bisect_left(situation.numbers, number)] for number in delta.removed]
        held = [*delta.events, *(event for each in touched for event in (each.start, each.end))]
        floors = {event: min(time, horizon_ns) for event, time in floors.items()} | dict.fromkeys(held, horizon_ns)
    if floors:
        yield rest_at(now, floors)
    yield rest_at(now, {})
    # A real dispatcher is always a little late, and the tolerance allows for that.
    if leeway_ns := min(situation.tolerance_ns // 2, now):
        yield rest_at(now - leeway_ns, {})
        # That lateness may be in the past by now, in a command that counts from when it really went.
        rest = rest_at(now, {})
        deadlines = [bound for bound in finite_bounds(rest.plan) if is_deadline(rest.plan, bound, situation.past)]
        yield rest._replace(plan=loosened(rest.plan, dict.fromkeys(deadlines, leeway_ns)))


def _obstacle_behind_faults(
    plan: Plan, situation: Situation, past: Mapping[str, Span], at_fault: list[str]
) -> Obstacle | None:
    """A change must not spoil what could still be met if the steps at fault ended, and all agents came back, now."""
    now, facts = situation.now, situation.facts
    ended = {**past, **dict.fromkeys(at_fault, Span(now, now))}
    rest = rest_of(plan, ended, facts, now).plan
    was_ended = situation.past_with(at_fault)
    if check(rest) or not check(rest_of(situation.plan, was_ended, facts, now).plan):
        return None
    return obstacle_in(rest, ended)


def _limits_on(dormant: frozenset[str], plan: Plan) -> list[BoundId]:
    """The bounds that a long enough wait would break."""
    ends = ((bound, *ends_of(plan, bound)) for bound in finite_bounds(plan))
    return [bound for bound, since, event in ends if event in dormant and since not in dormant]


def _missed(plan: Plan, situation: Situation) -> list[BoundId]:
    """The bounds between past events that may have broken since the last change."""
    past, missed = situation.past, []
    for index, each in enumerate(plan.constraints):
        if each.end in past and each.start in past and each.start != each.end and not holds_by_its_link(each, plan):
            for bound in (bound_id(index, False), bound_id(index, True)):
                since, event = (past[name] for name in ends_of(plan, bound))
                is_recent = max(since.latest_ns, event.latest_ns) > situation.changed_ns
                if (
                    is_recent
                    and event.latest_ns - since.earliest_ns - limit_of(plan, bound) > situation.tolerance_ns // 2
                ):
                    missed.append(bound)
    return missed
