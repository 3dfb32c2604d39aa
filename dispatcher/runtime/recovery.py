"""Rebuilds a run from its trace, after a crash."""

from dispatcher.executive.records import Dispatched, Record
from dispatcher.formats.files import FilePath
from dispatcher.model.errors import refusal
from dispatcher.model.plan import Plan
from dispatcher.runtime.messages import Message, cancel_message, dispatch_message, events_to_report
from dispatcher.trace.evidence import Evidence
from dispatcher.trace.reader import Trace
from dispatcher.trace.records import Finished, Sent, Started
from dispatcher.trace.replay import Replayer


class Recovery:
    """Raises InputError if the run cannot go on."""

    def __init__(self, path: FilePath, plan: Plan) -> None:
        trace = Trace(path)
        self.header, self._path = trace.header, path
        if trace.plan != plan:
            raise refusal(path, f"is the trace of a different plan than {plan.source.file}")
        if self.header.incomplete:
            raise refusal(path, "cannot be resumed: the run went on after the trace could no longer be written")
        with open(path, "rb") as file:
            if file.read(2) != b'{"':
                raise refusal(path, "cannot be resumed while it is compressed or re-encoded: save it as plain UTF-8")
        self._plan = trace.plan
        self.evidence = Evidence(trace.plan, self.header.tolerance_ns)
        self.origin_utc_ns: int | None = None  # None if the crash came before the origin was fixed
        self.last_ns = 0
        self._unsent: dict[str, None] = {}

        replayer = Replayer(trace)
        if difference := replayer.run(self._see):
            cause = "cannot be resumed: it does not replay ('dispatcher trace replay' shows how)"
            raise refusal(path, cause, difference.line)
        self.executive, self.step, self.unrecorded = replayer.executive, replayer.step, replayer.unrecorded
        self.whole_bytes = trace._whole_bytes
        for record in self.unrecorded:
            self._see(record)
        self._answered = {*self.evidence.reports, *(event for event, kind in self.evidence.faults if kind == "failed")}

    def _see(self, record: Record) -> None:
        self.evidence.add(record)
        self.last_ns = record.t_ns if isinstance(record, Started) else max(self.last_ns, record.t_ns)
        match record:
            case Finished():
                raise refusal(self._path, f"cannot be resumed: the run has finished ({record.reason})")
            case Started():
                self.origin_utc_ns = record.origin_utc_ns
            case Dispatched():
                self._unsent[record.event] = None
            case Sent():
                self._unsent.pop(record.event, None)

    def unsent(self) -> list[str]:
        """The commands that the world may never have got."""
        return [event for event in self._unsent if self._answered.isdisjoint(events_to_report(self._plan, event))]

    def repeats(self) -> list[Message]:
        """Those, and the starts of what still runs: a robot answers with any report that was lost meanwhile."""
        plan, run, again = self._plan, self.header.run, set(self.unsent())
        if self.evidence.stopped and self.evidence.stopped.blame:
            stops = [
                event for event in sorted(again) if event in plan.activity_at and plan.activity_at[event].end == event
            ]
            return [cancel_message(plan, run, event, repeat=True) for event in (*self.evidence.cancelled, *stops)]
        for end in self.executive.running.keys() - self._answered:
            again.add(plan.root_of(end if end in plan.link_to else plan.activity_at[end].start))
        commands = self.evidence.commands
        return [dispatch_message(plan, run, commands[event], repeat=True) for event in commands if event in again]
