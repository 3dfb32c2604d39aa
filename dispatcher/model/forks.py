"""A child that is forked during a run takes no part in it: it neither signals the run, nor keeps its files open."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Protocol
from weakref import WeakSet

called_by_a_run = ContextVar("called_by_a_run", default=False)


class File(Protocol):
    def fileno(self) -> int: ...


_private_files: WeakSet[File] = WeakSet()
_runs: list[object] = []
_forking = threading.local()


def keep_from_children(file: File) -> None:
    """For as long as it is open. A child that outlived us would hold its lock, or its connection."""
    _private_files.add(file)


@contextlib.contextmanager
def signals_kept_apart() -> Iterator[None]:
    """For the length of a run."""
    _runs.append(run := object())
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):  # this is a child, which has no runs
            _runs.remove(run)


def _hold_signals() -> None:
    """A pool may end a worker at once, before that has let go of our handlers."""
    _forking.mask = None
    if _runs:
        _forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, ())  # first, as a handler may raise in the next call
        signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())


def _release_signals() -> None:
    if (mask := getattr(_forking, "mask", None)) is not None:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _leave_the_runs() -> None:
    try:
        if _runs:
            _runs.clear()
            _drop_handlers()
        while _private_files:
            _let_go_of(_private_files.pop())
    finally:
        called_by_a_run.set(False)
        _release_signals()


def _drop_handlers() -> None:
    """An event loop's handlers only wake the parent. The host's own children keep any others that it has set."""
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        handler = signal.getsignal(number)
        is_the_loops = str(getattr(handler, "__module__", "")).startswith(("asyncio.", "uvloop."))
        if callable(handler) and (is_the_loops or called_by_a_run.get()):
            signal.signal(number, signal.default_int_handler if number == signal.SIGINT else signal.SIG_DFL)


def _let_go_of(file: File) -> None:
    """Its number stays taken, as its owner may yet close it."""
    with contextlib.suppress(OSError, ValueError), open(os.devnull, "r+b", buffering=0) as nothing:  # it may be closed
        os.dup2(nothing.fileno(), file.fileno(), inheritable=False)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_hold_signals, after_in_parent=_release_signals, after_in_child=_leave_the_runs)
