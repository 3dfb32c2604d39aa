"""One run from beginning to end: its options, its trace, its origin and its result."""

import asyncio
import contextlib
import os
import threading
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING

from dispatcher.api.plans import AnyPlan, compile
from dispatcher.executive.executive import Executive
from dispatcher.executive.policy import OnFault
from dispatcher.executive.records import Disconnected
from dispatcher.formats.compiled import to_document
from dispatcher.formats.files import FilePath
from dispatcher.model.errors import DispatcherError, refusal
from dispatcher.model.garbage import collecting_only_new_objects
from dispatcher.model.plan import ORIGIN
from dispatcher.model.times import Time
from dispatcher.model.utc import show_utc
from dispatcher.runtime.clock import Clock, VirtualClock
from dispatcher.runtime.engine import Engine
from dispatcher.runtime.journal import Journal, Observer
from dispatcher.runtime.messages import Finish, Start, events_to_report
from dispatcher.runtime.real_clock import RealClock
from dispatcher.runtime.recovery import Recovery
from dispatcher.runtime.settings import Settings, policy_name
from dispatcher.runtime.world import World
from dispatcher.trace.audit import Result, judge
from dispatcher.trace.evidence import Evidence
from dispatcher.trace.records import FORMAT, VERSION, Finished, Header, Started

if TYPE_CHECKING:
    from dispatcher.trace.writer import TraceWriter


