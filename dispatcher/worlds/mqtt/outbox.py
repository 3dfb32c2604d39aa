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
    THROTTLED = auto()  # not taken, but a later copy may be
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
    is_retried: bool = True  # if it is throttled. Otherwise its receipt says so.
    throttles: int = 0  # how often it has been


class Outbox:
    """Keeps their order, and at most one message for each key."""

    def __init__(self) -> None:
        self.unconfirmed: dict[Hashable, Outgoing] = {}
        self._waiting: deque[Hashable] = deque()
        self._in_flight: list[Hashable] = []
        self._drops: dict[Hashable, int] = {}  # how often the connection dropped with only this one in flight
        self._last_retained: dict[str, Hashable] = {}  # by topic

    def add(self, key: Hashable, item: Outgoing) -> None:
        if key not in self.unconfirmed:
            self.unconfirmed[key] = item
            self._waiting.append(key)
            if item.retain:
                self._last_retained[item.topic] = key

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

    def set_aside(self, key: Hashable) -> None:
        """It was throttled. It stays unconfirmed until `retry`, and holds up no other."""
        self._in_flight.remove(key)
        self._drops.pop(key, None)
        self.unconfirmed[key].throttles += 1

    def retry(self, key: Hashable) -> None:
        item = self.unconfirmed[key]
        if item.retain and self._last_retained[item.topic] != key:  # it would replace a newer one
            del self.unconfirmed[key]
        else:
            self._waiting.appendleft(key)

    def take_back(self, reason: str, may_be_refusal: bool) -> None:
        """The connection has dropped. Before MQTT 5, that is the only way for a broker to refuse a message."""
        is_alone = may_be_refusal and len(self._in_flight) == 1
        for key in self._in_flight:
            item = self.unconfirmed[key]
            item.payload = item.again or item.payload
            self._drops[key] = self._drops.get(key, 0) + is_alone
        if is_alone and self._drops[key := self._in_flight[0]] >= _MOST_DROPS:
            cause = f"the connection dropped each time that it was sent to {self.unconfirmed[key].topic}: {reason}"
            self.settle(key, Receipt(Outcome.REFUSED, cause))
        self._waiting.extendleft(reversed(self._in_flight))
        self._in_flight.clear()
