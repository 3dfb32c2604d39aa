"""A run's hold on its topics, by the retained status. Robots follow the latest `start`, so only one run may send it."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

import msgspec
from msgspec import Struct, structs

from dispatcher.worlds.mqtt.outbox import Outcome, Outgoing
from dispatcher.worlds.mqtt.reasons import RefusedError

if TYPE_CHECKING:
    from dispatcher.worlds.mqtt.connection import Connection

# How long an absent run keeps its topics.
AFTER_A_CRASH_SECONDS = 60
AFTER_A_DETACH_SECONDS = 600
# Its status is kept this much longer. A broker counts the expiry down, so no two clocks need agree.
_KEPT_SECONDS = 24 * 3600
_ANSWER_SECONDS = 3
_PAUSE_SECONDS = 0.05
_MOST_HEARD = 100
_ADVICE = "give this run other topics, with a /PREFIX in its address"


class Status(Struct, frozen=True, omit_defaults=True, tag_field="type", tag="status"):
    run: str
    online: bool
    answers: bool = False  # it publishes its status again when it is asked
    asked_by: str | None = None  # this is a copy, by which that run asks
    replaces: str | None = None  # a run that seemed online, and did not answer

    @property
    def is_claim(self) -> bool:
        return self.online and self.asked_by is None


class Claim:
    """It is taken at each connection, before anything else is sent. `publish` is for the time after that."""

    def __init__(self, topic: str, run: str, publish: Callable[[Outgoing], None]) -> None:
        self._topic = topic
        self._run = run
        self._publish = publish
        self._holder: Connection | None = None  # the connection on which the topics are ours
        self._heard = deque[Status](maxlen=_MOST_HEARD)  # while they are not
        self._held_seconds = 0  # by the last of those
        self._replaces: str | None = None
        self._rival: str | None = None
        self._is_released = False

    def offline(self, hold_seconds: int) -> Outgoing:
        expiry_seconds = _KEPT_SECONDS + hold_seconds if hold_seconds else None
        payload = msgspec.json.encode(Status(self._run, online=False))
        return Outgoing(self._topic, payload, retain=True, expiry_seconds=expiry_seconds)

    def release(self) -> None:
        self._is_released = True

    async def take(self, connection: "Connection") -> None:
        """Raises RefusedError if another run has the topics."""
        self._holder = self._rival = self._replaces = None
        self._heard.clear()
        await connection.watch(self._topic, self._hear)
        if self._heard and self._heard[-1].run != self._run:
            await self._make_sure_it_is_gone(self._heard[-1], connection)
        self._heard.clear()
        await _deliver(self._online(), connection)
        await connection.catch_up()
        # Of runs that start together, the one whose status the broker took first wins.
        first = next((each for each in self._heard if each.is_claim), None)
        if first and first.run != self._run:
            raise _in_use(first)
        self._holder = connection
        for status in self._heard:
            self._defend(status, connection)

    def _online(self) -> Outgoing:
        status = Status(self._run, online=True, answers=True, replaces=self._replaces)
        return Outgoing(self._topic, msgspec.json.encode(status), retain=True)

    async def _make_sure_it_is_gone(self, other: Status, connection: "Connection") -> None:
        if other.online and not other.answers:
            remedy = f"If it is not running, clear the retained message on {self._topic}"
            raise RefusedError(f"{_in_use(other)}. {remedy}")
        if other.online:  # a broker that is killed publishes no wills
            await self._ask(other, connection)
            self._replaces = other.run
        if self._held_seconds > 0:
            cause = f"the run {other.run} has not finished, and its robots on these topics may be at work"
            raise RefusedError(f"{cause}: resume it, wait {self._held_seconds} s, or {_ADVICE}")

    async def _ask(self, other: Status, connection: "Connection") -> None:
        self._heard.clear()
        question = msgspec.json.encode(structs.replace(other, asked_by=self._run))
        await _deliver(Outgoing(self._topic, question), connection)
        for _ in range(round(_ANSWER_SECONDS / _PAUSE_SECONDS)):
            await asyncio.sleep(_PAUSE_SECONDS)
            connection.exchange()
            for status in self._heard:
                if status.is_claim and status.run != self._run:
                    raise _in_use(status)

    def _hear(self, payload: bytes, expiry_seconds: int) -> None:
        try:
            status = msgspec.json.decode(payload, type=Status)
        except (ValueError, RecursionError):
            return
        if self._holder:
            self._defend(status, self._holder)
        else:
            self._heard.append(status)
            self._held_seconds = expiry_seconds - _KEPT_SECONDS

    def _defend(self, status: Status, connection: "Connection") -> None:
        """Answers a question, and puts right what a late will or a run that was turned away has left."""
        if self._is_released or (status.is_claim and status.run == self._run):
            return
        if status.is_claim and self._must_yield_to(status):
            connection.leave(f"the run {status.run} has taken these topics")
            return
        if status.is_claim:
            self._rival = status.run
        self._publish(self._online())

    def _must_yield_to(self, rival: Status) -> bool:
        """One that claims twice takes itself for the holder too, and then the lower id stays."""
        is_tie_lost = rival.run == self._rival and rival.run < self._run
        return rival.replaces == self._run or not rival.answers or is_tie_lost


def _in_use(other: Status) -> RefusedError:
    return RefusedError(f"the run {other.run} is using these topics: let it end, or {_ADVICE}")


async def _deliver(item: Outgoing, connection: "Connection") -> None:
    while (receipt := await connection.deliver(item)).outcome is Outcome.THROTTLED:
        await asyncio.sleep(5 * _PAUSE_SECONDS)
    if receipt.outcome is Outcome.REFUSED:
        raise RefusedError(receipt.reason)
