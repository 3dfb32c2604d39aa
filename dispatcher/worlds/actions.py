"""A world of Python functions. Each action is started, and then returns, raises, is ended or is cancelled."""

import asyncio
import contextlib
import contextvars
import copy
import inspect
import threading
import warnings
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

from dispatcher.model.errors import DispatcherError, quote
from dispatcher.model.times import SECOND
from dispatcher.runtime.messages import Cancel, Dispatch, Finish, Message
from dispatcher.runtime.port import Port
from dispatcher.runtime.world import World
from dispatcher.worlds.bindings import Call, Function, bind

F = TypeVar("F", bound=Function)


def repeatable(function: F) -> F:
    """Marks an action as safe to start again when a run is resumed after a crash."""
    function.dispatcher_repeatable = True  # type: ignore[attr-defined]
    return function


class _Action:
    """One call of a function, and what it has been told."""

    task: asyncio.Task[None]

    def __init__(self, command: Dispatch) -> None:
        self.command = command
        self.in_thread = False
        self.ending = False
        self.cancelled = False
        self.told = asyncio.Event()
        self.told_thread = threading.Event()

    def end(self) -> None:
        self.ending = True
        self._wake()

    def cancel(self) -> None:
        if not self.cancelled:
            self.cancelled = True
            if not self.in_thread:
                self.task.cancel()
            self._wake()

    def _wake(self) -> None:
        self.told.set()
        self.told_thread.set()


class Context:
    """Given to an action that has a parameter named `context`."""

    def __init__(self, action: _Action, port: Port) -> None:
        self.command = action.command
        self.port = port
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

    def wait_for_end(self, timeout: float | None = None) -> bool:
        """For plain functions: blocks until `ending` or `cancelled`. False if the timeout came first."""
        return self._action.told_thread.wait(timeout)


class Actions(World):
    """Runs async functions as tasks and plain ones in threads. `stop_timeout` bounds the wait for them to stop."""

    def __init__(self, functions: Mapping[str, Function], stop_timeout: float = 5) -> None:
        self._functions, self._stop_timeout = dict(functions), stop_timeout
        self._running: dict[str, _Action] = {}  # by the event that started it
        self._finish: Finish | None = None
        self._last_failure: str | None = None

    def __str__(self) -> str:
        return "Python actions"

    def attach(self, port: Port) -> None:
        super().attach(port)
        self._calls = bind(port.plan, self._functions)

    def send(self, message: Message) -> None:
        if isinstance(message, Dispatch) and message.event in self._calls:
            self._start(message)
        elif isinstance(message, Dispatch | Cancel) and (action := self._running.get(self._start_of(message.event))):
            if isinstance(message, Cancel):
                action.cancel()
            else:
                action.end()
        elif isinstance(message, Finish):
            self._finish = message

    def _start_of(self, end: str) -> str:
        owner = self.port.plan.activity_at.get(end) or self.port.plan.link_to.get(end)
        return owner.start if owner else end

    def _start(self, command: Dispatch) -> None:
        call, activity = self._calls[command.event], self.port.plan.activity_at.get(command.event)
        external = bool(activity and activity.external_report)
        if command.repeat and not getattr(call.function, "dispatcher_repeatable", False):
            if not external:
                self._fail(command, "it died with the dispatcher, and is not marked repeatable")
            return
        action = self._running[command.event] = _Action(command)
        action.task = asyncio.create_task(self._perform(action, call, () if external else command.report))
        action.task.add_done_callback(lambda _: self._running.pop(command.event))

    async def _perform(self, action: _Action, call: Call, reports: tuple[str, ...]) -> None:
        port = self.port
        context = Context(action, port)
        args, kwargs = copy.deepcopy((call.args, call.kwargs))
        function = partial(call.function, *args, **kwargs, **({"context": context} if call.takes_context else {}))

        def report() -> None:
            for link in port.plan.links_from.get(context.command.event, ()):
                if link.end in reports and not context.cancelled:
                    port.report(link.end, Fraction(port.clock.now_ns(), SECOND) if link.timestamped else None)

        try:
            await _run(function, action, report)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            if not context.cancelled:
                self._fail(context.command, f"{type(error).__name__}: {error}".removesuffix(": "))

    def _fail(self, command: Dispatch, reason: str) -> None:
        if not self.port.is_listening:  # even if `finish` is still to come
            self._last_failure = f"{quote(command.activity or command.event)} failed as it ended: {reason}"
        for event in (command.event,) if command.activity or not command.report else command.report:
            self.port.fail(event, reason)

    async def close(self) -> None:
        if self._finish and self._finish.ok:
            await self._wait()
        for action in self._running.values():
            action.cancel()
        await self._wait()
        if self._running:
            names = ", ".join(quote(each.command.activity or start) for start, each in self._running.items())
            warning = f"still running {self._stop_timeout} s after a cancel: {names}"
            with contextlib.suppress(Warning):
                warnings.warn(warning, RuntimeWarning, stacklevel=1)
        if self._last_failure and self._finish and self._finish.ok:
            raise DispatcherError(self._last_failure)

    async def _wait(self) -> None:
        if self._running:
            await asyncio.wait([each.task for each in self._running.values()], timeout=self._stop_timeout)


async def _run(function: "partial[Any]", action: _Action, report: Callable[[], None]) -> None:
    def call() -> Any:
        if not inspect.isawaitable(result := function()):
            report()  # from its own thread, so the time is right even if the loop is busy
        return result

    if inspect.iscoroutinefunction(function):
        result = function()
    else:
        action.in_thread = True
        result, error = await _in_own_thread(call)
        action.in_thread = False
        if error:
            raise error
    if inspect.iscoroutine(result) and action.cancelled:
        result.close()
    elif inspect.isawaitable(result):  # also from a lambda around an async function
        await result
        report()


def _in_own_thread(function: Callable[[], Any]) -> asyncio.Future[tuple[Any, BaseException | None]]:
    """Not a pool's thread: no action may queue behind others, and one that is stuck must not block the exit."""
    loop = asyncio.get_running_loop()
    outcome: asyncio.Future[tuple[Any, BaseException | None]] = loop.create_future()

    def work() -> None:
        try:
            pair: tuple[Any, BaseException | None] = function(), None
        except BaseException as error:
            pair = None, error
        with contextlib.suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(lambda: None if outcome.done() else outcome.set_result(pair))

    threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=True).start()
    return outcome
