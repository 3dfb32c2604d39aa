"""Where a run stands, from its trace alone."""

from dataclasses import replace

from dispatcher.formats.files import FilePath
from dispatcher.replan.situation import Situation
from dispatcher.replan.status import Status, status_in
from dispatcher.trace.history import audit
from dispatcher.trace.reader import Trace
from dispatcher.trace.recollection import Recollection
from dispatcher.trace.store import Store


def status_of(path: FilePath) -> Status:
    """For a run that has finished or is down, as of its last decision."""
    trace = Trace(path)
    recollection = Recollection.of(trace, Store(str(path), trace.header.run))
    facts, bookmark = recollection.facts, recollection.bookmark
    status = status_in(Situation(facts, max(recollection.decided_ns, 0)), is_live=False)
    outcome = (bookmark.finished and bookmark.finished.outcome) or (audit(path).outcome if facts.stopped else None)
    return replace(status, simulated=bookmark.is_simulated, outcome=outcome)
