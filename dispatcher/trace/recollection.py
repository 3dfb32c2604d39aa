"""The facts of a run, read from its records. Nothing is decided or proved again, so a trace of any release will do."""

from collections.abc import Container, Iterable

from dispatcher.executive.amending import amend, revise
from dispatcher.executive.facts import Archive, Facts
from dispatcher.executive.recording import apply
from dispatcher.model.plan import Plan
from dispatcher.trace import records as r
from dispatcher.trace.answers import Answers
from dispatcher.trace.checkpoint import Bookmark
from dispatcher.trace.reader import Trace
from dispatcher.trace.store import Store

_OUTCOMES_KEPT = 1000  # in the status of an open run


def first_facts(plan: Plan, header: r.Header, archive: Archive | None = None) -> Facts:
    most_outcomes = _OUTCOMES_KEPT if header.stays_open else None
    archive = {} if archive is None else archive
    return Facts.at_origin(
        plan, header.terms, stays_open=header.stays_open, archive=archive, most_outcomes=most_outcomes
    )


def follow(bookmark: Bookmark, record: r.Record, plan: Plan) -> None:
    """Moves a bookmark past this record, but for its place in the file."""
    if isinstance(record, r.Header):  # it has no time, and each process sees it anew
        bookmark.is_simulated |= bool(record.simulators)
        return
    bookmark.last_ns = max(bookmark.last_ns, record.t_ns)
    match record:
        case r.Dispatched() if not (each := plan.activity_at.get(record.event)) or each.manual is None:
            bookmark.unsent[record.event] = None
        case r.Sent(cancel=False) | r.Acked() | r.Undelivered():
            bookmark.unsent.pop(record.event, None)
        case r.Reported() | r.Failed() | r.Progress():
            bookmark.unsent.pop(plan.start_of(record.event), None)
        case r.Started():
            bookmark.origin_utc_ns, bookmark.last_ns = record.origin_utc_ns, record.t_ns
        case r.Clocked():
            bookmark.clocked = record
        case r.Detached() | r.Recovered():
            bookmark.is_detached = isinstance(record, r.Detached)
        case r.Finished():
            bookmark.finished = record
        case r.Greeted():
            bookmark.is_simulated |= record.simulated


class Recollection:
    def __init__(self, facts: Facts, bookmark: Bookmark | None = None) -> None:
        self.facts = facts
        self.bookmark = bookmark or Bookmark()
        self.unsaved = 0  # how many records it has seen
        self.unwritten: list[r.Skipped] = []  # of the last skip, if a crash has cut its records short
        self._answers = Answers(facts.archive)
        self._considered: tuple[Facts, int] | None = None

    @staticmethod
    def of(trace: Trace, store: Store) -> "Recollection":
        """From the last checkpoint on, if there is one."""
        bookmark, facts = store.load(trace) or (Bookmark(), first_facts(trace.plan, trace.header, store))
        recollection = Recollection(facts, bookmark)
        for line in trace.lines_after(bookmark.size, bookmark.lines, _Events(facts)):
            recollection.see(line.record)
            bookmark.step, bookmark.lines = line.step or bookmark.step, line.number
        bookmark.size = trace.whole_bytes
        return recollection

    @property
    def decided_ns(self) -> int:
        """The time of the last record before the run stopped."""
        return self.facts.stopped.t_ns if self.facts.stopped else self.bookmark.last_ns

    def see(self, record: r.Record) -> None:
        self.unsaved += 1
        self._answers.see(record)
        if isinstance(record, r.Considered):
            self._considered = self.facts.copy(), record.t_ns
        elif isinstance(record, r.Amended):
            # What a change archives depends on the moment that its proof began from.
            facts, now = (record.horizon_ns is not None and self._considered) or (self.facts, record.t_ns)
            self.unwritten = amend(self.facts, record, revise(facts, record.delta, max(now, 0)), record.t_ns)
        elif isinstance(record, r.Skipped):
            self.unwritten = [each for each in self.unwritten if each.event != record.event]
        else:
            apply(self.facts, record)
        follow(self.bookmark, record, self.facts.plan)

    def see_all(self, records: Iterable[r.Record]) -> Facts:
        for record in records:
            self.see(record)
        return self.facts


class _Events(Container[str]):
    """Every event that the run has had."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts

    def __contains__(self, event: object) -> bool:
        return event in self._facts.plan.index or self._facts.archive.get(str(event)) is not None
