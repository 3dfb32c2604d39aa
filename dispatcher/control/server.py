"""Serves a run's socket on its event loop. Whatever clients do, they get little of its time and memory."""

import asyncio
import contextlib
import errno
import os
import socket
import stat
import warnings
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import msgspec

from dispatcher.control import address, wire
from dispatcher.formats.change import ChangeText
from dispatcher.formats.files import FilePath
from dispatcher.formats.json_text import encode_any_text
from dispatcher.model.forks import keep_from_children
from dispatcher.runtime.amendment import Amendment
from dispatcher.runtime.clocks.virtual_loop import call_in_real_time
from dispatcher.runtime.port import Port

MOST_CLIENTS = 64
MOST_WAITING = 32  # for a proof or a status. The other places stay free for `tell`.
MOST_BYTES = 2 * wire.REQUEST_BYTES  # of requests and answers, for all clients together
TRANSFER_SECONDS = 10.0  # to send a request, and again to take the answer
CHECK_SECONDS = 2.0  # between looks at the socket's file: less than a client waits for it
_ACCEPT_PAUSE_SECONDS = 0.002
_CLOSING_SECONDS = 1.0
_CHUNK_BYTES = 2**16


@contextlib.asynccontextmanager
async def serving(trace: FilePath | None, port: Port) -> AsyncIterator[None]:
    """The caller holds the trace's lock throughout, so a socket that is already there was left by a crash."""
    async with contextlib.AsyncExitStack() as stack:
        try:
            if trace is not None and stat.S_ISREG((found := os.stat(trace)).st_mode):
                stack.push_async_callback(_Server(found, port).close)
        except OSError as error:
            _warn_of(error)
        yield


def _warn_of(error: OSError) -> None:
    cause = f"'amend', 'status' and 'tell' cannot reach this run: {error.strerror or error}"
    with contextlib.suppress(Warning):
        warnings.warn(cause, RuntimeWarning, stacklevel=1)


class _Listener:
    """A listening socket, and its file, which replaces whatever is at the path. Raises OSError."""

    def __init__(self, path: Path, backlog: int) -> None:
        self._path = path
        with contextlib.suppress(FileExistsError):
            path.parent.mkdir(0o700)
        address.check_private(path.parent)
        path.unlink(missing_ok=True)
        self.socket = socket.socket(socket.AF_UNIX)
        try:
            keep_from_children(self.socket)
            self.socket.bind(str(path))
            path.chmod(0o600)
            self._file = path.lstat()
            self.socket.listen(backlog)
            self.socket.setblocking(False)
        except OSError:
            self.socket.close()
            raise

    def is_in_place(self) -> bool:
        try:
            return os.path.samestat(self._path.lstat(), self._file)
        except OSError:
            return False

    def close(self) -> None:
        if self.is_in_place():
            with contextlib.suppress(OSError):
                self._path.unlink()
        self.socket.close()


@dataclass(eq=False)
class _Client:
    connection: socket.socket
    held_bytes: int = 0
    has_asked: bool = False
    is_waiting: bool = False  # for the run, which is no fault of its own


