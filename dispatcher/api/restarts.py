"""What a supervisor's one command is to do, by the trace that it finds: start, resume, or only repeat the answer."""

import os
from enum import Enum, auto
from typing import BinaryIO

from dispatcher.analysis.resources import work_of
from dispatcher.formats.files import FilePath
from dispatcher.model.errors import refusal
from dispatcher.model.plan import Plan
from dispatcher.trace.audit import Result
from dispatcher.trace.history import History
from dispatcher.trace.lock import Lock
from dispatcher.trace.reader import Trace, is_finished

_HEADER_START = b'{"type":"header"'
_CHUNK_BYTES = 2**16


class Stage(Enum):
    NEW = auto()
    UNFINISHED = auto()
    FINISHED = auto()


def stage_of(trace: FilePath | None, resume: bool, resume_or_start: bool) -> Stage:
    """Only `resume_or_start` looks at the file. Any other run says what it expects, and is refused if that is wrong."""
    if resume and resume_or_start:
        raise refusal("", "ask either to resume, or to resume or start, but not for both")
    if not resume_or_start:
        return Stage.UNFINISHED if resume else Stage.NEW
    if trace is None:
        raise refusal("", "only its trace says whether a run is to be resumed or started: name that file too")
    if not os.path.isfile(trace):
        return Stage.NEW
    try:
        with open(trace, "rb") as file:
            if _lacks_its_header(file):
                return Stage.NEW
        return Stage.FINISHED if is_finished(trace) else Stage.UNFINISHED
    except OSError as error:
        raise refusal(trace, f"cannot be read: {error.strerror}") from None


def clear_torn_header(trace: FilePath) -> None:
    """No command is sent before the header is whole, so nothing is lost. The lock shows that nobody is writing it."""
    if not os.path.isfile(trace):
        return
    try:
        with open(trace, "r+b") as file:
            lock = Lock(file.fileno(), trace)
            try:
                if _lacks_its_header(file):
                    file.truncate(0)
            finally:
                lock.release()
    except OSError as error:
        raise refusal(trace, f"cannot be written: {error.strerror}") from None


def earlier_result(path: FilePath, plan: Plan, is_rehearsal: bool) -> Result:
    """The answer of a finished run. That of other work would say "ok" of steps that were never done."""
    trace = Trace(path)
    advice = "To run this one, name another trace, or move that file away"
    if work_of(trace.plan) != work_of(plan):
        raise refusal(path, f"is the trace of a finished run of a different plan than {plan.source.file}. {advice}")
    if trace.header.is_rehearsal != is_rehearsal:
        raise refusal(path, f"is the trace of a finished run in another world: {trace.header.world}. {advice}")
    return History(path, trace).result


def _lacks_its_header(file: BinaryIO) -> bool:
    """Whether it is empty, or ends within the first line of a trace."""
    if not _HEADER_START.startswith(file.read(len(_HEADER_START))):
        return False
    return not any(b"\n" in chunk for chunk in iter(lambda: file.read(_CHUNK_BYTES), b""))
