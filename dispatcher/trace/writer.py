"""Writes a trace as JSON Lines, through a structlog logger of its own."""

import contextlib
import io
import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import structlog

from dispatcher.executive.records import Record
from dispatcher.formats.files import FilePath
from dispatcher.formats.json_text import encode_any_text
from dispatcher.model.errors import refusal
from dispatcher.trace.disk import Disk, sync, sync_name_of
from dispatcher.trace.lock import Lock
from dispatcher.trace.reader import Trace, is_finished, is_trace

_WHOLE = b'"incomplete":false'
_INCOMPLETE = b'"incomplete":true '
_MARK = re.compile(b"|".join((_WHOLE, _INCOMPLETE)))
_HEAD_BYTES = 200
_LAST_BYTES = 256
_MOST_BACKLOG = 2**26
_LONGEST_SYNC = 5  # in seconds
_PRIVATE = 0o600  # it holds the plan and every result


class _Lines(list[bytes]):
    """The logger's sink. It gathers a step's lines, so that they reach the file in one write."""

    msg = list.append


def _render(logger: object, method: str, entry: Any) -> bytes:
    line = encode_any_text(entry["record"])
    return line if entry["step"] is None else line.replace(b",", b',"step":%d,' % entry["step"], 1)


class _OwnTrace(Trace):
    """It reads the file that the run has open, as its name may have gone."""

    def __init__(self, path: str, file: int) -> None:
        self._file = file
        super().__init__(path)

    def _open(self) -> io.BufferedReader:
        os.lseek(self._file, 0, os.SEEK_SET)
        return open(self._file, "rb", closefd=False)


class TraceWriter:
    """Holds the file's lock until it is closed. A write that fails sets `error` and never raises."""

    def __init__(self, path: FilePath, resume: bool = False) -> None:
        self.path = str(path)
        self.error = ""
        self.size = self.lines = 0
        self.last_bytes = b""  # by which a checkpoint knows its trace
        self._backlog = bytearray()
        self._is_lost = False
        self._disk: Disk | None = None
        self._lines = _Lines()
        # Every argument is given, so nothing comes from the host program's structlog configuration.
        self._log = structlog.BoundLogger(self._lines, processors=[_render], context={})
        self._created = not os.path.lexists(path)
        flags = os.O_RDWR | getattr(os, "O_BINARY", 0) | (0 if resume else os.O_CREAT)
        try:
            self._file = os.open(path, flags, _PRIVATE)
        except OSError as error:
            raise refusal(path, f"cannot be {'resumed' if resume else 'written'}: {error.strerror}") from None
        self.is_a_file = stat.S_ISREG(os.fstat(self._file).st_mode)
        try:
            if self.is_a_file:
                self._lock = Lock(self._file, path)
                if not resume:
                    self._check_replaceable()
            elif resume:
                raise refusal(path, "cannot be resumed: it is not a file")
        except BaseException:
            os.close(self._file)
            raise

    def _read(self, offset: int, size: int) -> bytes:
        os.lseek(self._file, offset, os.SEEK_SET)
        return os.read(self._file, size)

    def _check_replaceable(self) -> None:
        """Only a rehearsal can be made again."""
        if not os.fstat(self._file).st_size:
            return
        if not is_trace(self.path):
            raise refusal(self.path, "exists and is not a trace, so it is left alone: choose another name")
        if not is_finished(self.path):
            raise refusal(self.path, "is the trace of an unfinished run: go on with --resume, or choose another name")
        if not Trace(self.path).header.is_rehearsal:
            raise refusal(self.path, "is the only record of a real run: choose another name, or move it away")

    def continue_from(self, size: int, lines: int) -> None:
        """Drops whatever follows the first `size` bytes, and writes from there."""
        self.size, self.lines = size, lines
        if self.is_a_file:
            os.ftruncate(self._file, size)
            if not size:
                with contextlib.suppress(OSError):  # not every file system has modes
                    os.chmod(self.path, _PRIVATE)
            if size and self._read(size - 1, 1) != b"\n":
                self._backlog += b"\n"
                self.size += 1
            os.lseek(self._file, size, os.SEEK_SET)

    def keep_synced(self, has_thread: bool) -> Disk | None:
        if self.is_a_file:
            self._disk = Disk(self._file, has_thread)
            sync_name_of(self.path)
        return self._disk

    def write(self, records: Iterable[Record], step: int | None = None) -> None:
        """Hands the records to the operating system, which keeps them even if the process is killed.

        What a full disk refuses is kept, and offered again with each write.
        """
        if self._disk and self._disk.error:
            self._lose(self._disk.error)
        if self._is_lost:
            return
        for record in records:
            self._log.msg(record=record, step=step)
        if self._lines:
            self.lines += len(self._lines)
            self._lines.append(b"")
            data = b"\n".join(self._lines)
            self._lines.clear()
            self._backlog += data
            self.size, self.last_bytes = self.size + len(data), data[-_LAST_BYTES:]
        try:
            while self._backlog:
                del self._backlog[: os.write(self._file, self._backlog)]
                if self._disk:
                    self._disk.written += 1
        except OSError as error:
            self._fall_behind(error)
        else:
            if self.error and not self._is_lost:
                self.sync()
                self._mark(_WHOLE)
                self.error = ""

    def sync_soon(self) -> None:
        if self._disk:
            self._disk.sync_soon()

    def sync(self) -> None:
        if self._disk:
            self._disk.wait_for(self._disk.written, _LONGEST_SYNC)

    def once_synced(self, chore: Callable[[], object]) -> None:
        self._disk.then(chore) if self._disk else chore()

    def _fall_behind(self, error: OSError) -> None:
        if not self.is_a_file or len(self._backlog) > _MOST_BACKLOG:
            self._lose(error)
        elif not self.error:
            self.error = f"{self.path}: the trace is incomplete: {error.strerror}"
            self._mark(_INCOMPLETE)

    def _lose(self, error: OSError) -> None:
        """For good. After a sync has failed, nobody knows what the disk has."""
        if not self._is_lost:
            self._is_lost, self._backlog = True, bytearray()
            self.error = f"{self.path}: the trace is incomplete: {error.strerror}"
            self._mark(_INCOMPLETE)

    def _mark(self, mark: bytes) -> None:
        """Overwriting needs no new space. The mark keeps anyone from going on with a run that has since gone on."""
        with contextlib.suppress(OSError):
            if self.is_a_file and (found := _MARK.search(self._read(0, _HEAD_BYTES))):
                os.lseek(self._file, found.start(), os.SEEK_SET)
                os.write(self._file, mark)
                sync(self._file)
        if self.is_a_file:
            os.lseek(self._file, 0, os.SEEK_END)

    @contextlib.contextmanager
    def reading(self) -> Iterator[Trace]:
        """What has been written, even if the file has been moved or deleted since."""
        try:
            yield _OwnTrace(self.path, self._file)
        finally:
            os.lseek(self._file, 0, os.SEEK_END)

    def close(self) -> None:
        if self._disk:
            self._disk.close()
        unused = self.is_a_file and os.fstat(self._file).st_size == 0
        if self.is_a_file:
            self._lock.release()
        os.close(self._file)
        if unused and self._created:
            with contextlib.suppress(OSError):
                os.unlink(self.path)
