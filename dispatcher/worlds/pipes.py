"""Lines over file descriptors, without ever blocking the event loop.

The descriptors stay in blocking mode: a terminal shares that flag with standard error, and with the shell.
"""

import asyncio
import contextlib
import io
import os
import select
import stat
import sys
from collections import deque
from collections.abc import Callable, Iterator

from dispatcher.model import limits
from dispatcher.model.forks import keep_from_children

_LINES_A_PASS = 256  # so that a flood cannot starve the timers
_ATOMIC_BYTES = 4096  # a pipe that is writable takes this much at once
_MOST_BACKLOG_BYTES = 64 * 2**20
_STUCK_SECONDS = 3


@contextlib.contextmanager
def set_aside(*files: int) -> Iterator[list[int]]:
    """Gives the numbers by which we alone reach these files. No child process reads, writes or keeps them open.

    Children inherit the standard streams, so meanwhile the input is empty, and the output goes to standard error.
    """
    own = {}
    with contextlib.ExitStack() as stack:
        for file in dict.fromkeys(files):
            is_standard = file in (0, 1)
            own[file] = stack.enter_context(io.FileIO(os.dup(file) if is_standard else file, closefd=is_standard))
            keep_from_children(own[file])
            if is_standard:
                stack.callback(os.dup2, own[file].fileno(), file)
                with open(os.devnull, "r+b", buffering=0) as nothing:
                    os.dup2(2 if file == 1 and sys.__stderr__ else nothing.fileno(), file)
        yield [own[file].fileno() for file in files]


class LineReader:
    """A line over the limit is delivered cut short, but still over the limit."""

    def __init__(self, file: int, on_line: Callable[[bytes], object], on_end: Callable[[], object]) -> None:
        self._file, self._on_line, self._on_end = file, on_line, on_end
        self._loop = asyncio.get_running_loop()
        self._lines: deque[bytes] = deque()
        self._partial = bytearray()
        self._closed = False
        self._watch()

    def _watch(self) -> None:
        self._watching = True
        try:
            self._loop.add_reader(self._file, self._read)
        except (OSError, ValueError):  # a plain file is always ready, so it cannot be watched
            self._watching = False
            self._loop.call_soon(self._read)

    def _read(self) -> None:
        if self._closed:
            return
        try:
            data = os.read(self._file, 2**16)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        *whole, rest = (data or b"\n").split(b"\n")
        if whole and self._partial:
            whole[0] = bytes(self._partial) + whole[0]
            self._partial.clear()
        if len(self._partial) <= limits.LINE_BYTES:
            self._partial += rest
        self._lines.extend(whole)
        self._deliver()
        if not data:
            self.close()
            self._on_end()

    def _deliver(self) -> None:
        for _ in range(min(len(self._lines), _LINES_A_PASS)):
            if (line := self._lines.popleft()).strip():
                self._on_line(line)
        if self._lines and not self._closed:
            self._unwatch()
            self._loop.call_soon(self._deliver)
        elif not (self._watching or self._closed):
            self._watch()

    def _unwatch(self) -> None:
        if self._watching:
            self._watching = False
            self._loop.remove_reader(self._file)

    def close(self) -> None:
        self._closed = True
        self._unwatch()


def _unread_bytes(file: int) -> int:
    import fcntl
    import termios

    if not stat.S_ISFIFO(os.fstat(file).st_mode):
        return 0
    return int.from_bytes(fcntl.ioctl(file, termios.FIONREAD, bytes(4)), sys.byteorder)


class LineWriter:
    """Calls `on_broken` once, with the reason, if the reader goes away or stops reading."""

    def __init__(self, file: int, on_broken: Callable[[str], object]) -> None:
        self._file, self._on_broken = file, on_broken
        self._loop = asyncio.get_running_loop()
        self._backlog: deque[tuple[memoryview, Callable[[], object] | None]] = deque()
        self._backlog_bytes = 0
        self._stuck: asyncio.TimerHandle | None = None
        self._empty = asyncio.Event()
        self._broken = False
        self._written_bytes = 0

    def write(self, line: bytes, on_written: Callable[[], object] | None = None) -> None:
        if not self._broken:
            self._backlog.append((memoryview(line + b"\n"), on_written))
            self._backlog_bytes += len(line) + 1
            if self._backlog_bytes > _MOST_BACKLOG_BYTES:
                self._break("stopped reading")
            elif not self._stuck:
                self._flush()

    def _flush(self) -> None:
        self._stop_waiting()
        try:
            while self._backlog and self._has_room():
                data, on_written = self._backlog.popleft()
                written = os.write(self._file, data[:_ATOMIC_BYTES])
                self._backlog_bytes -= written
                self._written_bytes += written
                if written < len(data):
                    self._backlog.appendleft((data[written:], on_written))
                elif on_written:
                    on_written()
        except OSError:
            self._break("closed its input")
        if self._backlog:
            self._empty.clear()
            self._loop.add_writer(self._file, self._flush)
            self._stuck = self._loop.call_later(_STUCK_SECONDS, self._time_out)
        else:
            self._empty.set()

    async def is_read(self) -> bool:
        """False if all that was ever written stays in the pipe, though its reader is given time to start."""
        give_up_at = self._loop.time() + _STUCK_SECONDS
        while self._written_bytes and not self._broken and _unread_bytes(self._file) >= self._written_bytes:
            if self._loop.time() > give_up_at:
                return False
            await asyncio.sleep(0.01)
        return True

    def _has_room(self) -> bool:
        """Also true of a broken descriptor, so that the write which follows finds the fault."""
        poll = select.poll()  # select.select takes no descriptor above 1023
        poll.register(self._file, select.POLLOUT)
        return bool(poll.poll(0))

    def _time_out(self) -> None:
        if self._has_room():  # it was this process that stood still
            self._flush()
        else:
            self._break("stopped reading")

    def _stop_waiting(self) -> None:
        if self._stuck:
            self._stuck.cancel()
            self._stuck = None
            self._loop.remove_writer(self._file)

    def _break(self, how: str) -> None:
        self._stop_waiting()
        self._broken = True
        self._backlog.clear()
        self._empty.set()
        self._on_broken(how)

    async def close(self) -> None:
        with contextlib.suppress(TimeoutError):
            if self._backlog:
                await asyncio.wait_for(self._empty.wait(), 10 * _STUCK_SECONDS)
        self._stop_waiting()
