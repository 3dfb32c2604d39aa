"""How a run begins: afresh, or from its trace after a crash."""

from dataclasses import dataclass, field

from dispatcher.compiler.compile import Compiled
from dispatcher.executive.executive import Executive
from dispatcher.executive.records import VERSION, Record, Traits
from dispatcher.executive.strategy.schedule import Schedule
from dispatcher.formats.compiled import to_document
from dispatcher.model.errors import refusal
from dispatcher.model.times import MINUTE
from dispatcher.model.utc import show_utc
from dispatcher.runtime.info import RunInfo
from dispatcher.runtime.settings import Settings, policy_name
from dispatcher.runtime.world import World
from dispatcher.trace.checkpoint import Bookmark
from dispatcher.trace.evidence import Evidence
from dispatcher.trace.recollection import first_facts
from dispatcher.trace.records import FORMAT, Header
from dispatcher.trace.store import Store


@dataclass
class Opening:
    """The defaults are a new run's."""

    header: Header
    executive: Executive
    evidence: Evidence | None  # None if the run is to be judged from its trace
    unwritten: list[Record]  # what the trace still lacks
    store: Store | None = None
    bookmark: Bookmark = field(default_factory=Bookmark)
    unsaved: int = 0  # the records since the last checkpoint


def traits_of(world: World) -> Traits:
    traits = world.confirms_delivery, world.in_process, world.acknowledges, world.seed, world.relayed
    return Traits(str(world), *traits, world.never_misses)


def open_afresh(compiled: Compiled, settings: Settings, info: RunInfo, world: World, trace: str | None) -> Opening:
    speed, tolerance_ns = settings.for_new_run()
    if settings.start_utc_ns is not None and settings.start_utc_ns < info.clock.utc_ns():
        raise refusal("", f"the start time {show_utc(settings.start_utc_ns)} has passed")
    default = world.member_for(None)
    header = Header(
        t_ns=0,
        format=FORMAT,
        version=VERSION,
        incomplete=False,
        run=info.run_id,
        world=str(world),
        speed=speed,
        tolerance_ns=tolerance_ns,
        on_fault=policy_name(settings.on_fault or "abort"),
        patience_ns=MINUTE if settings.patience_ns is None else settings.patience_ns,
        plan_file=compiled.plan.source.file,
        compiled=to_document(compiled) if trace else None,
        patience_stated=settings.patience_ns is not None,
        confirms_delivery=default.confirms_delivery,
        in_process=default.in_process,
        stays_open=settings.stay_open,
        seed=default.seed,
        acknowledges=default.acknowledges,
        relayed=default.relayed,
        tolerance_stated=settings.tolerance_ns is not None,
        by_agent={agent: traits_of(each) for agent, each in world.members_by_agent.items()},
        never_misses=default.never_misses,
    )
    store = Store(trace, header.run) if trace else None
    executive = Executive(first_facts(compiled.plan, header, store), Schedule.begun(compiled))
    return Opening(header, executive, Evidence(compiled.plan, header), [header], store)
