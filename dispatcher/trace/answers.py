"""What a run has answered to the changes that came with an id, so that one id counts once, even across a crash."""

from dispatcher.executive.facts import Archive, Gone
from dispatcher.trace.records import Amended, Declined, Record


class Answers:
    """They share the archive of steps, under keys that no event can have."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive

    def see(self, record: Record) -> None:
        if isinstance(record, Amended | Declined) and record.id is not None:
            reason = record.reason if isinstance(record, Declined) else "accepted"
            self.keep(record.id, isinstance(record, Amended), record.revision, reason)

    def keep(self, id: str, ok: bool, revision: int, reason: str) -> None:
        self._archive[_key(id)] = Gone(None, None, value=[ok, revision, reason])

    def to(self, id: str) -> tuple[bool, int, str] | None:
        gone = self._archive.get(_key(id))
        return None if gone is None else (gone.value[0], gone.value[1], gone.value[2])


def _key(id: str) -> str:
    return f"\N{OHM SIGN}{id}"  # names are in Unicode NFC, which has no ohm sign
