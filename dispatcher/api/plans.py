"""Plans as callers give them: in memory, compiled, or as a file's path or content."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from dispatcher import formats
from dispatcher.analysis.resources import needs_order
from dispatcher.compiler import compile as compiler
from dispatcher.compiler.compile import Compiled
from dispatcher.formats import compiled as compiled_file
from dispatcher.formats import json_text
from dispatcher.formats.files import FilePath
from dispatcher.formats.outputs import Kind, write_output
from dispatcher.formats.strictness import reading_a_plan
from dispatcher.model.dates import counted_from, passed_deadlines
from dispatcher.model.errors import NotControllable, refusal
from dispatcher.model.origins import StartAt, parse_start
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, SECOND, Time, parse_span
from dispatcher.model.utc import date_at, show_date
from dispatcher.model.variations import with_eager, with_fixed_delays
from dispatcher.ordering import schedule as ordering
from dispatcher.ordering.schedule import Schedule
from dispatcher.ordering.verdict import Verdict, decide, order_to_run


class CompiledPlan(Compiled):
    """A controllable plan with its strategy. Get one from `compile`."""

    def save(self, path: FilePath) -> None:
        write_output(path, Kind.COMPILED, json_text.dump(compiled_file.to_document(self)), self.plan.source.files)


AnyPlan = Plan | CompiledPlan | FilePath | Mapping[str, Any]


def as_written(plan: AnyPlan) -> Plan | CompiledPlan:
    """Reads a file, but does not count its dates from any origin.

    A compiled plan keeps its strategy, unless that lets two users have one unit.
    """
    if isinstance(plan, Plan | CompiledPlan):
        return plan
    stored = formats.read(plan)
    if isinstance(stored, Plan):
        return stored
    return stored.plan if needs_order(stored.plan) else CompiledPlan(stored.plan, stored.strategy)


def as_stored(plan: AnyPlan, start_at: StartAt = None) -> Plan | CompiledPlan:
    """Its dates count from `start_at`, or else from the one that it was given before, or else from now."""
    start, written = parse_start(start_at), as_written(plan)
    if start_at is None and own_origin(written) is not None:
        return written
    return at_origin(written, start.origin_utc_ns(), is_stated=start_at is not None)


def as_plan(plan: AnyPlan, start_at: StartAt = None) -> Plan:
    return plan_of(as_stored(plan, start_at))


def plan_of(stored: Plan | CompiledPlan) -> Plan:
    return stored if isinstance(stored, Plan) else stored.plan


def own_origin(stored: Plan | CompiledPlan) -> int | None:
    """That of its dates, if somebody chose it."""
    dates = plan_of(stored).dates
    return dates.origin_utc_ns if dates and dates.is_stated else None


def at_origin(stored: Plan | CompiledPlan, origin_utc_ns: int, is_stated: bool = True) -> Plan | CompiledPlan:
    """A strategy holds for one origin. At another it is dropped, or refused if somebody chose the first."""
    plan = plan_of(stored)
    if plan.dates is None:
        return stored
    if isinstance(stored, CompiledPlan) and plan.dates.origin_utc_ns == origin_utc_ns:
        return CompiledPlan(counted_from(plan, origin_utc_ns, is_stated), stored.strategy)
    if isinstance(stored, CompiledPlan) and (own_utc_ns := own_origin(stored)) is not None:
        own, other = (show_date(date_at(each)) for each in (own_utc_ns, origin_utc_ns))
        cause = f"has dates, and was compiled for the start time {own}. To start at {other}, use its source"
        raise refusal(plan.source.file, cause)
    return counted_from(plan, origin_utc_ns, is_stated)


def load(path: FilePath | Mapping[str, Any], *, start_at: StartAt = None) -> Plan:
    """Reads a plan in any supported format. Raises InputError with the file, line and cause."""
    return as_plan(plan_of(as_written(path)), start_at)


def save(plan: AnyPlan, path: FilePath) -> tuple[str, ...]:
    """Writes the format that the extension names. Returns remarks on what that format could not hold."""
    written = plan_of(as_written(plan))
    is_counted = written.dates is None or written.dates.origin_utc_ns is not None
    return formats.save(written if is_counted else as_plan(written), path)


def check(plan: AnyPlan, *, start_at: StartAt = None) -> bool:
    """Whether some order of its resources, and some strategy, meet every constraint whatever the durations and delays.

    Raises NoOrder if the search for an order ran out of time, as that proves nothing.
    """
    return verdict_on(plan, start_at).proved().controllable


def verdict_on(plan: AnyPlan, start_at: StartAt = None) -> Verdict:
    stored = as_stored(plan, start_at)
    if (written := stored.plan if isinstance(stored, CompiledPlan) else stored).vehicles:
        from dispatcher.worlds.vda5050.checks import check_orders  # it would slow every other check's start

        check_orders(written)
    return Verdict(stored.plan, stored.plan, True) if isinstance(stored, CompiledPlan) else decide(stored)


def schedule(
    plan: AnyPlan, time_limit: Time = 30, progress: Callable[[int], None] | None = None, *, start_at: StartAt = None
) -> Schedule:
    """Orders resources for the earliest worst-case finish, or raises NoOrder. `progress` gets each better finish."""
    return ordering.schedule(as_plan(plan, start_at), seconds_allowed(time_limit), latest_finish_ns, progress)


def seconds_allowed(time_limit: Time) -> float:
    try:
        return parse_span(time_limit) / SECOND
    except ValueError as error:
        raise refusal("the time limit", str(error)) from None


def latest_finish_ns(plan: Plan) -> int:
    """Of a plan that can run as it stands. It can be past the earliest deadline that the plan could be given.

    Where no deadline forbids it, a gap after a confirmed step counts from its report.
    """
    from dispatcher.replan.forecast import forecast

    return INFINITY if plan.left_open else max(forecast(compiler.compile(plan), slowest=True).values())


def _ordered(plan: Plan) -> Plan:
    return decide(plan, order_to_run).ordered() if needs_order(plan) else plan


def ready_to_run(plan: AnyPlan, is_resumed: bool, eager: bool = False) -> Plan | CompiledPlan:
    """Compiled, unless that would search for an order that the trace of a resumed run has already."""
    with reading_a_plan(in_use=is_resumed):
        stored = as_stored(plan)
    is_in_the_trace = is_resumed and isinstance(stored, Plan) and needs_order(stored)
    return stored if is_in_the_trace else compile(stored, eager=eager)


def compile(plan: AnyPlan, *, eager: bool = False, start_at: StartAt = None) -> CompiledPlan:
    """Makes a plan dispatchable, or raises NotControllable. One that is compiled already is not checked again.

    Its resources are ordered first, if they are not yet.
    `eager` is as if the plan said `eager: true`: each report is used as soon as it comes.
    """
    stored = as_stored(plan, start_at)
    if eager and not plan_of(stored).eager:
        stored = with_eager(plan_of(stored))
    if isinstance(stored, CompiledPlan):
        return stored
    if passed := passed_deadlines(stored):
        raise NotControllable(f"{passed[0]}, so the plan is not controllable")
    ordered = _ordered(stored)
    return CompiledPlan(ordered, compiler.compile(ordered).strategy)


def compile_assuming(plan: Plan, approximation: str) -> CompiledPlan:
    """The true plan with the strategy of a fixed-delay executive, which proves nothing about it."""
    if needs_order(plan):
        plan = replace(_ordered(with_fixed_delays(plan, approximation)), links=plan.links)
    return CompiledPlan(plan, compiler.compile_assuming(plan, approximation).strategy)
