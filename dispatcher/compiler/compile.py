"""The compiler's front door."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dispatcher.compiler import search
from dispatcher.compiler.order import latest_first
from dispatcher.compiler.strategy import Strategy, build_strategy
from dispatcher.compiler.transform import Network, Treatment, transform
from dispatcher.model.errors import InputError, NotControllable, refusal
from dispatcher.model.plan import Plan
from dispatcher.model.unfolding import Unfolded, unfold
from dispatcher.model.variations import with_fixed_delays, without_eager

KERNEL_IS_COMPILED = not search.__file__.endswith(".py")


@dataclass(frozen=True, eq=False, repr=False)
class Compiled:
    """A controllable plan with its strategy."""

    plan: Plan
    strategy: Strategy  # for the plan as it is `unfolded`

    @cached_property
    def unfolded(self) -> Unfolded:
        return unfold(self.plan)

    def __repr__(self) -> str:
        return f"<Compiled{repr(self.plan)[1:]}"


def check(plan: Plan) -> bool:
    """Whether some strategy meets every constraint, whatever the durations and delays."""
    return run_search(transform(without_eager(unfold(plan).plan)).network, plan.source.file)[0]


def compile(plan: Plan) -> Compiled:
    """Makes a plan dispatchable, or raises NotControllable."""
    # Where it is enough, a confirmed link counts from its arrival, as under Theorem 9, and is never assumed.
    ordinary = unfold(plan).plan
    for exact in (False, True) if has_a_simpler_strategy(ordinary) else (True,):
        if compiled := try_compiling(ordinary, exact):
            return Compiled(plan, compiled.strategy)
    raise NotControllable(f"{plan.source.file}: not controllable")


def has_a_simpler_strategy(plan: Plan) -> bool:
    """Whether there is one to try before the exact one."""
    return not plan.eager and any(link.confirmed and link.delay.least_ns < link.delay.most_ns for link in plan.links)


def try_compiling(plan: Plan, exact: bool) -> Compiled | None:
    transformed = transform(plan, exact)
    controllable, result = run_search(transformed.network, plan.source.file)
    return Compiled(plan, build_strategy(plan, transformed, result.found())) if controllable else None


def compile_assuming(plan: Plan, approximation: str) -> Compiled:
    """The true plan with the strategy of a fixed-delay executive, which proves nothing about it."""
    try:
        strategy = compile(with_fixed_delays(without_eager(plan), approximation)).strategy
    except NotControllable as error:
        raise NotControllable(f"{error}, even with every delay fixed at its {approximation}") from None
    believed = np.isin(strategy.treatment, (Treatment.BUFFERED, Treatment.TIMESTAMPED, Treatment.AWAITED))
    return Compiled(plan, replace(strategy, treatment=np.where(believed, Treatment.LITERAL, strategy.treatment)))


def run_search(network: Network, file: str = "") -> tuple[bool, search.Search]:
    result = search.Search(network)
    try:
        return result.run(latest_first(network)), result
    except InputError as error:  # the search knows no file
        raise refusal(file, error.problems[0].cause) from None
