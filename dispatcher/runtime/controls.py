"""Takes a run's requests and undecided faults one at a time, and sees each through."""

from collections.abc import Callable, Generator
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any, get_args

from dispatcher.analysis.resources import with_resources_implied_by
from dispatcher.executive import records as r
from dispatcher.executive.commands import Key
from dispatcher.executive.executive import Executive
from dispatcher.executive.faults import policy_for
from dispatcher.executive.receipts import is_in_doubt
from dispatcher.formats.change import Change, read_change
from dispatcher.formats.document import name
from dispatcher.model.delta import Delta
from dispatcher.model.errors import InputError, Problem, quote, refusal, suggestion
from dispatcher.replan import branches
from dispatcher.replan.consequences import of_a_change, of_an_order, question_at
from dispatcher.replan.edits import (
    admitted,
    refuse_to_pass_a_no_go,
    retrying,
    skipping,
    with_the_past_left_alone,
    withdrawing,
)
from dispatcher.replan.outlook import outlook_of
from dispatcher.replan.situation import Situation, TooLate, backlog_of
from dispatcher.replan.status import Status, owed_in, status_in
from dispatcher.runtime.amendment import AT_RISK_OF_A_CRASH, Amendment
from dispatcher.runtime.inbox import Inbox
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.runtime.journal import Journal
from dispatcher.runtime.loop import Loop
from dispatcher.runtime.orders import Witness, check_value, objection_to
from dispatcher.runtime.policy import Answer, Policy
from dispatcher.runtime.reach import CATCH_UP
from dispatcher.runtime.requests import ChangeRequest, Order, Requests, settle
from dispatcher.runtime.reviser import SMALL, Proposal, Reviser
from dispatcher.runtime.workshop import Job, Work, Workshop
from dispatcher.trace import answers
from dispatcher.trace.records import Declined

_OF_THE_RUN = ("pause", "resume", "cancel", "halt", "close", "detach")
_ENDS_OF_DEAFNESS = (r.Reconnected, r.Reached, r.Deaf)
_QUIET_SECONDS = 0.02
_Answering = Generator[Work, Any, Amendment]


