"""The messages that the broker has yet to confirm, which outlive any one connection."""

from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

_MOST_DROPS = 3


class Outcome(Enum):
    ACCEPTED = auto()
    UNHEARD = auto()  # accepted, but nobody subscribes. Only MQTT 5 can say so.
    REFUSED = auto()


class Receipt(NamedTuple):
    outcome: Outcome
    reason: str = ""


@dataclass
class Outgoing:
    topic: str
    payload: bytes
    again: bytes | None = None  # the payload for a second attempt, if that differs
    retain: bool = False
    expiry_seconds: int | None = None  # how long the broker may keep it for an absent subscriber
    on_receipt: Callable[[Receipt], object] = lambda receipt: None


class Outbox:
    """Keeps their order, and at most one message for each key."""

    def __init__(self) -> None:
        self.unconfirmed: dict[Hashable, Outgoing] = {}
        self._waiting: deque[Hashable] = deque()
        self._in_flight: list[Hashable] = []
        self._drops: dict[Hashable, int] = {}  # how often the connection dropped with only this one in flight

    def add(self, key: Hashable, item: Outgoing) -> None:
        if key not in self.unconfirmed:
            self.unconfirmed[key] = item
            self._waiting.append(key)

    def take(self, window: int) -> tuple[Hashable, Outgoing] | None:
        """The next to send, if there is room. After a drop they go one by one, to find which one causes it."""
        if not self._waiting or len(self._in_flight) >= (1 if self._drops else window):
            return None
        key = self._waiting.popleft()
        self._in_flight.append(key)
        return key, self.unconfirmed[key]

    def settle(self, key: Hashable, receipt: Receipt) -> None:
        self._in_flight.remove(key)
        self._drops.pop(key, None)
        self.unconfirmed.pop(key).on_receipt(receipt)

    def take_back(self, reason: str) -> None:
        """The connection has dropped. Before MQTT 5, that is the only way for a broker to refuse a message."""
        is_alone = len(self._in_flight) == 1
        for key in self._in_flight:
            item = self.unconfirmed[key]
            item.payload = item.again or item.payload
            self._drops[key] = self._drops.get(key, 0) + is_alone
        if is_alone and self._drops[key := self._in_flight[0]] >= _MOST_DROPS:
            cause = f"the connection dropped each time that it was sent to {self.unconfirmed[key].topic}: {reason}"
            self.settle(key, Receipt(Outcome.REFUSED, cause))
        self._waiting.extendleft(reversed(self._in_flight))
        self._in_flight.clear()
