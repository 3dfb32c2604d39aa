"""Where a run stands, from its trace alone."""

from dataclasses import replace

from dispatcher.executive.status import Status, status_in
from dispatcher.formats.files import FilePath
from dispatcher.model.errors import refusal
from dispatcher.trace.evidence import Evidence
from dispatcher.trace.reader import Trace
from dispatcher.trace.replay import Replayer


def status_of(path: FilePath) -> Status:
    """For a run that has finished or is down, as of its last decision. Nothing is guaranteed while it is down."""
    trace = Trace(path)
    replayer, evidence = Replayer(trace), Evidence(trace.plan, trace.header)
    if difference := replayer.run(evidence.add):
        raise refusal(path, "does not replay ('dispatcher trace replay' shows how)", difference.line)
    course = replayer.executive.course
    situation = replayer.executive.revisions.situation(course.now)
    status = status_in(situation, "finished" if course.stopped else "down", course.revision)
    return replace(status, simulated=evidence.is_simulated)
