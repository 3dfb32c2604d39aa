"""Which commands wait for the disk. Most do not: the trace is synced just after they have left.

A power cut can lose the records of those. These waits keep that loss to what `executive/unrecorded.py` can work out.
"""

from collections.abc import Sequence

from dispatcher.executive import records as r
from dispatcher.executive.blockers import followers_of
from dispatcher.executive.facts import Facts
from dispatcher.executive.unrecorded import takes_time
from dispatcher.trace.disk import Disk

_LONGEST_WAIT = 0.5  # in seconds: a disk that hangs must not hold up a stop
# After these, a run takes a way that nobody could foresee from the records before them.
_TURNS = frozenset({r.Amended, r.Cancelled, r.Decided, r.Fault, r.Recovered, r.Resumed, r.Stopped, r.Told})


class Durability:
    """Writes are known by their numbers."""

    def __init__(self, disk: Disk, facts: Facts) -> None:
        self._disk = disk
        self._facts = facts
        self._turn = 0  # the last write that all must wait for
        self._starts: list[tuple[str, int]] = []  # the commands that may not be synced yet
        self._needs: dict[str, int] = {}  # of those that follow the steps of earlier ones
        self._boots = facts.contact.boots.copy()
        self._given_up = 0

    def see(self, records: Sequence[r.Record]) -> None:
        """They have just been written."""
        for record in records:
            kind = type(record)
            if kind in _TURNS or self._facts.concluded or (type(record) is r.Dispatched and record.reason == "limit"):
                self._turn = self._disk.written
            elif kind is r.Greeted and self._boots != self._facts.contact.boots:
                self._turn, self._boots = self._disk.written, self._facts.contact.boots.copy()

    def wait_until_safe_to_send(self, event: str) -> None:
        """Waits until this command may leave."""
        disk, facts = self._disk, self._facts
        for start, write in self._starts:
            for end in facts.plan.ends_of(start) if write > disk.synced else ():
                if takes_time(end, facts):
                    unsent, sent = followers_of(end, facts)
                    self._needs |= dict.fromkeys((*unsent, *sent), write)
        self._starts = [(event, disk.written)]
        write = max(self._turn, self._needs.pop(event, 0))
        if write > self._given_up and not disk.wait_for(write, _LONGEST_WAIT):
            self._given_up = disk.written
        if self._needs and disk.synced >= next(reversed(self._needs.values())):
            self._needs = {event: write for event, write in self._needs.items() if write > disk.synced}
