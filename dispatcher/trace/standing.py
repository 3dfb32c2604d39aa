"""Where a run stands, from its trace alone."""

from dispatcher.executive.status import Status, status_in
from dispatcher.formats.files import FilePath
from dispatcher.model.errors import refusal
from dispatcher.trace.reader import Trace
from dispatcher.trace.replay import Replayer


def status_of(path: FilePath) -> Status:
    """For a run that has finished or is down, as of its last decision. Nothing is guaranteed while it is down."""
    replayer = Replayer(Trace(path))
    if difference := replayer.run():
        raise refusal(path, "does not replay ('dispatcher trace replay' shows how)", difference.line)
    course = replayer.executive.course
    situation = replayer.executive.revisions.situation(course.now)
    return status_in(situation, "finished" if course.stopped else "down", course.revision)
