"""Gets changes, skips, retries and reviews proved, and hands the proofs to the executive."""

import time
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from dispatcher.executive import records as r
from dispatcher.executive.edits import TooLate
from dispatcher.executive.executive import Executive
from dispatcher.executive.proof import Cause, Proof
from dispatcher.executive.risks import Obstacle
from dispatcher.executive.situation import Situation
from dispatcher.executive.status import extremes, finish_of, words_for
from dispatcher.formats.change import Change
from dispatcher.model.delta import Delta
from dispatcher.model.errors import InputError, refusal
from dispatcher.model.plan import Plan, Source
from dispatcher.runtime.amendment import Amendment
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.runtime.loop import Loop
from dispatcher.runtime.reordering import Reordering
from dispatcher.runtime.workshop import Work
from dispatcher.runtime.world import World

SMALL = 400  # events and constraints; so few are proved on the loop, in a millisecond or two
_TRIES_OFF_THE_LOOP = 3
_SECONDS_AN_ITEM = 10e-6  # a first guess at the time that a proof takes
_TO_BE_DONE = ("waiting", "running")


class Proposal(NamedTuple):
    cause: Cause
    # Raises TooLate or InputError.
    edit: Callable[[Situation], Delta] | None = None
    change: Change | None = None
    event: str | None = None
    by: str | None = None
    id: str | None = None
    dry_run: bool = False
    digest: str | None = None
    brings_resources: bool = False  # to a run that had none


class _BringsResources(Exception):
    """Ordering them may take a search, which must not hold up the loop."""


class _Proved(NamedTuple):
    delta: Delta | None
    outcome: Proof | Obstacle
    finish_ns: tuple[int, int] | None
    not_repeated: tuple[str, ...] = ()


class Reviser:
    def __init__(self, info: RunInfo, world: World, executive: Executive, loop: Loop) -> None:
        self.may_leave_the_loop = False
        self._info = info
        self._world = world
        self._executive = executive
        self._loop = loop
        self._seconds_an_item = _SECONDS_AN_ITEM

    def revise(self, proposal: Proposal) -> Generator[Work, Any, Amendment]:
        """A large proof starts from a snapshot, and is used if the run has not taken another way meanwhile."""
        executive, course = self._executive, self._executive.course
        size = len(course.plan.events) + len(course.plan.constraints) + (proposal.change.size if proposal.change else 0)
        may_search = course.plan.resources or proposal.brings_resources
        tries = _TRIES_OFF_THE_LOOP if self.may_leave_the_loop and (size > SMALL or may_search) else 0
        reordering = Reordering(proposal.cause)
        for attempt in range(tries + 1):
            now = self._loop.catch_up()
            if hindrance := self._hindrance(proposal):
                return self.refused(hindrance)
            is_long = attempt < tries
            if tries and not is_long and proposal.cause == "review" and not course.needs_schedule:
                break  # nothing waits for it, so it is not worth a stall
            horizon_ns = now + self._info.real(1.5 * size * self._seconds_an_item) if is_long else None
            situation = self._situation(now, is_considered=is_long and not proposal.dry_run)
            began = time.monotonic() - reordering.seconds_searched
            try:
                proved: _Proved = yield Work(partial(self._prove, proposal, reordering, situation, horizon_ns), is_long)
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
            if not self._hindrance(proposal) and executive.revisions.offer(proof, now, is_long):
                self._loop.feed(now, self._input_for(proposal, proved.delta, now, horizon_ns))
                return self._accepted(proposal, proved, situation, "accepted")
        return self.refused("the run did not stand still for long enough")

    def refused(self, reason: str) -> Amendment:
        return Amendment(False, self._executive.course.revision, reason)

    def _hindrance(self, proposal: Proposal) -> str | None:
        if self._info.phase is not Phase.RUNNING or self._loop.error:
            return "the run has ended"
        if not self._executive.course.is_connected:
            return "the world is out of reach, so nobody knows where the run stands"
        return None

    def _situation(self, now: int, is_considered: bool) -> Situation:
        revisions = self._executive.revisions
        if is_considered:
            self._loop.feed(now, r.Considered(now))
        return revisions.considered if is_considered and revisions.considered else revisions.situation(now)

    def _prove(
        self, proposal: Proposal, reordering: Reordering, situation: Situation, horizon_ns: int | None
    ) -> _Proved:
        delta = None
        try:
            if proposal.edit:
                delta = proposal.edit(situation)
                if delta.resources and not (situation.plan.resources or proposal.brings_resources):
                    raise _BringsResources
            delta, outcome = reordering.prove(situation, delta, None if proposal.dry_run else horizon_ns)
        except MemoryError:
            raise refusal("", "there is not enough memory to prove this") from None
        if isinstance(outcome, Obstacle):
            return _Proved(delta, outcome, None)
        if delta:
            self._world.accept(_new_part(delta, outcome.plan, proposal.change))
            outcome.prepare()
        finish_ns = finish_of(outcome, *extremes(outcome)) if proposal.dry_run else None
        return _Proved(delta, outcome, finish_ns, _had_already(proposal.change, situation))

    def _input_for(self, proposal: Proposal, delta: Delta | None, now: int, horizon_ns: int | None) -> r.Input:
        is_tentative = bool(self._executive.course.backlog(now))
        if delta is None:
            return r.Reviewed(now, horizon_ns, is_tentative)
        cause = "reorder" if proposal.cause == "review" else proposal.cause
        revision = self._executive.course.revision + (proposal.cause == "change")
        about = proposal.event, proposal.by, proposal.id
        return r.Amended(now, revision, cause, delta, *about, horizon_ns, is_tentative, proposal.digest)

    def _accepted(self, proposal: Proposal, proved: _Proved, situation: Situation, reason: str) -> Amendment:
        dropped = proved.delta.dropped if proved.delta and proposal.cause == "skip" else ()
        skipped = dict.fromkeys(each.first_name for event in dropped if (each := situation.plan.activity_at.get(event)))
        revision = self._executive.course.revision
        return Amendment(True, revision, reason, None, (), proved.finish_ns, tuple(skipped), proved.not_repeated)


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
