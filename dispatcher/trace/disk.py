"""Gets what was written to a file onto its disk, beside the run."""

import contextlib
import os
import threading
from collections import deque
from collections.abc import Callable


class Disk:
    """Writes are known by their numbers. Without a thread, as on virtual time, only a wait syncs them."""

    def __init__(self, file: int, has_thread: bool) -> None:
        self.written = 0
        self.synced = 0
        self.error: OSError | None = None
        self._file = file
        self._chores: deque[Callable[[], object]] = deque()
        self._is_closed = False
        self._wanted, self._done = threading.Event(), threading.Condition()
        self._thread = threading.Thread(target=self._work, daemon=True) if has_thread else None
        if self._thread:
            self._thread.start()

    def sync_soon(self) -> None:
        if self.synced < self.written:
            self._wanted.set()

    def wait_for(self, write: int, seconds: float | None = None) -> bool:
        """Whether it was synced in that time."""
        if self.synced >= write:
            return True
        if self._thread is None:
            self._sync()
            return True
        self._wanted.set()
        with self._done:
            return self._done.wait_for(lambda: self.synced >= write, seconds)

    def then(self, chore: Callable[[], object]) -> None:
        """Does this once all that has been written is synced."""
        if self._thread is None:
            self.wait_for(self.written)
            chore()
        else:
            self._chores.append(chore)
            self._wanted.set()

    def close(self) -> None:
        self._is_closed = True
        self._wanted.set()
        self._thread.join() if self._thread else self.wait_for(self.written)

    def _work(self) -> None:
        while not self._is_closed or self._chores or self.synced < self.written:
            self._wanted.wait(0 if self._is_closed else None)
            self._wanted.clear()
            chores = [self._chores.popleft() for _ in range(len(self._chores))]
            if self.synced < self.written:
                self._sync()
            for chore in chores:
                chore()

    def _sync(self) -> None:
        written = self.written
        try:
            sync(self._file)
        except OSError as error:
            self.error = error
        with self._done:
            self.synced = written
            self._done.notify_all()


def sync(file: int) -> None:
    getattr(os, "fdatasync", os.fsync)(file)


def sync_name_of(path: str) -> None:
    """A new file is lost with its folder's entry, however well its content is synced. Not every system can do this."""
    with contextlib.suppress(OSError):
        folder = os.open(os.path.dirname(os.path.realpath(path)), os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
