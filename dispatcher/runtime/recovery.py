"""Rebuilds a run from its trace, after a crash."""

from dataclasses import replace

from msgspec import structs

from dispatcher.analysis.resources import with_implied_resources
from dispatcher.executive.course import Course
from dispatcher.model.errors import refusal
from dispatcher.model.plan import Plan
from dispatcher.model.resources import without_order
from dispatcher.runtime import messages
from dispatcher.runtime.info import RunInfo
from dispatcher.runtime.opening import Opening, facts_for
from dispatcher.runtime.receipts import Receipts
from dispatcher.runtime.settings import Settings
from dispatcher.runtime.world import World
from dispatcher.trace import records as r
from dispatcher.trace.answers import Answers
from dispatcher.trace.evidence import Evidence
from dispatcher.trace.reader import Trace
from dispatcher.trace.replay import Replayer


def recover(path: str, settings: Settings, info: RunInfo, world: World) -> Opening:
    """Raises InputError if the run cannot go on."""
    trace = Trace(path)
    _refuse_unless_resumable(trace, path, info)
    _refuse_other_worlds(trace.header, path, world)
    replayer = Replayer(trace, facts_for(trace.header))
    course = replayer.executive.course
    info.run_id = trace.header.run
    info.facts = course.facts
    reader = _Reader(path, info, course, Evidence(trace.plan, trace.header), Receipts(info, world))
    if difference := replayer.run(reader.see):
        cause = "cannot be resumed: it does not replay ('dispatcher trace replay' shows how)"
        raise refusal(path, cause, difference.line)
    for record in replayer.unrecorded:
        reader.see(record)
    course.policy = settings.policy_on_resuming(trace.header, path)
    return Opening(
        trace.header,
        replayer.executive,
        reader.evidence,
        reader.receipts,
        replayer.unrecorded,
        replayer.step,
        trace.whole_bytes,
        reader.origin_utc_ns,
        reader.last_ns,
        reader.stops_again() if course.stopped and course.stopped.blame else reader.commands_again(),
    )


def _refuse_unless_resumable(trace: Trace, path: str, info: RunInfo) -> None:
    if _work_of(trace.plan) != _work_of(info.plan):
        raise refusal(path, f"is the trace of a different plan than {info.plan.source.file}")
    if trace.header.incomplete:
        raise refusal(path, "cannot be resumed: the run went on after the trace could no longer be written")
    with open(path, "rb") as file:
        if file.read(2) != b'{"':
            raise refusal(path, "cannot be resumed while it is compressed or re-encoded: save it as plain UTF-8")


def _work_of(plan: Plan) -> Plan:
    """The run keeps its trace's order of resources. A search that its time limit ends may find another each time."""
    plan = with_implied_resources(plan)
    if not plan.resources:
        return plan
    activities = {name: structs.replace(each, units=()) for name, each in plan.activities.items()}
    holds = tuple(structs.replace(each, unit=None) for each in plan.holds)
    return replace(without_order(plan), activities=activities, holds=holds, is_derived=True)


def _refuse_other_worlds(header: r.Header, path: str, world: World) -> None:
    """A forgotten `--world` must not hand a real robot's steps to a simulator, or to some other robot."""
    agents = *header.by_agent, None
    has_changed_kind = any(
        (header.traits_of(each).seed is None) != (world.member_for(each).seed is None) for each in agents
    )
    if has_changed_kind or header.by_agent.keys() != world.members_by_agent.keys():
        raise refusal(path, f"cannot be resumed in other worlds than it had: {header.world}")


class _Reader:
    """Keeps what the executive does not know."""

    def __init__(self, path: str, info: RunInfo, course: Course, evidence: Evidence, receipts: Receipts) -> None:
        self.evidence = evidence
        self.receipts = receipts
        self.origin_utc_ns: int | None = None
        self.last_ns = 0
        self._path = path
        self._answers = Answers(course.facts.archive)
        self._info = info
        self._course = course
        self._stops: dict[str, messages.Command] = {}  # the cancels, and the ends that were given up on
        self._calls: dict[str, bool] = {}  # by the event that called a function: whether it has returned

    def see(self, record: r.Record) -> None:
        info = self._info
        info.plan = self._course.plan
        self.evidence.add(record)
        self._answers.see(record)
        self.last_ns = record.t_ns if isinstance(record, r.Started) else max(self.last_ns, record.t_ns)
        match record:
            case r.Finished():
                raise refusal(self._path, f"cannot be resumed: the run has finished ({record.reason})")
            case r.Started():
                self.origin_utc_ns = record.origin_utc_ns
            case r.Dispatched() if not (each := info.plan.activity_at.get(record.event)) or each.manual is None:
                self.receipts.add(messages.dispatch_message(info.plan, info.facts, info.run_id, record), record.t_ns)
            case r.Cancelled():
                self._stops[record.event] = messages.cancel_message(info.facts, info.run_id, record.event)
                self.receipts.add(self._stops[record.event], record.t_ns)
            case r.Undelivered() if (activity := info.plan.activity_at.get(record.event)) and not record.cancel:
                if record.event == activity.end:
                    self._stops.setdefault(record.event, messages.cancel_message(info.facts, info.run_id, record.event))
            case r.Called() | r.Returned():
                self._calls[record.event] = isinstance(record, r.Returned)
        self.receipts.see(record)

    def stops_again(self) -> list[messages.Command]:
        """For a run that was aborted. A start that never left stays unsent."""
        info = self._info
        for parcel in [*self.receipts.open.values()]:
            self.receipts.close(parcel)
            if messages.is_stop(parcel.message):
                self._stops.setdefault(
                    parcel.key.event, messages.cancel_message(info.facts, info.run_id, parcel.key.event)
                )
        return self._reopened_stops()

    def commands_again(self) -> list[messages.Command]:
        """What may not have arrived, and the starts of what still runs, whose reports may have been lost."""
        info, receipts = self._info, self.receipts
        again = {event for event in info.facts.starts_under_way(info.plan) if not self._calls.get(event)}
        again.update(key.event for key in receipts.open if not key.cancel)
        for event, has_returned in self._calls.items():
            if not has_returned and self._is_unjudged(event):  # the crash cut its function short
                activity = info.plan.activity_at.get(event)
                again.update((event, activity.end if activity else event))
        commands = [command for event, command in info.facts.commands.items() if event in again]
        repeats = [messages.dispatch_message(info.plan, info.facts, info.run_id, command) for command in commands]
        return [*self._reopened_stops(), *repeats]

    def _reopened_stops(self) -> list[messages.Command]:
        for stop in self._stops.values():
            self.receipts.add(stop, self.last_ns)
        return [*self._stops.values()]

    def _is_unjudged(self, start: str) -> bool:
        plan, steps = self._info.plan, self._info.facts.steps
        activity = plan.activity_at.get(start)
        step = steps.get(activity.end if activity else start)
        return step is not None and step.failure is None and step.end not in self._stops
