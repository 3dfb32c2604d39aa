"""What a run has answered to the changes that came with an id, so that one id counts once, even across a crash."""

from typing import NamedTuple

from dispatcher.executive.facts import Archive, Archived
from dispatcher.trace.records import Amended, Declined, Record


class Answer(NamedTuple):
    ok: bool
    revision: int
    reason: str
    digest: str | None  # of the change, if that is known


class Answers:
    """They share the archive of steps, under keys that no event can have."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive

    def see(self, record: Record) -> None:
        if isinstance(record, Amended | Declined) and record.id is not None:
            reason = record.reason if isinstance(record, Declined) else "accepted"
            self.keep(record.id, Answer(isinstance(record, Amended), record.revision, reason, record.digest))

    def keep(self, id: str, answer: Answer) -> None:
        """Only the first answer counts, unless it was a refusal that force has overruled."""
        if (first := self.to(id)) is None or (answer.ok and not first.ok):
            self._archive[_key(id)] = Archived(None, None, value=[*answer])

    def to(self, id: str) -> Answer | None:
        gone = self._archive.get(_key(id))
        return None if gone is None else Answer(*gone.value)


def _key(id: str) -> str:
    return f"\N{OHM SIGN}{id}"  # names are in Unicode NFC, which has no ohm sign
