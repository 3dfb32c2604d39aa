"""One network connection to a broker: paho's client, driven from the event loop. It never reconnects."""

import asyncio
import contextlib
import logging
import math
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
from dispatcher.worlds.mqtt import reasons
from dispatcher.worlds.mqtt.outbox import Outcome, Outgoing, Receipt
from dispatcher.worlds.mqtt.readiness import Readiness
from dispatcher.worlds.mqtt.reasons import RefusedError, TooLargeError, VersionRefusedError

_KEEPALIVE_SECONDS = 5
_USUAL_WINDOW = 20  # messages in flight, where the broker names no limit
_WIDEST_WINDOW = 200
_MOST_READS_AT_ONCE = 32  # so that a flood cannot keep timers waiting
_NO_QOS_1 = "it does not offer QoS 1, without which commands and reports can be lost unnoticed"
_NO_RETAIN = "it does not retain messages, without which a robot that comes late misses the run's start"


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

    @property
    def qos(self) -> int:
        """The least that will do. A session keeps nothing of QoS 0."""
        return 1 if self.session_seconds else 0


class Connection:
    """Every request has one answer, or none if the connection ends first."""

    def __init__(self, login: Login, on_message: Callable[[str, bytes, bool], None]) -> None:
        loop = asyncio.get_running_loop()
        self.ended: asyncio.Future[str] = loop.create_future()  # with the reason
        self.end_code: int | None = None  # if the broker gave one
        # What the broker has granted.
        self.is_accepted = False
        self.is_session_present = False
        self.session_seconds = login.session_seconds
        self.keepalive_seconds = _KEEPALIVE_SECONDS
        self.window = _USUAL_WINDOW
        self._largest_packet: int | None = None
        self._login = login
        self._on_message = on_message
        self._watchers: dict[str, Callable[[bytes, int], None]] = {}  # by topic
        self._greeting: asyncio.Future[tuple[Any, ReasonCode, Properties]] = loop.create_future()
        self._requests: dict[int | None, Callable[[Any], None]] = {}  # by packet id
        self._readiness: Readiness | None = None
        # paho holds locks while it calls back, so what it brings is acted on after it has returned.
        self._heard: deque[Callable[[], None]] = deque()
        self._client = self._new_client()

    async def open(self, topics: Sequence[str]) -> None:
        """Connects and subscribes, or raises OSError."""
        await self._dial()
        self._take_greeting(*await self._unless_ended(self._greeting, VersionRefusedError))
        for code in await self.subscribe(topics, 1) if topics else ():
            if code.is_failure:
                raise reasons.error_for(code.value, f"it refuses a subscription to {', '.join(topics)}: {code}")
            if code.value < self._login.qos:
                raise RefusedError(_NO_QOS_1)

    async def subscribe(self, topics: Sequence[str], qos: int) -> list[ReasonCode]:
        codes: list[ReasonCode] = await self._answer_to(partial(self.begin_to_subscribe, topics, qos))
        return codes

    def begin_to_subscribe(self, topics: Sequence[str], qos: int, on_answer: Callable[[Any], None]) -> None:
        self._request(self._client.subscribe([(topic, qos) for topic in topics])[1], on_answer)

    async def watch(self, topic: str, on_message: Callable[[bytes, int], None]) -> None:
        """Gives each payload with the seconds to its expiry, or 0. The retained one has come when it returns.

        An ACL may forbid the topic, and nothing comes then.
        """
        self._watchers[topic] = on_message
        await self.subscribe([topic], 0)
        await self.catch_up()

    async def catch_up(self) -> None:
        """Returns after what the broker had for us."""
        await self._answer_to(partial(self._request, self._client.unsubscribe(f"{self._login.client}/probe")[1]))

    async def deliver(self, item: Outgoing) -> Receipt:
        receipt: Receipt = await self._answer_to(partial(self.publish, item))
        return receipt

    def publish(self, item: Outgoing, on_receipt: Callable[[Receipt], None]) -> None:
        properties = self._expiry(item.expiry_seconds, PacketTypes.PUBLISH)
        try:
            self._check_size(item.topic, item.payload, 1, properties)
        except TooLargeError as error:
            receipt = Receipt(Outcome.REFUSED, str(error))
            asyncio.get_running_loop().call_soon(self._unless_closed, on_receipt, receipt)
            return
        sent = self._client.publish(item.topic, item.payload, 1, item.retain, properties)
        self._request(sent.mid, lambda code: on_receipt(_receipt(code, item.topic)))

    def publish_once(self, topic: str, payload: bytes, expiry_seconds: int) -> None:
        """Raises TooLargeError."""
        properties = self._expiry(expiry_seconds, PacketTypes.PUBLISH)
        self._check_size(topic, payload, 0, properties)
        self._request(self._client.publish(topic, payload, properties=properties).mid, lambda code: None)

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

    def leave(self, reason: str = "it was closed") -> None:
        """Says goodbye, so that the broker does not publish the will."""
        if self.is_accepted:
            self._drive(self._client.disconnect)
        self.drop(reason)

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
        if will := login.will:
            client.will_set(
                will.topic, will.payload, 1, will.retain, self._expiry(will.expiry_seconds, PacketTypes.WILLMESSAGE)
            )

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

    def _take_greeting(self, flags: Any, code: ReasonCode, limits: Properties) -> None:
        """A broker that lacks what the will needs refuses the connection. Otherwise it only states its limits."""
        login = self._login
        self.is_accepted = not code.is_failure
        if code.value == reasons.UNSUPPORTED_VERSION:
            raise VersionRefusedError(str(code))
        if code.value == reasons.QOS_NOT_SUPPORTED or getattr(limits, "MaximumQoS", 2) < login.qos:
            raise RefusedError(_NO_QOS_1)
        if code.value == reasons.RETAIN_NOT_SUPPORTED or (login.will and not getattr(limits, "RetainAvailable", 1)):
            raise RefusedError(_NO_RETAIN)
        if code.is_failure:
            raise reasons.error_for(code.value, str(code))
        self.is_session_present = flags.session_present
        self.session_seconds = getattr(limits, "SessionExpiryInterval", login.session_seconds)
        self.keepalive_seconds = getattr(limits, "ServerKeepAlive", 0) or _KEEPALIVE_SECONDS
        self.window = min(getattr(limits, "ReceiveMaximum", _USUAL_WINDOW), _WIDEST_WINDOW)
        self._largest_packet = getattr(limits, "MaximumPacketSize", None)

    def _expiry(self, seconds: int | None, packet_type: int) -> Properties | None:
        return _properties(packet_type, MessageExpiryInterval=seconds) if self._login.mqtt_5 and seconds else None

    def _check_size(self, topic: str, payload: bytes, qos: int, properties: Properties | None) -> None:
        if self._largest_packet and (size := _packet_size(topic, payload, qos, properties)) > self._largest_packet:
            raise TooLargeError(f"a message of {size} bytes is too large: the broker takes {self._largest_packet}")

    async def _answer_to(self, request: Callable[[Callable[[Any], None]], None]) -> Any:
        answer = asyncio.get_running_loop().create_future()
        request(answer.set_result)
        return await self._unless_ended(answer, ConnectionError)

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
        with contextlib.suppress(asyncio.InvalidStateError):  # a second greeting
            self._greeting.set_result((flags, code, limits))

    def _on_publication(self, message: MQTTMessage) -> None:
        if watcher := self._watchers.get(message.topic):
            watcher(bytes(message.payload), getattr(message.properties, "MessageExpiryInterval", 0))
        else:
            self._on_message(message.topic, bytes(message.payload), message.retain)

    def _on_answer(self, packet: int, answer: object, properties: object) -> None:
        if on_answer := self._requests.pop(packet, None):
            on_answer(answer)

    def _on_hang_up(self, flags: Any, code: ReasonCode, properties: object) -> None:
        has_reason = flags.is_disconnect_packet_from_server and code.is_failure
        self.end_code = code.value if has_reason else None
        self.drop(f"the broker hung up: {code}" if has_reason else "the connection to the broker dropped")


