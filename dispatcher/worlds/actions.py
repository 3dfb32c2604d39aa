"""A world of Python functions. Each action is started, and then returns, raises, is ended or is cancelled."""

import asyncio
import concurrent.futures
import contextlib
import contextvars
import copy
import inspect
import math
import os
import threading
import traceback
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, SECOND
from dispatcher.runtime.amendment import Amendment
from dispatcher.runtime.caller import step_in_hand
from dispatcher.runtime.clocks.clock import VirtualClock
from dispatcher.runtime.clocks.threads import in_own_thread, own_worker, workers_of
from dispatcher.runtime.messages import Cancel, Command, Dispatch, Finish, Message
from dispatcher.runtime.port import Port
from dispatcher.runtime.world import World
from dispatcher.worlds.bindings import Call, Function, Functions, bind, call_at, check_waits

F = TypeVar("F", bound=Function)


def repeatable(function: F) -> F:
    """Marks an action as safe to start again when a run is resumed after a crash."""
    function.dispatcher_repeatable = True  # type: ignore[attr-defined]
    return function


class _Action:
    """One call of a function, and what it has been told."""

    task: asyncio.Task[None]

    def __init__(self, command: Dispatch, port: Port) -> None:
        self.command = command
        self.port = port  # one that will not stop may outlive its run, and must not be heard by the next
        self.has_begun = False
        self.in_thread = False
        self.ending = False
        self.cancelled = False
        self.is_stuck = False  # it raised as it was cancelled, so nobody knows whether it has stopped
        self.told = asyncio.Event()
        self.told_thread = threading.Event()
        self._resting: list[Callable[[], None]] = []  # each wakes a thread that has let go of virtual time

    @property
    def is_the_work(self) -> bool:
        """Whether a step is undone until it returns. A plain event only marks a time."""
        activity = self.port.plan.activity_at.get(self.command.event)
        return activity is not None and not activity.external_report

    def end(self) -> None:
        self.ending = True
        self._wake()

    def cancel(self) -> None:
        if not self.cancelled:
            self.cancelled = True
            if not self.has_begun:  # it never will, so nothing is in doubt
                self.port.delivered(self.command.event)
            if not self.in_thread:
                self.task.cancel()
            self._wake()

    def fail(self, reason: str, details: str | None = None, may_be_done: bool = False) -> None:
        self.port.log.warning("action failed", command=self.command.event, reason=reason, details=details)
        for event in self.ends():
            self.port.fail(event, reason, details, may_be_done=may_be_done)

    def fail_to_stop(self, reason: str) -> None:
        self.port.log.warning("action did not stop", command=self.command.event, reason=reason)
        self.port.not_stopped(self.ends()[0], reason)

    def ends(self) -> tuple[str, ...]:
        command = self.command
        return (f"{command.step}.end",) if command.activity else command.report or (command.event,)

    def wait_until_told(self, seconds: float | None) -> bool:
        """Blocks the calling thread. Virtual time waits for a thread, so one that waits for time must let go of it."""
        worker = own_worker()
        if worker is None or seconds == 0 or self.told_thread.is_set():
            return self.told_thread.wait(seconds)
        woken = threading.Event()
        with contextlib.suppress(RuntimeError):  # the loop has closed
            worker.get_loop().call_soon_threadsafe(self._rest, worker, seconds, woken)
            woken.wait()
        return self.told_thread.is_set()

    def _rest(self, worker: asyncio.Future[Any], seconds: float | None, woken: threading.Event) -> None:
        workers, clock = workers_of(worker.get_loop()), self.port.clock

        def wake() -> None:
            if wake in self._resting:
                self._resting.remove(wake)
                if not worker.done():
                    workers.add(worker)
                woken.set()

        self._resting.append(wake)
        workers.discard(worker)
        if self.told.is_set():
            wake()
        elif seconds is not None:
            plan_seconds = max(seconds, 0) / self.port.real_seconds(SECOND)
            clock.call_at(clock.now_ns() + math.ceil(plan_seconds * SECOND), wake)

    def _wake(self) -> None:
        self.told.set()
        self.told_thread.set()
        for wake in self._resting.copy():
            wake()


class Context:
    """Given to an action that has a parameter named `context`."""

    def __init__(self, action: _Action) -> None:
        self.command = action.command
        self.units = dict(action.command.units or {})
        self.port = action.port
        self._action = action

    @property
    def ending(self) -> bool:
        """The plan says "end now"."""
        return self._action.ending

    @property
    def cancelled(self) -> bool:
        """The run was aborted."""
        return self._action.cancelled

    async def until_end(self) -> None:
        """Returns when the activity is to end. Cancellation raises CancelledError here, as at any await."""
        await self._action.told.wait()

    async def amend(self, change: Any) -> Amendment:
        """Changes the run's plan. The trace names this action as the one who did."""
        return await self.port.amend(change, by=self.command.step or self.command.event)

    def progress(self, fraction: float | None = None, text: str | None = None) -> None:
        """Says how far the action has got, from 0 to 1."""
        self.port.progress(self.command.report[-1] if self.command.report else self.command.event, fraction, text)

    def wait_for_end(self, timeout: float | None = None) -> bool:
        """For plain functions: blocks until `ending` or `cancelled`. False if the timeout came first."""
        return self._action.wait_until_told(timeout)


