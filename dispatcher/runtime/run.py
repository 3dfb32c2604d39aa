"""One run from its opening to its result: the parts, put together, and its origin."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.executive.facts import DETACHING
from dispatcher.model.errors import DispatcherError, InputError, quote, refusal
from dispatcher.model.parts import ORIGIN
from dispatcher.model.times import MILLISECOND
from dispatcher.replan.reordering import prepare_search
from dispatcher.replan.situation import Situation
from dispatcher.replan.status import Status, asks_of, status_in
from dispatcher.runtime.amendment import Amendment
from dispatcher.runtime.clocks.clock import VirtualClock
from dispatcher.runtime.clocks.timekeeping import Return, on_return
from dispatcher.runtime.connecting import Unreached, connect_unless_interrupted
from dispatcher.runtime.inbox import Inbox
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.runtime.input_filter import InputFilter
from dispatcher.runtime.journal import Journal, Observer
from dispatcher.runtime.loop import Loop
from dispatcher.runtime.messages import Amended, Finish, Start, events_to_report
from dispatcher.runtime.opening import Opening
from dispatcher.runtime.outages import CATCH_UP
from dispatcher.runtime.policy import Policy
from dispatcher.runtime.port import Port
from dispatcher.runtime.prover import Prover
from dispatcher.runtime.recovery import INCOMPLETE, news_of_the_crash
from dispatcher.runtime.requests import Requests
from dispatcher.runtime.sender import Sender
from dispatcher.runtime.settings import Settings
from dispatcher.runtime.supervisor import Supervisor
from dispatcher.runtime.world import World
from dispatcher.trace.audit import Result, doubted, judge
from dispatcher.trace.history import History
from dispatcher.trace.records import Detached, Finished, Started

if TYPE_CHECKING:
    from dispatcher.trace.writer import TraceWriter

_HOUSEKEEPING_SECONDS = 10
_FURTHEST_AHEAD_NS = 200 * MILLISECOND


class Run:
    def __init__(
        self,
        info: RunInfo,
        inbox: Inbox,
        port: Port,
        world: World,
        settings: Settings,
        opening: Opening,
        writer: "TraceWriter | None",
        observers: list[Observer],
        requests: Requests,
    ) -> None:
        info.run_id = opening.header.run
        info.speed = opening.header.speed
        info.is_simulated = bool(opening.header.simulators) or opening.bookmark.is_simulated
        info.facts = opening.executive.facts
        self._info = info
        self._inbox = inbox
        self._port = port
        self._settings = settings
        self._opening = opening
        info.plan = info.facts.plan
        self._requests = requests
        self._journal, opening.evidence = Journal(opening, writer, observers), None
        self._is_real = not isinstance(info.clock, VirtualClock)
        self._round: asyncio.TimerHandle | None = None
        self._work_with(world)
        requests.answer_world = lambda id, answer: inbox.on_own_thread(partial(self._answer_world, id, answer))
        if settings.resume:  # its world may take long to come back
            requests.survey = self._survey_while_down
        self._result: Result | None = None
        self._judged_records = 0

    def _survey_while_down(self) -> "Future[Callable[[], Status]]":
        situation = Situation(self._info.facts.copy(), max(self._opening.bookmark.last_ns, 0))
        work: Future[Callable[[], Status]] = Future()
        work.set_result(partial(status_in, situation, is_live=False))
        return work

    def _work_with(self, world: World) -> None:
        info, inbox, opening = self._info, self._inbox, self._opening
        self._world = world
        self._sender = Sender(info, world, inbox, self._journal)
        self._loop = Loop(info, inbox, InputFilter(info, inbox.submit), opening.executive, self._journal, self._sender)
        prover = Prover(info, world, opening.executive, self._loop)
        policy = Policy(self._settings.on_fault, info.caller)
        self._supervisor = Supervisor(
            info, inbox, opening.executive, self._loop, prover, policy, self._journal, self._requests
        )

    async def live(self) -> Result:
        """If the calling task is cancelled, the run is aborted cleanly first."""
        self._info.facts.prepare()
        if not self._settings.resume:  # or it would be down for longer
            prepare_search(self._info.plan, self._opening.header.stays_open)
        await self._connect()
        try:
            self._begin()
            self._housekeep_later()
            try:
                self._loop.on_stopped, stopped = _signal()
                await self._info.clock.run_until(stopped)
            finally:
                if self._info.phase is Phase.RUNNING:
                    self._port.cancel("the task that ran the plan was cancelled")
                    self._loop.step()
                    await self._await_clean_up()
                await self._await_last_commands()
                if not self._is_aborted:
                    await self._world.finish_work()
                self._finish()
        finally:
            if self._round:
                self._round.cancel()
            await self._close_world()
        return self._outcome()

    async def _await_clean_up(self) -> None:
        """A task that is cancelled a second time halts the run."""
        try:
            if self._info.phase is Phase.RUNNING:
                self._loop.on_stopped, stopped = _signal()
                await self._info.clock.run_until(stopped)
        except asyncio.CancelledError:
            self._port.halt("it was cancelled again")
            self._loop.step()

    def _housekeep(self) -> None:
        """Even an idle run sees that its wall clock was set, or that its disk has room again."""
        self._loop.check_the_wall_clock()
        self._journal.note([])
        if DETACHING in self._info.facts.pauses:
            self._loop.step()
        self._housekeep_later()

    def _housekeep_later(self) -> None:
        if self._is_real and self._journal.writer:
            self._round = asyncio.get_running_loop().call_later(_HOUSEKEEPING_SECONDS, self._housekeep)

    async def _connect(self) -> None:
        facts = self._info.facts
        may_stop = bool(facts.on or facts.owed or facts.deliveries.open) or self._opening.executive.has_lost_a_stop
        interrupt = await connect_unless_interrupted(
            self._world, self._inbox, may_stop and self._settings.resume, lambda news: self._journal.announce([news])
        )
        if interrupt is None:
            self._port.log.info("connected", world=str(self._world))
        elif self._settings.resume:
            cause = f"{interrupt.reason} while connecting, so no step was stopped: resume the run to do that"
            raise refusal(self._world, cause)
        else:
            self._inbox.submit(structs.replace(interrupt, halts=True))
            self._work_with(Unreached())

    def rehearse(self, clock: VirtualClock) -> Result:
        self._begin()
        while not self._loop.is_over:
            if clock.next_ns() is None:
                self._stop_waiting_for_people()
            else:
                clock.fire_next()
        self._finish()
        self._seal()
        return self._outcome()

    def _stop_waiting_for_people(self) -> None:
        """In a rehearsal, nobody is there."""
        facts, now = self._info.facts, self._info.now_ns()
        if held := [*facts.undecided, *(end for end, ask in asks_of(facts).items() if ask.kind == "held")]:
            reason = f"{quote(held[0])} is held, and a rehearsal has no operator"
            self._inbox.submit(r.Interrupted(now, reason, "world", halts=facts.clean_up is not None))
        elif facts.stays_open and not facts.stopped:
            self._inbox.submit(r.Told(now, "close", None, None))
        else:
            raise DispatcherError("on virtual time, the run waits for an input that nothing is going to send")

    def _answer_world(self, id: str, answer: Amendment) -> None:
        reason = answer.conflict.text if answer.conflict else answer.reason
        if self._info.phase is not Phase.OVER:
            outlook = answer.guaranteed, answer.at_risk, answer.earliest_ns
            self._sender.send(Amended(self._info.run_id, id, answer.ok, answer.revision, reason, *outlook))

    def note_stop(self) -> None:
        """The process goes on after a stop, which began at some time since the last record."""
        if self._info.phase is Phase.RUNNING:
            self._inbox.inputs.append(r.Deaf(self._info.now_ns(), self._journal.last_ns))

    def _begin(self) -> None:
        opening, info = self._opening, self._info
        began_ns = info.clock.utc_ns()
        self._journal.open(opening, has_thread=self._is_real)
        if opening.bookmark.origin_utc_ns is None:
            self._fix_origin(sync_ns=info.clock.utc_ns() - began_ns if self._journal.durability else 0)
            back = Return(info.now_ns(), False, False)
        else:
            back = on_return(opening.bookmark, info.clock, info.speed)
            self._start_time(opening.bookmark.origin_utc_ns, back.now_ns)
        self._inbox.open(self._loop)
        if self._settings.resume:
            news = news_of_the_crash(opening, back, self._world, info.real(CATCH_UP))
            self._inbox.inputs.extendleft(reversed(news))
        self._port.log.info("started", resumed=self._settings.resume, t_ns=info.now_ns())
        report = events_to_report(info.plan, ORIGIN)
        tolerance_ns = opening.header.tolerance_ns
        start = Start(info.run_id, info.origin_utc_ns, info.speed, tolerance_ns, report, self._settings.resume)
        self._loop.start(start)
        self._supervisor.serve(off_the_loop=self._is_real)
        if self._requests.waiting:
            info.clock.call_at(max(info.now_ns(), 0), self._supervisor.attend)

    def _fix_origin(self, sync_ns: int) -> None:
        """No command leaves before the disk has the origin. So that lies as far ahead as a sync takes."""
        info, settings = self._info, self._settings
        utc_ns, ahead_ns = info.clock.utc_ns(), min(2 * sync_ns, _FURTHEST_AHEAD_NS)
        # A whole microsecond, as the start message can say no more.
        origin_utc_ns = (settings.start_utc_ns or utc_ns + max(settings.start_in_ns, ahead_ns)) // 1000 * 1000
        self._start_time(origin_utc_ns, round((utc_ns // 1000 * 1000 - origin_utc_ns) * info.speed))
        readings = [self._loop.timekeeper.reading()] if self._journal.writer else []
        self._journal.note([Started(info.now_ns(), origin_utc_ns), *readings])
        self._journal.sync()
        if ahead_ns and not (settings.start_utc_ns or settings.start_in_ns):
            info.clock.hold_until(0)

    def _start_time(self, origin_utc_ns: int, now_ns: int) -> None:
        self._info.origin_utc_ns = origin_utc_ns
        self._info.clock.start(now_ns, self._info.speed)
        self._info.phase = Phase.RUNNING

    async def _await_last_commands(self) -> None:
        await self._world.flush()
        self._loop.catch_up()
        while not self._loop.is_over:
            self._loop.on_over, over = _signal()
            await self._info.clock.run_until(over)
            await self._world.flush()
            self._loop.catch_up()

    def _finish(self) -> None:
        self._supervisor.close()
        if self._is_detached:
            reason = "the run is detached, and can be resumed"
            run, end_ns = self._info.run_id, self._info.now_ns()
            self._result = Result("in doubt", reason, None, (), (), {}, end_ns, run, detached=True)
            return
        self._journal.sync()  # robots may forget a run that has finished
        result = self._judged()
        self._port.log.info("finished", ok=result.ok, reason=result.reason)
        self._sender.send(Finish(self._info.run_id, result.ok, result.reason, self._is_aborted))

    @property
    def _is_detached(self) -> bool:
        """A fault can come even as the process leaves."""
        return self._loop.is_detached and not self._info.facts.stopped

    @property
    def _is_aborted(self) -> bool:
        stopped = self._info.facts.stopped
        return not stopped or bool(stopped.blame)

    def _judged(self) -> Result:
        """Judges the run again only if there is news."""
        if self._inbox.inputs:
            self._loop.step()
        self._loop.flush_notes()
        journal = self._journal
        if self._result is None or self._judged_records != journal.count:
            if journal.evidence is not None:
                self._result = judge(journal.evidence, self._info.run_id)
            else:
                self._result = self._judged_by_its_trace()
            self._judged_records = journal.count
        return self._result

    def _judged_by_its_trace(self) -> Result:
        """Whatever has become of that file, the world must get its `finish`."""
        writer, stopped, run = self._journal.writer, self._info.facts.stopped, self._info.run_id
        assert writer
        try:
            with writer.reading() as trace:
                result = judge(History(writer.path, trace), run)
        except InputError as error:
            result = Result("in doubt", str(error), None, (), (), {}, self._info.now_ns(), run, str(error))
        if stopped and stopped.blame and result.outcome != "failed":  # the trace does not have that
            return replace(result, outcome="failed", reason=f"aborted: {stopped.reason}", blame=stopped.blame)
        return result

    async def _close_world(self) -> None:
        trouble = None
        try:
            await self._world.close()
        except (ConnectionError, DispatcherError) as error:
            trouble = error
        if self._result:
            if (self._info.facts.deliveries.open or self._inbox.inputs) and not self._result.detached:
                self._inbox.submit(r.Closed(self._info.now_ns()))
            self._seal(trouble)

    def _seal(self, trouble: Exception | None = None) -> None:
        """A last line vouches for all before it, so the disk must have those first."""
        if self._result and self._result.detached:
            self._loop.catch_up()
            self._journal.sync()
            self._inbox.note(Detached(self._info.now_ns()))
        else:
            self._write_the_last_line(trouble)
        self._journal.close()

    def _write_the_last_line(self, trouble: Exception | None) -> None:
        result = self._judged()
        if trouble:
            reason = f"{result.reason}; also, {trouble}" if result.outcome == "failed" else str(trouble)
            result = self._result = replace(result, outcome="failed", reason=reason, blame=result.blame or "world")
        # Until the world has got the last stops, the run stays resumable, so that they can be sent.
        if not (isinstance(trouble, ConnectionError) or self._opening.executive.has_lost_a_stop):
            self._journal.sync()
            self._inbox.note(Finished(self._info.now_ns(), result.ok, result.reason, result.blame, result.outcome))

    def _outcome(self) -> Result:
        if self._loop.error:
            raise self._loop.error
        assert self._result
        if self._opening.header.incomplete and self._journal.writer:
            raise refusal(self._journal.writer.path, f"cannot be resumed: {INCOMPLETE}. Its steps were told to stop")
        if not (error := self._journal.error):
            return self._result
        reason = error if self._result.detached else self._result.reason
        return doubted(replace(self._result, reason=reason, trace_error=error, detached=False), error)


def _signal() -> tuple[Callable[[], None], asyncio.Future[None]]:
    """A function that may be called often, and a future that is done once it has been."""
    future: asyncio.Future[None] = asyncio.get_running_loop().create_future()
    return lambda: None if future.done() else future.set_result(None), future
