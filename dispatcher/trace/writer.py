"""Writes a trace as JSON Lines, through a structlog logger of its own."""

import contextlib
import os
import stat
from collections.abc import Iterable
from typing import Any

import structlog

from dispatcher.executive.records import Record
from dispatcher.formats.files import FilePath
from dispatcher.formats.json_text import encode_any_text
from dispatcher.model.errors import refusal
from dispatcher.trace.lock import Lock
from dispatcher.trace.reader import Trace, is_finished, is_trace

_WHOLE = b'"incomplete":false'
_INCOMPLETE = b'"incomplete":true '
_HEAD_BYTES = 200
_PRIVATE = 0o600  # it holds the plan and every result


class _Lines(list[bytes]):
    """The logger's sink. It gathers a step's lines, so that they reach the file in one write."""

    msg = list.append


def _render(logger: object, method: str, entry: Any) -> bytes:
    line = encode_any_text(entry["record"])
    return line if entry["step"] is None else line.replace(b",", b',"step":%d,' % entry["step"], 1)


class TraceWriter:
    """Holds the file's lock until it is closed. A write that fails sets `error` and never raises."""

    def __init__(self, path: FilePath, resume: bool = False) -> None:
        self.path = str(path)
        self.error = ""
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

    def continue_from(self, size: int) -> None:
        """Drops whatever follows the first `size` bytes, and writes from there."""
        if self.is_a_file:
            os.ftruncate(self._file, size)
            if not size:
                with contextlib.suppress(OSError):  # not every file system has modes
                    os.chmod(self.path, _PRIVATE)
            if size and self._read(size - 1, 1) != b"\n":
                self._lines.append(b"")
            os.lseek(self._file, size, os.SEEK_SET)

    def write(self, records: Iterable[Record], step: int | None = None) -> None:
        """Hands the records to the operating system, which keeps them even if the process is killed."""
        if self.error:
            return
        for record in records:
            self._log.msg(record=record, step=step)
        self._lines.append(b"")
        data = memoryview(b"\n".join(self._lines))
        self._lines.clear()
        try:
            while data:
                data = data[os.write(self._file, data) :]
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        self.error = f"{self.path}: the trace is incomplete: {error.strerror}"
        # Overwriting needs no new space. The mark keeps anyone from resuming what has since gone on.
        with contextlib.suppress(OSError):
            if self.is_a_file and (offset := self._read(0, _HEAD_BYTES).find(_WHOLE)) > 0:
                os.lseek(self._file, offset, os.SEEK_SET)
                os.write(self._file, _INCOMPLETE)

    def close(self) -> None:
        unused = self.is_a_file and os.fstat(self._file).st_size == 0
        if self.is_a_file:
            self._lock.release()
        os.close(self._file)
        if unused and self._created:
            with contextlib.suppress(OSError):
                os.unlink(self.path)
