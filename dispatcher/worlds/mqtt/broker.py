"""Contact with an MQTT broker that mends itself, notices silence, and gets a receipt for every message."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Protocol

from dispatcher.model.errors import missing_extra, refusal
from dispatcher.worlds.mqtt import security
from dispatcher.worlds.mqtt.address import Endpoint
from dispatcher.worlds.mqtt.outbox import Outbox, Outgoing, Receipt

if TYPE_CHECKING:  # paho is imported late, as every user of the API would wait for it
    from dispatcher.worlds.mqtt.connection import Connection, Login

GIVE_UP_SECONDS = 60
_STEADY_SECONDS = 5  # a connection that answers for less long than this does not end an outage
_CONNECT_SECONDS = 5
_FLUSH_SECONDS = 3
_HEARTBEAT_SECONDS = 1.0
_MOST_SILENT_BEATS = 5  # then a new connection has the better chance
_FIRST_PAUSE = 0.05
_LONGEST_PAUSE = 1.0


class Listener(Protocol):
    """`on_down` and `on_up_again` take turns."""

    def on_message(self, topic: str, payload: bytes, retained: bool) -> None:
        """`retained` marks an old message, which the broker sends again at each connection."""

    def on_down(self, reason: str) -> None: ...
    def on_up_again(self) -> None: ...
    def on_given_up(self, reason: str) -> None: ...


class Broker:
    """The session outlives the connection by `session_seconds`, so the broker keeps what comes in meanwhile."""

    def __init__(
        self,
        address: Endpoint,
        client: str,
        topics: Sequence[str],
        listener: Listener,
        session_seconds: int,
        will: Outgoing | None = None,
    ) -> None:
        try:
            from dispatcher.worlds.mqtt.connection import Login
        except ImportError:
            raise missing_extra("MQTT", "mqtt") from None
        self.is_up = False
        self.answer_seconds = 1.0  # a broker that takes longer counts as silent
        self._settings = settings = security.settings_for(address)
        tls = settings.tls_context() if address.secure else None
        credentials = settings.get("USERNAME"), settings.get("PASSWORD")
        self._login = Login(address.host, address.port, client, *credentials, tls, will, session_seconds)
        self._url = address.url
        self._topics = topics
        self._listener = listener
        self._outbox = Outbox()
        self._is_flushed = asyncio.Event()
        self._awaited: dict[object, asyncio.TimerHandle] = {}  # by request
        self._overdue: set[object] = set()
        self._answered_at = 0.0
        self._is_open = False
        self._has_given_up = False

    @property
    def has_mqtt_5(self) -> bool:
        """Without it, a message that is refused or unheard may seem accepted, and nothing expires."""
        return self._login.mqtt_5

    @property
    def unconfirmed(self) -> list[Hashable]:
        return list(self._outbox.unconfirmed)

    async def open(self) -> None:
        from dispatcher.worlds.mqtt.connection import VersionRefusedError

        try:
            try:
                self._connection = await self._connect(self._login, self._topics)
            except VersionRefusedError:
                self._login = replace(self._login, mqtt_5=False)
                self._connection = await self._connect(self._login, self._topics)
        except (OSError, ValueError) as error:
            cause = f"cannot connect to the broker: {error}{self._settings.advice(error, self._login.tls)}"
            raise refusal(self._url, cause) from None
        self.is_up = self._is_open = True
        self._task = asyncio.create_task(self._keep_up())
        self._send_what_fits()

    def publish(self, key: Hashable, item: Outgoing) -> None:
        """Does nothing while a message with the same key is on its way."""
        self._outbox.add(key, item)
        if self._is_open:
            self._send_what_fits()

    def publish_once(self, topic: str, payload: bytes) -> None:
        """At QoS 0, for a message that must not arrive late: it goes now or never, and gets no receipt."""
        if self.is_up and not self._connection.ended.done():
            self._connection.publish_once(topic, payload)

    def probe(self, seconds: float) -> None:
        """The broker counts as silent unless it answers within this time."""
        if self.is_up and not self._connection.ended.done():
            unused_topic = f"{self._topics[0].removesuffix('/#')}/probe"
            self._connection.round_trip(unused_topic, self._expect_answer(seconds))

    async def flush(self) -> None:
        """Waits a little for a receipt for every message."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_FLUSH_SECONDS):
                while self._outbox.unconfirmed and (self.is_up or not self._has_given_up):
                    self._is_flushed.clear()
                    await self._is_flushed.wait()

    async def close(self) -> None:
        """Ends the session too, unless messages are `unconfirmed`: whoever sends those later will need it."""
        try:
            await self.flush()
        finally:
            self._task.cancel()
            self._forget_answers()
            if self._outbox.unconfirmed:
                self._connection.drop("it was closed")  # the broker then publishes the will
            else:
                self._connection.leave()
        if self.is_up and self._login.session_seconds and not self._outbox.unconfirmed:
            # The one way that every version has: to connect once more, asking for no session.
            with contextlib.suppress(OSError):
                (await self._connect(replace(self._login, session_seconds=0, will=None), ())).leave()

    # Staying connected.

    async def _connect(self, login: "Login", topics: Sequence[str]) -> "Connection":
        from dispatcher.worlds.mqtt.connection import Connection

        connection = Connection(login, self._listener.on_message)
        try:
            async with asyncio.timeout(_CONNECT_SECONDS):
                await connection.open(topics)
        except BaseException as error:
            connection.drop("it was not opened")
            if isinstance(error, TimeoutError):
                raise TimeoutError(f"it did not answer within {_CONNECT_SECONDS} s") from None
            raise
        return connection

    async def _keep_up(self) -> None:
        outage: _Outage | None = None
        while True:
            opened_at = time.monotonic()
            reason = await self._watch_connection()
            if outage is None or self._answered_at - opened_at >= _STEADY_SECONDS:
                outage = _Outage()
                self._has_given_up = False
            self._forget_answers()
            self._go_down(reason)
            self._outbox.take_back(reason)
            self._is_flushed.set()
            await self._reconnect(outage, reason)
            self._send_what_fits()
            self._come_up()

    async def _watch_connection(self) -> str:
        """Until it ends. Gives the reason."""
        connection = self._connection
        silent_beats = 0
        while not connection.ended.done():
            await asyncio.wait([connection.ended], timeout=_HEARTBEAT_SECONDS)
            connection.exchange()
            silent_beats = silent_beats + 1 if self._overdue else 0
            if silent_beats >= _MOST_SILENT_BEATS:
                connection.drop("the broker is silent")
            elif not self._awaited:
                self.probe(self.answer_seconds)
        return connection.ended.result()

    async def _reconnect(self, outage: "_Outage", reason: str) -> None:
        """It goes on trying after it has given up, as a run with several worlds outlives one of them."""
        while True:
            if outage.is_too_long and not self._has_given_up:
                self._has_given_up = True
                self._listener.on_given_up(f"the broker has been out of reach for {GIVE_UP_SECONDS} s: {reason}")
                self._is_flushed.set()
            await outage.wait_to_try_again()
            try:
                self._connection = await self._connect(self._login, self._topics)
            except OSError as error:
                reason = str(error)
            else:
                return

    def _go_down(self, reason: str) -> None:
        if self.is_up:
            self.is_up = False
            self._listener.on_down(reason)

    def _come_up(self) -> None:
        if not self.is_up:
            self.is_up = True
            self._listener.on_up_again()

    # Requests and their answers.

    def _send_what_fits(self) -> None:
        connection = self._connection
        while not connection.ended.done() and (taken := self._outbox.take(connection.window)):
            key, item = taken
            connection.publish(item, partial(self._on_receipt, key, self._expect_answer(self.answer_seconds)))

    def _on_receipt(self, key: Hashable, on_answer: Callable[[], None], receipt: Receipt) -> None:
        self._outbox.settle(key, receipt)
        on_answer()
        self._send_what_fits()
        if not self._outbox.unconfirmed:
            self._is_flushed.set()

    def _expect_answer(self, seconds: float) -> Callable[[], None]:
        """Gives what to call when it comes."""
        request = object()

        def on_time_up() -> None:
            self._connection.exchange()  # if it is we who were held up, the answer is waiting
            if request in self._awaited:
                self._overdue.add(request)
                self._go_down("the broker is silent")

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


class _Outage:
    """Lasts from a drop until a connection is steady again."""

    def __init__(self) -> None:
        self._give_up_at = time.monotonic() + GIVE_UP_SECONDS
        self._pause = _FIRST_PAUSE

    @property
    def is_too_long(self) -> bool:
        return time.monotonic() > self._give_up_at

    async def wait_to_try_again(self) -> None:
        await asyncio.sleep(self._pause)
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
