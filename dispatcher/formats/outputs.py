"""Writes what we make. A file replaces only one of its own kind, and shows nobody more than its inputs do."""

import codecs
import json
import os
import re
import stat
import sys
import zlib
from collections.abc import Iterable, Iterator
from enum import Enum
from pathlib import Path

from dispatcher.formats import native, registry
from dispatcher.formats.document import Document
from dispatcher.formats.files import FilePath, read_text, unzipped
from dispatcher.model.errors import InputError, refusal


class Kind(Enum):
    TRACE = "a trace"
    PLAN = "a plan"
    COMPILED = "a compiled plan"
    SCENARIO = "a scenario"
    REPORT = "a run's report"
    PERFETTO = "a run's export for Perfetto"
    CSV = "a run's CSV"
    PLOT = "a plot"


# How a file starts, so that one that is cut short, huge or from a later release is known too.
_MARKS = {
    Kind.TRACE: rb'\{.{0,400}"dispatcher-trace"',
    Kind.COMPILED: rb'\{\s*("elastic"[^"]*)?"format"\s*:\s*"dispatcher-compiled"',
    Kind.REPORT: rb"<!doctype html>.*<title>Run report</title>",
    Kind.PERFETTO: rb'\{\s*"displayTimeUnit".*"traceEvents"',
    Kind.CSV: rb"event,activity,agent,planned,dispatched,",
    Kind.PLOT: rb"\x89PNG.{0,100}Matplotlib|<\?xml.*<dc:title>Matplotlib|%PDF-1\.4\n%\xac\xdc \xab\xba",
}
_SCENARIO_KEYS = {"duration", "delay", "jitter", "fail", "value"}


def check_output(path: FilePath, kind: Kind, *inputs: str | None) -> None:
    """Refuses a path that cannot be written, or whose file would be lost. A command asks this before its work."""
    if os.path.isdir(path):
        raise refusal(path, "cannot be written: it is a folder")
    if os.path.exists(path) and not os.path.isfile(path):
        return  # a pipe or a device holds nothing
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise refusal(path, "cannot be written: there is no such folder")
    if not os.access(folder, os.W_OK):
        raise refusal(path, "cannot be written: its folder does not allow that")
    if not os.path.exists(path):
        return
    if any(each and os.path.exists(each) and os.path.samefile(path, each) for each in inputs):
        raise refusal(path, "is also the input, which would be lost: choose another name")
    if os.path.getsize(path) and (found := _kind_of(path)) is not kind:
        what = f"{found.value}, which" if found else f"not {kind.value}, and"
        raise refusal(path, f"is {what} would be lost: choose another name")


def write_output(path: FilePath, kind: Kind, data: bytes, made_from: Iterable[FilePath]) -> None:
    """Replaces a file in one step, so that a failure leaves what was there. A ".gz" name is compressed."""
    check_output(path, kind)
    if str(path).lower().endswith(".gz"):
        import gzip

        data = gzip.compress(data, mtime=0)
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(data)  # a pipe or a device cannot be replaced
        else:
            _replace(Path(os.path.realpath(path)), data, made_from)
    except OSError as error:
        raise refusal(path, f"cannot be written: {error.strerror or error}") from None


def _replace(target: Path, data: bytes, made_from: Iterable[FilePath]) -> None:
    is_there = target.exists()
    mode = _widest_mode([*made_from, target] if is_there else made_from, target)
    draft = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.part")
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
        if is_there:
            draft.chmod(mode & target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


# What a file is.


def _kind_of(path: FilePath) -> Kind | None:
    try:
        with open(path, "rb") as file:
            start = unzipped(file).read(4096).replace(b"\0", b"").lstrip(codecs.BOM_UTF8 + codecs.BOM_UTF16)
        for kind, mark in _MARKS.items():
            if re.match(mark, start, re.DOTALL):
                return kind
        text = read_text(path)
        return Kind.SCENARIO if _is_scenario(text) else Kind.PLAN if _is_plan(text, str(path)) else None
    except (OSError, EOFError, zlib.error, InputError):
        return None


def _is_scenario(text: str) -> bool:
    lines = text.strip().split("\n")
    try:
        scenarios = map(json.loads, [text] if lines[0].strip() == "{" else filter(str.strip, lines))
        return all(pins.keys() <= _SCENARIO_KEYS for each in scenarios for pins in each.values())
    except (ValueError, AttributeError, RecursionError):
        return False


def _is_plan(text: str, file: str) -> bool:
    """In a format that we write. Any other file may be all that its author has."""
    from dispatcher import formats

    parsed = formats.parse(text, file)
    if isinstance(parsed, Document):
        return native.has_only_a_plans_keys(parsed.value)
    return hasattr(registry.reader_of(text, formats.syntax_of(text)), "dump")


# Who may read it.


def _widest_mode(inputs: Iterable[FilePath], target: Path) -> int:
    """For everybody, the group or only the owner. An input that can no longer be found counts as private."""
    mode = 0o666
    folder = target.parent.stat()
    inherits_group = folder.st_mode & stat.S_ISGID or sys.platform != "linux"
    group = None if _has_acl(target.parent, "default") else folder.st_gid if inherits_group else os.getegid()
    try:
        for gate, right in {gate for each in inputs for gate in _gates(each, target)}:
            found = gate.stat()
            if not found.st_mode & right << 3 or _has_acl(gate, "access"):
                return 0o600
            if not found.st_mode & right:
                mode &= 0o660 if found.st_gid == group else 0o600
    except OSError:
        return 0o600
    return mode


def _gates(path: FilePath, target: Path) -> Iterator[tuple[Path, int]]:
    """What a reader of this file must pass, and with which right, but for the folders that guard the target too."""
    file = Path(os.path.realpath(path))
    yield file, stat.S_IROTH
    yield from ((folder, stat.S_IXOTH) for folder in file.parents if not target.is_relative_to(folder))


def _has_acl(path: Path, sort: str) -> bool:
    """With one, the mode no longer says who is let in."""
    try:
        return sys.platform == "linux" and bool(os.getxattr(path, f"system.posix_acl_{sort}"))
    except OSError:
        return False
