"""Gets changes, skips, retries and reviews proved, and hands the proofs to the executive."""

import time
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.executive.executive import Executive
from dispatcher.formats.change import Change
from dispatcher.model.delta import Delta
from dispatcher.model.errors import InputError, refusal
from dispatcher.model.plan import Plan, Source
from dispatcher.model.times import shown_in
from dispatcher.replan.outlook import Outlook
from dispatcher.replan.proof import UNSAFE_ABORT, Proof, endangers_an_abort
from dispatcher.replan.reordering import Reordering
from dispatcher.replan.risks import Obstacle
from dispatcher.replan.situation import Situation, TooLate
from dispatcher.replan.status import words_for
from dispatcher.runtime.amendment import ENDED, Amendment
from dispatcher.runtime.background import Work
from dispatcher.runtime.info import RunInfo
from dispatcher.runtime.loop import Loop
from dispatcher.runtime.world import World

SMALL = 400  # events and constraints; so few are proved on the loop, in a millisecond or two
_TRIES_OFF_THE_LOOP = 3
_SECONDS_AN_ITEM = 10e-6  # a first guess at the time that a proof takes
_TO_BE_DONE = ("waiting", "running")


class Proposal(NamedTuple):
    cause: r.Cause  # a review has no edit, but may bring a new order
    # Raises TooLate or InputError.
    edit: Callable[[Situation], Delta] | None = None
    change: Change | None = None
    event: str | None = None
    by: str | None = None
    id: str | None = None
    dry_run: bool = False
    digest: str | None = None
    is_forced: bool = False
    brings_resources: bool = False  # to a run that had none


class _BringsResources(Exception):
    """Ordering them may take a search, which must not hold up the loop."""


class _Proved(NamedTuple):
    amended: r.Amended | None
    outcome: Proof | Obstacle
    outlook: Outlook | None = None
    not_repeated: tuple[str, ...] = ()
    endangers_an_abort: bool = False


