"""Which run a vehicle belongs to. VDA 5050 has no word for that, so runs sign the ids of their state requests.

A run that comes to a vehicle *asks*. One that *holds* it answers with a request of its own.
Nothing stays on the broker, so a run that has died holds nothing.
"""

import math
import re

from dispatcher.worlds.vda5050.contact import Contact

ANSWER_SECONDS = 0.25
_RIVAL_SECONDS = 2  # if it does not answer for so long, it has gone
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 15  # before a rival is asked again. The vehicle lists each question and answer.
_SIGNATURE = re.compile(rb'"state\.(\w{1,64})\.(asks|holds)\.')
_ORDER_OF_A_RUN = re.compile(r"([0-9a-f]{12})\.")


class Claim:
    """`now` is on the monotonic clock."""

    def __init__(self, run: str, contact: Contact) -> None:
        self.rival: str | None = None  # the run that has the vehicle
        self._run = run
        self._contact = contact
        self._holds_from = math.inf  # unless a rival speaks before then
        self._asks_at, self._pause = -math.inf, _FIRST_PAUSE

    @property
    def is_held(self) -> bool:
        return self._contact.is_held

    def objection(self, is_resumed: bool) -> str | None:
        """Why this run must not begin, in words that follow "the vehicle". One that resumes has steps to see to."""
        if self.rival:
            return f"belongs to the run {self.rival}: let that end, or add these steps to it as a change"
        state = self._contact.state
        if state and self._contact.is_busy and not is_resumed and (found := _ORDER_OF_A_RUN.match(state.order_id)):
            return f"is at work for the run {found[1]}: resume that, or let the order end, or cancel it at the vehicle"
        return None

    def give_up(self) -> None:
        """Another run may come while this one cannot answer."""
        self._holds_from, self._asks_at = math.inf, -math.inf
        self._contact.let_go()

    def poll(self, now: float) -> None:
        """Called while the broker is up, before any other request."""
        if self._holds_from == math.inf and now >= self._asks_at:
            self._holds_from = now + (_RIVAL_SECONDS if self.rival else ANSWER_SECONDS)
            self._pause = min(2 * self._pause, _LONGEST_PAUSE) if self.rival else _FIRST_PAUSE
            self._contact.ask(now)
        elif not self.is_held and now >= self._holds_from:
            self.rival, self._contact.is_held = None, True

    def hear(self, instant_actions: bytes, now: float) -> None:
        """Between two that both ask, or both hold, the lower id wins."""
        found = _SIGNATURE.search(instant_actions)
        if not found or (other := found[1].decode()) == self._run:
            return
        other_holds = found[2] == b"holds"
        if (not other_holds, other) < (not self.is_held, self._run):
            self.give_up()
            self.rival, self._asks_at = other, now + self._pause
            self._contact.lose(f"it belongs to the run {other}")
        elif not self.rival:
            self._contact.ask(now)
