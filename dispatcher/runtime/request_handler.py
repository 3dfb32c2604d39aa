"""Answers each change and each instruction of an operator, once the trace has it."""

from collections.abc import Callable, Generator
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any, cast, get_args

from dispatcher.analysis.resources import with_resources_implied_by
from dispatcher.executive import records as r
from dispatcher.executive.delivery.commands import Key
from dispatcher.executive.delivery.receipts import is_in_doubt
from dispatcher.executive.executive import Executive
from dispatcher.formats.change import Change, read_change
from dispatcher.formats.document import name
from dispatcher.model.delta import Delta
from dispatcher.model.errors import InputError, Problem, quote, refusal, suggestion
from dispatcher.replan.consequences import of_a_change, of_an_order, question_at
from dispatcher.replan.edits import (
    admitted,
    refuse_to_pass_a_no_go,
    retrying,
    skipping,
    withdrawing,
)
from dispatcher.replan.outlook import outlook_of
from dispatcher.replan.situation import Situation, TooLate
from dispatcher.replan.status import Status, owed_in, status_in
from dispatcher.runtime.amendment import AT_RISK_OF_A_CRASH, Amendment
from dispatcher.runtime.background import Routine, Work
from dispatcher.runtime.inbox import Inbox
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.runtime.instructions import SeenCheck, check_value, objection_to
from dispatcher.runtime.journal import Journal
from dispatcher.runtime.loop import Loop
from dispatcher.runtime.prover import SMALL, Proposal, Prover
from dispatcher.runtime.requests import ChangeRequest, Instruction, Requests, settle
from dispatcher.trace import answers
from dispatcher.trace.records import Declined

_OF_THE_RUN = ("pause", "resume", "cancel", "halt", "close", "detach")
_Answering = Generator[Work, Any, Amendment]


