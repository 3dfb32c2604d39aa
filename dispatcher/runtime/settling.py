"""Tells when an ordinary event loop has done all that it can at this moment, so that virtual time may jump."""

import asyncio
import time

from dispatcher.runtime.threads import workers_of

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