class Controls:
    def __init__(
        self,
        info: RunInfo,
        inbox: Inbox,
        executive: Executive,
        loop: Loop,
        reviser: Reviser,
        policy: Policy,
        journal: Journal,
    ) -> None:
        self.workshop = Workshop(self._next_job, loop.fail)
        self._info = info
        self._inbox = inbox
        self._executive = executive
        self._facts = executive.facts
        self._loop = loop
        self._reviser = reviser
        self._answers = answers.Answers(executive.facts.archive)
        self._requests = Requests()
        self._policy = policy
        self._journal = journal
        self._unsynced: tuple[ChangeRequest | Order, Amendment] | None = None  # an answer that waits for the disk
        self._unproved_upsets: int | None = None  # for which a review that nothing waited for was given up

    def serve(self, requests: Requests, off_the_loop: bool) -> None:
        self._requests = requests
        requests.revision = self._facts.revision
        requests.on_request = partial(self._inbox.on_own_thread, self.attend)
        requests.survey = self._survey
        self._reviser.may_leave_the_loop = off_the_loop
        self.workshop.on_own_thread = self._inbox.on_own_thread if off_the_loop else None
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
        urgent = [each for each in waiting.copy() if isinstance(each, Order) and each.is_urgent]
        for order in urgent:  # all at once, as each makes a step that comes back here
            waiting.remove(order)
        for order in urgent:
            self._settle(order, self._tell_run(order))
        if any(isinstance(each, r.Recovered) for each in self._inbox.inputs.copy()):
            return  # nothing is decided before a resume is on record, and the step that takes that comes back here
        for fault in [*facts.undecided.values()]:
            if fault.response == "ask" and self._is_open(fault):
                self._policy.ask(fault, partial(self._decide, fault))
        self.workshop.work()

    def close(self) -> None:
        if self._unsynced:
            self._settle(*self._unsynced)
        self._requests.close(self._reviser.too_late().reason)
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

    def _next_job(self) -> Job | None:
        facts = self._facts
        for fault in facts.undecided.values():  # first, as what follows any attempt must not go on without it
            step = facts.plan.activity_at.get(fault.event)
            if fault.response == "retry" and self._is_open(fault) and step and step.has_branches:
                return self._contain(fault)
        if self._loop.is_running and facts.concluded:
            return self._follow("branch", branches.branching)
        if self._loop.is_running and facts.clean_up and not facts.is_clean_up_planned:
            return self._follow("abort", branches.aborting)
        for fault in self._facts.undecided.values():
            if fault.response in ("skip", "retry") and self._is_open(fault):
                return self._contain(fault)
        # A review can wait for a step that is due, which hears the world first.
        may_review = self._loop.is_running and self._wants_review() and not self._loop.is_due(self._info.now_ns())
        if may_review and self._executive.needs_schedule:
            return self._review()
        if option := self._option_due():
            return self._weigh(option)
        waiting = self._requests.waiting
        request = waiting[0] if waiting else None
        if request and self._puts_off(request):  # an operator's word does not wait with it
            request = next((each for each in waiting.copy() if isinstance(each, Order)), None)
        if request:
            waiting.remove(request)
            return self._answer(request)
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

    def _puts_off(self, request: ChangeRequest | Order) -> bool:
        """A change is proved on the silence so far, which just after an outage may be a report that is still unread."""
        if isinstance(request, Order) or not self._loop.is_running:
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

    def _follow(self, cause: r.Cause, edit: Callable[[Situation], Delta], event: str | None = None) -> Job:
        """It only takes work away, so no deadline can refuse it."""

        def live_edit(situation: Situation) -> Delta:
            return with_the_past_left_alone(edit(situation), situation)

        answer = yield from self._reviser.revise(Proposal(cause, live_edit, event=event))
        if not answer and self._loop.is_running and (event is None or event == self._option_due()):
            self._give_up(answer)

    def _weigh(self, option: str) -> Job:
        answer = yield from self._reviser.revise(Proposal("option", partial(branches.taking, option), event=option))
        if not answer:
            why = f"with it, {answer.reason}"
            yield from self._follow("option", partial(branches.passing_up, option, why), option)

    def _give_up(self, answer: Amendment) -> None:
        now, reason = self._loop.catch_up(), f"the rest of the plan could not be proved: {answer.reason}"
        self._loop.feed(now, r.Interrupted(now, reason, "dispatcher", halts=True))

    # Faults.

    def _contain(self, fault: r.Fault) -> Job:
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
        refused = yield from self._reviser.revise(Proposal(cause, edit, event=end))
        if self._is_open(fault):
            response = "abort" if cause == "skip" else policy_for(fault, facts)
            self._policy.ask(fault, decide) if response == "ask" else decide((response, ""))

    def _decide(self, fault: r.Fault, answer: Answer) -> None:
        now = max(self._info.now_ns(), self._executive.now)
        if self._loop.is_running and self._facts.undecided.get(fault.event) is fault:
            self._loop.feed(now, r.Decided(now, fault.event, *answer))

    def _review(self) -> Job:
        answer = yield from self._reviser.revise(Proposal("reorder"))
        self._unproved_upsets = None if answer else self._facts.upsets
        if not answer and self._loop.is_running and self._executive.needs_schedule:
            self._give_up(answer)

    # Requests.

    def _answer(self, request: ChangeRequest | Order) -> Job:
        answer = self._reviser.refused("the dispatcher failed")
        try:
            answer = yield from (self._order(request) if isinstance(request, Order) else self._change(request))
            if self._journal.durability and not request.dry_run and self._loop.is_running:
                self._unsynced = request, answer
                yield Work(self._journal.sync, is_long=True)
        except InputError as bad:
            answer = replace(self._reviser.refused(str(bad).partition("\n")[0]), problems=bad.problems)
        finally:
            self._requests.revision, self._unsynced = self._facts.revision, None
            self._settle(request, answer, is_synced=self._loop.is_running)

    def _settle(self, request: ChangeRequest | Order, answer: Amendment, is_synced: bool = False) -> None:
        """What has been answered survives a power cut, or else the answer says that it would not."""
        if not is_synced:
            self._journal.sync()
        if answer.ok and self._journal.error and not request.dry_run:
            answer = replace(answer, reason=f"{answer.reason}{AT_RISK_OF_A_CRASH}: {self._journal.error}")
        settle(request.answer, answer)

    def _change(self, request: ChangeRequest) -> _Answering:
        known = None if request.id is None else self._answers.to(request.id)
        digest = None
        try:
            is_small = isinstance(request.source, dict) and len(repr(request.source)) < 10_000
            change, digest = yield Work(partial(_read, request), not is_small)
            known = None if known and request.force and not known.ok else known
            if known and (known.digest == digest or (known.ok and known.digest is None)):
                return (yield from self._repeat(known))
            if known:
                raise refusal(change.file, f"the id {quote(request.id)} was given to another change: use a new one")
            witness = Witness(request.seen)

            def edit(situation: Situation) -> Delta:
                situation = situation.recalling(change.names())
                delta = _edit(change, request, self._info.origin_utc_ns, situation)
                witness.check(of_a_change(delta, situation))
                return delta

            proposal = Proposal(
                "change", edit, change, None, request.by, request.id, request.dry_run, digest, request.force
            )
            answer = witness.on((yield from self._reviser.revise(proposal)))
        except InputError as error:
            answer = replace(self._reviser.refused(str(error).partition("\n")[0]), problems=error.problems)
        reason = answer.reason[:1000]
        if request.id is not None and not request.dry_run:
            self._answers.keep(request.id, answers.Answer(answer.ok, answer.revision, reason, digest))
        if not (answer.ok or request.dry_run) and self._info.phase is Phase.RUNNING:
            self._inbox.note(Declined(self._info.now_ns(), answer.revision, reason, request.by, request.id, digest))
        return answer

    def _repeat(self, known: answers.Answer) -> _Answering:
        """The answer that this id had, with the outlook of now."""
        answer = Amendment(known.ok, known.revision, known.reason)
        if not (known.ok and self._loop.is_running):
            return answer
        situation = self._loop.revisions.situation(self._loop.catch_up())
        outlook = yield Work(partial(outlook_of, situation), len(situation.plan.events) > SMALL)
        return replace(answer, guaranteed=outlook.guaranteed, at_risk=outlook.at_risk)

    def _tell_run(self, order: Order) -> Amendment:
        now = self._info.now_ns()
        if order.activity is not None or order.force or order.value is not None:
            extra = "force" if order.force else "activity" if order.activity is not None else "value"
            problem = Problem("", None, f"'{order.verb}' is for the whole run, and takes no {extra}")
            return replace(self._reviser.refused(problem.cause), problems=(problem,))
        if self._info.phase is not Phase.RUNNING:
            return self._reviser.too_late()
        if order.seen not in (None, question_at(None, self._facts)):
            return replace(self._reviser.refused("its pauses have changed since they were seen"), is_outdated=True)
        if order.verb == "detach" and (
            cause := self._journal.error or (None if self._journal.writer else "it has no trace")
        ):
            return self._reviser.refused(f"the run could not be resumed: {cause}")
        if not order.dry_run:
            by = order.by or "the operator"
            effect = {
                "pause": r.Paused(now),
                "resume": r.Resumed(now),
                "cancel": r.Interrupted(now, f"cancelled by {by}", "operator"),
                "halt": r.Interrupted(now, f"halted by {by}", "operator", halts=True),
            }
            self._inbox.inputs.append(r.Told(now, order.verb, None, order.by))  # type: ignore[arg-type]
            self._inbox.inputs.extend([effect[order.verb]] if order.verb in effect else [])
            self._loop.step()
        owed = owed_in(self._facts) if order.verb in ("cancel", "halt") else ()
        return Amendment(True, self._facts.revision, "done", owed=owed)

    def _order(self, order: Order) -> _Answering:
        if order.verb not in get_args(r.Verb):
            raise InputError(Problem("", None, f"{quote(order.verb)} is not one of {', '.join(get_args(r.Verb))}"))
        if order.verb in _OF_THE_RUN:
            return self._tell_run(order)
        if order.force and order.verb not in ("retry", "confirm"):
            raise InputError(Problem("", None, f"'{order.verb}' takes no force: only 'retry' and 'confirm' do"))
        if order.verb in ("withdraw", "restore"):
            if not order.activity or order.value is not None:
                raise refusal("", f"'{order.verb}' takes the name of an agent, and nothing else")
            change = partial(withdrawing, name(order.activity), order.verb == "withdraw")
            return (yield from self._reviser.revise(Proposal("reorder", change, by=order.by, dry_run=order.dry_run)))
        now = self._loop.catch_up()
        end = self._end_named(order)
        check_value(order, self._facts.plan.activity_at.get(end))
        witness = Witness(order.seen)

        def check(situation: Situation) -> None:
            """Raises TooLate."""
            witness.check_question(question_at(end, situation.facts))
            if objection := objection_to(order, end, situation):
                raise TooLate(f"{quote(order.activity)} {objection}")
            if order.dry_run or order.seen:
                witness.check(of_an_order(order.verb, end, order.value, situation))

        def edit(situation: Situation) -> Delta:
            check(situation)
            return (skipping if order.verb == "skip" else retrying)(end, situation)

        try:
            check(self._loop.revisions.situation(now))
        except TooLate as error:
            return witness.on(self._reviser.refused(str(error)))
        if order.verb in ("skip", "retry"):
            proposal = Proposal(order.verb, edit, event=end, by=order.by, dry_run=order.dry_run, is_forced=order.force)  # type: ignore[arg-type]
            return witness.on((yield from self._reviser.revise(proposal)))
        if self._info.phase is not Phase.RUNNING:
            return self._reviser.too_late()
        if not order.dry_run:
            self._loop.feed(now, r.Told(now, order.verb, end, order.by, order.value), *self._news_of(order, end, now))  # type: ignore[arg-type]
        return witness.on(Amendment(True, self._facts.revision, "done"))

    def _news_of(self, order: Order, end: str, now: int) -> list[r.Input]:
        if order.verb == "fail":
            step = self._facts.plan.activity_at.get(end)
            word = "NO GO" if step and step.manual is not None else "so"
            return [r.Failed(now, end, f"{order.by or 'an operator'} said {word}", is_told=True)]
        link = self._facts.awaited[end].link if end in self._facts.awaited else None
        return [r.Reported(now, end, now if link.timestamped else None, order.value)] if link else []

    def _end_named(self, order: Order) -> str:
        if not order.activity:
            raise InputError(Problem("", None, f"'{order.verb}' needs the name of an activity"))
        situation = self._loop.revisions.situation(self._executive.now)
        plan, wanted = situation.plan, name(order.activity)
        attempts = (end for end in situation.facts.stopping if end.removesuffix(".end").partition("@")[0] == wanted)
        unstopped = [
            end for end in attempts if order.verb == "confirm" and is_in_doubt(situation.facts, Key(end, True))
        ]
        for end in (*unstopped, f"{situation.current(wanted)}.end", wanted):
            if end in plan.index or situation.facts.archive.get(end):
                activity = plan.activity_at.get(end)
                return activity.end if activity else end
        raise InputError(
            Problem("", None, f"the run has no activity {quote(wanted)}{suggestion(wanted, plan.activities)}")
        )

    def _survey(self) -> "Future[Callable[[], Status]]":
        work: Future[Callable[[], Status]] = Future()

        def snapshot() -> None:
            is_over = self._info.phase > Phase.RUNNING
            if stopped := self._facts.stopped:
                now = stopped.t_ns
            else:
                now = self._executive.now if is_over else self._loop.catch_up()
            situation = self._loop.revisions.situation(now)
            work.set_result(lambda: replace(status_in(situation, not is_over), simulated=self._info.is_simulated))

        snapshot() if self._info.phase is Phase.OVER else self._inbox.on_own_thread(snapshot)
        return work


def _read(request: ChangeRequest) -> tuple[Change, str | None]:
    change = read_change(request.source)
    return change, None if request.id is None else change.digest()


def _edit(change: Change, request: ChangeRequest, origin_utc_ns: int, situation: Situation) -> Delta:
    now = situation.now if request.put_off_ns is None else request.put_off_ns
    delta = change.resolve(situation.plan, now, situation.current, situation, origin_utc_ns)
    if not request.force:
        refuse_to_pass_a_no_go(delta, situation)
    return with_resources_implied_by(admitted(delta, situation, change.whole), situation.plan)