class Actions(World):
    """Runs async functions as tasks and plain ones in threads. `stop_timeout` bounds the wait for them to stop."""

    confirms_delivery = True  # a blocked event loop makes a function begin late
    in_process = True

    def __init__(self, functions: Functions, stop_timeout: float = 5) -> None:
        self._functions = dict(functions)
        self._stop_timeout = stop_timeout

    def __str__(self) -> str:
        return "Python actions"

    def attach(self, port: Port) -> None:
        super().attach(port)
        self._running: dict[str, _Action] = {}  # by the event that called it
        self._aborted = True  # until a `finish` says otherwise
        self._first_plan = port.plan
        self._calls = bind(port.own_plan, self._functions)
        if not port.is_resumed:  # its waits were accepted as it began, and its plan can no longer be edited
            check_waits(port.own_plan, self._functions, port.plan)

    def accept(self, plan: Plan) -> None:
        bind(plan, self._functions)
        check_waits(plan, self._functions, self._first_plan, self.port.plan)

    def _call_for(self, event: str) -> Call | None:
        plan = self.port.plan
        return self._calls.get(event) if plan is self._first_plan else call_at(event, plan, self._functions)

    def send(self, message: Message) -> None:
        if isinstance(message, Dispatch) and (call := self._call_for(message.event)):
            self._start(message, call)
        elif isinstance(message, Dispatch):
            self._end(message)
        elif isinstance(message, Cancel):
            self._cancel(message)
        elif isinstance(message, Finish):
            self._aborted = message.aborted

    def _cancel(self, cancel: Cancel) -> None:
        if action := self._running.get(self._start_of(cancel)):
            action.cancel()
        self._confirm_stop(cancel, action, self._overstay)

    def _end(self, command: Dispatch) -> None:
        if action := self._running.get(self._start_of(command)):
            action.end()
        self._confirm_stop(command, action, self._fail_to_end)

    def _confirm_stop(self, stop: Command, action: _Action | None, on_time_out: Callable[[_Action], None]) -> None:
        """A step has stopped when its function has returned, and no sooner."""
        confirm = partial(self.port.delivered, stop.event, isinstance(stop, Cancel))
        if action is None:
            return confirm()
        cancel_limit = self.port.clock.time_limit(self._seconds_to_stop(action), partial(on_time_out, action))
        action.task.add_done_callback(lambda _: cancel_limit())
        action.task.add_done_callback(lambda _: None if action.is_stuck else confirm())

    def _seconds_to_stop(self, action: _Action) -> float:
        port = action.port
        return self._stop_timeout + port.real_seconds(port.plan.stop_time_of(action.ends()[0]))

    def _fail_to_end(self, action: _Action) -> None:
        if not action.cancelled:
            action.fail(f"it had not switched off after {self._seconds_to_stop(action):g} s")

    def _overstay(self, action: _Action) -> None:
        action.fail_to_stop(f"its function was still running {self._seconds_to_stop(action):g} s later")

    def _start_of(self, stop: Dispatch | Cancel) -> str:
        if stop.activity is not None:
            return f"{stop.step}.start"
        link = self.port.plan.link_to.get(stop.event)
        return link.start if link else stop.event

    def _start(self, command: Dispatch, call: Call) -> None:
        port = self.port
        activity = port.plan.activity_at.get(command.event)
        external = bool(activity and activity.external_report)
        action, running = _Action(command, port), self._running
        is_repeatable = getattr(call.function, "dispatcher_repeatable", False) or (activity and activity.repeatable)
        if command.repeat and not is_repeatable:
            if external:
                port.delivered(command.event)
            else:
                action.fail("it died with the dispatcher, and is not marked repeatable", may_be_done=True)
            return
        if command.repeat:
            port.restarted(command.event)
        running[command.event] = action
        action.task = asyncio.create_task(self._perform(action, call, () if external else command.report))
        action.task.add_done_callback(lambda _: running.pop(command.event))

    async def _perform(self, action: _Action, call: Call, reports: tuple[str, ...]) -> None:
        port, command = action.port, action.command
        lasts = command.activity is not None and f"{command.step}.end" not in port.plan.link_to
        links = port.plan.links_from.get(command.event, ())
        is_awaited = any(link.delay.most_ns < INFINITY for link in links) or bool(command.report and not reports)
        args, kwargs = copy.deepcopy((call.args, call.kwargs | (command.inputs or {})))
        if call.takes_context:
            kwargs["context"] = Context(action)

        def report(value: Any) -> None:
            if _is_a_generator(value):
                return action.fail("it returned a generator, whose body has not run")
            if lasts and not (action.ending or action.cancelled):
                return action.fail("it returned before it was told to end")
            for link in port.plan.links_from.get(command.event, ()):
                if link.end in reports and not action.cancelled:
                    port.report(link.end, Fraction(port.clock.now_ns(), SECOND) if link.timestamped else None, value)
            if not is_awaited:
                port.returned(command.event, value)

        if not is_awaited:
            port.called(command.event)
        action.has_begun = True
        step_in_hand.set((port.run_id, action.ends()[0]))
        port.delivered(command.event)
        try:
            await _run(partial(call.function, *args, **kwargs), action, report)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            reason = f"{type(error).__name__}: {error}".removesuffix(": ")
            if not action.cancelled:
                action.fail(reason, _where_raised(error))
            elif not isinstance(error, asyncio.CancelledError):
                action.is_stuck = True
                action.fail_to_stop(f"its function raised {reason}")

    async def close(self) -> None:
        if self._aborted:
            for action in self._running.values():
                if not action.ending:
                    action.cancel()
            await self.finish_work()
        for action in self._running.values():
            self._overstay(action)

    async def finish_work(self) -> None:
        """An action that is switching off gets its time, however the run ended."""
        await self._wait()
        if late := [action for action in self._running.values() if not action.cancelled]:
            for action in late:
                if action.ending:
                    self._fail_to_end(action)
                elif action.is_the_work:
                    action.fail(f"it had not returned {self._stop_timeout} s after the plan's end")
                action.cancel()
            await self._wait()

    async def _wait(self) -> None:
        """The run no longer drives its clock, and virtual time must go on for an action that sleeps in it."""
        if not (actions := list(self._running.values())):
            return
        clock, over = self.port.clock, asyncio.get_running_loop().create_future()

        def end(*_: object) -> None:
            if not over.done():
                over.set_result(None)

        asyncio.gather(*(each.task for each in actions), return_exceptions=True).add_done_callback(end)
        cancel_limit = clock.time_limit(max(map(self._seconds_to_stop, actions)), end)
        try:
            await (clock.wake_sleepers_until(over) if isinstance(clock, VirtualClock) else over)
        finally:
            cancel_limit()


