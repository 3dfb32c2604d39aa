"""What virtual time waits for before it jumps: work on other threads, and tasks that can still run."""

import asyncio
import contextlib
import threading
import time
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

Outcome = tuple[Any, BaseException | None]

_own = threading.local()


class Workers:
    """Those of one event loop that are at work, and not waiting for virtual time. It is used on that loop only."""

    def __init__(self) -> None:
        self.since: dict[object, float] = {}  # by the monotonic clock
        self.on_rest: list[Callable[[], object]] = []  # called as each stops work

    def add(self, worker: object) -> None:
        self.since[worker] = time.monotonic()

    def discard(self, worker: object) -> None:
        self.since.pop(worker, None)
        for callback in self.on_rest:
            callback()


_workers = WeakKeyDictionary[asyncio.AbstractEventLoop, Workers]()


def workers_of(loop: asyncio.AbstractEventLoop) -> Workers:
    return _workers.get(loop) or _workers.setdefault(loop, Workers())


def own_worker() -> asyncio.Future[Outcome] | None:
    """What stands for the calling thread among the workers, if it is one."""
    return getattr(_own, "worker", None)


def in_own_thread(
    loop: asyncio.AbstractEventLoop, function: Callable[[], Any], holds_time: bool
) -> asyncio.Future[Outcome]:
    """Not a pool's thread: no work may queue behind other work, and what is stuck must not block the exit."""
    outcome: asyncio.Future[Outcome] = loop.create_future()

    def work() -> None:
        _own.worker = outcome if holds_time else None
        try:
            pair: Outcome = function(), None
        except BaseException as error:
            pair = None, error
        with contextlib.suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(lambda: None if outcome.done() else outcome.set_result(pair))

    threading.Thread(target=work, daemon=True).start()
    if holds_time:
        hold_time_for(outcome)
    return outcome


def hold_time_for(work: asyncio.Future[Any]) -> None:
    workers = workers_of(work.get_loop())
    workers.add(work)
    work.add_done_callback(workers.discard)


_FEW_PASSES = 10  # always, so that what has come from outside gets through
_MOST_PASSES = 100_000  # a task that takes more is polling for something that needs time to pass
_THREAD_SECONDS = 2.0  # likewise, for a thread

_waiting: list[asyncio.AbstractEventLoop] = []  # once for each clock that is in a loop's queue only for this


class Settling:
    def __init__(self) -> None:
        self._is_polled = False

    async def let_tasks_run(self) -> None:
        loop = asyncio.get_running_loop()
        _waiting.append(loop)
        try:
            for count in range(1, (_FEW_PASSES if self._is_polled else _MOST_PASSES) + 1):
                await asyncio.sleep(0)
                if count >= _FEW_PASSES and not _has_work(loop):
                    break
            self._is_polled = _has_work(loop)
        finally:
            _waiting.remove(loop)


def seconds_held() -> float:
    """For how much longer, at most, threads hold time back."""
    since = workers_of(asyncio.get_running_loop()).since
    return max(since.values()) + _THREAD_SECONDS - time.monotonic() if since else 0


def _has_work(loop: asyncio.AbstractEventLoop) -> bool:
    """asyncio has no public way to ask. A loop of another make gets only the few passes."""
    return len(getattr(loop, "_ready", ())) >= _waiting.count(loop)
