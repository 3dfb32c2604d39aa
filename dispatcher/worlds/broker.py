"""A connection to an MQTT broker that mends itself, and publishes every message at least once."""

import asyncio
import contextlib
import logging
import os
import socket
import ssl
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from dispatcher.model.errors import missing_extra, refusal
from dispatcher.worlds.address import Address

if TYPE_CHECKING:
    import aiomqtt

GIVE_UP_SECONDS = 60
_KEEPALIVE_SECONDS = _TIMEOUT_SECONDS = 5
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 1.0


@dataclass
class Outgoing:
    topic: str
    payload: bytes
    again: bytes | None = None  # the payload for a second attempt, if that differs
    retain: bool = False
    on_delivered: Callable[[], object] | None = None


class Listener(Protocol):
    def on_message(self, payload: bytes) -> None: ...
    def on_down(self, reason: str) -> None: ...
    def on_up_again(self) -> None: ...
    def on_given_up(self, reason: str) -> None: ...


class Broker:
    """The session outlives the connection, so the broker keeps what comes in meanwhile."""

    def __init__(
        self, address: Address, client: str, topics: Sequence[str], listener: Listener, will: Outgoing | None = None
    ) -> None:
        try:
            import aiomqtt
        except ImportError:
            raise missing_extra("MQTT", "mqtt") from None
        self._mqtt = aiomqtt
        self.unconfirmed: dict[Hashable, Outgoing] = {}
        self._address, self._topics, self._listener = address, topics, listener
        self._options: dict[str, Any] = {
            "identifier": client,
            "clean_session": False,
            "username": os.environ.get("DISPATCHER_MQTT_USERNAME") or None,
            "password": os.environ.get("DISPATCHER_MQTT_PASSWORD") or None,
            "tls_context": _tls_context() if address.secure else None,
            "will": will and aiomqtt.Will(will.topic, will.payload, 1, will.retain),
            "keepalive": _KEEPALIVE_SECONDS,
            "timeout": _TIMEOUT_SECONDS,
            "max_concurrent_outgoing_calls": 20,
            "socket_options": [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            "queue_type": _straight_to(listener),
            "logger": logging.getLogger("dispatcher.mqtt"),
        }
        self._session: tuple[aiomqtt.Client, asyncio.TaskGroup] | None = None
        self._all_confirmed = asyncio.Event()

    async def open(self) -> None:
        self._opened: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._task = asyncio.create_task(self._keep_up())
        try:
            await self._opened
        except BaseException:
            self._task.cancel()
            raise

    def publish(self, key: Hashable, item: Outgoing) -> None:
        """Does nothing while a message with the same key is on its way."""
        if key not in self.unconfirmed:
            self.unconfirmed[key] = item
            self._all_confirmed.clear()
            self._attempt(key)

    async def close(self) -> None:
        """Waits a little for what is `unconfirmed`."""
        with contextlib.suppress(TimeoutError, self._mqtt.MqttError):
            if self.unconfirmed and not self._task.done():
                await asyncio.wait_for(self._all_confirmed.wait(), _TIMEOUT_SECONDS)
            if self._session and not self.unconfirmed:
                await self._session[0].unsubscribe(list(self._topics), timeout=1)
        self._task.cancel()
        await asyncio.wait([self._task], timeout=1)

    async def _keep_up(self) -> None:
        pause, down_since = _FIRST_PAUSE, 0.0
        while True:
            try:
                await self._serve()
            except* (self._mqtt.MqttError, OSError, ValueError) as errors:
                reason = str(errors.exceptions[0])
            was_up, self._session = self._session is not None, None
            if not self._opened.done():
                self._opened.set_exception(refusal(self._address.url, f"cannot connect to the broker: {reason}"))
                return
            if was_up:
                pause, down_since = _FIRST_PAUSE, time.monotonic()
                self._listener.on_down("the connection to the broker dropped")
            elif time.monotonic() - down_since > GIVE_UP_SECONDS:
                self._listener.on_given_up(f"the broker has been out of reach for {GIVE_UP_SECONDS} s: {reason}")
                return
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    async def _serve(self) -> None:
        """One connection. It ends only with an error."""
        client = self._mqtt.Client(self._address.host, self._address.port, **self._options)
        async with client, asyncio.TaskGroup() as tasks:
            granted = await client.subscribe([(topic, 1) for topic in self._topics])
            if any(getattr(code, "is_failure", False) for code in granted):
                raise self._mqtt.MqttError(f"it refuses a subscription to {', '.join(self._topics)}")
            self._session = client, tasks
            for key in list(self.unconfirmed):
                self._attempt(key)
            if self._opened.done():
                self._listener.on_up_again()
            else:
                self._opened.set_result(None)
            async for _ in client.messages:  # nothing is queued: this waits for the connection to drop
                pass

    def _attempt(self, key: Hashable) -> None:
        if self._session:
            client, tasks = self._session
            with contextlib.suppress(RuntimeError):  # the connection is going down, and the next will send it
                tasks.create_task(self._deliver(client, key))

    async def _deliver(self, client: "aiomqtt.Client", key: Hashable) -> None:
        item = self.unconfirmed[key]
        payload, item.payload = item.payload, item.again or item.payload
        await client.publish(item.topic, payload, 1, item.retain)
        del self.unconfirmed[key]
        if item.on_delivered:
            item.on_delivered()
        if not self.unconfirmed:
            self._all_confirmed.set()


def _straight_to(listener: Listener) -> type[asyncio.Queue[Any]]:
    """A queue would grow in a flood, or drop real reports with the rubbish. Without one, TCP holds a flood back."""

    class Unqueued(asyncio.Queue[Any]):
        def put_nowait(self, message: "aiomqtt.Message") -> None:
            listener.on_message(message.payload)

    return Unqueued


def _tls_context() -> ssl.SSLContext:
    authority, certificate, key = (os.environ.get(f"DISPATCHER_MQTT_{each}") or None for each in ("CA", "CERT", "KEY"))
    try:
        context = ssl.create_default_context(cafile=authority)
        if certificate:
            context.load_cert_chain(certificate, key)
    except OSError as error:
        cause = f"a file named by DISPATCHER_MQTT_CA, _CERT or _KEY cannot be used: {error.strerror or error}"
        raise refusal("", cause) from None
    return context
