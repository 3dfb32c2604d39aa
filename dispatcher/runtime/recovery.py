"""Takes a run up from its trace, after a crash. What was recorded is applied, and nothing is decided again."""

from dataclasses import replace

from msgspec import structs

from dispatcher.analysis.resources import with_implied_resources
from dispatcher.executive.executive import Executive
from dispatcher.model.errors import refusal
from dispatcher.model.plan import Plan
from dispatcher.model.resources import without_order
from dispatcher.runtime.info import RunInfo
from dispatcher.runtime.opening import Opening, archive_for
from dispatcher.runtime.settings import Settings
from dispatcher.runtime.world import World
from dispatcher.trace import records as r
from dispatcher.trace.evidence import Evidence
from dispatcher.trace.reader import Trace
from dispatcher.trace.recollection import Recollection


def recover(path: str, settings: Settings, info: RunInfo, world: World) -> Opening:
    """Raises InputError if the run cannot go on."""
    trace = Trace(path)
    header = trace.header
    _refuse_unless_resumable(trace, path, info)
    _refuse_other_worlds(header, path, world)
    recollection, evidence = Recollection(trace.plan, header, archive_for(header)), Evidence(trace.plan, header)
    facts, step, origin_utc_ns = recollection.facts, 0, None
    unsent: dict[str, None] = {}
    for _, number, record in trace.lines():
        evidence.add(record)
        recollection.see(record)
        step = number or step
        match record:
            case r.Finished():
                raise refusal(path, f"cannot be resumed: the run has finished ({record.reason})")
            case r.Started():
                origin_utc_ns = record.origin_utc_ns
            case r.Dispatched() if not (each := facts.plan.activity_at.get(record.event)) or each.manual is None:
                unsent[record.event] = None
            case r.Sent(cancel=False) | r.Acked() | r.Undelivered():
                unsent.pop(record.event, None)
            case r.Reported() | r.Failed() | r.Progress():
                unsent.pop(facts.plan.start_of(record.event), None)
    settings.refuse_to_differ_from(header, path)
    executive, in_doubt = Executive(facts, None), tuple(event for event in unsent if event in facts.commands)
    return Opening(
        header, executive, evidence, [], step, trace.whole_bytes, origin_utc_ns, recollection.last_ns, in_doubt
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
