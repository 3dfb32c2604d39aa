"""The order of a run's resources, as a change, a skip, a retry or a fault leaves it."""

from collections.abc import Iterable
from dataclasses import replace

from msgspec import structs

from dispatcher.analysis.ordering import stated_sequences
from dispatcher.executive.behind import behind
from dispatcher.executive.commands import Key
from dispatcher.executive.records import Amended, Cause
from dispatcher.model.delta import Delta
from dispatcher.model.edits import exchanged
from dispatcher.model.errors import quote
from dispatcher.model.parts import Constraint, Use
from dispatcher.model.plan import Plan
from dispatcher.model.precedence import Precedence
from dispatcher.model.resources import Queues, Unit, assigned, handover, handovers, queues_of, units_of, uses_of
from dispatcher.ordering.task import Task
from dispatcher.replan.rest import rest_of
from dispatcher.replan.situation import Situation, TooLate


class Sharing:
    """Who has each unit, and who waits for one, once a delta has taken effect. Raises TooLate."""

    def __init__(self, situation: Situation, delta: Delta, cause: Cause) -> None:
        self._situation = situation = situation.recalling(delta.named_events())
        self._delta = structs.replace(delta, constraints=tuple(_of_the_work(delta.constraints)))
        self._after, revision = situation.after(Amended(situation.now, 0, cause, self._delta))
        self._given_up, plan = revision.given_up, self._after.plan
        self._plan = replace(plan, constraints=tuple(_of_the_work(plan.constraints)), is_derived=True)
        self._precedence = Precedence(self._plan)
        self._refuse_backward_holds()
        self.at_fault, self.has_branches = self._after.at_fault, plan.has_branches

        uses = [use for use in uses_of(plan) if not self._is_free_at(use.end)]
        begun = [use for use in uses if use.start in situation.past]
        unstarted = [use for use in uses if use.start not in situation.past]
        # Another attempt keeps the unit of the one before.
        again = [use for use in unstarted if plan.activities[use.first].attempt > 1 and self._unit_of(use)]
        again.sort(key=self._steps_after, reverse=True)  # one that has gone too soon waits again
        # So does a step that may have started before a power cut.
        doubted = [use for use in unstarted if use.start in self._after.facts.unrecorded and use not in again]
        again += self._in_their_old_order(doubted) if doubted else ()
        self._owners: dict[Unit, list[Use]] = {unit: [] for unit in units_of(plan)}
        for use in sorted(begun + again, key=lambda use: use.unit is None):
            unit = self._unit_of(use) if use.unit else self._vacant_for(use)
            if unit is None:
                raise TooLate(f"{quote(use.first)} has unit {use.unit} of {quote(use.resource)}, so that cannot go yet")
            self._owners[unit].append(use)
        self._waiting = [use for use in unstarted if use not in again]
        self._queues, self.has_newcomers = self._as_they_stood()

    def kept(self) -> Queues:
        """The order as it stood, with new users last, but for those that wait for a step at fault."""
        stuck, _ = self._stuck(may_move=False)
        return {unit: sorted(queue, key=stuck.__contains__) for unit, queue in self._queues.items()}

    def stated(self) -> Queues | None:
        return stated_order(self._plan, self._waiting)

    def task(self) -> Task:
        """To order all that does not wait for a step at fault."""
        situation = self._situation
        stuck, dormant = self._stuck(may_move=True)
        units = {unit: owners[-1].end if owners else None for unit, owners in self._owners.items()}
        units = {unit: free_at for unit, free_at in units.items() if free_at not in dormant}
        past, freeing = self._after.past, [free_at for free_at in units.values() if free_at]
        rest = rest_of(self._plan, past, situation.now, dormant, also_named=freeing).plan
        uses = [use for use in self._waiting if use not in stuck]
        hint = {unit: [use for use in self._queues[unit] if use not in stuck] for unit in units}
        return Task(rest, uses, units, hint if sum(map(len, hint.values())) == len(uses) else None)

    def following(self, found: Queues) -> Queues:
        """An order that was found a moment ago, less what has begun since. What it lacks comes last."""
        waiting = {use.need: use for use in self._waiting}
        queues = {
            unit: [waiting.pop(use.need) for use in found.get(unit, ()) if use.need in waiting] for unit in self._owners
        }
        return {unit: queues[unit] + [use for use in self._queues[unit] if use.need in waiting] for unit in queues}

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
        removed, added = exchanged(self._open_handovers(), wanted)
        relabelled, holds = assigned(self._plan, {unit: [*self._owners[unit], *queues[unit]] for unit in queues})
        return structs.replace(
            delta,
            activities=tuple({each.name: each for each in (*delta.activities, *relabelled)}.values()),
            constraints=delta.constraints + added,
            removed=tuple(sorted((*delta.removed, *removed))),
            holds=delta.holds if holds == self._plan.holds else holds,
        )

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
                raise TooLate(f"the hold of {quote(hold.resource)} needs {quote(hold.last)} after {quote(hold.first)}")

    def _steps_after(self, use: Use) -> int:
        return len({each.event for each in self._precedence.followers(use.end, lambda _: True)})

    def _is_free_at(self, end: str) -> bool:
        situation = self._situation
        if end in self._given_up:
            return True
        is_in_doubt = end in situation.facts.undecided or Key(end) in situation.facts.deliveries.open
        return end in situation.past and situation.past[end].latest_ns <= situation.now and not is_in_doubt

    def _unit_of(self, use: Use) -> Unit | None:
        return Unit(use.resource, use.unit) if use.unit and use.unit <= self._plan.resources[use.resource] else None

    def _units_for(self, use: Use) -> list[Unit]:
        return [Unit(use.resource, number + 1) for number in range(self._plan.resources[use.resource])]

    def _vacant_for(self, use: Use) -> Unit:
        for unit in self._units_for(use):
            if not self._owners[unit]:
                return unit
        raise TooLate(f"{quote(use.first)} has begun, and every unit of {quote(use.resource)} is taken")

    def _old_queues(self) -> dict[Unit, list[tuple[str, str]]]:
        """Each user by its resource and its first step."""
        old, past = self._situation.plan, self._situation.past
        queues = queues_of(old, (use for use in uses_of(old) if use.start not in past))
        return {unit: [(use.resource, use.first) for run in runs for use in run] for unit, runs in queues.items()}

    def _in_their_old_order(self, uses: list[Use]) -> list[Use]:
        places = {key: place for keys in self._old_queues().values() for place, key in enumerate(keys)}
        return sorted(uses, key=lambda use: places.get((use.resource, use.first), 0))

    def _as_they_stood(self) -> tuple[dict[Unit, list[Use]], bool]:
        unplaced = {(use.resource, use.first): use for use in self._waiting}
        queues: dict[Unit, list[Use]] = {unit: [] for unit in self._owners}
        for unit, keys in self._old_queues().items():
            if unit in queues:
                queues[unit].extend(unplaced.pop(key) for key in keys if key in unplaced)
        for use in sorted(unplaced.values(), key=lambda use: self._plan.index[use.start]):
            queues[min(self._units_for(use), key=lambda unit: len(queues[unit]) + len(self._owners[unit]))].append(use)
        return queues, bool(unplaced)

    def _stuck(self, may_move: bool) -> tuple[set[Use], set[str]]:
        """The users that wait for a step at fault, or for a unit that one keeps, and all events that wait with them."""
        stuck: set[Use] = set()
        while True:
            roots = [*self.at_fault, *(use.start for use in stuck)]
            unstarted, open_ends = behind(roots, self._plan, self._precedence, self._after.facts)
            dormant = {*roots, *unstarted, *open_ends}
            blocked = {unit for unit, owners in self._owners.items() if any(use.end in dormant for use in owners)}
            open_resources = {unit.resource for unit in self._owners.keys() - blocked}
            found = {
                use
                for unit, queue in self._queues.items()
                for use in queue
                if {use.start, use.end} & dormant
                or (use.resource not in open_resources if may_move else unit in blocked)
            }
            if found == stuck:
                return stuck, dormant
            stuck = found


def stated_order(plan: Plan, uses: Iterable[Use]) -> Queues | None:
    """The one order that the work itself leaves these uses, or None if there is a choice."""
    users: dict[str, list[Use]] = {}
    for use in uses:
        users.setdefault(use.resource, []).append(use)
    if any(plan.resources[resource] != 1 for resource in users):
        return None
    work = replace(plan, constraints=tuple(_of_the_work(plan.constraints)), is_derived=True)
    queues = stated_sequences(work, users.values())
    return {Unit(queue[0].resource, 1): queue for queue in queues} if len(queues) == len(users) else None


def _of_the_work(constraints: Iterable[Constraint]) -> Iterable[Constraint]:
    return (each for each in constraints if each.resource is None)
