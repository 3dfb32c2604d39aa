"""Tests of your own actions, on virtual time. docs/guides/python.md describes them."""

import asyncio
import contextlib
import os
from collections.abc import Coroutine
from typing import Any, TypeVar

from dispatcher.model.errors import DispatcherError, quote, refusal
from dispatcher.model.origins import StartAt, parse_start
from dispatcher.model.times import SECOND, Time, parse_span, show_about
from dispatcher.runtime.clocks.virtual_loop import Standstill, VirtualLoop

__all__ = ["run"]

T = TypeVar("T")
_MOST_TASKS = 10  # that an error lists
_LIBRARIES = os.path.dirname(asyncio.__file__) + os.sep, os.path.dirname(__file__) + os.sep


def run(coroutine: Coroutine[Any, Any, T], *, start_at: StartAt = None, thread_timeout: Time = 20) -> T:
    """Like `asyncio.run`, but no sleep, time-out or plan in it takes real time.

    `start_at` is the date at which virtual time begins. Raises DispatcherError if that time cannot go on: in a
    deadlock, or once a thread has held it for `thread_timeout`.
    """
    if not asyncio.iscoroutine(coroutine):
        raise refusal("", f"testing.run takes a coroutine, such as main() or run.run(), not {quote(coroutine)}")
    with contextlib.closing(coroutine):
        loop = _new_loop(start_at, thread_timeout)
        runner = asyncio.Runner(loop_factory=lambda: loop)
        try:
            return runner.run(coroutine)
        except Standstill as error:
            raise DispatcherError(_account_of(error, loop)) from None
        finally:
            with contextlib.suppress(Standstill):  # a task that will not be cancelled is left behind
                runner.close()


def _new_loop(start_at: StartAt, thread_timeout: Time) -> VirtualLoop:
    with contextlib.suppress(RuntimeError):
        asyncio.get_running_loop()
        raise DispatcherError("testing.run makes an event loop of its own: call it from a test that is not async")
    try:
        thread_seconds = parse_span(thread_timeout) / SECOND
    except ValueError as error:
        raise refusal("thread_timeout", str(error)) from None
    return VirtualLoop(parse_start(start_at).origin_utc_ns(), thread_seconds)


def _account_of(error: Standstill, loop: VirtualLoop) -> str:
    places = sorted({place for task in asyncio.all_tasks(loop) if (place := _where_it_waits(task))})
    lines = [f"virtual time cannot go on at {show_about(loop.now_ns)}, as {error}"]
    return "\n  ".join(lines + places[:_MOST_TASKS])


def _where_it_waits(task: asyncio.Task[Any]) -> str | None:
    """The innermost line of the user's own code."""
    place = None
    waiting: object = task.get_coro()
    while frame := getattr(waiting, "cr_frame", None):
        if not frame.f_code.co_filename.startswith(_LIBRARIES):
            place = f"{frame.f_code.co_filename}:{frame.f_lineno}: {frame.f_code.co_name} waits here"
        elif frame.f_code.co_qualname == "Dispatcher.run":
            place = f"{place or 'a task waits'} for a run, which may need a report, an answer or a 'close'"
        waiting = getattr(waiting, "cr_await", None)
    return place
