"""Plans as callers give them: in memory, compiled, or as a file's path."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from dispatcher import formats
from dispatcher.compiler import compile as compiler
from dispatcher.compiler.compile import Compiled
from dispatcher.formats import compiled as compiled_file
from dispatcher.formats import json_text
from dispatcher.formats.files import FilePath
from dispatcher.formats.outputs import Kind, write_output
from dispatcher.model.errors import refusal
from dispatcher.model.plan import Plan
from dispatcher.model.resources import is_ordered
from dispatcher.model.times import SECOND, Time, parse_span
from dispatcher.model.variations import with_eager

if TYPE_CHECKING:
    from dispatcher.ordering.schedule import Schedule

ORDERING_LIMIT = 10  # seconds, for a plan that is ordered on its way to a run
UNORDERED = "its resources are not ordered yet, and this verdict leaves them out"


class CompiledPlan(Compiled):
    """A controllable plan with its strategy. Get one from `compile`."""

    def save(self, path: FilePath) -> None:
        write_output(path, Kind.COMPILED, json_text.dump(compiled_file.to_document(self)), self.plan.source.files)


AnyPlan = Plan | CompiledPlan | FilePath


def as_stored(plan: AnyPlan) -> Plan | CompiledPlan:
    """Reads a file. A compiled plan keeps its strategy."""
    if isinstance(plan, Plan | CompiledPlan):
        return plan
    stored = formats.read(plan)
    return stored if isinstance(stored, Plan) else CompiledPlan(stored.plan, stored.strategy)


def as_plan(plan: AnyPlan) -> Plan:
    stored = as_stored(plan)
    return stored if isinstance(stored, Plan) else stored.plan


def load(path: FilePath) -> Plan:
    """Reads a plan in any supported format. Raises InputError with the file, line and cause."""
    return as_plan(path)


def save(plan: AnyPlan, path: FilePath) -> tuple[str, ...]:
    """Writes the format that the extension names. Returns remarks on what that format could not hold."""
    return formats.save(as_plan(plan), path)


def check(plan: AnyPlan) -> bool:
    """Whether some strategy meets every constraint, whatever the durations and delays."""
    stored = as_stored(plan)
    if isinstance(stored, CompiledPlan):
        return True
    controllable = compiler.check(stored)
    if controllable:  # an order would not turn a no into a yes
        warn_if_unordered(stored)
    return controllable


def warn_if_unordered(plan: Plan) -> None:
    """For a public function that judges a plan as if its resources had no limit. It names that function's caller."""
    if not is_ordered(plan):
        warnings.warn(f"{plan.source.file}: {UNORDERED}: dispatcher.schedule orders them", stacklevel=3)


def schedule(plan: AnyPlan, time_limit: Time = 30, progress: Callable[[int], None] | None = None) -> "Schedule":
    """Orders resources for the earliest worst-case finish, or raises NoOrder. `progress` gets each better finish."""
    from dispatcher.ordering import schedule as ordering

    try:
        limit_s = parse_span(time_limit) / SECOND
    except ValueError as error:
        raise refusal("the time limit", str(error)) from None
    found = ordering.schedule(as_plan(plan), limit_s, progress)
    return replace(found, finish_ns=max(found.finish_ns, slowest_finish_ns(found.plan)))


def slowest_finish_ns(plan: Plan) -> int:
    """It can be past the earliest deadline that the plan could be given.

    Where no deadline forbids it, a gap after a confirmed step counts from its report.
    """
    from dispatcher.executive.forecast import forecast

    return max(forecast(compiler.compile(plan), slowest=True).values())


def _ordered(plan: Plan) -> Plan:
    return plan if is_ordered(plan) else schedule(plan, ORDERING_LIMIT).plan


def ready_to_run(plan: AnyPlan, is_resumed: bool, eager: bool = False) -> Plan | CompiledPlan:
    """Compiled, unless that would search for an order that the trace of a resumed run has already."""
    stored = as_stored(plan)
    is_in_the_trace = is_resumed and isinstance(stored, Plan) and not is_ordered(stored)
    return stored if is_in_the_trace else compile(stored, eager=eager)


def compile(plan: AnyPlan, *, eager: bool = False) -> CompiledPlan:
    """Makes a plan dispatchable, or raises NotControllable. One that is compiled already is not checked again.

    Its resources are ordered first, if they are not yet.
    `eager` is as if the plan said `eager: true`: each report is used as soon as it comes.
    """
    stored = as_stored(plan)
    if eager and not as_plan(stored).eager:
        stored = with_eager(as_plan(stored))
    if isinstance(stored, CompiledPlan):
        return stored
    ordered = _ordered(stored)
    return CompiledPlan(ordered, compiler.compile(ordered).strategy)


def compile_assuming(plan: Plan, approximation: str) -> CompiledPlan:
    """The true plan with the strategy of a fixed-delay executive, which proves nothing about it."""
    plan = _ordered(plan)
    return CompiledPlan(plan, compiler.compile_assuming(plan, approximation).strategy)
