"""Contact with an MQTT broker that mends itself, notices silence, and gets a receipt for every message."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable, Hashable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

from dispatcher.model.errors import missing_extra, refusal
from dispatcher.worlds.mqtt import reasons, security
from dispatcher.worlds.mqtt.address import Endpoint
from dispatcher.worlds.mqtt.outbox import Outbox, Outcome, Outgoing, Receipt

if TYPE_CHECKING:  # paho is imported late, as every user of the API would wait for it
    from dispatcher.worlds.mqtt.connection import Connection

_STEADY_SECONDS = 5  # a connection that answers for less long than this does not shorten the pauses again
_BRIEF_SECONDS = 1  # the wait for a broker that may be down
_MOST_WAITING = 10_000  # messages, during an outage
_THROTTLE_SECONDS = 0.25
_FLUSH_SECONDS = 3
_HEARTBEAT_SECONDS = 1.0
_MOST_SILENT_BEATS = 5  # then a new connection has the better chance
_FIRST_PAUSE = 0.05
_LONGEST_PAUSE = 1.0
_SILENT = "the broker is silent"


class Listener(Protocol):
    """`on_down` and `on_up_again` take turns."""

    def on_message(self, topic: str, payload: bytes, retained: bool) -> None:
        """`retained` marks an old message, which the broker sends again at each connection."""

    def on_down(self, reason: str) -> None: ...
    def on_up_again(self) -> None: ...
    def on_refused(self, reason: str) -> None:
        """While it is down: the broker is there, and turns us away. The attempts go on."""

    def on_taken_over(self, reason: str) -> None:
        """While it is down: another process has our client id. The attempts end, or the two would take turns."""


class Broker:
    """The session outlives the connection by `session_seconds`, so the broker keeps what comes in meanwhile.

    `prepare` gets each new connection before anything is sent on it, and raises OSError to turn it down.
    """

    def __init__(
        self,
        address: Endpoint,
        client: str,
        topics: Sequence[str],
        listener: Listener,
        session_seconds: int,
        will: Outgoing | None = None,
        prepare: Callable[["Connection"], Awaitable[None]] | None = None,
    ) -> None:
        try:
            from dispatcher.worlds.mqtt.connection import Login
            from dispatcher.worlds.mqtt.dialer import Dialer
        except ImportError:
            raise missing_extra("MQTT", "mqtt") from None
        self.is_up = False
        self.trouble = "it has not answered yet"  # why it is not
        self.answer_seconds = 1.0  # a broker that takes longer counts as silent
        self._settings = settings = security.settings_for(address)
        tls = settings.tls_context() if address.secure else None
        credentials = settings.get("USERNAME"), settings.get("PASSWORD")
        login = Login(address.host, address.port, client, *credentials, tls, will, session_seconds)
        self._dialer = Dialer(login, topics, listener.on_message, prepare)
        self._url = address.url
        self._unused_topic = f"{topics[0].removesuffix('/#') if topics else client}/probe"
        self._listener = listener
        self._outbox = Outbox()
        self._is_flushed = asyncio.Event()
        self._awaited: dict[object, asyncio.TimerHandle] = {}  # by request
        self._overdue: set[object] = set()
        self._answered_at = 0.0
        self._connection: Connection | None = None  # the latest that was of use
        self._is_refused = False

    @property
    def has_mqtt_5(self) -> bool:
        """Without it, a message that is refused or unheard may seem accepted, and nothing expires."""
        return self._dialer.login.mqtt_5

    @property
    def unconfirmed(self) -> list[Hashable]:
        return list(self._outbox.unconfirmed)

    async def open(self, may_be_down: bool = False) -> None:
        """Raises InputError. With `may_be_down` it does so only for a refusal, and all else is an outage."""
        first: asyncio.Future[Exception | None] = asyncio.get_running_loop().create_future()
        self._task = asyncio.create_task(self._keep_up(first))
        try:
            timeout = _BRIEF_SECONDS if may_be_down else None
            either: list[asyncio.Future[Any]] = [first, self._task]
            await asyncio.wait(either, timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
            if self._task.done():
                self._task.result()  # a bug must not look like an outage
            if not first.done():
                first.set_result(TimeoutError(self.trouble))
            if error := first.result():
                self.trouble = self._explain(error)
                if reasons.is_final(error) or not may_be_down:
                    raise refusal(self._url, self.trouble)
                self._listener.on_down(self.trouble)
        except BaseException:
            self._stop()
            raise

    def publish(self, key: Hashable, item: Outgoing) -> None:
        """Does nothing while a message with the same key is on its way."""
        waiting = self._outbox.unconfirmed
        if not self.is_up and len(waiting) >= _MOST_WAITING and key not in waiting and not item.retain:
            item.on_receipt(Receipt(Outcome.THROTTLED, f"{_MOST_WAITING} messages already wait for the broker"))
            return
        self._outbox.add(key, item)
        self._send_what_fits()

    def is_sending(self, key: Hashable) -> bool:
        return key in self._outbox.unconfirmed

    def publish_once(self, topic: str, payload: bytes, expiry_seconds: int = 0) -> None:
        """At QoS 0, for a message that must not arrive late: it goes now or never. Raises TooLargeError."""
        if self.is_up and (connection := self._live_connection):
            connection.publish_once(topic, payload, expiry_seconds)

    def subscribe(self, topics: Sequence[str]) -> None:
        """On the present connection alone: later ones need `prepare` to do it."""
        if connection := self._live_connection:
            connection.begin_to_subscribe(topics, 1, lambda codes: None)

    def probe(self, seconds: float) -> None:
        """The broker counts as silent unless it answers within this time."""
        if self.is_up and (connection := self._live_connection):
            connection.round_trip(self._unused_topic, self._expect_answer(seconds))

    async def flush(self) -> None:
        """Waits a little for a receipt for every message."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_FLUSH_SECONDS):
                while self._outbox.unconfirmed and not self._task.done():
                    self._is_flushed.clear()
                    await self._is_flushed.wait()

    async def close(self, keep_session: bool = False) -> None:
        """The session is also kept if messages are `unconfirmed`: whoever sends those later will need it."""
        try:
            await self.flush()
        finally:
            self._stop()
        if self.is_up and not (keep_session or self._outbox.unconfirmed):
            await self.end_session()

    async def end_session(self) -> None:
        """Also for after an `open` that failed."""
        await self._dialer.end_session()

    def _stop(self) -> None:
        self._task.cancel()
        self._forget_answers()
        if self._connection and self._outbox.unconfirmed:
            self._connection.drop("it was closed")  # the broker then publishes the will
        elif self._connection:
            self._connection.leave()

    # Staying connected.

    @property
    def _live_connection(self) -> "Connection | None":
        return self._connection if self._connection and not self._connection.ended.done() else None

    async def _keep_up(self, first: "asyncio.Future[Exception | None]") -> None:
        pauses = _Pauses()
        while True:
            try:
                connection = self._connection = await self._dialer.connect()
            except (OSError, ValueError) as error:
                if first.done():
                    self._note_failure(error)
                else:
                    first.set_result(error)
            else:
                if not first.done():
                    self.is_up = True
                    first.set_result(None)
                opened_at = time.monotonic()
                await self._use(connection)
                if self._dialer.is_taken_over(connection):
                    self._listener.on_taken_over(f"another process has connected as {self._dialer.login.client}")
                    return
                if self._answered_at - opened_at >= _STEADY_SECONDS:
                    pauses = _Pauses()
            await pauses.wait()

    def _explain(self, error: Exception) -> str:
        return f"cannot connect to the broker: {error}{self._settings.advice(error, self._dialer.login.tls)}"

    def _note_failure(self, error: Exception) -> None:
        trouble = self._explain(error)
        if reasons.is_final(error) and not self._is_refused:
            self._is_refused = True  # once in each outage, however long
            self._listener.on_refused(trouble)
        self.trouble = trouble

    async def _use(self, connection: "Connection") -> None:
        """Until it ends."""
        self._is_refused = False
        self._send_what_fits()
        self._come_up()
        reason = await self._watch_connection(connection)
        self._forget_answers()
        self._go_down(reason)
        self._outbox.take_back(reason, may_be_refusal=reason != _SILENT and connection.end_code not in reasons.PASSING)
        self._is_flushed.set()

    async def _watch_connection(self, connection: "Connection") -> str:
        """Until it ends. Gives the reason."""
        beat_seconds = _HEARTBEAT_SECONDS * min(1, connection.keepalive_seconds / 2)
        silent_beats = 0
        while not connection.ended.done():
            await asyncio.wait([connection.ended], timeout=beat_seconds)
            connection.exchange()
            silent_beats = silent_beats + 1 if self._overdue else 0
            if silent_beats >= _MOST_SILENT_BEATS:
                connection.drop(_SILENT)
            elif not self._awaited:
                self.probe(self.answer_seconds)
        return connection.ended.result()

    def _go_down(self, reason: str) -> None:
        if self.is_up:
            self.is_up, self.trouble = False, reason
            self._listener.on_down(reason)

    def _come_up(self) -> None:
        if not self.is_up:
            self.is_up = True
            self._listener.on_up_again()

    # Requests and their answers.

    def _send_what_fits(self) -> None:
        while (connection := self._live_connection) and (taken := self._outbox.take(connection.window)):
            key, item = taken
            connection.publish(item, partial(self._on_receipt, key, self._expect_answer(self.answer_seconds)))

    def _on_receipt(self, key: Hashable, on_answer: Callable[[], None], receipt: Receipt) -> None:
        item = self._outbox.unconfirmed[key]
        if receipt.outcome is Outcome.THROTTLED and item.is_retried:
            self._outbox.set_aside(key)
            pause = min(item.throttles * _THROTTLE_SECONDS, _LONGEST_PAUSE)
            asyncio.get_running_loop().call_later(pause, self._retry, key)
        else:
            self._outbox.settle(key, receipt)
        on_answer()
        self._carry_on()

    def _retry(self, key: Hashable) -> None:
        self._outbox.retry(key)
        self._carry_on()

    def _carry_on(self) -> None:
        self._send_what_fits()
        if not self._outbox.unconfirmed:
            self._is_flushed.set()

    def _expect_answer(self, seconds: float) -> Callable[[], None]:
        """Gives what to call when it comes."""
        request = object()

        def on_time_up() -> None:
            assert self._connection
            self._connection.exchange()  # if it is we who were held up, the answer is waiting
            if request in self._awaited:
                self._overdue.add(request)
                self._go_down(_SILENT)

        def on_answer() -> None:
            self._awaited.pop(request).cancel()
            self._overdue.discard(request)
            self._answered_at = time.monotonic()
            if not self._overdue:
                self._come_up()

        self._awaited[request] = asyncio.get_running_loop().call_later(seconds, on_time_up)
        return on_answer

    def _forget_answers(self) -> None:
        for timer in self._awaited.values():
            timer.cancel()
        self._awaited.clear()
        self._overdue.clear()


class _Pauses:
    """Between attempts to connect. They grow until a connection is steady again."""

    def __init__(self) -> None:
        self._pause = _FIRST_PAUSE

    async def wait(self) -> None:
        await asyncio.sleep(self._pause)
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
