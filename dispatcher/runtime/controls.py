"""Takes a run's requests and undecided faults one at a time, and sees each through."""

import asyncio
import inspect
from collections.abc import Callable, Generator
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any, get_args

from dispatcher.analysis.resources import with_resources_implied_by
from dispatcher.executive import records as r
from dispatcher.executive.edits import TooLate, admitted, retrying, skipping
from dispatcher.executive.executive import Executive
from dispatcher.executive.facts import Undecided
from dispatcher.executive.lifecycle import WAITING
from dispatcher.executive.policy import checked
from dispatcher.executive.situation import Situation
from dispatcher.executive.status import RunState, Status, hedged_status
from dispatcher.formats.change import Change, read_change
from dispatcher.formats.document import name
from dispatcher.model.delta import Delta
from dispatcher.model.errors import InputError, Problem, quote, refusal, suggestion
from dispatcher.runtime.amendment import Amendment
from dispatcher.runtime.inbox import Inbox
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.runtime.loop import Loop
from dispatcher.runtime.reach import CATCH_UP
from dispatcher.runtime.requests import ChangeRequest, Order, Requests, settle
from dispatcher.runtime.reviser import Proposal, Reviser
from dispatcher.runtime.workshop import Job, Work, Workshop
from dispatcher.trace.answers import Answer, Answers
from dispatcher.trace.records import Declined

_OF_THE_RUN = ("pause", "resume", "cancel", "close")
_ENDS_OF_DEAFNESS = (r.Reconnected, r.Reached, r.Continued)
_Answering = Generator[Work, Any, Amendment]


