"""How much is known of a vehicle: its last state, how fresh that is, and how far back its memory surely goes."""

import math
import os

from dispatcher.model.times import SECOND
from dispatcher.worlds.vda5050.encoding import Sender
from dispatcher.worlds.vda5050.state import ENDED, UNDER_WAY, ActionState, Connection, State

_SILENT_SECONDS = 2  # without an answer, it is out of reach
_SILENT_REQUESTS = 3  # if so many have gone, as it may be we who were held up
_LONGEST_WAY = 0.5  # in seconds, there and back, where a state does not say which request it answers
_LONGEST_REQUEST = 1  # in seconds, for one that keeps an order waiting
_MOST_REQUESTS = 100
_REQUEST = "state."


class Contact:
    """Times are on the monotonic clock."""

    def __init__(self, sender: Sender, run: str) -> None:
        self.state: State | None = None  # None while it is out of reach
        self.last: State | None = None  # even then
        self.trouble = "it has not been heard from"  # why it is
        self.silence = 0  # its number. A new one begins whenever what was sent blind may have been missed.
        self.is_held = False  # by this run, and so by no other
        self.heard_at = -math.inf
        self.asked_at = -math.inf
        self.shows_up_to = -math.inf  # the state reflects all that was sent before this
        self.up_since = math.inf  # it has not restarted after this
        self.remembers_since = math.inf  # nor has it had an order after this that its state does not name
        self.forgets_orders = False  # it has emptied its order id without a restart
        self._sender = sender
        self._run = run
        self._online_utc_ns: int | None = None
        self._unreadable: str | None = None
        self._unanswered = 0
        self._answer_by = math.inf
        self._requests: dict[str, float] = {}
        self._first_heard_at = math.inf
        self._lists_requests = False
        self._works_on_requests = False  # it has listed one as under way, and may take no order meanwhile

    def state_within(self, seconds: float, now: float) -> State | None:
        return self.state if now - self.heard_at <= seconds else None

    # Asking.

    @property
    def requests_kept(self) -> int:
        """How many the vehicle may be listing. Most list every instant action until their next order."""
        return self._unanswered + (len(self._requests_in(self.state)) if self.state else 0)

    def ask(self, now: float, within: float | None = None) -> None:
        """With `within`, it is silent unless it answers as soon as that. Other runs read the claim in the id."""
        id = f"{_REQUEST}{self._run}.{'holds' if self.is_held else 'asks'}.{os.urandom(6).hex()}"
        self._requests[id] = self.asked_at = now
        if len(self._requests) > _MOST_REQUESTS:
            del self._requests[next(iter(self._requests))]
        self._unanswered += 1 if within is None else _SILENT_REQUESTS
        self._answer_by = min(self._answer_by, now + (_SILENT_SECONDS if within is None else within))
        self._sender.state_request(id)

    def is_at_work_on_a_request(self, now: float) -> bool:
        if not (self.state and self._works_on_requests and now - self.asked_at < _LONGEST_REQUEST):
            return False
        listed = self._requests_in(self.state)
        return self.shows_up_to < self.asked_at or any(each.action_status in UNDER_WAY for each in listed)

    def notice_silence(self, now: float) -> None:
        if self.state and self._unanswered >= _SILENT_REQUESTS and now >= self._answer_by:
            self.lose(self._unreadable or f"it does not answer{self.advice_on_spelling}")

    # Hearing.

    def lose(self, trouble: str) -> None:
        self.state, self.trouble = None, trouble

    def let_go(self) -> None:
        self.is_held = False
        self.silence += 1

    def hear_nonsense(self, trouble: str) -> None:
        self.trouble = self._unreadable = trouble

    def hear_connection(self, connection: Connection, major: str) -> None:
        if connection.connection_state == "ONLINE":
            self._online_utc_ns, self._unanswered = connection.utc_ns, 0
            self.silence += 1
            if self.last is None and not self._unreadable:
                self.trouble = f"it is online, but does not answer{self.advice_on_spelling}"
            if self.last is None and major not in self._sender.majors:
                self._sender.majors.append(major)
        elif major in self._sender.majors:
            self._online_utc_ns = None
            self.lose("it has gone offline" if connection.connection_state == "OFFLINE" else "its connection broke")

    def hear(self, state: State, major: str, now: float) -> None:
        self._note_its_memory(state, now)
        self._first_heard_at = min(self._first_heard_at, now)
        self.last, self.heard_at = state, now
        self.silence += 1
        self._unanswered, self._answer_by, self._unreadable = 0, math.inf, None
        self._sender.version, self._sender.majors = state.version or self._sender.version, [major]  # it takes no other
        own = [each for each in state.action_states if each.action_id in self._requests]
        self._lists_requests |= bool(own)
        self._works_on_requests |= any(each.action_status in UNDER_WAY for each in own)
        answered = (self._requests[each.action_id] for each in own)
        self.shows_up_to = max([self.shows_up_to if self._lists_requests else now - _LONGEST_WAY, *answered])
        if self._has_shown_its_spelling(state, now):
            self.state = state
        else:
            self.lose("it has not answered a request yet")

    def _has_shown_its_spelling(self, state: State, now: float) -> bool:
        """Some libraries for 2.0 follow an early schema, and say so when they get a request in the standard one."""
        sender = self._sender
        sender.is_spelling_sure |= self._lists_requests
        if sender.is_spelling_sure or not sender.version.startswith("2.0"):
            return True
        if sender.spelling == "standard" and any(each.is_about_a_request for each in state.errors):
            sender.spelling, self._first_heard_at = "early_keys", now
            self.ask(now)
        return now - self._first_heard_at >= _LONGEST_WAY  # it may be one that lists no request

    def _note_its_memory(self, state: State, now: float) -> None:
        last = self.last
        is_ours = state.order_id.startswith(f"{self._run}.")
        if last is None:
            self.up_since = now - self._seconds_online(state)
            self.remembers_since = -math.inf if is_ours else now if state.order_id else self.up_since
            return
        is_emptied = bool(last.order_id and not state.order_id)
        has_missed_some = state.header_id != last.header_id + 1 and state != last
        if state.header_id < last.header_id or (is_emptied and self.state is None and not self.forgets_orders):
            self.up_since = self.remembers_since = now
        elif not state.order_id:
            self.forgets_orders |= is_emptied
            if is_emptied or has_missed_some or state.last_node != last.last_node:
                self.remembers_since = now
        elif state.order_id != last.order_id and not is_ours and has_missed_some:
            self.remembers_since = now  # another master's order may have followed one of ours

    def _seconds_online(self, state: State) -> float:
        """Both times are by its own clock, so that may be wrong."""
        since_ns, now_ns = self._online_utc_ns, state.utc_ns
        return 0 if since_ns is None or now_ns is None else max(now_ns - since_ns, 0) / SECOND

    # What follows from that.

    def surely_shows(self, sent_at: float, lag: float) -> bool:
        """Whether the state reflects what was sent then, if it may have been `lag` seconds on its way."""
        return self.shows_up_to >= sent_at and (self._lists_requests or self.heard_at - lag >= sent_at)

    @property
    def advice_on_spelling(self) -> str:
        condition = "it reads instant actions only under the key 'instantActions'"
        return "" if self._sender.is_spelling_sure else self.hint("old_instant_actions", condition)

    def hint(self, quirk: str, condition: str) -> str:
        is_set = quirk in self._sender.vehicle.quirks
        return "" if is_set else f"; if {condition}, give its vda5050 'quirks: [{quirk}]'"

    @property
    def obstacle(self) -> str | None:
        """Why it cannot be given an order, in words that follow "its vehicle"."""
        state = self.state
        if state is None:
            return f"is out of reach: {self.trouble}"
        if state.fatal and "stale_errors" not in self._sender.vehicle.quirks:
            return f"has a fatal error ({state.fatal}){self.hint('stale_errors', 'only its next order clears that')}"
        work = f"the order {state.order_id!r}" if state.order_id else "something that is no order"
        return state.hindrance or (f"is still busy with {work}" if self.is_busy else None)

    @property
    def is_busy(self) -> bool:
        if (state := self.state) is None:
            return False
        actions = (each for each in state.action_states if not (each.action_id.startswith(_REQUEST) or each.is_spare))
        return state.has_way_left or state.driving or any(each.action_status not in ENDED for each in actions)

    @staticmethod
    def _requests_in(state: State) -> list[ActionState]:
        return [each for each in state.action_states if each.action_id.startswith(_REQUEST)]
