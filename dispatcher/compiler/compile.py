"""The compiler's front door."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from dispatcher import formats
from dispatcher.compiler import search
from dispatcher.compiler.order import latest_first
from dispatcher.compiler.strategy import Strategy, build_strategy
from dispatcher.compiler.transform import Network, Treatment, transform
from dispatcher.formats import compiled as compiled_file
from dispatcher.formats import json_text
from dispatcher.formats.files import FilePath, write_whole
from dispatcher.model.errors import NotControllable
from dispatcher.model.garbage import no_collecting
from dispatcher.model.plan import Plan
from dispatcher.model.variations import with_fixed_delays

KERNEL_IS_COMPILED = not search.__file__.endswith(".py")


@dataclass(frozen=True, eq=False, repr=False)
class CompiledPlan:
    """A controllable plan with its strategy. Get one from `compile`."""

    plan: Plan
    _strategy: Strategy

    def __repr__(self) -> str:
        return f"<Compiled{repr(self.plan)[1:]}"

    def save(self, path: FilePath) -> None:
        write_whole(path, json_text.dump(to_document(self)))


AnyPlan = Plan | CompiledPlan | FilePath


def as_plan(plan: AnyPlan) -> Plan:
    if isinstance(plan, CompiledPlan):
        return plan.plan
    return plan if isinstance(plan, Plan) else formats.load(plan)


def as_stored(plan: AnyPlan) -> Plan | CompiledPlan:
    """Like `as_plan`, but a compiled plan keeps its strategy."""
    return plan if isinstance(plan, Plan | CompiledPlan) else from_contents(formats.read(plan))


def check(plan: AnyPlan) -> bool:
    """Whether some strategy meets every constraint, whatever the durations and delays."""
    opened = as_stored(plan)
    return isinstance(opened, CompiledPlan) or run_search(transform(opened).network)[0]


def compile(plan: AnyPlan) -> CompiledPlan:
    """Makes a plan dispatchable, or raises NotControllable. One that is compiled already is not checked again."""
    plan = as_stored(plan)
    if isinstance(plan, CompiledPlan):
        return plan
    transformed = transform(plan)
    controllable, result = run_search(transformed.network)
    if not controllable:
        raise NotControllable(f"{plan.source.file}: not controllable")
    return CompiledPlan(plan, build_strategy(plan, transformed, result.found()))


def compile_assuming(plan: Plan, approximation: str) -> CompiledPlan:
    """The true plan with the strategy of a fixed-delay executive, which proves nothing about it."""
    try:
        strategy = compile(with_fixed_delays(plan, approximation))._strategy
    except NotControllable as error:
        raise NotControllable(f"{error}, even with every delay fixed at its {approximation}") from None
    believed = np.isin(strategy.treatment, (Treatment.BUFFERED, Treatment.TIMESTAMPED, Treatment.AWAITED))
    return CompiledPlan(plan, replace(strategy, treatment=np.where(believed, Treatment.LITERAL, strategy.treatment)))


def run_search(network: Network) -> tuple[bool, search.Search]:
    result = search.Search(network)
    return result.run(latest_first(network)), result


@no_collecting()
def to_document(compiled: CompiledPlan) -> dict[str, Any]:
    return compiled_file.to_document(compiled.plan, vars(compiled._strategy))


def from_contents(contents: formats.Contents) -> Plan | CompiledPlan:
    plan, arrays = contents
    if arrays is None:
        return plan
    if arrays.keys() != {each.name for each in fields(Strategy)} or not Strategy(**arrays).fits(plan):
        raise compiled_file.damaged(plan.source.file, "its strategy does not fit its plan")
    return CompiledPlan(plan, Strategy(**arrays))