class Controls:
    def __init__(self, info: RunInfo, inbox: Inbox, executive: Executive, loop: Loop, reviser: Reviser) -> None:
        self.workshop = Workshop(self._next_job, loop.fail)
        self._info = info
        self._inbox = inbox
        self._executive = executive
        self._course = executive.course
        self._loop = loop
        self._reviser = reviser
        self._answers = Answers(executive.course.facts.archive)
        self._requests = Requests()
        self._backlog_until_ns = 0
        self._asking: dict[str, tuple[Undecided, asyncio.Future[None]]] = {}

    def serve(self, requests: Requests, off_the_loop: bool) -> None:
        self._requests = requests
        requests.revision = self._course.revision
        requests.on_request = partial(self._inbox.on_own_thread, self.attend)
        requests.survey = self._survey
        self._reviser.may_leave_the_loop = off_the_loop
        self.workshop.on_own_thread = self._inbox.on_own_thread if off_the_loop else None
        self._loop.after_step = self.attend

    def attend(self) -> None:
        course, waiting = self._course, self._requests.waiting
        if self._loop.is_stepping or not (waiting or course.wants_review or course.facts.undecided):
            return
        for order in [each for each in waiting.copy() if isinstance(each, Order) and each.is_urgent]:
            waiting.remove(order)
            settle(order.answer, self._tell_run(order))
        self.workshop.work()

    def close(self) -> None:
        self._requests.close()
        for _, task in self._asking.values():
            task.cancel()

    def _next_job(self) -> Job | None:
        course = self._course
        has_a_backlog = self._see_to_the_backlog()
        is_able = self._info.phase is Phase.RUNNING and course.is_connected and not self._loop.error
        if is_able:
            for end, undecided in course.facts.undecided.items():
                if undecided.response in ("skip", "retry"):
                    return self._contain(end, undecided)
                if undecided.response == "ask" and self._asking.get(end, (None,))[0] is not undecided:
                    return self._ask(end, undecided)
        if self._requests.waiting and not self._puts_off(self._requests.waiting[0], is_able and has_a_backlog):
            return self._answer(self._requests.waiting.popleft())
        # A review can wait for a step that is due, which hears the world first.
        is_wanted = is_able and course.wants_review and not self._loop.is_due(self._info.now_ns())
        return self._review() if is_wanted else None

    def _puts_off(self, request: ChangeRequest | Order, has_a_backlog: bool) -> bool:
        """A change is proved on the silence so far, which just after an outage may be a report that is still unread."""
        if isinstance(request, Order) or self._info.phase is not Phase.RUNNING or self._loop.error:
            return False
        if any(isinstance(each, _ENDS_OF_DEAFNESS) for each in self._inbox.inputs.copy()):
            self._loop.wake()  # the step that takes that news comes back here
            return True
        if not has_a_backlog:
            return False
        now, longest_ns = self._info.now_ns(), self._info.real(CATCH_UP)
        if request.put_off_ns is None:
            request.put_off_ns = now
            self._info.clock.call_at(now + longest_ns, self.attend)
        return now < request.put_off_ns + longest_ns  # a stall's doubt lasts for the tolerance, however wide that is

    def _see_to_the_backlog(self) -> bool:
        """Whether reports may have been held back. If so, the run is proved again once they have had their time."""

        def look_again() -> None:
            self._course.wants_review = True
            self.attend()

        backlog = self._course.backlog(self._info.now_ns())
        if backlog and (until_ns := max(period.latest_ns for period in backlog.values())) != self._backlog_until_ns:
            self._backlog_until_ns = until_ns
            self._info.clock.call_at(until_ns, look_again)
        return bool(backlog)

    # Faults.

    def _contain(self, end: str, undecided: Undecided) -> Job:
        def edit(situation: Situation) -> Delta:
            if situation.facts.undecided.get(end) is not undecided:
                raise TooLate("it has been decided otherwise")
            return (skipping if undecided.response == "skip" else retrying)(end, situation)

        cause = "skip" if undecided.response == "skip" else "retry"
        answer = yield from self._reviser.revise(Proposal(cause, edit, event=end))  # type: ignore[arg-type]
        if self._course.facts.undecided.get(end) is undecided and self._course.is_connected:
            remark = f" (no {cause}: {answer.reason})"
            self._decide(end, "abort" if cause == "skip" else None, remark)

    def _ask(self, end: str, undecided: Undecided) -> Job:
        """A policy that is async. After a crash it is asked again."""
        policy = self._course.policy

        async def ask() -> tuple[r.Reply, str]:
            try:
                answer = policy.questions.pop(end, None) or policy.ask(undecided.fault)
                return checked(await answer if inspect.isawaitable(answer) else answer)
            except Exception as error:
                return "abort", f" (the policy raised {error!r})"

        async def ask_and_decide() -> None:
            response, remark = await ask()
            del self._asking[end]
            if self._course.facts.undecided.get(end) is undecided:
                self._decide(end, response, remark)

        try:
            asyncio.get_running_loop()
        except RuntimeError:  # a rehearsal has no event loop
            self._decide(end, *(yield Work(lambda: asyncio.run(ask()), False)))
        else:
            if end in self._asking:
                self._asking[end][1].cancel()
            self._asking[end] = undecided, self._info.caller.call(asyncio.ensure_future, ask_and_decide())

    def _decide(self, end: str, response: r.Reply | None, remark: str) -> None:
        now = self._loop.catch_up()
        if self._info.phase is Phase.RUNNING:
            self._loop.feed(now, r.Decided(now, end, response, remark))

    def _review(self) -> Job:
        if not (yield from self._reviser.revise(Proposal("review"))) and self._course.is_connected:
            self._course.wants_review = False

    # Requests.

    def _answer(self, request: ChangeRequest | Order) -> Job:
        answer = self._reviser.refused("the dispatcher failed")
        try:
            answer = yield from (self._order(request) if isinstance(request, Order) else self._change(request))
        except InputError as error:
            answer = replace(self._reviser.refused(str(error).partition("\n")[0]), problems=error.problems)
        finally:
            self._requests.revision = self._course.revision
            settle(request.answer, answer)

    def _change(self, request: ChangeRequest) -> _Answering:
        known = None if request.id is None else self._answers.to(request.id)
        digest = None
        try:
            is_small = isinstance(request.source, dict) and len(repr(request.source)) < 10_000
            change, digest = yield Work(partial(_read, request), not is_small)
            if known and (known.digest == digest or (known.ok and known.digest is None)):
                return Amendment(known.ok, known.revision, known.reason)
            if known:
                raise refusal(change.file, f"the id {quote(request.id)} was given to another change: use a new one")
            edit = partial(_edit, change, request.put_off_ns)
            proposal = Proposal("change", edit, change, None, request.by, request.id, request.dry_run, digest)
            answer = yield from self._reviser.revise(proposal)
        except InputError as error:
            answer = replace(self._reviser.refused(str(error).partition("\n")[0]), problems=error.problems)
        reason = answer.reason[:1000]
        if request.id is not None and not request.dry_run:
            self._answers.keep(request.id, Answer(answer.ok, answer.revision, reason, digest))
        if not (answer.ok or request.dry_run) and self._info.phase is Phase.RUNNING:
            self._inbox.note(Declined(self._info.now_ns(), answer.revision, reason, request.by, request.id, digest))
        return answer

    def _tell_run(self, order: Order) -> Amendment:
        now = self._info.now_ns()
        if order.activity is not None:
            problem = Problem("", None, f"'{order.verb}' is for the whole run, and takes no activity")
            return replace(self._reviser.refused(problem.cause), problems=(problem,))
        if self._info.phase is not Phase.RUNNING:
            return self._reviser.refused("the run has ended")
        if not order.dry_run:
            by = order.by or "the operator"
            effect = {
                "pause": r.Paused(now),
                "resume": r.Resumed(now),
                "cancel": r.Interrupted(now, f"cancelled by {by}", "operator"),
            }
            self._inbox.inputs.append(r.Told(now, order.verb, None, order.by))  # type: ignore[arg-type]
            self._inbox.inputs.extend([effect[order.verb]] if order.verb in effect else [])  # type: ignore[list-item]
            self._loop.step()
        return Amendment(True, self._course.revision, "done")

    def _order(self, order: Order) -> _Answering:
        if order.verb not in get_args(r.Verb):
            raise InputError(Problem("", None, f"{quote(order.verb)} is not one of {', '.join(get_args(r.Verb))}"))
        if order.verb in _OF_THE_RUN:
            return self._tell_run(order)
        now = self._loop.catch_up()
        end = self._end_named(order)
        if objection := _objection(order.verb, end, self._executive.revisions.situation(now)):
            return self._reviser.refused(f"{quote(order.activity)} {objection}")
        if order.verb in ("skip", "retry"):

            def edit(situation: Situation) -> Delta:
                if objection := _objection(order.verb, end, situation):
                    raise TooLate(f"{quote(order.activity)} {objection}")
                return (skipping if order.verb == "skip" else retrying)(end, situation)

            proposal = Proposal(order.verb, edit, event=end, by=order.by, dry_run=order.dry_run)  # type: ignore[arg-type]
            return (yield from self._reviser.revise(proposal))
        if self._info.phase is not Phase.RUNNING:
            return self._reviser.refused("the run has ended")
        if not order.dry_run:
            self._loop.feed(now, r.Told(now, order.verb, end, order.by), *self._news_of(order, end, now))  # type: ignore[arg-type]
        return Amendment(True, self._course.revision, "done")

    def _news_of(self, order: Order, end: str, now: int) -> list[r.Input]:
        if order.verb == "fail":
            return [r.Failed(now, end, f"{order.by or 'an operator'} said so")]
        step = self._course.facts.awaited.get(end)
        return [r.Reported(now, end, now if step.link.timestamped else None)] if step and step.link else []

    def _end_named(self, order: Order) -> str:
        if not order.activity:
            raise InputError(Problem("", None, f"'{order.verb}' needs the name of an activity"))
        situation = self._executive.revisions.situation(self._course.now)
        plan, wanted = situation.plan, name(order.activity)
        for end in (f"{situation.current(wanted)}.end", wanted):
            if end in plan.index or situation.facts.archive.get(end):
                activity = plan.activity_at.get(end)
                return activity.end if activity else end
        raise InputError(
            Problem("", None, f"the run has no activity {quote(wanted)}{suggestion(wanted, plan.activities)}")
        )

    def _survey(self) -> "Future[Callable[[], Status]]":
        work: Future[Callable[[], Status]] = Future()

        def snapshot() -> None:
            course = self._course
            is_over = self._info.phase > Phase.RUNNING
            revisions = self._executive.revisions
            situation = revisions.situation(course.now if is_over else self._loop.catch_up())
            state: RunState = "finished" if course.stopped or is_over else "paused" if course.is_paused else "running"
            status = partial(hedged_status, situation, revisions.cautious(situation), state, course.revision)
            work.set_result(lambda: replace(status(), simulated=self._info.is_simulated))

        snapshot() if self._info.phase is Phase.OVER else self._inbox.on_own_thread(snapshot)
        return work


