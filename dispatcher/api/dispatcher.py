"""One run of a plan in a world, as its caller sees it."""

import asyncio
import contextlib
import os
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from datetime import datetime
from functools import partial
from typing import Any

from dispatcher.api.plans import AnyPlan
from dispatcher.api.readiness import Readiness
from dispatcher.api.restarts import Stage, clear_torn_header, earlier_result, stage_of
from dispatcher.control.server import serving
from dispatcher.formats.files import FilePath
from dispatcher.model.errors import DispatcherError, refusal
from dispatcher.model.forks import signals_kept_apart
from dispatcher.model.plan import Plan
from dispatcher.model.times import Time
from dispatcher.replan.status import Status
from dispatcher.runtime.amendment import Amendment
from dispatcher.runtime.caller import Caller
from dispatcher.runtime.clocks.clock import Clock, VirtualClock
from dispatcher.runtime.clocks.real_clock import RealClock
from dispatcher.runtime.clocks.virtual_loop import clock_for_this_loop
from dispatcher.runtime.inbox import Inbox
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.runtime.journal import Observer
from dispatcher.runtime.lease import Lease
from dispatcher.runtime.opening import open_afresh
from dispatcher.runtime.policy import OnFault
from dispatcher.runtime.port import Port
from dispatcher.runtime.recovery import recover
from dispatcher.runtime.requests import Requests
from dispatcher.runtime.run import Run
from dispatcher.runtime.settings import Settings
from dispatcher.runtime.world import World
from dispatcher.trace.audit import Result


