"""Reads a trace as typed records, one line at a time."""

import codecs
import contextlib
import io
import os
import re
import zlib
from collections.abc import Container, Iterator
from functools import cached_property
from gzip import GzipFile
from typing import NamedTuple

import msgspec

from dispatcher.compiler.compile import Compiled
from dispatcher.executive.records import VERSION, Record
from dispatcher.formats import compiled as compiled_file
from dispatcher.formats import json_text
from dispatcher.formats.document import Document
from dispatcher.formats.files import FilePath, unzipped
from dispatcher.model import limits
from dispatcher.model.errors import InputError, quote, refusal
from dispatcher.model.plan import Plan
from dispatcher.trace.records import FORMAT, Amended, AnyRecord, Header

_LINE_BYTES = 2 * limits.FILE_BYTES  # the header holds a whole plan, and so may a change
_TAIL_BYTES = 2**16
_HOLE = bytes(16)
_OF_EVENTS = "event", "resent", "unsent", "unrecorded", "held", "went"


class _Identity(msgspec.Struct):
    format: object = None
    version: object = None


class _Step(msgspec.Struct):
    step: int | None = None


class Line(NamedTuple):
    number: int
    step: int | None  # which of the executive's steps it belongs to, if any
    record: Record


_decode_record = msgspec.json.Decoder(AnyRecord).decode
_decode_step = msgspec.json.Decoder(_Step).decode


