"""An instant action that ends a part of an order, and when a copy of it goes. Times are on the monotonic clock."""

import math
import os

from dispatcher.worlds.vda5050.contact import Contact
from dispatcher.worlds.vda5050.encoding import Sender
from dispatcher.worlds.vda5050.state import ENDED, STOP_NAMES

_FIRST_PAUSE = 0.2  # in seconds
_BLIND_PAUSE = 0.4  # so that each form has gone before an aborted run ends
_USUAL_PAUSE = 1.0
_LONGEST_WAIT = 3  # for which a copy counts as at work if it is only WAITING, or if no newer state comes
_QUICK_COPIES = 12  # after which they slow down, as a vehicle lists each


class Stop:
    """Makers differ in what they take, so its copies try each form in turn, and the first of them twice."""

    def __init__(self, type: str, order: str) -> None:
        self._type = type
        self._prefix = f"{order}.{STOP_NAMES[type]}."  # of the ids of its copies
        self._copies = 0
        self._sent_at = -math.inf
        self._blind_copies: dict[int, int] = {}  # in the latest of the contact's silences, by its number

    def is_at_work(self, contact: Contact, now: float) -> bool:
        listed = contact.last.action_states if contact.last and now - contact.heard_at < _LONGEST_WAIT else ()
        statuses = {each.action_status for each in listed if each.action_id.startswith(self._prefix)}
        is_awaited = "WAITING" in statuses and "FINISHED" not in statuses and now - self._sent_at < _LONGEST_WAIT
        return is_awaited or not statuses <= {*ENDED, "WAITING"}

    def send_if_due(self, sender: Sender, contact: Contact, now: float) -> None:
        """A copy goes soon only if a state has shown that the last did nothing."""
        is_missed = contact.shows_up_to >= self._sent_at
        pause = min((self._copies + 1) * _FIRST_PAUSE, _USUAL_PAUSE) if is_missed else _USUAL_PAUSE
        if self._is_due(pause, contact, now):
            self._send(sender, now)

    def has_a_blind_copy_left(self, sender: Sender, contact: Contact) -> bool:
        """One round of the forms in each silence. A broker may keep them all, and later ones may hit another's work."""
        return self._blind_copies.get(contact.silence, 0) <= len(sender.stop_forms)

    def send_blind(self, sender: Sender, contact: Contact, now: float) -> None:
        """While no recent state says whether it is needed."""
        if self.has_a_blind_copy_left(sender, contact) and self._is_due(_BLIND_PAUSE, contact, now):
            self._send(sender, now)
            self._blind_copies = {contact.silence: self._blind_copies.get(contact.silence, 0) + 1}

    def _is_due(self, pause: float, contact: Contact, now: float) -> bool:
        is_time = now - self._sent_at >= pause * max(self._copies - _QUICK_COPIES, 1)
        return is_time and not self.is_at_work(contact, now)

    def _send(self, sender: Sender, now: float) -> None:
        forms = sender.stop_forms
        sender.stop(f"{self._prefix}{os.urandom(4).hex()}", self._type, *forms[max(self._copies - 1, 0) % len(forms)])
        self._copies += 1
        self._sent_at = now
