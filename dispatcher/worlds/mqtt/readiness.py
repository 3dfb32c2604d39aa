"""Tells when a socket can be read or written, on any event loop."""

import asyncio
import contextlib
import select
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

_SELECT_SECONDS = 0.05  # how soon the thread learns that there is something to write, or that it should end


class Readiness:
    """Calls `on_ready` in the loop. Where that cannot watch a socket, as with Windows' default, a thread does."""

    def __init__(self, descriptor: int, on_ready: Callable[[], None]) -> None:
        self._loop = asyncio.get_running_loop()
        self._descriptor = descriptor
        self._on_ready = on_ready
        self._writing = False
        self._selecting: asyncio.Task[None] | None = None
        try:
            self._loop.add_reader(descriptor, on_ready)
        except NotImplementedError:
            self._selecting = self._loop.create_task(self._select_in_a_thread())

    def watch_writing(self, wanted: bool) -> None:
        if wanted != self._writing and not self._selecting:
            if wanted:
                self._loop.add_writer(self._descriptor, self._on_ready)
            else:
                self._loop.remove_writer(self._descriptor)
        self._writing = wanted

    def stop(self) -> None:
        """Call it before the socket is closed."""
        self.watch_writing(False)
        if self._selecting:
            self._selecting.cancel()
        else:
            self._loop.remove_reader(self._descriptor)

    async def _select_in_a_thread(self) -> None:
        thread = ThreadPoolExecutor(1, "mqtt")
        try:
            while True:
                await self._loop.run_in_executor(thread, self._select)
                self._on_ready()
        finally:
            thread.shutdown(wait=False)

    def _select(self) -> None:
        watched = [self._descriptor]
        with contextlib.suppress(OSError):  # it was closed meanwhile
            select.select(watched, watched if self._writing else [], [], _SELECT_SECONDS)