def _where_raised(error: BaseException) -> str:
    """The traceback's frames, from the action's own on."""
    ours = __file__, inspect.getfile(in_own_thread)
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename not in ours]
    return "".join(traceback.format_list(frames)).rstrip()


def _is_pending(result: object) -> bool:
    """Work that a function has handed back is not done yet."""
    return inspect.isawaitable(result) or isinstance(result, concurrent.futures.Future)


def _is_a_generator(result: object) -> bool:
    """A decorator can hide that a function is one. That of `contextlib` hides the result too."""
    if isinstance(result, contextlib.AbstractContextManager | contextlib.AbstractAsyncContextManager):
        result = getattr(result, "gen", None)
    return inspect.isgenerator(result) or inspect.isasyncgen(result)


@contextlib.contextmanager
def _ending_forks() -> Iterator[None]:
    """A child that an action forks ends with that action. It would otherwise go on with a copy of the run."""
    parent = os.getpid()
    try:
        yield
    except (Exception, SystemExit, KeyboardInterrupt) as error:
        if os.getpid() == parent:
            raise
        if isinstance(error, SystemExit) and isinstance(error.code, int | None):
            os._exit(error.code or 0)
        traceback.print_exc()
        os._exit(1)
    if os.getpid() != parent:
        os._exit(0)


async def _run(function: "partial[Any]", action: _Action, report: Callable[[Any], None]) -> None:
    def call() -> Any:
        with _ending_forks():
            result = function()
        if not _is_pending(result):
            report(result)  # from its own thread, so the time is right even if the loop is busy
        return result

    if inspect.iscoroutinefunction(function):
        result = function()
    else:
        action.in_thread = True
        work, is_virtual = partial(contextvars.copy_context().run, call), isinstance(action.port.clock, VirtualClock)
        result, error = await in_own_thread(asyncio.get_running_loop(), work, holds_time=is_virtual)
        action.in_thread = False
        if error:
            raise error
        if not _is_pending(result):
            return
    if inspect.iscoroutine(result) and action.cancelled:
        result.close()
        return
    with _ending_forks():
        while _is_pending(result):
            result = await (asyncio.wrap_future(result) if isinstance(result, concurrent.futures.Future) else result)
    report(result)
