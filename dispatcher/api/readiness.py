"""Gets a plan ready for one run. One with dates can be proved only for an origin, so that is chosen here."""

import time
from dataclasses import replace

from dispatcher.api.plans import (
    AnyPlan,
    CompiledPlan,
    as_written,
    at_origin,
    compile,
    own_origin,
    plan_of,
    ready_to_run,
)
from dispatcher.formats.files import FilePath
from dispatcher.formats.strictness import reading_a_plan
from dispatcher.model.dates import bounds_from_origin, without_dates
from dispatcher.model.errors import NotControllable, refusal
from dispatcher.model.plan import Plan
from dispatcher.model.times import MILLISECOND, SECOND
from dispatcher.model.utc import date_at, show_date, utc_ns_of
from dispatcher.replan.reordering import prepare_search
from dispatcher.runtime.clocks.clock import Clock, VirtualClock
from dispatcher.runtime.settings import Settings
from dispatcher.runtime.world import World
from dispatcher.trace.reader import Trace
from dispatcher.trace.records import Started

_TO_OPEN_NS = 200 * MILLISECOND  # to write the header
_TO_CONNECT_NS = SECOND  # a world that takes longer makes the start late, which the run sees as a stall


class Readiness:
    """Raises InputError and NotControllable as it is made. `plan` has only times from the origin, as a trace does."""

    def __init__(self, plan: AnyPlan, settings: Settings, clock: Clock, trace: FilePath | None) -> None:
        self.settings = settings
        with reading_a_plan(in_use=settings.resume):
            self._written = as_written(plan)
        self._awaits_its_origin = False
        if plan_of(self._written).dates is None:
            self._ready = ready_to_run(self._written, settings.resume)
            return
        origin_utc_ns = origin_in(trace, plan_of(self._written)) if trace and settings.resume else self._stated_origin()
        if origin_utc_ns is None:
            self._awaits_its_origin = True
            origin_utc_ns = clock.utc_ns() + settings.start_in_ns
        elif not settings.resume and settings.start_utc_ns is None and origin_utc_ns < clock.utc_ns():
            cause = f"its dates count from the start time {show_date(date_at(origin_utc_ns))}, which has passed"
            raise refusal(plan_of(self._written).source.file, f"{cause}: give its source a new start time")
        self._prove_for(origin_utc_ns, self._written)

    @property
    def plan(self) -> Plan:
        return without_dates(plan_of(self._ready))

    def compiled(self) -> CompiledPlan:
        ready = self._ready
        return CompiledPlan(self.plan, ready.strategy) if isinstance(ready, CompiledPlan) else compile(self.plan)

    def with_origin(self, clock: Clock, world: World) -> Settings:
        """The settings of a run that opens at this moment."""
        if self._awaits_its_origin:
            self._choose_origin(clock, world)
        return self.settings

    def _choose_origin(self, clock: Clock, world: World) -> None:
        """For a run that starts now: as soon as the plan can be proved for that very moment, and the world be there."""
        is_virtual = isinstance(clock, VirtualClock)
        members = world.member_for(None), *world.members_by_agent.values()
        is_near = all(each.in_process or each.seed is not None for each in members)
        lead_ns = 0 if is_virtual else _TO_OPEN_NS if is_near else _TO_CONNECT_NS
        prepare_search(self.plan, self.settings.stay_open)
        proving_ns = 0
        while True:
            began_ns = time.monotonic_ns()
            wait_ns = max(self.settings.start_in_ns, lead_ns + 2 * proving_ns)
            origin_utc_ns = -(-(clock.utc_ns() + wait_ns) // 1000) * 1000
            try:
                self._prove_for(origin_utc_ns, plan_of(self._ready))
            except NotControllable:  # in the order that its resources were given
                self._prove_for(origin_utc_ns, self._written)
            proving_ns = time.monotonic_ns() - began_ns
            if is_virtual or wait_ns >= 1.5 * proving_ns + lead_ns / 2:
                return

    def _stated_origin(self) -> int | None:
        if self.settings.start_utc_ns is not None or self.settings.start_in_ns:
            return self.settings.start_utc_ns
        return own_origin(self._written)

    def _prove_for(self, origin_utc_ns: int, plan: Plan | CompiledPlan) -> None:
        origin_utc_ns -= origin_utc_ns % 1000  # as a run's origin is
        self._ready = ready_to_run(at_origin(plan, origin_utc_ns), self.settings.resume)
        self.settings = replace(self.settings, start_utc_ns=origin_utc_ns)


def as_traced(plan: Plan | CompiledPlan, trace: FilePath) -> Plan:
    """With its dates counted from the origin of that run."""
    return plan_of(at_origin(plan, origin_in(trace, plan_of(plan))) if plan_of(plan).dates else plan)


def origin_in(path: FilePath, plan: Plan) -> int:
    """A run that crashed before it recorded its origin has it in its plan, as a date less that date's time."""
    assert plan.dates
    trace = Trace(path)
    for record in trace:
        if isinstance(record, Started):
            return record.origin_utc_ns
    for key, _, time_ns in bounds_from_origin(trace.plan):
        is_cut_off = key.section == "contingent" and key.side == "min"
        if key in plan.dates.written and not is_cut_off:
            return utc_ns_of(plan.dates.written[key]) - time_ns
    raise refusal(path, f"does not say from when the dates of {plan.source.file} count: move it away, and start afresh")
