"""Plans as callers give them: in memory, compiled, or as a file's path."""

from dispatcher import formats
from dispatcher.compiler import compile as compiler
from dispatcher.compiler.compile import Compiled
from dispatcher.formats import compiled as compiled_file
from dispatcher.formats import json_text
from dispatcher.formats.files import FilePath, write_whole
from dispatcher.model.plan import Plan
from dispatcher.model.variations import with_eager


class CompiledPlan(Compiled):
    """A controllable plan with its strategy. Get one from `compile`."""

    def save(self, path: FilePath) -> None:
        write_whole(path, json_text.dump(compiled_file.to_document(self)))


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
    return isinstance(stored, CompiledPlan) or compiler.check(stored)


def compile(plan: AnyPlan, *, eager: bool = False) -> CompiledPlan:
    """Makes a plan dispatchable, or raises NotControllable. One that is compiled already is not checked again.

    `eager` is as if the plan said `eager: true`: each report is used as soon as it comes.
    """
    stored = as_stored(plan)
    if eager and not as_plan(stored).eager:
        stored = with_eager(as_plan(stored))
    return stored if isinstance(stored, CompiledPlan) else CompiledPlan(stored, compiler.compile(stored).strategy)


def compile_assuming(plan: Plan, approximation: str) -> CompiledPlan:
    """The true plan with the strategy of a fixed-delay executive, which proves nothing about it."""
    return CompiledPlan(plan, compiler.compile_assuming(plan, approximation).strategy)