def _read(request: ChangeRequest) -> tuple[Change, str | None]:
    change = read_change(request.source)
    return change, None if request.id is None else change.digest()


def _edit(change: Change, now: int | None, situation: Situation) -> Delta:
    situation = situation.recalling(change.names())
    delta = change.resolve(situation.plan, situation.now if now is None else now, situation.current, situation)
    return with_resources_implied_by(admitted(delta, situation, change.whole), situation.plan)


def _taker_of_result(end: str, situation: Situation) -> str | None:
    """A manual step has no result to give."""
    source = situation.plan.activity_at.get(end)
    if source is None or source.manual is not None or situation.facts.value_of(end) is not None:
        return None
    waiting = (each for each in situation.plan.activities.values() if each.start not in situation.past)
    return next((each.name for each in waiting if source.name in dict(each.inputs).values()), None)


def _objection(verb: str, end: str, situation: Situation) -> str | None:
    facts = situation.facts
    if verb == "confirm" and (taker := _taker_of_result(end, situation)):
        return f"gives its result to {quote(taker)}, and a confirmation has none: retry or skip it"
    if end in facts.undecided:
        return "has failed already" if verb == "fail" and facts.steps[end].failure is not None else None
    if end not in situation.plan.index or end in situation.past:
        return "is over"
    if facts.state_of(end) is WAITING and verb != "skip":
        return "has not started"
    if verb == "confirm" and end not in facts.awaited:
        return "is ended by the dispatcher, not by a report"
    if verb == "retry" and facts.word_for(end) == "running" and not facts.is_overdue(end):
        return "is running: only a step that is held or overdue can start again"
    return None
