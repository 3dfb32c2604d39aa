"""The facts of a run, read from its records. Nothing is decided or proved again, so a trace of any release will do."""

from collections.abc import Iterable

from dispatcher.executive.amending import amend, revise
from dispatcher.executive.facts import Archive, Facts
from dispatcher.executive.recording import apply
from dispatcher.model.plan import Plan
from dispatcher.trace import records as r
from dispatcher.trace.answers import Answers

_OUTCOMES_KEPT = 1000  # in the status of an open run


def first_facts(plan: Plan, header: r.Header, archive: Archive | None = None) -> Facts:
    return Facts(plan, header.terms, header.stays_open, archive, _OUTCOMES_KEPT if header.stays_open else None)


class Recollection:
    def __init__(self, plan: Plan, header: r.Header, archive: Archive | None = None) -> None:
        self.facts = first_facts(plan, header, archive)
        self.last_ns = 0  # of any record
        self.decided_ns = 0  # of the last before the run stopped
        self._answers = Answers(self.facts.archive)
        self._considered: tuple[Facts, int] | None = None

    def see(self, record: r.Record) -> None:
        self.last_ns = record.t_ns if isinstance(record, r.Started) else max(self.last_ns, record.t_ns)
        self.decided_ns = self.decided_ns if self.facts.stopped else self.last_ns
        self._answers.see(record)
        if isinstance(record, r.Considered):
            self._considered = self.facts.copy(), record.t_ns
        elif isinstance(record, r.Amended):
            # What a change archives depends on the moment that its proof began from.
            facts, now = (record.horizon_ns is not None and self._considered) or (self.facts, record.t_ns)
            amend(self.facts, record, revise(facts, record.delta, max(now, 0)), record.t_ns)
            self.facts.archive.flush()
        else:
            apply(self.facts, record)

    def see_all(self, records: Iterable[r.Record]) -> Facts:
        for record in records:
            self.see(record)
        return self.facts
