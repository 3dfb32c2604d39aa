"""Makes connections that are ready for use, in the version of MQTT that the broker has."""

import asyncio
import contextlib
import math
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace

from dispatcher.worlds.mqtt import reasons
from dispatcher.worlds.mqtt.connection import Connection, Login

_CONNECT_SECONDS = 5
_PREPARE_SECONDS = 8
_STRAY_SECONDS = 120  # how long after we gave it up an attempt may still reach the broker


class Dialer:
    def __init__(
        self,
        login: Login,
        topics: Sequence[str],
        on_message: Callable[[str, bytes, bool], None],
        prepare: Callable[[Connection], Awaitable[None]] | None,
    ) -> None:
        self.login = login
        self._topics = topics
        self._on_message = on_message
        self._prepare = prepare
        self._was_accepted = False  # by the broker, so the version is settled and there may be a session
        self._stray_at = -math.inf

    async def connect(self) -> Connection:
        """One attempt. Raises OSError, or ValueError for an address that cannot be one."""
        try:
            connection = await self._open(self.login, self._topics)
        except reasons.VersionRefusedError:
            if self._was_accepted:
                raise
            connection = await self._open(replace(self.login, mqtt_5=False), self._topics)
        if self._prepare:
            await self._within(_PREPARE_SECONDS, connection, self._prepare(connection))
        return connection

    async def end_session(self) -> None:
        """The one way that every version has: to connect once more, asking for no session."""
        if self._was_accepted and self.login.session_seconds:
            with contextlib.suppress(OSError):
                (await self._open(replace(self.login, session_seconds=0, will=None), ())).leave()

    def is_taken_over(self, connection: Connection) -> bool:
        """By another process. A broker that was frozen may also come upon an old attempt of our own."""
        may_be_our_own = time.monotonic() - self._stray_at < _STRAY_SECONDS
        return connection.end_code == reasons.SESSION_TAKEN_OVER and not may_be_our_own

    async def _open(self, login: Login, topics: Sequence[str]) -> Connection:
        connection = Connection(login, self._on_message)
        try:
            await self._within(_CONNECT_SECONDS, connection, connection.open(topics))
        finally:
            if connection.is_accepted:
                self._was_accepted = True
                self.login = replace(self.login, mqtt_5=login.mqtt_5)
        return connection

    async def _within(self, seconds: float, connection: Connection, opening: Awaitable[None]) -> None:
        try:
            async with asyncio.timeout(seconds):
                await opening
        except BaseException as error:
            connection.leave("it was not opened")
            if isinstance(error, TimeoutError):
                self._stray_at = time.monotonic()
                raise TimeoutError(f"it did not answer within {seconds} s") from None
            raise
