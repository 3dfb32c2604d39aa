"""Proves the rest of a run, changed or not. Changes, skips, retries, reviews and the status all come through here.

It only reads a Situation, so it may run on any thread, and a replay comes to the same result.
"""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from dispatcher.analysis.bounds import loosened
from dispatcher.compiler.compile import Compiled, check, compile
from dispatcher.executive import records as r
from dispatcher.executive.amending import Revision
from dispatcher.executive.strategy.schedule import Schedule
from dispatcher.model.bound_ids import BoundId, bound_id, constraint_of, is_max
from dispatcher.model.delta import Delta
from dispatcher.model.errors import NotControllable
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY
from dispatcher.model.unfolding import NONE
from dispatcher.replan.abort_safety import unsafe_in_an_abort
from dispatcher.replan.edits import attempt_put_off_by
from dispatcher.replan.rest import Rest, unfolded_rest
from dispatcher.replan.risks import Obstacle, best_effort, finite_bounds, is_deadline, no_worse, shortfalls_in
from dispatcher.replan.situation import Situation

UNSAFE_ABORT = "an abort could then miss the deadline of a clean-up step"


@dataclass(frozen=True)
class Proof:
    situation: Situation  # once the amendment, if there is one, has taken effect
    revision: Revision | None
    compiled: Compiled  # of the rest, less what is dormant
    schedule: Schedule
    waived: list[BoundId]  # the bounds of the live plan that it does not keep
    is_whole: bool  # the rest meets all of its constraints
    is_first_choice: bool  # it did so with every command held back as far as the present schedule holds it


def prove(before: Situation, amended: r.Amended | None = None, horizon_ns: int | None = None) -> Proof | Obstacle:
    """A change, a retry or an option must make nothing worse, unless it is forced. All else gives up what it has to.

    With a horizon, the run goes on while this is worked out, so nothing is to go sooner than it would have until then.
    """
    situation, revision = before.after(amended) if amended else (before, None)
    takes_an_option = amended is not None and amended.cause == "option" and not amended.delta.dropped
    must_hold = takes_an_option or (
        amended is not None and amended.cause in ("change", "retry") and not amended.is_forced
    )
    waived: list[BoundId] = []
    is_first_choice = True
    for rest in _rests_to_try(situation, _held_to(horizon_ns, before, situation, amended.delta if amended else None)):
        try:
            compiled = compile(rest.plan)
            break
        except NotControllable:
            is_first_choice = False
    else:
        rest = _rest_at(situation, situation.now)
        effort = _no_worse(rest, before, situation) if must_hold else best_effort(rest.plan, situation.past)
        if isinstance(effort, Obstacle):
            return effort
        compiled, waived = effort
    if must_hold and situation.waits.dormant and (obstacle := _obstacle_behind_blockers(before, situation)):
        return obstacle
    if takes_an_option and endangers_an_abort(compiled, before):
        return Obstacle(UNSAFE_ABORT, 0, ())
    real = [
        bound for bound in waived if constraint_of(bound) < len(rest.kept) and rest.kept[constraint_of(bound)] != NONE
    ]
    bounds = [bound_id(rest.kept[constraint_of(bound)], is_max(bound)) for bound in real]
    schedule = Schedule(compiled, [NONE if index == NONE else situation.facts.numbers[index] for index in rest.kept])
    return Proof(situation, revision, compiled, schedule, bounds, not waived, is_first_choice)


def endangers_an_abort(compiled: Compiled, before: Situation) -> bool:
    """Whether an abort was safe before, and is not with this rest."""
    return bool(unsafe_in_an_abort(compiled)) and not unsafe_in_an_abort(review(before).compiled)


def review(situation: Situation) -> Proof:
    proof = prove(situation)
    assert isinstance(proof, Proof)
    return proof