class Trace:
    """An open trace. Iterating over it streams its records, the header first. Raises InputError."""

    def __init__(self, path: FilePath) -> None:
        self._path = str(path)
        self.has_a_hole = False  # after a full read: it ends at bytes that never reached the disk
        self.whole_bytes = 0  # after a full read: how much of the file precedes any torn last line
        first = next(self._texts(), b"")
        try:
            identity = msgspec.json.decode(first, type=_Identity)
        except (ValueError, RecursionError):
            cut = first.startswith(b'{"type":"header"')
            raise refusal(path, "is a trace whose first line is damaged" if cut else "is not a trace", 1) from None
        if identity.format != FORMAT:
            raise refusal(path, "is not a trace: 'dispatcher run' and 'dispatcher simulate' write one with --trace", 1)
        if isinstance(identity.version, int) and identity.version > VERSION:
            cause = f"the trace has version {quote(identity.version)}; this release reads up to version {VERSION}"
            raise refusal(path, f"{cause}. Install a newer dispatcher", 1)
        if identity.version not in range(1, VERSION + 1):
            raise self._damaged(1, f"{quote(identity.version)} is not a version")
        body = json_text.parse(first.decode(), self._path).value
        try:
            self.header = _migrated(msgspec.convert(body | {"speed": float(body.get("speed", 0))}, Header))
        except (ValueError, TypeError) as error:
            raise self._damaged(1, error) from None
        if not (0 < self.header.speed < float("inf") and min(self.header.tolerance_ns, self.header.patience_ns) >= 0):
            raise self._damaged(1, "a setting is out of range")

    @cached_property
    def compiled(self) -> Compiled:
        if not compiled_file.recognises(self.header.compiled):
            raise self._damaged(1, "it holds no plan")
        try:
            document = Document(self._path, self.header.compiled)
            return compiled_file.from_document(document)
        except InputError:
            raise self._damaged(1, "the plan in it has been altered") from None

    @property
    def plan(self) -> Plan:
        return self.compiled.plan

    def __iter__(self) -> Iterator[Record]:
        return (line.record for line in self.lines())

    def lines(self) -> Iterator[Line]:
        return self.lines_after(0, 0)

    def lines_after(self, size: int, count: int, earlier_events: Container[str] = ()) -> Iterator[Line]:
        """Those that follow so many bytes, and lines, of a trace that is as it was written."""
        texts = self._texts(size)
        self.whole_bytes = size or len(next(texts))
        if not size:
            yield Line(1, None, self.header)
        yield from self._parsed(texts, max(count, 1) + 1, set(self.plan.events), earlier_events)

    def has_before(self, size: int, data: bytes) -> bool:
        """Whether the file's first `size` bytes end with these."""
        with contextlib.suppress(OSError), open(self._path, "rb") as file:
            return file.seek(size - len(data)) >= 0 and file.read(len(data)) == data
        return False

    def _parsed(
        self, texts: Iterator[bytes], first_number: int, events: set[str], earlier_events: Container[str] = ()
    ) -> Iterator[Line]:
        """`events` are those of the plan so far, and gains those that changes add."""
        for number, text in enumerate(texts, first_number):
            if text.strip():
                try:
                    # The step first: that reads the whole line, so a torn one is found torn, whatever it starts with.
                    step = _decode_step(text).step
                    record = _decode_record(text)
                except (ValueError, RecursionError) as error:
                    # A crash can tear the last line. Anywhere else, a line that is not a record is damage.
                    if not isinstance(error, msgspec.ValidationError) and not any(map(bytes.strip, texts)):
                        return
                    # A disk writes in any order, so a power cut can leave zeros before lines that were never synced.
                    if _HOLE in text and not is_finished(self._path):
                        self.has_a_hole = True
                        return
                    raise self._damaged(number, error) from None
                if isinstance(record, Amended):
                    events.update(record.delta.named_events())
                if flaw := _flaw_in(record, events, earlier_events):
                    raise self._damaged(number, flaw)
                yield Line(number, step, record)
            self.whole_bytes += len(text)

    def _damaged(self, line: int, cause: object) -> InputError:
        return refusal(self._path, f"the trace is damaged: {cause}", line)

    def _open(self) -> io.BufferedReader:
        return open(self._path, "rb")

    def _texts(self, offset: int = 0) -> Iterator[bytes]:
        try:
            with self._open() as file:
                if offset:
                    file.seek(offset)
                for text in _utf8_lines(unzipped(file), _LINE_BYTES):
                    if len(text) >= _LINE_BYTES:
                        raise refusal(self._path, "is not a trace: a line is far too long")
                    yield text
        except (OSError, EOFError, zlib.error, UnicodeError) as error:
            raise refusal(self._path, f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def is_trace(path: FilePath) -> bool:
    """By its first bytes, so that one that is damaged, huge or from a later release counts too."""
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            start = unzipped(file).read(400)
    except (OSError, EOFError, zlib.error):
        return False
    start = start.replace(b"\0", b"").lstrip(codecs.BOM_UTF8 + codecs.BOM_UTF16)
    return start.startswith(b"{") and b'"dispatcher-trace"' in start


def is_finished(path: FilePath) -> bool:
    """By its last line, so that a long one takes no longer."""
    with open(path, "rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
        last = file.read().rstrip().rpartition(b"\n")[2]
    return last.startswith(b'{"type":"finished"') and last.endswith(b"}")


def _migrated(header: Header) -> Header:
    """Version 1 had a simulator's seed only in its name."""
    if header.version == 1 and (seed := re.fullmatch(r"simulator, seed (-?\d+)", header.world)):
        return msgspec.structs.replace(header, seed=int(seed[1]))
    return header


def _utf8_lines(stream: io.BufferedReader | GzipFile, limit: int) -> Iterator[bytes]:
    """The lines of a file that an editor or a Windows shell may have saved again."""
    start = stream.peek(3)[:3]
    if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        text = io.TextIOWrapper(stream, "utf-16", newline="\n")
        return (line.encode() for line in iter(lambda: text.readline(limit), ""))
    if start == codecs.BOM_UTF8:
        stream.read(3)
    return iter(lambda: stream.readline(limit), b"")


def _flaw_in(record: Record, events: set[str], earlier_events: Container[str]) -> str | None:
    if isinstance(record, Header):
        return "a second run starts here"
    for key in record.__struct_fields__:
        value = getattr(record, key)
        if key.endswith("_ns") and value is not None and abs(value) >= 2**63:
            return f"{key} is out of range"
        if key in _OF_EVENTS or (key == "cause" and not isinstance(record, Amended)):
            for name in (value,) if isinstance(value, str) else value or ():
                if name not in events and name not in earlier_events:
                    return f"the plan has no event {quote(name)}"
    return None
