"""An instant action that ends a part of an order, and when a copy of it goes. Times are on the monotonic clock."""

import math
import os

from dispatcher.worlds.vda5050.encoding import Sender
from dispatcher.worlds.vda5050.state import ENDED, STOP_NAMES, State

_FIRST_PAUSE = 0.2  # in seconds
_USUAL_PAUSE = 1.0
_LONGEST_WAIT = 3  # for which a copy may be listed as WAITING, and count as at work
_QUICK_COPIES = 12  # after which they slow down, as a vehicle lists each
_BLIND_COPIES = 3  # a broker may keep them all for the vehicle's return


class Stop:
    def __init__(self, type: str, order: str) -> None:
        self._type = type
        self._prefix = f"{order}.{STOP_NAMES[type]}."  # of the ids of its copies
        self._copies = 0
        self._blind_copies = 0
        self._sent_at = -math.inf

    def is_at_work_in(self, state: State, now: float) -> bool:
        statuses = {each.action_status for each in state.action_states if each.action_id.startswith(self._prefix)}
        is_awaited = "WAITING" in statuses and "FINISHED" not in statuses and now - self._sent_at < _LONGEST_WAIT
        return is_awaited or not statuses <= {*ENDED, "WAITING"}

    def send_if_due(self, sender: Sender, shows_up_to: float, now: float) -> None:
        """A copy goes soon only if a state has shown that the last did nothing."""
        is_missed = shows_up_to >= self._sent_at
        pause = min((self._copies + 1) * _FIRST_PAUSE, _USUAL_PAUSE) if is_missed else _USUAL_PAUSE
        if now - self._sent_at >= pause * max(self._copies - _QUICK_COPIES, 1):
            self._send(sender, now)
            self._copies += 1

    def send_blind(self, sender: Sender, now: float) -> None:
        """While no recent state says whether it is needed."""
        if self._blind_copies < _BLIND_COPIES and now - self._sent_at >= _USUAL_PAUSE:
            self._send(sender, now)
            self._blind_copies += 1

    def _send(self, sender: Sender, now: float) -> None:
        sender.stop(f"{self._prefix}{os.urandom(4).hex()}", self._type, self._copies)
        self._sent_at = now
