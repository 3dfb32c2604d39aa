"""The paper's experiment: how often a fixed delay gives the wrong verdict, and what comes of trusting it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random

from dispatcher import CompiledPlan, NotControllable, Plan, check, compile
from sim.generators import paper_plan
from sim.world import Simulator, simulate

CHECKS = ("variable", "min", "mean", "max")  # the true one, then those that fix each delay
RATES = (0.5, 0.1, 0.05, 0.01)


@dataclass
class Tally:
    """Counts by approximation, where "variable" is the true check with the true executive."""

    plans: int = 0
    passed: Counter[str] = field(default_factory=Counter)
    wrongly_passed: Counter[str] = field(default_factory=Counter)
    wrongly_failed: Counter[str] = field(default_factory=Counter)
    runs: Counter[str] = field(default_factory=Counter)  # of the plans that passed
    broken_runs: Counter[str] = field(default_factory=Counter)
    broken_plans: Counter[str] = field(default_factory=Counter)  # those with at least one such run


def study(
    plans: int,
    rate: float,
    minimums: bool,
    runs: int,
    seed: int,
    progress: Callable[[], object],
    compile_assuming: Callable[[Plan, str], CompiledPlan],
) -> Tally:
    """Each plan that an approximation passes is run by that executive, with uniform durations and delays.

    `compile_assuming` makes the executive that trusts an approximation, which the public API does not offer.
    """
    rng = Random(seed)
    tally = Tally(plans)
    for number in range(plans):
        plan = paper_plan(rng, rate, minimums)
        controllable = check(plan)
        for name in CHECKS:
            try:
                compiled = compile(plan) if name == "variable" else compile_assuming(plan, name)
            except NotControllable:
                tally.wrongly_failed[name] += controllable
                continue
            broken = sum(
                bool(simulate(compiled, Simulator((seed * plans + number) * runs + run)).broken) for run in range(runs)
            )
            tally.passed[name] += 1
            tally.wrongly_passed[name] += not controllable
            tally.runs[name] += runs
            tally.broken_runs[name] += broken
            tally.broken_plans[name] += broken > 0
        progress()
    return tally
