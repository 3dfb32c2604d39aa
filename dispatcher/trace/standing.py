"""Where a run stands, from its trace alone."""

from dataclasses import replace

from dispatcher.executive.status import Status, status_in
from dispatcher.formats.files import FilePath
from dispatcher.model.errors import refusal
from dispatcher.trace.history import History
from dispatcher.trace.replay import Replayer


def status_of(path: FilePath) -> Status:
    """For a run that has finished or is down, as of its last decision. Nothing is guaranteed while it is down."""
    history = History(path)
    replayer = Replayer(history.trace)
    if difference := replayer.run():
        raise refusal(path, "does not replay ('dispatcher trace replay' shows how)", difference.line)
    course = replayer.executive.course
    situation = replayer.executive.revisions.situation(course.now)
    status = status_in(situation, "finished" if course.stopped else "down", course.revision)
    return replace(status, simulated=history.is_simulated, outcome=history.result.outcome if course.stopped else None)