class Dispatcher(Engine):
    """One run of a plan in a world. docs/live.md describes the options.

    Raises InputError for a wrong plan or option, and NotControllable for a plan that cannot be guaranteed.
    """

    def __init__(
        self,
        plan: AnyPlan,
        world: World,
        *,
        trace: FilePath | None = None,
        resume: bool = False,
        speed: float | None = None,
        tolerance: Time | None = None,
        on_fault: OnFault | None = None,
        patience: Time | None = None,
        start_at: datetime | str | None = None,
        clock: Clock | None = None,
        observer: Observer | None = None,
    ) -> None:
        super().__init__(world)
        if resume and trace is None:
            raise refusal("", "a run is resumed from its trace: name that file too")
        self._settings = Settings.parse(speed, tolerance, on_fault, patience, start_at)
        self._compiled = compile(plan)
        self.plan = self._compiled.plan
        self.clock = clock or RealClock()
        self.run_id = os.urandom(6).hex()
        self._path, self._resume, self._observer = trace, resume, observer
        self._recovery: Recovery | None = None
        self._result: Result | None = None
        self._used = self._delivered = False
        world.attach(self)

    async def run(self) -> Result:
        """Runs the plan to its end. If the calling task is cancelled, the run is aborted cleanly first."""
        loop = asyncio.get_running_loop()
        with self._opened(), collecting_only_new_objects():
            self._loop, self._done = loop, loop.create_future()
            await self._world.connect()
            try:
                self._begin()
                try:
                    await self.clock.run_until(self._done)
                finally:
                    self.cancel("the task that ran the plan was cancelled")  # no effect if the run is over
                    self._step()
                    self._finish()
            finally:
                await self._close_world()
        return self._outcome()

    def rehearse(self) -> Result:
        """Like `run`, without an event loop: for a VirtualClock, and a world that only sets timers on it."""
        if not isinstance(self.clock, VirtualClock):
            raise DispatcherError("rehearse() needs a VirtualClock")
        with self._opened():
            self._begin()
            while not self._over:
                self.clock._fire_next()
            self._finish()
            self._delivered = True
        return self._outcome()

    async def _close_world(self) -> None:
        try:
            await self._world.close()
            self._delivered = True
        except (ConnectionError, DispatcherError) as error:
            self._delivered = not isinstance(error, ConnectionError)
            if result := self._result:
                reason = str(error) if result.ok else f"{result.reason}; also, {error}"
                self._result = replace(result, ok=False, reason=reason, blame=result.blame or "world")

    @contextlib.contextmanager
    def _opened(self) -> Iterator[None]:
        if self._used:
            raise DispatcherError("a Dispatcher runs once: make a new one")
        self._used = True
        self._thread = threading.get_ident()
        writer = None
        if self._path is not None:
            from dispatcher.trace.writer import TraceWriter

            writer = TraceWriter(self._path, self._resume)
        try:
            if self._resume:
                self._recover(writer)
            else:
                self._prepare(writer)
            yield
        finally:
            # Only now has the world got the last commands, so only now is the run past resuming.
            if (result := self._result) and self._delivered:
                self._flush_notes(Finished(self._now(), result.ok, result.reason, result.blame))
            self._over, self._started = True, False
            if writer:
                writer.close()

    def _prepare(self, writer: "TraceWriter | None") -> None:
        self._speed, tolerance, policy = self._settings.for_new_run()
        if (start := self._settings.start_utc_ns) is not None and start < self.clock.utc_ns():
            raise refusal("", f"the start time {show_utc(start)} has passed")
        self._executive = Executive(self._compiled, tolerance, policy)
        self._journal = Journal(Evidence(self.plan, tolerance), writer, self._observer, 0)
        self._header = Header(
            t_ns=0,
            format=FORMAT,
            version=VERSION,
            incomplete=False,
            run=self.run_id,
            world=str(self._world),
            speed=self._speed,
            tolerance_ns=tolerance,
            on_fault=policy_name(policy.on_fault),
            patience_ns=policy.patience_ns,
            plan_file=self.plan.source.file,
            compiled=to_document(self._compiled) if writer else None,
        )

    def _recover(self, writer: "TraceWriter | None") -> None:
        self._recovery = recovery = Recovery(str(self._path), self.plan)
        self._header, self.run_id, self._executive = recovery.header, recovery.header.run, recovery.executive
        self._executive.policy = self._settings.policy_on_resuming(self._header, str(self._path))
        self._speed, self._origin_utc_ns = self._header.speed, recovery.origin_utc_ns or 0
        self._journal = Journal(recovery.evidence, writer, self._observer, recovery.step)

    def _begin(self) -> None:
        recovery = self._recovery
        if writer := self._journal.writer:
            if recovery:
                writer.continue_from(recovery.whole_bytes)
                writer.write(recovery.unrecorded, recovery.step)
            else:
                writer.continue_from(0)
                writer.write([self._header])
        self._journal.digest([self._header])
        utc, repeats = self.clock.utc_ns(), []
        if recovery and recovery.origin_utc_ns is not None:
            repeats = recovery.repeats()
            # Plan time never goes back, even if the wall clock did while the dispatcher was down.
            self.clock.start(max(round((utc - self._origin_utc_ns) * self._speed), recovery.last_ns), self._speed)
            self._start_time()
            self._inbox.appendleft(Disconnected(recovery.last_ns, "the dispatcher was down", "dispatcher"))
            self.reconnected(recovery.unsent())
        else:
            # A whole microsecond, as the start message can say no more.
            self._origin_utc_ns = (self._settings.start_utc_ns or utc + self._settings.start_in_ns) // 1000 * 1000
            self.clock.start(round((utc // 1000 * 1000 - self._origin_utc_ns) * self._speed), self._speed)
            self._start_time()
            self._journal.note([Started(self.clock.now_ns(), self._origin_utc_ns)])
        report, tolerance = events_to_report(self.plan, ORIGIN), self._header.tolerance_ns
        self._start([Start(self.run_id, self._origin_utc_ns, self._speed, tolerance, report, self._resume), *repeats])

    def _finish(self) -> None:
        self._flush_notes()
        self._result = result = judge(self._journal.evidence, self.run_id)
        self._send(Finish(self.run_id, result.ok, result.reason))

    def _outcome(self) -> Result:
        if self._error:
            raise self._error
        assert self._result
        writer = self._journal.writer
        return replace(self._result, trace_error=writer.error) if writer and writer.error else self._result
