"""Where a run stands, from its trace alone."""

from dataclasses import replace

from dispatcher.formats.files import FilePath
from dispatcher.replan.situation import Situation
from dispatcher.replan.status import Status, status_in
from dispatcher.trace.history import History
from dispatcher.trace.recollection import Recollection


def status_of(path: FilePath) -> Status:
    """For a run that has finished or is down, as of its last decision."""
    history = History(path)
    recollection = Recollection(history.first_plan, history.header)
    facts = recollection.see_all(history.trace)
    status = status_in(Situation(facts, max(recollection.decided_ns, 0)), is_live=False)
    return replace(status, simulated=history.is_simulated, outcome=history.result.outcome if facts.stopped else None)