class _Server:
    """One request a connection, so that the pace of accepting bounds the pace of everything."""

    def __init__(self, trace: os.stat_result, port: Port) -> None:
        if not address.IS_SUPPORTED:
            raise OSError(errno.EAFNOSUPPORT, "this system has no Unix sockets")
        self._path = address.socket_path(trace)
        self._port = port
        self._clients: dict[_Client, asyncio.Task[None]] = {}  # the oldest first
        self._status_lock = asyncio.Lock()
        self._loop = asyncio.get_running_loop()
        self._listener: _Listener | None = None
        self._has_warned = False
        self._cancel_pause: Callable[[], object] = lambda: None
        self._keep_listening()

    async def close(self) -> None:
        """Pending answers get a moment to be sent: one of them may be to the request that ended the run."""
        self._cancel_check()
        self._stop_listening()
        try:
            if pending := [task for client, task in self._clients.items() if client.has_asked]:
                await asyncio.wait(pending, timeout=_CLOSING_SECONDS)
        finally:
            tasks = list(self._clients.values())
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def _keep_listening(self) -> None:
        """A cleaner of temporary files may remove the socket or its folder, in a run of months."""
        self._cancel_check = call_in_real_time(CHECK_SECONDS, self._keep_listening)
        if self._listener and self._listener.is_in_place():
            return
        self._stop_listening()
        try:
            self._listener = _Listener(self._path, 2 * MOST_CLIENTS)
        except OSError as error:
            if not self._has_warned:
                _warn_of(error)
        else:
            self._watch(self._listener.socket)
        self._has_warned = self._listener is None

    def _stop_listening(self) -> None:
        self._cancel_pause()
        if self._listener:
            self._loop.remove_reader(self._listener.socket)
            self._listener.close()
            self._listener = None

    def _watch(self, listener: socket.socket) -> None:
        self._loop.add_reader(listener, self._accept, listener)

    def _accept(self, listener: socket.socket) -> None:
        self._loop.remove_reader(listener)
        self._cancel_pause = call_in_real_time(_ACCEPT_PAUSE_SECONDS, partial(self._watch, listener))
        try:
            connection, _ = listener.accept()
        except OSError:
            return  # it has left already, or we are out of descriptors for now
        keep_from_children(connection)
        connection.setblocking(False)
        client = _Client(connection)
        self._clients[client] = task = self._loop.create_task(self._serve(client))
        task.add_done_callback(lambda _: self._forget(client))
        self._make_room()

    def _forget(self, client: _Client) -> None:
        del self._clients[client]
        client.connection.close()

    def _make_room(self) -> None:
        """Drops the oldest of the slow, rather than turning the newest away: that one may have come to cancel."""
        staying = [client for client, task in self._clients.items() if not task.cancelling()]
        spare_places = MOST_CLIENTS - len(staying)
        spare_bytes = MOST_BYTES - sum(each.held_bytes for each in staying)
        for client in staying:
            if not client.is_waiting and (spare_places < 0 or (spare_bytes < 0 and client.held_bytes > _CHUNK_BYTES)):
                self._clients[client].cancel()
                spare_places += 1
                spare_bytes += client.held_bytes

    def _hold(self, client: _Client, size: int) -> None:
        client.held_bytes = size
        self._make_room()

    async def _serve(self, client: _Client) -> None:
        with contextlib.suppress(OSError):  # it hung up, or its time ran out
            try:
                request = msgspec.json.decode(await self._read_line(client), type=wire.Request)
            except (ValueError, RecursionError) as error:
                answer = wire.error_json(f"the request is malformed: {str(error)[:200]}")
            else:
                answer = await self._answer(client, request)
            line = encode_any_text(answer) + b"\n"
            del answer  # only what is counted may be kept while the client takes its time
            self._hold(client, len(line))
            async with asyncio.timeout(TRANSFER_SECONDS):
                await self._loop.sock_sendall(client.connection, line)

    async def _read_line(self, client: _Client) -> bytearray:
        line = bytearray()
        async with asyncio.timeout(TRANSFER_SECONDS):
            while chunk := await self._loop.sock_recv(client.connection, _CHUNK_BYTES):
                part, newline, _ = chunk.partition(b"\n")
                line += part
                if len(line) > wire.REQUEST_BYTES:
                    raise ValueError(f"it is longer than the limit of {wire.REQUEST_BYTES >> 20} MB")
                self._hold(client, len(line))
                await asyncio.sleep(0)  # sock_recv does not let timers run while there is more to read
                if newline:
                    return line
        raise ConnectionError("it left before the end of its line")

    async def _answer(self, client: _Client, request: wire.Request) -> wire.Json:
        client.has_asked = True
        most_waiting = MOST_CLIENTS - 1 if isinstance(request, wire.Tell) else MOST_WAITING
        if sum(each.is_waiting for each in self._clients) >= most_waiting:
            return wire.error_json("the run has too many requests waiting: try again")
        client.is_waiting = True
        try:
            return await self._ask_run(request)
        except Exception as error:
            self._port.log.warning("request failed", error=repr(error))
            return wire.error_json(f"the run could not answer: {error}")
        finally:
            client.is_waiting = False

    async def _ask_run(self, request: wire.Request) -> wire.Json:
        port = self._port
        match request:
            case wire.AskStatus():
                async with self._status_lock:
                    return await asyncio.to_thread(wire.status_json, await port.status_soon())
            case wire.Tell():
                asked = port.tell(
                    request.verb,
                    request.activity,
                    request.by,
                    dry_run=request.dry_run,
                    force=request.force,
                    value=request.value,
                    seen=request.seen,
                )
            case wire.Amend():
                change = ChangeText(request.text, request.file)
                asked = port.propose(
                    change,
                    by=request.by,
                    id=request.id,
                    dry_run=request.dry_run,
                    force=request.force,
                    seen=request.seen,
                )
        return await self._await(asked)

    async def _await(self, answer: Future[Amendment]) -> wire.Json:
        """What was asked stands, even if the client is gone by then."""
        return wire.answer_json(await asyncio.shield(asyncio.wrap_future(answer)), self._port.plan.unit_ns)