class RequestHandler:
    def __init__(
        self,
        info: RunInfo,
        inbox: Inbox,
        executive: Executive,
        loop: Loop,
        prover: Prover,
        journal: Journal,
        requests: Requests,
    ) -> None:
        self._info = info
        self._inbox = inbox
        self._executive = executive
        self._facts = executive.facts
        self._loop = loop
        self._prover = prover
        self._journal = journal
        self._requests = requests
        self._answers = answers.Answers(executive.facts.archive)
        self._unsynced: tuple[ChangeRequest | Instruction, Amendment] | None = None  # an answer that waits for the disk

    def answer_at_once(self, instruction: Instruction) -> None:
        """For one that is urgent."""
        self._settle(instruction, self._tell_run(instruction))

    def close(self) -> None:
        if self._unsynced:
            self._settle(*self._unsynced)
        self._requests.close(self._prover.too_late().reason)

    def answer(self, request: ChangeRequest | Instruction) -> Routine:
        answer = self._prover.refused("the dispatcher failed")
        try:
            answer = yield from (self._instruct(request) if isinstance(request, Instruction) else self._change(request))
            if self._journal.durability and not request.dry_run and self._loop.is_running:
                self._unsynced = request, answer
                yield Work(self._journal.sync, is_long=True)
        except InputError as bad:
            answer = replace(self._prover.refused(str(bad).partition("\n")[0]), problems=bad.problems)
        finally:
            self._requests.revision, self._unsynced = self._facts.revision, None
            self._settle(request, answer, is_synced=self._loop.is_running)

    def _settle(self, request: ChangeRequest | Instruction, answer: Amendment, is_synced: bool = False) -> None:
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
            seen = SeenCheck(request.seen)

            def edit(situation: Situation) -> Delta:
                situation = situation.recalling(change.names())
                delta = _edit(change, request, self._info.origin_utc_ns, situation)
                seen.check(of_a_change(delta, situation))
                return delta

            proposal = Proposal(
                "change", edit, change, None, request.by, request.id, request.dry_run, digest, request.force
            )
            answer = seen.on((yield from self._prover.revise(proposal)))
        except InputError as error:
            answer = replace(self._prover.refused(str(error).partition("\n")[0]), problems=error.problems)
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
        situation = self._loop.switchover.situation(self._loop.catch_up())
        outlook = yield Work(partial(outlook_of, situation), len(situation.plan.events) > SMALL)
        return replace(answer, guaranteed=outlook.guaranteed, at_risk=outlook.at_risk)

    def _tell_run(self, instruction: Instruction) -> Amendment:
        now = self._info.now_ns()
        if instruction.activity is not None or instruction.force or instruction.value is not None:
            extra = "force" if instruction.force else "activity" if instruction.activity is not None else "value"
            problem = Problem("", None, f"'{instruction.verb}' is for the whole run, and takes no {extra}")
            return replace(self._prover.refused(problem.cause), problems=(problem,))
        if self._info.phase is not Phase.RUNNING:
            return self._prover.too_late()
        if instruction.seen not in (None, question_at(None, self._facts)):
            return replace(self._prover.refused("its pauses have changed since they were seen"), is_outdated=True)
        if instruction.verb == "detach" and (
            cause := self._journal.error or (None if self._journal.writer else "it has no trace")
        ):
            return self._prover.refused(f"the run could not be resumed: {cause}")
        if not instruction.dry_run:
            by = instruction.by or "the operator"
            effect = {
                "pause": r.Paused(now),
                "resume": r.Resumed(now),
                "cancel": r.Interrupted(now, f"cancelled by {by}", "operator"),
                "halt": r.Interrupted(now, f"halted by {by}", "operator", halts=True),
            }
            self._inbox.inputs.append(r.Told(now, cast(r.Verb, instruction.verb), None, instruction.by))
            self._inbox.inputs.extend([effect[instruction.verb]] if instruction.verb in effect else [])
            self._loop.step()
        owed = owed_in(self._facts) if instruction.verb in ("cancel", "halt") else ()
        return Amendment(True, self._facts.revision, "done", owed=owed)

    def _instruct(self, instruction: Instruction) -> _Answering:
        if instruction.verb not in get_args(r.Verb):
            raise InputError(
                Problem("", None, f"{quote(instruction.verb)} is not one of {', '.join(get_args(r.Verb))}")
            )
        if instruction.verb in _OF_THE_RUN:
            return self._tell_run(instruction)
        if instruction.force and instruction.verb not in ("retry", "confirm"):
            raise InputError(Problem("", None, f"'{instruction.verb}' takes no force: only 'retry' and 'confirm' do"))
        if instruction.verb in ("withdraw", "restore"):
            if not instruction.activity or instruction.value is not None:
                raise refusal("", f"'{instruction.verb}' takes the name of an agent, and nothing else")
            change = partial(withdrawing, name(instruction.activity), instruction.verb == "withdraw")
            return (
                yield from self._prover.revise(
                    Proposal("reorder", change, by=instruction.by, dry_run=instruction.dry_run)
                )
            )
        now = self._loop.catch_up()
        end = self._end_named(instruction)
        check_value(instruction, self._facts.plan.activity_at.get(end))
        seen = SeenCheck(instruction.seen)

        def check(situation: Situation) -> None:
            """Raises TooLate."""
            seen.check_question(question_at(end, situation.facts))
            if objection := objection_to(instruction, end, situation):
                raise TooLate(f"{quote(instruction.activity)} {objection}")
            if instruction.dry_run or instruction.seen:
                seen.check(of_an_order(instruction.verb, end, instruction.value, situation))

        def edit(situation: Situation) -> Delta:
            check(situation)
            return (skipping if instruction.verb == "skip" else retrying)(end, situation)

        try:
            check(self._loop.switchover.situation(now))
        except TooLate as error:
            return seen.on(self._prover.refused(str(error)))
        if instruction.verb in ("skip", "retry"):
            proposal = Proposal(
                cast(r.Cause, instruction.verb),
                edit,
                event=end,
                by=instruction.by,
                dry_run=instruction.dry_run,
                is_forced=instruction.force,
            )
            return seen.on((yield from self._prover.revise(proposal)))
        if self._info.phase is not Phase.RUNNING:
            return self._prover.too_late()
        if not instruction.dry_run:
            self._loop.feed(
                now,
                r.Told(now, cast(r.Verb, instruction.verb), end, instruction.by, instruction.value),
                *self._news_of(instruction, end, now),
            )
        return seen.on(Amendment(True, self._facts.revision, "done"))

    def _news_of(self, instruction: Instruction, end: str, now: int) -> list[r.Input]:
        if instruction.verb == "fail":
            step = self._facts.plan.activity_at.get(end)
            word = "NO GO" if step and step.manual is not None else "so"
            return [r.Failed(now, end, f"{instruction.by or 'an operator'} said {word}", is_told=True)]
        link = self._facts.awaited[end].link if end in self._facts.awaited else None
        return [r.Reported(now, end, now if link.timestamped else None, instruction.value)] if link else []

    def _end_named(self, instruction: Instruction) -> str:
        if not instruction.activity:
            raise InputError(Problem("", None, f"'{instruction.verb}' needs the name of an activity"))
        situation = self._loop.switchover.situation(self._executive.now)
        plan, wanted = situation.plan, name(instruction.activity)
        attempts = (end for end in situation.facts.stopping if end.removesuffix(".end").partition("@")[0] == wanted)
        unstopped = [
            end for end in attempts if instruction.verb == "confirm" and is_in_doubt(situation.facts, Key(end, True))
        ]
        for end in (*unstopped, f"{situation.current(wanted)}.end", wanted):
            if end in plan.index or situation.facts.archive.get(end):
                activity = plan.activity_at.get(end)
                return activity.end if activity else end
        if steps := plan.jobs.get(wanted):
            step = next((each for each in steps if each.end in situation.facts.undecided), steps[0])
            raise refusal("", f"{quote(wanted)} is a job: name one of its steps, such as {quote(step.first_name)}")
        raise InputError(
            Problem("", None, f"the run has no activity {quote(wanted)}{suggestion(wanted, plan.activities)}")
        )

    def survey(self) -> "Future[Callable[[], Status]]":
        work: Future[Callable[[], Status]] = Future()

        def snapshot() -> None:
            is_over = self._info.phase > Phase.RUNNING
            if stopped := self._facts.stopped:
                now = stopped.t_ns
            else:
                now = self._executive.now if is_over else self._loop.catch_up()
            situation = self._loop.switchover.situation(now)
            simulated, error = self._info.is_simulated, self._journal.error or None
            work.set_result(lambda: replace(status_in(situation, not is_over), simulated=simulated, trace_error=error))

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
