"""One network connection to a broker: paho's client, driven from the event loop. It never reconnects."""

import asyncio
import contextlib
import logging
import socket
import ssl
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from dispatcher.model.forks import keep_from_children
from dispatcher.worlds.mqtt.outbox import Outcome, Outgoing, Receipt
from dispatcher.worlds.mqtt.readiness import Readiness

_KEEPALIVE_SECONDS = 5
_USUAL_WINDOW = 20  # messages in flight, where the broker names no limit
_WIDEST_WINDOW = 200
_MOST_READS_AT_ONCE = 32  # so that a flood cannot keep timers waiting
_NO_MATCHING_SUBSCRIBERS = 0x10
_UNSUPPORTED_VERSION = 0x84


class VersionRefusedError(ConnectionError):
    """The broker may not have this version of MQTT: it said so, or hung up without a word."""


@dataclass(frozen=True)
class Login:
    host: str
    port: int
    client: str
    username: str | None
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None
    will: Outgoing | None
    session_seconds: int  # how long the session outlives the connection; 0 also discards the one before
    mqtt_5: bool = True


class Connection:
    """Every request has one answer, or none if the connection ends first."""

    def __init__(self, login: Login, on_message: Callable[[str, bytes, bool], None]) -> None:
        loop = asyncio.get_running_loop()
        self.ended: asyncio.Future[str] = loop.create_future()  # with the reason
        self.window = _USUAL_WINDOW
        self._largest_packet: int | None = None
        self._login = login
        self._on_message = on_message
        self._greeting: asyncio.Future[ReasonCode] = loop.create_future()
        self._requests: dict[int | None, Callable[[Any], None]] = {}  # by packet id
        self._readiness: Readiness | None = None
        # paho holds locks while it calls back, so what it brings is acted on after it has returned.
        self._heard: deque[Callable[[], None]] = deque()
        self._client = self._new_client()

    async def open(self, topics: Sequence[str]) -> None:
        """Connects and subscribes, or raises OSError."""
        await self._dial()
        greeting = await self._unless_ended(self._greeting, VersionRefusedError)
        if greeting.is_failure:
            raise (VersionRefusedError if greeting.value == _UNSUPPORTED_VERSION else ConnectionError)(str(greeting))
        if topics:
            granted: asyncio.Future[list[ReasonCode]] = asyncio.get_running_loop().create_future()
            self._request(self._client.subscribe([(topic, 1) for topic in topics])[1], granted.set_result)
            if any(code.is_failure for code in await self._unless_ended(granted, ConnectionError)):
                raise ConnectionError(f"it refuses a subscription to {', '.join(topics)}")

    def publish(self, item: Outgoing, on_receipt: Callable[[Receipt], None]) -> None:
        if self._largest_packet and len(item.topic) + len(item.payload) > self._largest_packet:
            cause = f"a message of {len(item.payload)} bytes is too large: the broker takes {self._largest_packet}"
            asyncio.get_running_loop().call_soon(self._unless_closed, on_receipt, Receipt(Outcome.REFUSED, cause))
            return
        properties = None
        if self._login.mqtt_5 and item.expiry_seconds:
            properties = _properties(PacketTypes.PUBLISH, MessageExpiryInterval=item.expiry_seconds)
        sent = self._client.publish(item.topic, item.payload, 1, item.retain, properties)
        self._request(sent.mid, lambda code: on_receipt(_receipt(code, item.topic)))

    def publish_once(self, topic: str, payload: bytes) -> None:
        self._request(self._client.publish(topic, payload).mid, lambda code: None)

    def round_trip(self, unused_topic: str, on_answer: Callable[[], None]) -> None:
        """paho has no public ping. Giving up a subscription that never was changes nothing, and is answered."""
        self._request(self._client.unsubscribe(unused_topic)[1], lambda codes: on_answer())

    def exchange(self) -> None:
        """Reads and writes what it can without waiting, and keeps the connection alive."""
        reads = 0
        while not self.ended.done():
            self._drive(self._client.loop_read)
            reads += 1
            is_drained = not self._heard
            self._act_on_heard()
            stream = self._client.socket()
            # Bytes that TLS has already taken from the socket will not make it ready again.
            is_buffered = isinstance(stream, ssl.SSLSocket) and stream.pending()
            if (is_drained or reads >= _MOST_READS_AT_ONCE) and not is_buffered:
                break
        self._drive(self._client.loop_misc)
        self._drive(self._client.loop_write)
        self._act_on_heard()
        self._watch_writing()

    def leave(self) -> None:
        """Says goodbye, so that the broker does not publish the will."""
        self._drive(self._client.disconnect)
        self.drop("it was closed")

    def drop(self, reason: str) -> None:
        if not self.ended.done():
            self.ended.set_result(reason)
        self._stop_watching()
        if stream := self._client.socket():
            stream.close()

    def _new_client(self) -> Client:
        login = self._login
        client = Client(
            CallbackAPIVersion.VERSION2,
            login.client,
            clean_session=None if login.mqtt_5 else not login.session_seconds,
            protocol=MQTTv5 if login.mqtt_5 else MQTTv311,
            reconnect_on_failure=False,
        )
        client.max_inflight_messages = 0  # the caller keeps to `window`
        client.enable_logger(logging.getLogger("dispatcher.mqtt"))
        client.username_pw_set(login.username, login.password)
        if login.tls:
            client.tls_set_context(login.tls)
        if login.will:
            client.will_set(login.will.topic, login.will.payload, 1, login.will.retain)

        def later(act: Callable[..., None]) -> Callable[..., None]:
            return lambda client, userdata, *details: self._heard.append(partial(act, *details))

        client.on_connect = later(self._on_greeting)
        client.on_message = later(self._on_publication)
        client.on_publish = client.on_subscribe = client.on_unsubscribe = later(self._on_answer)
        client.on_disconnect = later(self._on_hang_up)
        client.on_socket_open = lambda client, userdata, stream: keep_from_children(stream)
        client.on_socket_close = lambda *_: self._stop_watching()
        return client

    async def _dial(self) -> None:
        login = self._login
        options: dict[str, Any] = {}
        if login.mqtt_5:
            options["clean_start"] = not login.session_seconds
            options["properties"] = _properties(PacketTypes.CONNECT, SessionExpiryInterval=login.session_seconds)
        connect = partial(self._client.connect, login.host, login.port, _KEEPALIVE_SECONDS, **options)
        dialling = asyncio.get_running_loop().run_in_executor(None, connect)
        try:
            await asyncio.shield(dialling)
        except asyncio.CancelledError:
            # The thread cannot be stopped, so close what it opens.
            dialling.add_done_callback(lambda done: self.drop(str(done.exception())))
            raise
        stream = self._client.socket()
        if not isinstance(stream, socket.socket):
            raise ConnectionError("it closed the connection")
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._readiness = Readiness(stream.fileno(), self.exchange)
        self._watch_writing()

    async def _unless_ended(self, answer: asyncio.Future[Any], error: type[ConnectionError]) -> Any:
        await asyncio.wait([answer, self.ended], return_when=asyncio.FIRST_COMPLETED)
        if not answer.done():
            raise error(self.ended.result())
        return answer.result()

    def _unless_closed(self, on_receipt: Callable[[Receipt], None], receipt: Receipt) -> None:
        if not self.ended.done():
            on_receipt(receipt)

    def _request(self, packet: int | None, on_answer: Callable[[Any], None]) -> None:
        self._requests[packet] = on_answer
        if self._heard:  # writing it failed
            asyncio.get_running_loop().call_soon(self.exchange)
        self._watch_writing()

    def _drive(self, step: Callable[[], object]) -> None:
        if self.ended.done():
            return
        try:
            step()
        except Exception as error:  # paho has no one class for a packet that it cannot read
            self.drop(f"the broker's answer cannot be read: {error!r}")

    def _act_on_heard(self) -> None:
        while self._heard and not self.ended.done():
            self._heard.popleft()()

    def _watch_writing(self) -> None:
        if self._readiness:
            self._readiness.watch_writing(self._client.want_write())

    def _stop_watching(self) -> None:
        if self._readiness:
            self._readiness.stop()
            self._readiness = None

    # What paho brings.

    def _on_greeting(self, flags: object, code: ReasonCode, limits: Properties) -> None:
        self.window = min(getattr(limits, "ReceiveMaximum", _USUAL_WINDOW), _WIDEST_WINDOW)
        self._largest_packet = getattr(limits, "MaximumPacketSize", None)
        with contextlib.suppress(asyncio.InvalidStateError):  # a second greeting
            self._greeting.set_result(code)

    def _on_publication(self, message: MQTTMessage) -> None:
        self._on_message(message.topic, bytes(message.payload), message.retain)

    def _on_answer(self, packet: int, answer: object, properties: object) -> None:
        if on_answer := self._requests.pop(packet, None):
            on_answer(answer)

    def _on_hang_up(self, flags: Any, code: ReasonCode, properties: object) -> None:
        has_reason = flags.is_disconnect_packet_from_server and code.is_failure
        self.drop(f"the broker hung up: {code}" if has_reason else "the connection to the broker dropped")


def _properties(packet_type: int, **values: int) -> Properties:
    properties = Properties(packet_type)  # type: ignore[no-untyped-call]
    for name, value in values.items():
        setattr(properties, name, value)
    return properties


def _receipt(code: ReasonCode, topic: str) -> Receipt:
    if code.is_failure:
        return Receipt(Outcome.REFUSED, f"the broker refused a message to {topic}: {code}")
    if code.value == _NO_MATCHING_SUBSCRIBERS:
        return Receipt(Outcome.UNHEARD, f"nobody subscribes to {topic}")
    return Receipt(Outcome.ACCEPTED)
