"""Rebuilds a run from its trace, after a crash."""

from dispatcher.executive.facts import Facts
from dispatcher.executive.records import Dispatched, Record
from dispatcher.model.errors import refusal
from dispatcher.model.plan import Plan
from dispatcher.runtime import messages
from dispatcher.runtime.opening import Opening
from dispatcher.runtime.settings import Settings
from dispatcher.trace.evidence import Evidence
from dispatcher.trace.reader import Trace
from dispatcher.trace.records import Finished, Sent, Started
from dispatcher.trace.replay import Replayer


def recover(path: str, plan: Plan, settings: Settings) -> Opening:
    """Raises InputError if the run cannot go on."""
    trace = Trace(path)
    _refuse_unless_resumable(trace, path, plan)
    reader = _Reader(path, Evidence(trace.plan, trace.header.tolerance_ns))
    replayer = Replayer(trace)
    if difference := replayer.run(reader.see):
        cause = "cannot be resumed: it does not replay ('dispatcher trace replay' shows how)"
        raise refusal(path, cause, difference.line)
    for record in replayer.unrecorded:
        reader.see(record)
    course = replayer.executive.course
    course.policy = settings.policy_on_resuming(trace.header, path)
    unsent = [event for event in reader.unsent if not _is_answered(event, course.plan, course.facts)]
    return Opening(
        trace.header,
        replayer.executive,
        reader.evidence,
        replayer.unrecorded,
        replayer.step,
        trace.whole_bytes,
        reader.origin_utc_ns,
        reader.last_ns,
        unsent,
        _repeats(trace.header.run, course.plan, course.facts, reader.evidence, unsent),
    )


def _refuse_unless_resumable(trace: Trace, path: str, plan: Plan) -> None:
    if trace.plan != plan:
        raise refusal(path, f"is the trace of a different plan than {plan.source.file}")
    if trace.header.incomplete:
        raise refusal(path, "cannot be resumed: the run went on after the trace could no longer be written")
    with open(path, "rb") as file:
        if file.read(2) != b'{"':
            raise refusal(path, "cannot be resumed while it is compressed or re-encoded: save it as plain UTF-8")


class _Reader:
    """Keeps what the executive does not know."""

    def __init__(self, path: str, evidence: Evidence) -> None:
        self.evidence = evidence
        self.origin_utc_ns: int | None = None
        self.last_ns = 0
        self.unsent: dict[str, None] = {}
        self._path = path

    def see(self, record: Record) -> None:
        self.evidence.add(record)
        self.last_ns = record.t_ns if isinstance(record, Started) else max(self.last_ns, record.t_ns)
        match record:
            case Finished():
                raise refusal(self._path, f"cannot be resumed: the run has finished ({record.reason})")
            case Started():
                self.origin_utc_ns = record.origin_utc_ns
            case Dispatched():
                self.unsent[record.event] = None
            case Sent():
                self.unsent.pop(record.event, None)


def _is_answered(event: str, plan: Plan, facts: Facts) -> bool:
    steps = (facts.steps.get(end) for end in messages.events_to_report(plan, event))
    return any(step and (step.report or step.failure is not None) for step in steps)


def _repeats(run: str, plan: Plan, facts: Facts, evidence: Evidence, unsent: list[str]) -> list[messages.Message]:
    """What was not sent, and the starts of what still runs: a robot answers with any report that was lost meanwhile."""
    if evidence.stopped and evidence.stopped.blame:
        stops = [
            event for event in sorted(unsent) if event in plan.activity_at and plan.activity_at[event].end == event
        ]
        return [messages.cancel_message(plan, run, event, repeat=True) for event in (*evidence.cancelled, *stops)]
    again = {*unsent, *facts.starts_under_way(plan)}
    commands = [command for event, command in facts.commands.items() if event in again]
    return [messages.dispatch_message(plan, run, command, repeat=True) for command in commands]
