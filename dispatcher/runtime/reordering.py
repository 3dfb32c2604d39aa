"""Proves the rest of a run that has resources, under the best order that can be found in the time there is."""

import time

from msgspec import structs

from dispatcher.executive.records import Amended
from dispatcher.model.delta import Delta
from dispatcher.model.plan import Plan
from dispatcher.model.resources import Queues, uses_of
from dispatcher.ordering import search
from dispatcher.replan.proof import Proof, prove
from dispatcher.replan.risks import Obstacle
from dispatcher.replan.sharing import Sharing, stated_order
from dispatcher.replan.situation import Situation

# In the solver's own seconds, so that a seeded simulation comes out the same on any machine.
_EFFORT_TO_IMPROVE = 0.05
_EFFORT_TO_RESCUE = 2  # where the order as it stood cannot be proved
_MOST_SECONDS = 20


class Reordering:
    """For one proposal. If the run moves on and it is proved again, the search is not repeated.

    The order goes into the delta, so a replay needs no search.
    """

    def __init__(self) -> None:
        self.seconds_searched = 0.0
        self._found: Queues | None = None
        self._has_searched = False

    def prove(
        self, situation: Situation, amended: Amended, horizon_ns: int | None
    ) -> tuple[Amended | None, Proof | Obstacle]:
        """Also gives what is to be recorded: None, for a review that leaves the order as it is."""

        def proof_of(delta: Delta) -> tuple[Amended | None, Proof | Obstacle]:
            given = None if amended.cause == "reorder" and delta == Delta() else structs.replace(amended, delta=delta)
            return given, prove(situation, given, horizon_ns)

        if not (situation.plan.resources or amended.delta.resources):
            return proof_of(amended.delta)
        sharing = Sharing(situation, amended.delta, amended.cause)
        kept = proof_of(sharing.delta_with(sharing.kept()))
        was_at_fault = situation.was_held or amended.cause == "retry"
        if not _is_whole(kept[1]):
            self._search(sharing, _EFFORT_TO_RESCUE)
        elif sharing.has_newcomers or sharing.at_fault or was_at_fault:
            self._search(sharing, _EFFORT_TO_IMPROVE)
        if not self._found:
            return kept
        better = proof_of(sharing.delta_with(sharing.following(self._found)))
        return better if _is_whole(better[1]) else kept

    def _search(self, sharing: Sharing, effort: float) -> None:
        if self._has_searched:
            return
        self._has_searched = True
        began = time.monotonic()
        self._found = sharing.stated()
        may_search = search.is_available() or sharing.has_branches
        if self._found is None and may_search and (task := sharing.task()).uses:
            self._found = search.find_order(task, _MOST_SECONDS, effort=effort).queues
        self.seconds_searched = time.monotonic() - began


def prepare_search(plan: Plan, stays_open: bool) -> None:
    """Loading the solver in the middle of a run would stall every agent, and hold up the first answer by a second."""
    if plan.resources and (stays_open or stated_order(plan, uses_of(plan)) is None):
        search.load()


def _is_whole(outcome: Proof | Obstacle) -> bool:
    return isinstance(outcome, Proof) and outcome.is_whole