def _properties(packet_type: int, **values: int) -> Properties:
    properties = Properties(packet_type)  # type: ignore[no-untyped-call]
    for name, value in values.items():
        setattr(properties, name, value)
    return properties


def _packet_size(topic: str, payload: bytes, qos: int, properties: Properties | None) -> int:
    """Of a whole PUBLISH of MQTT 5, which is what a broker's limit counts."""
    topic_bytes = 2 + len(topic.encode())
    id_bytes = 2 if qos else 0
    property_bytes = len(properties.pack()) if properties else 1  # type: ignore[no-untyped-call]
    remaining = topic_bytes + id_bytes + property_bytes + len(payload)
    length_bytes = math.ceil(remaining.bit_length() / 7)
    return 1 + length_bytes + remaining


def _receipt(code: ReasonCode, topic: str) -> Receipt:
    if code.value in reasons.PASSING:
        return Receipt(Outcome.THROTTLED, f"the broker did not take a message to {topic}: {code}")
    if code.is_failure:
        return Receipt(Outcome.REFUSED, f"the broker refused a message to {topic}: {code}")
    if code.value == reasons.NO_MATCHING_SUBSCRIBERS:
        return Receipt(Outcome.UNHEARD, f"nobody subscribes to {topic}")
    return Receipt(Outcome.ACCEPTED)
