"""Proves the rest of a run that has resources, under the best order that can be found in the time there is."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from msgspec import structs

from dispatcher.executive.records import Amended
from dispatcher.model.delta import Delta
from dispatcher.model.parts import ORIGIN
from dispatcher.model.plan import Plan
from dispatcher.model.resources import Queues, uses_of
from dispatcher.model.times import INFINITY, LONGEST, MILLISECOND, show, show_about
from dispatcher.ordering import search
from dispatcher.ordering.placements import placements
from dispatcher.ordering.problem import Problem
from dispatcher.replan.backlog import placed_at_the_end
from dispatcher.replan.outlook import Outlook
from dispatcher.replan.proof import Proof, prove
from dispatcher.replan.resource_queues import ResourceQueues, stated_order
from dispatcher.replan.risks import Obstacle
from dispatcher.replan.situation import Situation, TooLate

# In the solver's own seconds, so that a seeded simulation comes out the same on any machine.
_EFFORT_TO_IMPROVE = 0.05
_EFFORT_TO_RESCUE = 2  # where the order as it stood cannot be proved
_EFFORT_OF_A_TRY = 0.1  # at finding the soonest `end_by`, of which there are many
_MOST_SECONDS = 20
_MOST_TO_SEARCH = 40  # uses. With more, the solver is too slow for a run that is waiting, and placing must do.
_USES_TRIED = 3000  # in all the tries at finding the soonest `end_by`
_MOST_TRIES = 40
_DEADLOCK = Obstacle("some steps would wait for ever for a unit or a member that waits for them", INFINITY, ())

Attempt = tuple[Amended | None, Proof | Obstacle]  # what is to be recorded: None for a review that changes nothing


class Reordering:
    """For one proposal. If the run moves on and it is proved again, the search is not repeated.

    The order goes into the delta, so a replay needs no search.
    """

    def __init__(self, most_effort: float = _EFFORT_TO_RESCUE) -> None:
        self._most_effort = most_effort
        self.seconds_searched = 0.0
        self._found: Queues | None = None
        self._has_searched = False
        self._has_tried_all = False

    def prove(self, situation: Situation, amended: Amended, horizon_ns: int | None) -> Attempt:
        """Raises TooLate."""
        given, outcome = self.best(situation, amended, horizon_ns)
        if outcome is _DEADLOCK:  # no force helps with that
            raise TooLate(_DEADLOCK.text)
        if isinstance(outcome, Obstacle) and (earliest_ns := _soonest_promise(situation, amended, outcome)):
            from_now = show_about(earliest_ns - situation.now)
            remark = f"the soonest end_by that can be promised is {show(earliest_ns)}, about now + {from_now}"
            outcome = replace(outcome, earliest_ns=earliest_ns).with_remark(remark)
        return given, outcome

    def best(self, situation: Situation, amended: Amended, horizon_ns: int | None) -> Attempt:
        def attempt(delta: Delta) -> Attempt:
            given = None if amended.cause == "reorder" and delta == Delta() else structs.replace(amended, delta=delta)
            return given, prove(situation, given, horizon_ns)

        if not (situation.plan.resources or amended.delta.resources):
            return attempt(amended.delta)
        resources = ResourceQueues(situation, amended.delta, amended.cause)
        is_asked_for = amended.cause == "change" or amended.delta.withdrawn is not None or resources.moves_a_retry

        def attempt_in(queues: Queues) -> Attempt:
            given, outcome = attempt(resources.delta_with(queues))
            is_partial = isinstance(outcome, Proof) and (not outcome.is_whole or outcome.situation.waits.dormant)
            if is_asked_for and is_partial and resources.is_deadlocked(queues):
                return given, _DEADLOCK
            return given, outcome

        kept = cache(lambda: attempt_in(resources.kept()))
        if not (resources.may_be_bettered or situation.was_held or amended.cause == "retry") and _is_whole(kept()):
            return kept()
        tried = []
        effort = None
        if resources.size <= _MOST_TO_SEARCH:
            effort = _EFFORT_TO_IMPROVE * resources.has_newcomers if _is_whole(kept()) else self._most_effort
        for queues in self._orders(resources, effort):
            tried.append(attempt_in(resources.following(queues)))
            if _is_whole(tried[-1]):
                self._found = queues
                return tried[-1]
        # A refusal of the order as it stood would blame that order, and not the change.
        given, outcome = min([*tried, *[kept()] * (not tried or isinstance(kept()[1], Proof))], key=_harm)
        is_final = self._has_tried_all or outcome is _DEADLOCK
        if isinstance(outcome, Obstacle) and not is_final and resources.may_be_to_blame(outcome.constraints):
            outcome = outcome.with_remark("no better order of its resources was found, though one may exist")
        return given, outcome

    def _orders(self, resources: ResourceQueues, effort: float | None) -> Iterator[Queues]:
        yield from [self._found] if self._found else ()
        if (stated := resources.stated()) is not None:
            self._has_tried_all = True
            yield stated
            return
        task = resources.task()
        if effort is not None and not self._has_searched:
            began, self._has_searched = time.monotonic(), True
            queues, _, self._has_tried_all = search.find_order(task, _MOST_SECONDS, effort=effort)
            self.seconds_searched = time.monotonic() - began
            yield from [queues] if queues is not None else ()
        yield from [at_the_end] if (at_the_end := placed_at_the_end(task)) else ()
        yield from placements(Problem(task))


def _soonest_promise(situation: Situation, amended: Amended, refusal: Obstacle) -> int | None:
    """For the change's first job deadline, if all its job deadlines were put off alike. It has been proved."""
    delta = amended.delta
    in_jobs = {step.end for step in (*delta.activities, *situation.plan.activities.values()) if step.job}

    deadlines = [e for e in delta.constraints if e.start == ORIGIN and e.end in in_jobs and e.max_ns < INFINITY]
    promises = [each for each in deadlines if each.job] or deadlines  # or else those of its recipe

    def outcome_if(by_ns: int) -> Proof | Obstacle:
        eased = (structs.replace(e, max_ns=e.max_ns + by_ns) if e in promises else e for e in delta.constraints)
        change = structs.replace(amended, delta=structs.replace(delta, constraints=tuple(eased)))
        return Reordering(_EFFORT_OF_A_TRY).best(situation, change, None)[1]

    if not promises or isinstance(relaxed := outcome_if(LONGEST), Obstacle):
        return None
    latest = Outlook(relaxed).extremes[1]
    low_ns, high_ns, step_ns = 0, INFINITY, max(situation.facts.terms.tolerance_ns, MILLISECOND)
    guess_ns = max(latest.get(each.end, INFINITY) - each.max_ns for each in promises)
    guesses = [min(guess_ns, LONGEST), refusal.shortfall_ns]
    for _ in range(min(max(_USES_TRIED // (len(situation.plan.activities) + 1), 4), _MOST_TRIES)):
        guesses = [each for each in guesses if low_ns < each < min(high_ns, LONGEST)]
        if high_ns - low_ns <= step_ns or not (guesses or high_ns < INFINITY):
            break
        by_ns = guesses.pop(0) if guesses else (low_ns + high_ns) // 2
        if isinstance(outcome := outcome_if(by_ns), Obstacle):
            low_ns = by_ns
            guesses.append(by_ns + outcome.shortfall_ns)
        else:
            guesses += [by_ns - step_ns] * (high_ns - by_ns > step_ns)  # to show that it is the soonest
            high_ns = by_ns
    return min(each.max_ns for each in promises) + high_ns if high_ns < INFINITY else None


def prepare_search(plan: Plan, stays_open: bool) -> None:
    """Loading the solver in the middle of a run would stall every agent, and hold up the first answer by a second."""
    if plan.resources and (stays_open or stated_order(plan, uses_of(plan)) is None):
        search.load()


def _is_whole(attempt: Attempt) -> bool:
    return isinstance(attempt[1], Proof) and attempt[1].is_whole


def _harm(attempt: Attempt) -> tuple[bool, int, int]:
    outcome = attempt[1]
    if isinstance(outcome, Obstacle):
        return True, outcome.shortfall_ns, 0
    return False, len(Outlook(outcome).risks), len(outcome.situation.waits.dormant)
