"""Chooses what a run proves or answers next: a branch, a fault's retry or skip, a review, or a request."""

from collections.abc import Callable
from functools import partial

from dispatcher.executive import records as r
from dispatcher.executive.executive import Executive
from dispatcher.executive.faults import policy_for
from dispatcher.model.delta import Delta
from dispatcher.replan import branches
from dispatcher.replan.edits import (
    retrying,
    skipping,
    with_the_past_left_alone,
)
from dispatcher.replan.situation import Situation, TooLate, backlog_of
from dispatcher.runtime.amendment import Amendment
from dispatcher.runtime.background import Background, Routine
from dispatcher.runtime.inbox import Inbox
from dispatcher.runtime.info import RunInfo
from dispatcher.runtime.journal import Journal
from dispatcher.runtime.loop import Loop
from dispatcher.runtime.outages import CATCH_UP
from dispatcher.runtime.policy import Answer, Policy
from dispatcher.runtime.prover import Proposal, Prover
from dispatcher.runtime.request_handler import RequestHandler
from dispatcher.runtime.requests import ChangeRequest, Instruction, Requests

_ENDS_OF_DEAFNESS = (r.Reconnected, r.Reached, r.Deaf)
_QUIET_SECONDS = 0.02


class Supervisor:
    def __init__(
        self,
        info: RunInfo,
        inbox: Inbox,
        executive: Executive,
        loop: Loop,
        prover: Prover,
        policy: Policy,
        journal: Journal,
        requests: Requests,
    ) -> None:
        self.background = Background(self._next_routine, loop.fail)
        self._info = info
        self._inbox = inbox
        self._executive = executive
        self._facts = executive.facts
        self._loop = loop
        self._prover = prover
        self._requests = requests
        self._handler = RequestHandler(info, inbox, executive, loop, prover, journal, requests)
        self._policy = policy
        self._journal = journal
        self._unproved_upsets: int | None = None  # for which a review that nothing waited for was given up

    def serve(self, off_the_loop: bool) -> None:
        requests = self._requests
        requests.revision = self._facts.revision
        requests.on_request = partial(self._inbox.on_own_thread, self.attend)
        requests.survey = self._handler.survey
        self._prover.may_leave_the_loop = off_the_loop
        self.background.on_own_thread = self._inbox.on_own_thread if off_the_loop else None
        self._loop.after_step = self.attend

    def attend(self) -> None:
        try:
            self._attend()
        except Exception as bug:
            self._loop.fail(bug)

    def _attend(self) -> None:
        facts, waiting = self._facts, self._requests.waiting
        is_wanted = waiting or facts.undecided or self._wants_review() or self._wants_checkpoint() or self._option_due()
        if self._loop.is_stepping or not is_wanted:
            return
        urgent = [each for each in waiting.copy() if isinstance(each, Instruction) and each.is_urgent]
        for instruction in urgent:  # all at once, as each makes a step that comes back here
            waiting.remove(instruction)
        for instruction in urgent:
            self._handler.answer_at_once(instruction)
        if any(isinstance(each, r.Recovered) for each in self._inbox.inputs.copy()):
            return  # nothing is decided before a resume is on record, and the step that takes that comes back here
        for fault in [*facts.undecided.values()]:
            if fault.response == "ask" and self._is_open(fault):
                self._policy.ask(fault, partial(self._decide, fault))
        self.background.work()

    def close(self) -> None:
        self._handler.close()
        self._policy.close()

    def _is_open(self, fault: r.Fault) -> bool:
        """Whether it still needs an answer, and nobody has been asked for one."""
        is_asked = self._policy.asked.get(fault.event) is fault
        return self._loop.is_running and self._facts.undecided.get(fault.event) is fault and not is_asked

    def _wants_review(self) -> bool:
        executive = self._executive
        is_let_be = self._unproved_upsets == self._facts.upsets and not executive.needs_schedule
        return executive.wants_proof(executive.now) and not is_let_be

    def _option_due(self) -> str | None:
        executive = self._executive
        may_be_due = self._facts.plan.left_open and self._loop.is_running and not executive.needs_schedule
        return executive.gate.option_due(executive.now) if may_be_due else None

    def _next_routine(self) -> Routine | None:
        facts = self._facts
        for fault in facts.undecided.values():  # first, as what follows any attempt must not go on without it
            step = facts.plan.activity_at.get(fault.event)
            if fault.response == "retry" and self._is_open(fault) and step and step.has_branches:
                return self._prove_response(fault)
        if self._loop.is_running and facts.concluded:
            return self._follow("branch", branches.branching)
        if self._loop.is_running and facts.clean_up and not facts.is_clean_up_planned:
            return self._follow("abort", branches.aborting)
        for fault in self._facts.undecided.values():
            if fault.response in ("skip", "retry") and self._is_open(fault):
                return self._prove_response(fault)
        # A review can wait for a step that is due, which hears the world first.
        may_review = self._loop.is_running and self._wants_review() and not self._loop.is_due(self._info.now_ns())
        if may_review and self._executive.needs_schedule:
            return self._review()
        if option := self._option_due():
            return self._decide_option(option)
        waiting = self._requests.waiting
        request = waiting[0] if waiting else None
        if request and self._must_wait(request):  # an operator's instruction does not wait with it
            request = next((each for each in waiting.copy() if isinstance(each, Instruction)), None)
        if request:
            waiting.remove(request)
            return self._handler.answer(request)
        if may_review:
            return self._review()
        if self._wants_checkpoint():
            self._journal.checkpoint()
        return None

    def _wants_checkpoint(self) -> bool:
        """It takes milliseconds, so for a while it waits for a moment at which no command is about to go."""
        due = self._journal.writer is not None and self._journal.checkpoints_due
        if not (due and self._loop.is_running) or self._loop.is_stepping or self._inbox.inputs or self._inbox.notes:
            return False
        return due > 1 or not self._loop.is_due(self._info.now_ns() + self._info.real(_QUIET_SECONDS))

    def _must_wait(self, request: ChangeRequest | Instruction) -> bool:
        """A change is proved on the silence so far, which just after an outage may be a report that is still unread."""
        if isinstance(request, Instruction) or not self._loop.is_running:
            return False
        if any(isinstance(each, _ENDS_OF_DEAFNESS) for each in self._inbox.inputs.copy()):
            self._loop.wake()  # the step that takes that news comes back here
            return True
        now, longest_ns = self._info.now_ns(), self._info.real(CATCH_UP)
        if not (backlog := backlog_of(self._facts, now)):
            return False
        if request.put_off_ns is None:
            request.put_off_ns = now
            self._info.clock.call_at(
                min(max(each.latest_ns for each in backlog.values()), now + longest_ns), self.attend
            )
            self._info.clock.call_at(now + longest_ns, self.attend)
        return now < request.put_off_ns + longest_ns  # a stall's doubt lasts for the tolerance, however wide that is

    # What the plan itself calls for.

    def _follow(self, cause: r.Cause, edit: Callable[[Situation], Delta], event: str | None = None) -> Routine:
        """It only takes work away, so no deadline can refuse it."""

        def live_edit(situation: Situation) -> Delta:
            return with_the_past_left_alone(edit(situation), situation)

        answer = yield from self._prover.revise(Proposal(cause, live_edit, event=event))
        if not answer and self._loop.is_running and (event is None or event == self._option_due()):
            self._give_up(answer)

    def _decide_option(self, option: str) -> Routine:
        answer = yield from self._prover.revise(Proposal("option", partial(branches.taking, option), event=option))
        if not answer:
            why = f"with it, {answer.reason}"
            yield from self._follow("option", partial(branches.passing_up, option, why), option)

    def _give_up(self, answer: Amendment) -> None:
        now, reason = self._loop.catch_up(), f"the rest of the plan could not be proved: {answer.reason}"
        self._loop.feed(now, r.Interrupted(now, reason, "dispatcher", halts=True))

    # Faults.

    def _prove_response(self, fault: r.Fault) -> Routine:
        """Proves the skip or the retry that the fault was answered with."""
        end, facts = fault.event, self._facts

        def edit(situation: Situation) -> Delta:
            if situation.facts.undecided.get(end) is not fault:
                raise TooLate("it has been decided otherwise")
            return (skipping if fault.response == "skip" else retrying)(end, situation)

        def decide(answer: Answer) -> None:
            response, remark = answer
            self._decide(
                fault, ("abort" if response == "retry" else response, f" (no {cause}: {refused.reason}){remark}")
            )

        cause: r.Cause = "skip" if fault.response == "skip" else "retry"
        refused = yield from self._prover.revise(Proposal(cause, edit, event=end))
        if self._is_open(fault):
            response = "abort" if cause == "skip" else policy_for(fault, facts)
            self._policy.ask(fault, decide) if response == "ask" else decide((response, ""))

    def _decide(self, fault: r.Fault, answer: Answer) -> None:
        now = max(self._info.now_ns(), self._executive.now)
        if self._loop.is_running and self._facts.undecided.get(fault.event) is fault:
            self._loop.feed(now, r.Decided(now, fault.event, *answer))

    def _review(self) -> Routine:
        answer = yield from self._prover.revise(Proposal("reorder"))
        self._unproved_upsets = None if answer else self._facts.upsets
        if not answer and self._loop.is_running and self._executive.needs_schedule:
            self._give_up(answer)
