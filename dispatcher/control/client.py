"""Asks a live run, and waits for the answer. Each function raises InputError if there is none to be had."""

import os
import socket
import stat
import time
from decimal import Decimal

import msgspec

from dispatcher.control import address, wire
from dispatcher.formats.files import FilePath
from dispatcher.formats.json_text import encode_any_text
from dispatcher.model.errors import InputError, Problem, refusal
from dispatcher.trace.lock import is_held

CONNECT_SECONDS = 3.0
ANSWER_SECONDS = 60.0
PROOF_SECONDS = 600.0
_RETRY_SECONDS = 0.02


class NotRunning(InputError):
    """No run is writing the trace."""


class NoAnswer(InputError):
    """The run has had the request, and may have acted on it."""


class _HungUp(NoAnswer):
    pass


def amend(
    trace: FilePath,
    text: str,
    file: str,
    *,
    by: str | None = None,
    id: str | None = None,
    dry_run: bool = False,
    force: bool = False,
) -> wire.Json:
    return put(trace, wire.Amend(text, file, by, id or os.urandom(8).hex(), dry_run, force))


def tell(
    trace: FilePath,
    verb: str,
    activity: str | None = None,
    *,
    by: str | None = None,
    dry_run: bool = False,
    force: bool = False,
    value: str | None = None,
) -> wire.Json:
    return put(trace, wire.Tell(verb, activity, by, dry_run, force, value))


def put(trace: FilePath, request: wire.Amend | wire.Tell) -> wire.Json:
    needs_a_proof = isinstance(request, wire.Amend) or request.activity
    return _ask(trace, request, PROOF_SECONDS if needs_a_proof else ANSWER_SECONDS)


def status(trace: FilePath) -> wire.Json:
    """From the trace alone, if the run is finished or down."""
    try:
        try:
            return _ask(trace, wire.AskStatus(), ANSWER_SECONDS)
        except _HungUp:  # it may have ended just now
            return _ask(trace, wire.AskStatus(), ANSWER_SECONDS)
    except NotRunning:
        from dispatcher.trace.standing import status_of

        return wire.status_json(status_of(trace))


def _ask(trace: FilePath, request: wire.Request, patience_seconds: float) -> wire.Json:
    line = encode_any_text(request)
    if len(line) > wire.REQUEST_BYTES:
        raise refusal(trace, f"the request is larger than the limit of {wire.REQUEST_BYTES >> 20} MB")
    advice = "" if isinstance(request, wire.AskStatus) else ". 'dispatcher trace show' tells whether it acted"
    with _connect(trace) as connection, connection.makefile("rb") as answers:
        connection.settimeout(patience_seconds)
        try:
            connection.sendall(line + b"\n")
            answer = msgspec.json.Decoder(wire.Json, float_hook=Decimal).decode(answers.readline())
        except TimeoutError:
            cause = f"the run did not answer within {patience_seconds:g} s{advice}"
            raise NoAnswer(Problem(str(trace), None, cause)) from None
        except (OSError, msgspec.DecodeError):
            raise _HungUp(Problem(str(trace), None, f"the run hung up before it answered{advice}")) from None
    if "error" in answer:
        raise refusal(trace, answer["error"])
    return answer


def _connect(trace: FilePath) -> socket.socket:
    """A run that holds its trace but has no socket may be just starting or ending, so it gets a moment."""
    try:
        found = os.stat(trace)
    except OSError as error:
        raise refusal(trace, f"cannot be read: {error.strerror}") from None
    if not stat.S_ISREG(found.st_mode):
        raise refusal(trace, "is not a trace: it is not a file")
    if not address.IS_SUPPORTED:
        raise refusal(trace, "a run cannot be reached on this system, which has no Unix sockets")
    path = address.socket_path(found)
    give_up_at = time.monotonic() + CONNECT_SECONDS
    while True:
        connection = socket.socket(socket.AF_UNIX)
        connection.settimeout(CONNECT_SECONDS)
        try:
            address.check_private(path.parent)
            connection.connect(str(path))
        except OSError as error:
            connection.close()
            if not is_held(trace):
                raise NotRunning(Problem(str(trace), None, "no run is writing this trace")) from None
            if time.monotonic() > give_up_at:
                cause = f"its run is going, but cannot be reached at {path}: {error.strerror or error}"
                raise refusal(trace, f"{cause}. Only the user who started it can, on the same machine") from None
            time.sleep(_RETRY_SECONDS)
        else:
            return connection
