"""How much is known of a vehicle: its last state, how fresh that is, and how far back its memory surely goes."""

import math
import os

from dispatcher.model.times import SECOND
from dispatcher.worlds.vda5050.encoding import Sender
from dispatcher.worlds.vda5050.state import ENDED, STATE_REQUEST, Connection, State

_SILENT_SECONDS = 2  # without an answer, it is out of reach
_SILENT_REQUESTS = 3  # if so many have gone, as it may be we who were held up
_LONGEST_WAY = 0.5  # in seconds, there and back, where a state does not say which request it answers
_MOST_REQUESTS = 100
_REQUEST = "state."


class Contact:
    """Times are on the monotonic clock."""

    def __init__(self, sender: Sender) -> None:
        self.state: State | None = None  # None while it is out of reach
        self.trouble = "it has not been heard from"  # why, then
        self.heard_at = -math.inf
        self.asked_at = -math.inf
        self.shows_up_to = -math.inf  # the state reflects all that was sent before this
        self.remembers_since = math.inf  # it has not restarted after this
        self.signature = ""  # for other runs to read in the ids of its requests
        self._sender = sender
        self._last: State | None = None
        self._online_utc_ns: int | None = None
        self._unreadable: str | None = None
        self._unanswered = 0
        self._answer_by = math.inf
        self._requests: dict[str, float] = {}
        self._lists_requests = False

    @property
    def has_spoken(self) -> bool:
        return self._last is not None

    def state_within(self, seconds: float, now: float) -> State | None:
        return self.state if now - self.heard_at <= seconds else None

    def ask(self, now: float, within: float | None = None) -> None:
        """With `within`, it is silent unless it answers as soon as that."""
        id = f"{_REQUEST}{self.signature}{os.urandom(6).hex()}"
        self._requests[id] = self.asked_at = now
        if len(self._requests) > _MOST_REQUESTS:
            del self._requests[next(iter(self._requests))]
        self._unanswered += 1 if within is None else _SILENT_REQUESTS
        self._answer_by = min(self._answer_by, now + (_SILENT_SECONDS if within is None else within))
        self._sender.instant_action(id, STATE_REQUEST)

    def notice_silence(self, now: float) -> None:
        if self.state and self._unanswered >= _SILENT_REQUESTS and now >= self._answer_by:
            self.lose(self._unreadable or "it does not answer")

    def lose(self, trouble: str) -> None:
        self.state, self.trouble = None, trouble

    def hear_nonsense(self, trouble: str) -> None:
        self.trouble = self._unreadable = trouble

    def hear_connection(self, connection: Connection) -> None:
        if connection.connection_state == "ONLINE":
            self._online_utc_ns = connection.utc_ns
        else:
            self._online_utc_ns = None
            self.lose("it has gone offline" if connection.connection_state == "OFFLINE" else "its connection broke")

    def hear(self, state: State, now: float) -> None:
        last, self._last, self.state = self._last, state, state
        self.heard_at, self._unanswered, self._answer_by, self._unreadable = now, 0, math.inf, None
        self._sender.version = state.version or self._sender.version  # it may take no other
        answered = [self._requests[each.action_id] for each in state.action_states if each.action_id in self._requests]
        self._lists_requests |= bool(answered)
        self.shows_up_to = max([self.shows_up_to if self._lists_requests else now - _LONGEST_WAY, *answered])
        if last is None:
            self.remembers_since = now - self._seconds_online(state)
        elif state.header_id < last.header_id or (last.order_id and not state.order_id):
            self.remembers_since = now

    def surely_shows(self, sent_at: float, lag: float) -> bool:
        """Whether the state reflects what was sent then, if it may have been `lag` seconds on its way."""
        return self.shows_up_to >= sent_at and (self._lists_requests or self.heard_at - lag >= sent_at)

    @property
    def obstacle(self) -> str | None:
        """Why it cannot be given an order, in words that follow "its vehicle"."""
        state = self.state
        if state is None:
            return f"is out of reach: {self.trouble}"
        work = f"the order {state.order_id!r}" if state.order_id else "something that is no order"
        return state.hindrance or (f"is still busy with {work}" if self.is_busy else None)

    @property
    def is_busy(self) -> bool:
        if (state := self.state) is None:
            return False
        actions = (each for each in state.action_states if not each.action_id.startswith(_REQUEST))
        return state.has_way_left or state.driving or any(each.action_status not in ENDED for each in actions)

    def _seconds_online(self, state: State) -> float:
        """Both times are by its own clock, so that may be wrong."""
        since_ns, now_ns = self._online_utc_ns, state.utc_ns
        return 0 if since_ns is None or now_ns is None else max(now_ns - since_ns, 0) / SECOND
