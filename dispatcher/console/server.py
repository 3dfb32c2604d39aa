"""Serves the page on loopback, to whoever has the token, and passes orders on to the run's socket."""

import asyncio
import contextlib
import os
import re
import secrets
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from dispatcher.console.follower import Follower
from dispatcher.console.page import build_page
from dispatcher.console.ticket import Ticket
from dispatcher.control import client, wire
from dispatcher.formats.files import FilePath
from dispatcher.formats.json_text import encode_any_text
from dispatcher.model.errors import InputError, quote, refusal
from dispatcher.trace.why import Causes

_LOOPBACK = "127.0.0.1"
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")  # a tunnel may have any port
_CLOSING_SECONDS = 0.2
_LONGEST_CHAIN = 6
_ENTRANCE = "/enter"


class Addresses(NamedTuple):
    lasting: str  # whoever has it can command the run
    for_one_visit: str  # leads there, and may be put on a command line


async def serve(trace: FilePath, port: int, by: str | None, announce: Callable[[Addresses], None]) -> None:
    """Until it is cancelled. `announce` is called once it answers. Raises InputError."""
    follower = Follower(trace)
    site = _Site(follower, by)
    runner = web.AppRunner(site.application(), access_log=None, shutdown_timeout=_CLOSING_SECONDS)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, _LOOPBACK, port).start()
        except OSError as error:
            cause = os.strerror(error.errno or 0)
            raise refusal("", f"cannot listen on port {port}: {cause}. Choose another with --port") from None
        origin = f"http://{_LOOPBACK}:{runner.addresses[0][1]}"
        announce(Addresses(f"{origin}/?token={site.token}", f"{origin}{_ENTRANCE}?ticket={site.ticket.secret}"))
        await follower.follow()
    finally:
        await runner.cleanup()


class _Site:
    def __init__(self, follower: Follower, by: str | None) -> None:
        self.token = secrets.token_urlsafe(24)
        self.ticket = Ticket()
        self._follower = follower
        self._by = by
        self._page = build_page()

    def application(self) -> web.Application:
        application = web.Application(middlewares=[self._guard], client_max_size=wire.REQUEST_BYTES)
        application.router.add_get("/", self._show_page)
        application.router.add_get(_ENTRANCE, self._let_in, allow_head=False)
        application.router.add_get("/frames", self._send_frames)
        application.router.add_get("/why", self._explain)
        application.router.add_post("/order", self._pass_on)
        return application

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        if not _OWN_HOST.fullmatch(host) or request.headers.get("Origin") not in (None, f"http://{host}"):
            raise web.HTTPForbidden(text="The console answers only its own page, at 127.0.0.1 or localhost.")
        if request.path == _ENTRANCE:
            is_allowed = _gives(request, "ticket", self.ticket.secret) and self.ticket.use(request.transport)
        else:
            is_allowed = _gives(request, "token", self.token)
        if not is_allowed:
            raise web.HTTPForbidden(text="Open the whole address that 'dispatcher watch' printed, with its token.")
        return await handler(request)

    async def _let_in(self, request: web.Request) -> web.Response:
        """No redirect, as a launcher may follow that and put where it ends on the browser's command line."""
        headers = {"Refresh": f"0; url=/?token={self.token}", "Cache-Control": "no-store"}
        return web.Response(text='<link rel="icon" href="data:,">', content_type="text/html", headers=headers)

    async def _show_page(self, request: web.Request) -> web.Response:
        headers = {
            "Content-Security-Policy": self._page.policy,
            "Cache-Control": "no-store",
            "Referrer-Policy": "same-origin",
        }
        return web.Response(text=self._page.html, content_type="text/html", headers=headers)

    async def _send_frames(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(compress=False)
        await socket.prepare(request)

        async def send() -> None:
            with contextlib.suppress(ConnectionError):
                async with contextlib.aclosing(self._follower.frames()) as frames:
                    async for frame in frames:
                        await socket.send_str(encode_any_text(frame).decode())

        sending = asyncio.create_task(send())
        try:
            await socket.receive()  # a page says nothing but goodbye
        finally:
            sending.cancel()
        return socket

    async def _explain(self, request: web.Request) -> web.Response:
        history = self._follower.board.mirror.history
        event = request.query.get("event", "")
        if event not in history.plan.index:
            return _json(_refused(f"the plan has no event {quote(event)}"), 404)
        chain = islice(Causes(history, is_live=True).back_from(event), _LONGEST_CHAIN)
        return _json({"ok": True, "chain": [each._asdict() for each in chain]})

    async def _pass_on(self, request: web.Request) -> web.Response:
        try:
            order = msgspec.json.decode(await request.read(), type=wire.Amend | wire.Tell)
        except (ValueError, RecursionError) as error:
            return _json(_refused(f"the request is malformed: {str(error)[:200]}"), 400)
        try:
            order = msgspec.structs.replace(order, by=self._by, force=False)
            return _json(await asyncio.to_thread(client.put, self._follower.trace, order))
        except client.NoAnswer:
            return _json(_refused("The run did not answer, and may or may not have acted.") | {"unanswered": True})
        except InputError as error:
            return _json(_refused(str(error)) | {"unsent": True})


def _gives(request: web.Request, key: str, secret: str) -> bool:
    return secrets.compare_digest(request.query.get(key, "").encode(errors="replace"), secret.encode())


def _refused(reason: str) -> wire.Json:
    return {"ok": False, "reason": reason}


def _json(answer: wire.Json, status: int = 200) -> web.Response:
    return web.Response(body=encode_any_text(answer), status=status, content_type="application/json")