class Dispatcher:
    """One run of a plan in a world. docs/reference/python.md describes the options.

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
        observer: Observer | Iterable[Observer] | None = None,
        stay_open: bool = False,
        allow_amend: bool = False,
        resume_or_start: bool = False,
    ) -> None:
        if resume and trace is None:
            raise refusal("", "a run is resumed from its trace: name that file too")
        stage = stage_of(trace, resume, resume_or_start)
        resume = stage is not Stage.NEW
        caller = Caller()
        settings = Settings.parse(speed, tolerance, on_fault, patience, start_at, resume, stay_open)
        self._has_own_clock = clock is not None
        clock = clock or clock_for_this_loop(RealClock())
        self._readiness = Readiness(plan, settings, clock, trace)
        self._trace = trace
        self._clears_torn_header = resume_or_start and stage is Stage.NEW
        observers = [observer] if callable(observer) else observer or ()
        self._observers: list[Observer] = [partial(caller.call, each) for each in observers]
        self._world = world
        self._info = RunInfo(self._readiness.plan, clock, os.urandom(6).hex(), is_resumed=resume, caller=caller)
        self._inbox = Inbox(self._info)
        self._requests = Requests()
        self._requests.allows_the_world = allow_amend
        self._port = Port(self._info, self._inbox, self._requests)
        self._operator = Port(self._info, self._inbox, self._requests, party=None)
        self._run: Run | None = None
        self._earlier_result: Result | None = None
        if trace is not None and stage is Stage.FINISHED:
            self._earlier_result = earlier_result(trace, self.plan, _is_simulated(world))
            self._info.run_id = self._earlier_result.run
            self._end()
        else:
            self._lease = Lease(world, self._port)

    @property
    def plan(self) -> Plan:
        return self._info.plan

    @property
    def clock(self) -> Clock:
        return self._info.clock

    @property
    def run_id(self) -> str:
        return self._info.run_id

    async def run(self) -> Result:
        """Runs the plan to its end. If the calling task is cancelled, the run is aborted cleanly first."""
        if self._earlier_result:
            return self._earlier_result
        with self._opened(asyncio.get_running_loop()) as run, signals_kept_apart():
            async with serving(self._trace, self._port):
                return await run.live()

    def rehearse(self) -> Result:
        """Like `run`, without an event loop: for a VirtualClock, and a world that only sets timers on it."""
        if not isinstance(self.clock, VirtualClock):
            raise DispatcherError("rehearse() needs a VirtualClock")
        if self._earlier_result:
            return self._earlier_result
        with self._opened(None) as run:
            return run.rehearse(self.clock)

    # Inputs, from any thread.

    def report(self, event: str, at: Time | datetime | None = None, value: Any = None) -> None:
        """Says that an event has happened. `at` is when: seconds since the origin, or a UTC time."""
        self._port.report(event, at, value)

    def fail(self, event: str, reason: str = "no reason given") -> None:
        """Says that an event will not happen."""
        self._operator.fail(event, reason)

    def pause(self) -> None:
        """Holds all starts. Stops are still sent, and the clock keeps running."""
        self._operator.pause()

    def resume(self) -> None:
        """Lifts every pause, a robot's too."""
        self._operator.resume()

    def cancel(self, reason: str = "cancelled by the operator") -> None:
        """Aborts the run: it cancels all that has started, and then runs the clean-up steps."""
        self._port.cancel(reason)

    def halt(self, reason: str = "halted by the operator") -> None:
        """Stops everything, and starts nothing."""
        self._port.halt(reason)

    # Changes and control, from any thread. docs/guides/changes.md describes them.

    def propose(
        self, change: Any, *, by: str | None = None, id: str | None = None, dry_run: bool = False, force: bool = False
    ) -> "Future[Amendment]":
        """Asks for a change: a file's path, a whole plan, or a change file's content.

        With `force`, it takes effect even if the rest cannot be proved.
        """
        return self._port.propose(change, by=by, id=id, dry_run=dry_run, force=force)

    async def amend(
        self, change: Any, *, by: str | None = None, id: str | None = None, dry_run: bool = False, force: bool = False
    ) -> Amendment:
        """Like `propose`, and waits for the answer."""
        return await self._port.amend(change, by=by, id=id, dry_run=dry_run, force=force)

    def tell(
        self,
        verb: str,
        activity: str | None = None,
        by: str | None = None,
        *,
        dry_run: bool = False,
        force: bool = False,
        value: Any = None,
    ) -> "Future[Amendment]":
        """An operator's word: pause, resume, cancel, halt, close or detach; or confirm, fail, skip or retry a step.

        `force` retries even if the rest cannot be proved, or confirms a manual step after its NO GO.
        `value` is the outcome of a step that is confirmed.
        """
        return self._port.tell(verb, activity, by, dry_run=dry_run, force=force, value=value)

    def status(self) -> Status:
        """Where the run stands, worked out afresh."""
        return self._port.status()

    async def status_soon(self) -> Status:
        """Like `status`, without holding up the event loop."""
        return await self._port.status_soon()

    def on_sigcont(self, *_: object) -> None:
        """A handler for `signal.signal`: reports that waited while the process was stopped are not taken as fresh."""
        if self._run:
            self._run.note_stop()

    @contextlib.contextmanager
    def _opened(self, loop: asyncio.AbstractEventLoop | None) -> Iterator[Run]:
        info, settings = self._info, self._readiness.settings
        if info.phase is not Phase.NEW:
            raise DispatcherError("a Dispatcher runs once: make a new one")
        info.phase = Phase.OPENING
        if not self._has_own_clock:  # it may have been made outside the loop that runs it
            info.clock = clock_for_this_loop(info.clock)
        self._inbox.serve_on(loop)
        with contextlib.ExitStack() as stack:
            stack.callback(self._end)
            stack.enter_context(self._lease.held())
            info.caller.take_context()
            trace, writer = self._trace, None
            if trace is None and settings.stay_open:  # an open run is judged from its trace, not from memory
                trace = os.path.join(stack.enter_context(tempfile.TemporaryDirectory()), "trace.jsonl")
            if trace is not None:
                from dispatcher.trace.writer import TraceWriter

                if self._clears_torn_header:
                    clear_torn_header(trace)
                writer = stack.enter_context(contextlib.closing(TraceWriter(trace, settings.resume)))
            settings = self._readiness.with_origin(info.clock, self._world)
            if settings.resume:
                opening = recover(str(trace), settings, info, self._world)
            else:
                path = writer.path if writer else None
                opening = open_afresh(self._readiness.compiled(), settings, info, self._world, path)
            parts = info, self._inbox, self._port, self._world, settings
            self._run = Run(*parts, opening, writer, self._observers, self._requests)
            yield self._run

    def _end(self) -> None:
        self._info.phase = Phase.OVER
        self._requests.close()


def _is_simulated(world: World) -> bool:
    return all(each.seed is not None for each in (world.member_for(None), *world.members_by_agent.values()))