class Prover:
    def __init__(self, info: RunInfo, world: World, executive: Executive, loop: Loop) -> None:
        self.may_leave_the_loop = False
        self._info = info
        self._world = world
        self._executive = executive
        self._loop = loop
        self._seconds_an_item = _SECONDS_AN_ITEM

    def revise(self, proposal: Proposal) -> Generator[Work, Any, Amendment]:
        """A large proof starts from a snapshot, and is used if the run has not taken another way meanwhile."""
        executive, plan = self._executive, self._executive.facts.plan
        size = len(plan.events) + len(plan.constraints) + (proposal.change.size if proposal.change else 0)
        may_search = plan.resources or proposal.brings_resources
        may_leave = self.may_leave_the_loop and executive.proved.schedule is not None  # or nothing can be late for it
        tries = _TRIES_OFF_THE_LOOP if may_leave and (size > SMALL or may_search) else 0
        reordering = Reordering()
        for attempt in range(tries + 1):
            now = self._loop.catch_up()
            if not self._loop.is_running:
                return self.too_late()
            is_long = attempt < tries
            if tries and not is_long and proposal.edit is None and not executive.needs_schedule:
                break  # nothing waits for it, so it is not worth a stall
            horizon_ns = now + self._info.real(1.5 * size * self._seconds_an_item) if is_long else None
            situation = self._situation(now, is_considered=is_long and not proposal.dry_run)
            began = time.monotonic() - reordering.seconds_searched
            try:
                proved: _Proved = yield Work(
                    shown_in(plan.unit_ns)(partial(self._prove, proposal, reordering, situation, horizon_ns)), is_long
                )
            except _BringsResources:
                return (yield from self.revise(proposal._replace(brings_resources=True)))
            except TooLate as error:
                return self.refused(str(error))
            except InputError as error:
                return replace(self.refused(str(error).partition("\n")[0]), problems=error.problems)
            if is_long:
                self._seconds_an_item = (time.monotonic() - reordering.seconds_searched - began) / size
                now = self._loop.catch_up()
            proof = proved.outcome
            if isinstance(proof, Obstacle):
                return replace(self.refused(proof.text.partition("\n")[0]), conflict=proof)
            if proposal.dry_run:
                return self._accepted(proposal, proved, situation, "it would be accepted")
            assert proved.outlook
            given = structs.replace(proved.amended or r.Reviewed(now), t_ns=now, horizon_ns=horizon_ns)
            if self._loop.is_running and self._loop.switchover.offer(given, proof, proved.outlook):
                self._loop.feed(now, given)
                return self._accepted(proposal, proved, situation, "accepted")
        return self.refused("the run did not stand still for long enough")

    def too_late(self) -> Amendment:
        is_leaving = self._loop.is_detached and not self._executive.facts.stopped
        return self.refused("the run is detached: ask again once it is resumed" if is_leaving else ENDED)

    def refused(self, reason: str) -> Amendment:
        return Amendment(False, self._executive.facts.revision, reason)

    def _situation(self, now: int, is_considered: bool) -> Situation:
        if not is_considered:
            return self._loop.switchover.situation(now)
        situation = self._loop.switchover.consider(now)
        self._loop.feed(now, r.Considered(now))
        return situation

    def _prove(
        self, proposal: Proposal, reordering: Reordering, situation: Situation, horizon_ns: int | None
    ) -> _Proved:
        try:
            delta = proposal.edit(situation) if proposal.edit else Delta()
            if delta.resources and not (situation.plan.resources or proposal.brings_resources):
                raise _BringsResources
            amended = r.Amended(
                situation.now,
                situation.facts.revision + (proposal.cause == "change"),
                proposal.cause,
                delta,
                proposal.event,
                proposal.by,
                proposal.id,
                digest=proposal.digest,
                is_forced=proposal.is_forced or (proposal.change is not None and proposal.change.only_drops(delta)),
            )
            given, outcome = reordering.prove(situation, amended, None if proposal.dry_run else horizon_ns)
            if isinstance(outcome, Obstacle):
                return _Proved(given, outcome)
            outlook = Outlook(outcome)
        except MemoryError:
            raise refusal("", "there is not enough memory to prove this") from None
        if given:
            self._world.accept(_new_part(given.delta, outcome.situation.plan, proposal.change))
            outcome.situation.facts.prepare()
        if proposal.dry_run:
            _ = outlook.extremes
        is_unsafe = proposal.change is not None and endangers_an_abort(outcome.compiled, situation)
        return _Proved(given, outcome, outlook, _had_already(proposal.change, situation), is_unsafe)

    def _accepted(self, proposal: Proposal, proved: _Proved, situation: Situation, reason: str) -> Amendment:
        dropped = proved.amended.delta.dropped if proved.amended and proposal.cause == "skip" else ()
        skipped = dict.fromkeys(each.first_name for event in dropped if (each := situation.plan.activity_at.get(event)))
        outlook = proved.outlook
        assert outlook
        return Amendment(
            True,
            self._executive.facts.revision,
            f"{reason}, but {UNSAFE_ABORT}" if proved.endangers_an_abort else reason,
            finish_ns=outlook.finish_ns if proposal.dry_run else None,
            skipped=tuple(skipped),
            not_repeated=proved.not_repeated,
            guaranteed=outlook.guaranteed,
            at_risk=outlook.at_risk,
        )


def _had_already(change: Change | None, situation: Situation) -> tuple[str, ...]:
    """A planner's new plan may mean such a step to be done again, so whoever asks must be told."""
    if change is None or change.whole is None:
        return ()
    names = change.names()
    return tuple(name for name, word in words_for(situation).items() if word not in _TO_BE_DONE and name in names)


def _new_part(delta: Delta, plan: Plan, change: Change | None) -> Plan:
    """What a world has to be able to carry out, as a plan by itself."""
    ends = [each.end for each in delta.activities]
    labelled = (plan.activity_at.get(event) for event in (*delta.unlinked, *(link.end for link in delta.links)))
    activities = {each.name: each for each in (*delta.activities, *labelled) if each}
    links = {end: plan.link_to[end] for end in (*ends, *(link.end for link in delta.links)) if end in plan.link_to}
    return replace(
        plan,
        events=delta.events,
        links=tuple(links.values()),
        constraints=(),
        activities=activities,
        source=Source(change.file) if change else plan.source,
        is_derived=True,
    )