def _rest_at(situation: Situation, now: int, more_floors: Mapping[str, int] | None = None) -> Rest:
    _, dormant, floors = situation.waits
    floors = {**floors, **{event: max(time, floors.get(event, 0)) for event, time in (more_floors or {}).items()}}
    return unfolded_rest(situation.unfolded, situation.past, now, dormant, floors)


def _if_all_went_on(situation: Situation) -> Rest:
    """As if the steps at fault ended, every command arrived, and all agents came back, now."""
    facts = situation.facts
    ended = situation.past_with(facts.undecided | facts.overdue)
    floors = {event: time for event, time in situation.waits.floors.items() if event not in facts.on}
    return unfolded_rest(situation.unfolded_after(ended), ended, situation.now, (), floors)


def _obstacle_behind_blockers(before: Situation, after: Situation) -> Obstacle | None:
    """A change must not spoil what could still be met if nothing were held any more."""
    rest = _if_all_went_on(after)
    effort = None if check(rest.plan) else _no_worse(rest, before, after)
    return effort if isinstance(effort, Obstacle) else None


def _no_worse(rest: Rest, before: Situation, after: Situation) -> tuple[Compiled, list[BoundId]] | Obstacle:
    """What was lost already may stay lost, by as much as it was."""
    lost = shortfalls_in(_if_all_went_on(before), before.past_with(before.facts.undecided | before.facts.overdue))
    # A step that has failed may start again, so what was to come before its start still can.
    failed = {after.plan.start_of(end) for end in after.facts.undecided if after.facts.steps[end].failure is not None}
    lost |= {(each.end, each.start): INFINITY for each in rest.plan.constraints if each.end in failed}
    return no_worse(rest, after.past_with(after.facts.undecided | after.facts.overdue), lost)


def _held_to(horizon_ns: int | None, before: Situation, after: Situation, delta: Delta | None) -> dict[str, int]:
    """The floors with which a new schedule disturbs the present one least."""
    floors = before.floors.after(before.now) if before.floors and (delta is None or horizon_ns is not None) else {}
    if horizon_ns is None:
        return floors
    if before.floors is None:  # whatever is waiting for this proof cannot go before it is done
        going = before.going or ()
        return dict.fromkeys((event for event in after.plan.events if event not in going), horizon_ns)
    if delta is None:
        return floors
    numbers, constraints = before.facts.numbers, before.plan.constraints
    touched = [constraints[bisect_left(numbers, number)] for number in delta.removed]
    held = [*delta.events, *(event for each in touched for event in (each.start, each.end))]
    return {event: min(time, horizon_ns) for event, time in floors.items()} | dict.fromkeys(held, horizon_ns)


def _waits_of_proved_retries(rest: Plan, situation: Situation) -> list[BoundId]:
    plan = situation.plan
    attempts = (attempt_put_off_by(each, plan) for each in (rest.constraints if plan.has_branches else ()))
    return [bound_id(place, False) for place, step in enumerate(attempts) if step and step.has_proved_retry]


def _rests_to_try(situation: Situation, floors: Mapping[str, int]) -> Iterator[Rest]:
    """First one with these floors, then the exact one."""
    now = situation.now
    if floors:
        yield _rest_at(situation, now, floors)
    yield _rest_at(situation, now)
    # A real dispatcher is always a little late, and the tolerance allows for that.
    if leeway_ns := min(situation.facts.terms.tolerance_ns // 2, now):
        yield (rest := _rest_at(situation, now - leeway_ns))
        if waits := _waits_of_proved_retries(rest.plan, situation):  # they count from news, which came as late
            yield rest._replace(plan=loosened(rest.plan, dict.fromkeys(waits, leeway_ns)))
        # That lateness may be in the past by now, in a command that counts from when it really went.
        rest = _rest_at(situation, now)
        deadlines = [bound for bound in finite_bounds(rest.plan) if is_deadline(rest.plan, bound, situation.past)]
        yield rest._replace(plan=loosened(rest.plan, dict.fromkeys(deadlines, leeway_ns)))
