"""Who has each unit of a run's resources, and who queues for it, after a change, a skip, a retry or a fault."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import dropwhile
from typing import NamedTuple

from msgspec import structs

from dispatcher.analysis.ordering import stated_sequences
from dispatcher.executive.downstream import downstream_of
from dispatcher.executive.records import Amended, Cause
from dispatcher.executive.starts import was_sent
from dispatcher.model.delta import Delta
from dispatcher.model.edits import changed_activities, exchanged
from dispatcher.model.errors import quote
from dispatcher.model.parts import ORIGIN, Activity, Constraint, Use
from dispatcher.model.plan import Plan
from dispatcher.model.precedence import Precedence
from dispatcher.model.resources import (
    Queues,
    Unit,
    assigned,
    handover,
    handovers,
    queues_of,
    units_for,
    units_of,
    uses_of,
)
from dispatcher.model.times import INFINITY
from dispatcher.ordering.deadlock import is_deadlocked, order_without_deadlock
from dispatcher.ordering.task import Task
from dispatcher.replan.rest import rest_of
from dispatcher.replan.situation import Situation, TooLate

_Key = tuple[str, str, int]


class _Stuck(NamedTuple):
    uses: set[Use]  # they wait for a step at fault, or for a unit that one keeps
    dormant: set[str]  # all the events that wait with them
    doomed: list[str]  # the starts among those that wait only as they would open a window that cannot be kept


class ResourceQueues:
    """Who has each unit, and who waits for one, once a delta has taken effect. Raises TooLate."""

    def __init__(self, situation: Situation, delta: Delta, cause: Cause) -> None:
        self._situation = situation = situation.recalling(delta.named_events())
        self._proposal = Amended(situation.now, 0, cause, delta)
        self._delta = structs.replace(delta, constraints=tuple(_of_the_work(delta.constraints)))
        self._after, revision = situation.after(structs.replace(self._proposal, delta=self._delta))
        self._given_up, plan = revision.given_up, self._after.plan
        self._plan = replace(plan, constraints=tuple(_of_the_work(plan.constraints)), is_derived=True)
        self._precedence = Precedence(self._plan)
        self._refuse_backward_holds()

        uses = [use for use in uses_of(plan) if use.start not in self._after.past or not self._is_free_at(use.end)]
        begun = [use for use in uses if use.start in situation.past]
        unstarted = [use for use in uses if use.start not in situation.past]
        # Another attempt keeps the unit of the one before.
        retries = [use for use in unstarted if plan.activities[use.first].attempt > 1 and self._unit_of(use)]
        retries = self._without_those_that_queue(retries) if retries else retries
        again = [use for use in retries if not self._leaves_its_member(use)]
        self.moves_a_retry = len(again) < len(retries)
        again = self._in_turn(again) if len(again) > 1 else again
        # So does a step that may have started before a power cut.
        doubted = [use for use in unstarted if use.start in self._after.facts.unrecorded and use not in again]
        again += self._in_their_old_order(doubted) if doubted else ()
        self._owners: dict[Unit, list[Use]] = {unit: [] for unit in units_of(plan)}
        for use in sorted(begun + again, key=lambda use: use.unit is None):
            unit = self._unit_of(use) if use.unit else self._vacant_for(use)
            if unit is None:
                raise TooLate(f"{quote(use.first)} has unit {use.unit} of {quote(use.resource)}, so that cannot go yet")
            self._owners[unit].append(use)
        kept_on = {*again}
        self._waiting = [use for use in unstarted if use not in kept_on]
        self._queues, self._newcomers = self._as_they_stood()
        # A member that is out of reach or at fault holds up only what no other can do.
        away = (name for name in plan.members if self._after.facts.contact.outage_of(name))
        self._faults = [*(self._after.facts.undecided | self._after.facts.overdue)]
        troubled = plan.members.intersection(map(plan.agent_at, self._faults))
        self._closed = {Unit(name, 1) for name in (*plan.withdrawn, *away, *troubled)}
        movable = (name for use in self._waiting if len(use.members) > 1 for name in use.members_steps)
        events = {event for name in movable for event in (f"{name}.start", f"{name}.end")}
        self._at_fault = [
            each for each in self._after.at_fault if each not in events or each in situation.facts.undecided
        ]
        self._stuck_by_choice: dict[bool, _Stuck] = {}

    @property
    def size(self) -> int:
        return len(self._waiting)

    @property
    def has_newcomers(self) -> bool:
        return bool(self._newcomers)

    @property
    def may_be_bettered(self) -> bool:
        """Whether the order as it stood was made for other work, or leaves a member idle that could help."""
        idle = {unit.resource for unit, queue in self._queues.items() if not (queue or self._owners[unit])}
        idle -= {unit.resource for unit in self._closed}
        could_help = any(not idle.isdisjoint(use.members) for use in self._waiting)
        return bool(self._newcomers or self._after.at_fault or could_help)

    def may_be_to_blame(self, bounds: Iterable[tuple[str, str, str]]) -> bool:
        """Whether another order might resolve a conflict of these."""
        stated = {(each.start, each.end) for each in self._plan.constraints}
        return any(len(use.members) > 1 for use in self._waiting) or any(bound[:2] not in stated for bound in bounds)

    def kept(self) -> Queues:
        """The order as it stood, with new users last, but for those that wait for a step at fault."""
        stuck = self._stuck(may_move=False).uses
        return {unit: sorted(queue, key=stuck.__contains__) for unit, queue in self._fallback.items()}

    @cached_property
    def _fallback(self) -> Queues:
        """The order as it stood, unless new users or new orders of the work would deadlock that."""
        found = order_without_deadlock(self._all_that_waits) if self.is_deadlocked(self._queues) else None
        return {unit: (found or self._queues).get(unit, ()) for unit in self._queues}

    def is_deadlocked(self, queues: Queues) -> bool:
        return bool(self._newcomers or self._delta.constraints) and is_deadlocked(self._all_that_waits, queues)

    @cached_property
    def _all_that_waits(self) -> Task:
        owners = {unit: uses for unit, uses in self._owners.items() if unit.resource not in self._plan.withdrawn}
        return Task(self._plan, self._waiting, {unit: uses[-1].end if uses else None for unit, uses in owners.items()})

    def stated(self) -> Queues | None:
        return stated_order(self._plan, self._waiting)

    def task(self) -> Task:
        """To order all that does not wait for a step at fault."""
        situation = self._situation
        stuck, dormant, _ = self._stuck(may_move=True)
        units = {unit: owners[-1].end if owners else None for unit, owners in self._owners.items()}
        units = {
            unit: free_at for unit, free_at in units.items() if free_at not in dormant and unit not in self._closed
        }
        past, freeing = self._after.past, [free_at for free_at in units.values() if free_at]
        rest = rest_of(self._plan, past, situation.now, dormant, also_named=freeing).plan
        uses = [use for use in self._waiting if use not in stuck]
        known = {*uses} - self._newcomers
        return Task(rest, uses, units, {unit: [use for use in self._queues[unit] if use in known] for unit in units})

    def following(self, found: Queues) -> Queues:
        """An order that was found a moment ago, less what has begun since. What it lacks comes last."""
        waiting = {use.need: use for use in self._waiting}
        queues = {
            unit: [waiting.pop(use.need) for use in found.get(unit, ()) if use.need in waiting] for unit in self._owners
        }
        for unit, queue in self._fallback.items() if waiting else ():
            queues[unit] += [use for use in queue if use.need in waiting]
        return queues

    def delta_with(self, queues: Queues) -> Delta:
        delta, past = self._delta, self._situation.past
        chains = {
            unit: [use for use in (*self._owners[unit], *queues[unit]) if use.start not in past] for unit in queues
        }
        wanted = handovers(chains) + [
            handover(unit.resource, owner.end, chain[0])
            for unit, chain in chains.items()
            for owner in self._owners[unit]
            if chain and owner.start in past
        ]
        removed, added = exchanged(self._open_handovers(), dict.fromkeys((*wanted, *self._waits_of_the_doomed())))
        old, new = self._plan, assigned(self._plan, {unit: [*self._owners[unit], *queues[unit]] for unit in queues})
        relabelled = changed_activities(old, new.activities.values())
        relinked = () if new.links is old.links else (link for link in new.links if link is not old.link_to[link.end])
        return structs.replace(
            delta,
            links=tuple({link.end: link for link in (*delta.links, *relinked)}.values()),
            activities=tuple({each.name: each for each in (*delta.activities, *relabelled)}.values()),
            constraints=delta.constraints + added,
            removed=tuple(sorted((*delta.removed, *removed))),
            holds=delta.holds if new.holds == old.holds else new.holds,
        )

    def _waits_of_the_doomed(self) -> list[Constraint]:
        """Any step at fault will do to wait for, as the order is made anew when one is settled."""
        if not (self._faults and (doomed := self._stuck(may_move=True).doomed)):
            return []
        kept = (unit.resource for unit, uses in self._owners.items() if any(use.end in self._faults for use in uses))
        resource = next(kept, None) or next(iter(self._plan.resources))
        return [Constraint(self._faults[0], start, 0, fixed=True, resource=resource) for start in doomed]

    def _open_handovers(self) -> dict[int, Constraint]:
        """By their numbers. One from a user that has finished holds nothing back, so it may stay."""
        situation, removed = self._situation, set(self._delta.removed)
        return {
            number: each
            for number, each in zip(situation.facts.numbers, situation.plan.constraints, strict=True)
            if each.resource and number not in removed
            if each.end not in situation.past and not self._is_free_at(each.start)
        }

    def _refuse_backward_holds(self) -> None:
        old, plan = {hold.need for hold in self._situation.plan.holds}, self._plan
        for hold in plan.holds:
            is_retried = plan.activities[hold.first].attempt > 1 or plan.activities[hold.last].attempt > 1
            if hold.need in old or is_retried or hold.first == hold.last or hold.start in self._situation.past:
                continue
            if all(each.event != hold.end for each in self._precedence.followers(hold.start, lambda _: True)):
                raise TooLate(
                    f"the reservation of {quote(hold.resource)} needs {quote(hold.last)} after {quote(hold.first)}"
                )

    def _leaves_its_member(self, retry: Use) -> bool:
        """A retry that was proved was proved for the member that it has."""
        plan = self._plan
        can_move = {*retry.members} - {*plan.withdrawn} and not plan.activities[retry.first].has_proved_retry
        return bool(can_move) and retry.resource in plan.withdrawn and retry.start not in self._after.facts.unrecorded

    def _in_turn(self, retries: list[Use]) -> list[Use]:
        """Each has the turn of its last attempt. If that went too soon, the work's own order decides.

        A step that failed without being sent has had no turn, so it comes after those that have.
        """
        orders = self._situation.after(self._proposal)[0].facts.precedence, self._precedence
        had_a_turn = {use.start for use in retries if self._was_ever_sent(self._plan.activities[use.first])}

        def rank(use: Use) -> tuple[bool, int, int]:
            in_turn, in_work = ({each.event for each in order.followers(use.end, lambda _: True)} for order in orders)
            return not had_a_turn.isdisjoint({use.start, *in_work}), len(in_turn), len(in_work)

        return sorted(retries, key=rank, reverse=True)

    def _was_ever_sent(self, retry: Activity) -> bool:
        """An attempt that has left memory is taken to have been."""
        facts = self._situation.facts
        starts = f"{retry.first_name}.start", *(retry.at_attempt(each).start for each in range(2, retry.attempt))
        return any(start not in facts.commands or was_sent(facts, start) for start in starts)

    def _without_those_that_queue(self, retries: list[Use]) -> list[Use]:
        """A retry that has left its member has no unit to keep, and may have been put behind other work."""
        steps = self._situation.plan.activities
        rests = (dropwhile(lambda key: steps[key[1]].attempt > 1, queue) for queue in self._old_queues.values())
        behind = {key for rest in rests for key in rest}
        return [use for use in retries if _key_of(use) not in behind]

    def _is_free_at(self, end: str) -> bool:
        return end in self._given_up or self._situation.is_over(end)

    def _unit_of(self, use: Use) -> Unit | None:
        return Unit(use.resource, use.unit) if use.unit and use.unit <= self._plan.resources[use.resource] else None

    def _vacant_for(self, use: Use) -> Unit:
        for unit in units_for(use, self._plan):
            if not self._owners[unit] and unit.resource == use.resource:
                return unit
        raise TooLate(f"{quote(use.first)} has begun, and every unit of {quote(use.resource)} is taken")

    @cached_property
    def _old_queues(self) -> dict[Unit, list[_Key]]:
        """Of the uses that had not begun."""
        old, past = self._situation.plan, self._situation.past
        queues = queues_of(old, (use for use in uses_of(old) if use.start not in past))
        return {unit: [_key_of(use) for run in runs for use in run] for unit, runs in queues.items()}

    def _in_their_old_order(self, uses: list[Use]) -> list[Use]:
        places = {key: place for keys in self._old_queues.values() for place, key in enumerate(keys)}
        return sorted(uses, key=lambda use: places.get(_key_of(use), 0))

    def _as_they_stood(self) -> tuple[dict[Unit, list[Use]], set[Use]]:
        unplaced = {_key_of(use): use for use in self._waiting}
        queues: dict[Unit, list[Use]] = {unit: [] for unit in self._owners}
        for unit, keys in self._old_queues.items():
            if unit in queues and unit.resource not in self._plan.withdrawn:
                queues[unit].extend(unplaced.pop(key) for key in keys if key in unplaced)
        for use in sorted(unplaced.values(), key=lambda use: self._plan.index[use.start]):
            units = [unit for unit in units_for(use, self._plan) if unit.resource not in self._plan.withdrawn]
            if not units:
                raise TooLate(
                    f"{quote(use.first)} needs {' or '.join(map(quote, use.resources))}, which would be out of service"
                )
            if not (units := [unit for unit in units if not (use.part and _has_a_part_of(use, queues[unit]))]):
                raise TooLate(f"{quote(use.first)} needs more units of {quote(use.resource)} than there would be")
            queues[min(units, key=lambda unit: len(queues[unit]) + len(self._owners[unit]))].append(use)
        return queues, {*unplaced.values()}

    def _stuck(self, may_move: bool) -> _Stuck:
        if may_move not in self._stuck_by_choice:
            found = self._behind([], may_move)
            for start in self._openers(found.dormant) if may_move and self._faults else ():
                found = self._with_doomed(start, found)
            self._stuck_by_choice[may_move] = found
        return self._stuck_by_choice[may_move]

    def _behind(self, doomed: list[str], may_move: bool) -> _Stuck:
        stuck: set[Use] = set()
        while True:
            roots = [*self._at_fault, *doomed, *(use.start for use in stuck)]
            unstarted, open_ends = downstream_of(roots, self._plan, self._precedence, self._after.facts)
            dormant = {*roots, *unstarted, *open_ends}
            blocked = {unit for unit, owners in self._owners.items() if any(use.end in dormant for use in owners)}
            blocked |= self._closed
            if not (dormant or blocked):
                return _Stuck(stuck, dormant, doomed)
            open_resources = {unit.resource for unit in self._owners.keys() - blocked}
            found = {
                use
                for unit, queue in self._queues.items()
                for use in queue
                if {use.start, use.end} & dormant
                or (open_resources.isdisjoint(use.resources) if may_move else unit in blocked)
            }
            if found == stuck:
                return _Stuck(stuck, dormant, doomed)
            stuck = found

    def _windows(self) -> Iterator[tuple[str, str]]:
        """Each event that opens one, with the event that must then come in time."""
        for each in self._plan.constraints:
            yield from [(each.start, each.end)] * (0 < each.max_ns < INFINITY or each.min_ns == each.max_ns == 0)
            yield from [(each.end, each.start)] * (-INFINITY < each.min_ns < 0)

    def _can_wait(self, event: str) -> bool:
        facts = self._after.facts
        return event != ORIGIN and not facts.has_started(event) and self._plan.start_of(event) not in facts.unrecorded

    def _openers(self, dormant: set[str]) -> list[str]:
        windows = ((first, last) for first, last in self._windows() if last in dormant and first not in dormant)
        return [*dict.fromkeys(self._plan.start_of(first) for first, _ in windows if self._can_wait(first))]

    def _with_doomed(self, start: str, found: _Stuck) -> _Stuck:
        """With the steps whose windows its waiting would spoil in turn, unless that puts a deadline in danger."""
        more, starts = found, [start] * (start not in found.dormant)
        while starts:
            more = self._behind([*more.doomed, *starts], may_move=True)
            starts = [each for each in self._openers(more.dormant - found.dormant) if each not in more.dormant]
        held_up = more.dormant - found.dormant
        endangers = any(last in held_up and not self._can_wait(first) for first, last in self._windows())
        followers = (each.event for first in more.doomed for each in self._precedence.followers(first, lambda _: True))
        return found if endangers or not {*self._faults}.isdisjoint(followers) else more


def stated_order(plan: Plan, uses: Iterable[Use]) -> Queues | None:
    """The one order that the work itself leaves these uses, or None if there is a choice."""
    users: dict[str, list[Use]] = {}
    for use in uses:
        users.setdefault(use.resource, []).append(use)
    if any(plan.resources[name] != 1 or any(len(use.members) > 1 for use in users[name]) for name in users):
        return None
    work = replace(plan, constraints=tuple(_of_the_work(plan.constraints)), is_derived=True)
    queues = stated_sequences(work, users.values())
    return {Unit(queue[0].resource, 1): queue for queue in queues} if len(queues) == len(users) else None


def _key_of(use: Use) -> _Key:
    return use.resource, use.first, use.part


def _has_a_part_of(use: Use, queue: list[Use]) -> bool:
    return any(each.stay == use.stay for each in queue)


def _of_the_work(constraints: Iterable[Constraint]) -> Iterable[Constraint]:
    return (each for each in constraints if each.resource is None)
