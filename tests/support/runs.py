"""Traces to look into."""

import json
from random import Random

from dispatcher import SECOND, PlanBuilder
from dispatcher.formats.strictness import reading_a_plan
from sim import Simulator, simulate
from tests.support.campaign import LateClock
from tests.support.plans import CONFIGS, pin

HOSTILE = [
    '</script><img src=x onerror="document.title=1">',
    '=HYPERLINK("x")',
    "[bold red]$data\x1b[2J",
    "@SUM(1)\u2028<!--",
]


def underwater(path):
    scenario = json.loads((CONFIGS / "underwater.scenarios.jsonl").read_text())
    simulate(CONFIGS / "underwater.yaml", Simulator(scenario=scenario), trace=path)
    return path


def faulty(path):
    simulate(
        CONFIGS / "warehouse.yaml",
        Simulator(scenario={"fetch": pin(170, 25), "unload": pin("inf")}),
        on_fault="continue",
        trace=path,
    )
    return path


def hostile(path):
    builder = PlanBuilder(name=HOSTILE[0])
    for before, name in zip([None, *HOSTILE], HOSTILE, strict=False):
        builder.activity(name, agent=name, takes=(10, 20), delay=(0, 2), after=before)
    with reading_a_plan(in_use=True):  # as in the trace of a release that took any name
        plan = builder.build()
    simulate(plan, Simulator(scenario={HOSTILE[-1]: {"fail": HOSTILE[0]}}), trace=path)
    return path


def eventful(compiled, seed, path):
    """A run with overruns, lost reports, failures, stalls and pauses, each in some of the seeds."""
    rng, links = Random(seed), compiled.plan.links
    clock = LateClock(lambda: rng.choice((0, 0, 0, SECOND // 50, 2 * SECOND)) if seed % 2 else 0)
    trouble = rng.choice([{}, {}, {"delay": "inf"}, {"fail": "jammed"}, {"duration": 0, "delay": 0}])
    world = Simulator(seed, {rng.choice(links).end: trouble}, rng.choice(("extremes", "uniform", "overshoot")))
    if seed % 3 == 0:
        clock.call_at(at := rng.randrange(9 * SECOND), lambda: world.port.pause())
        clock.call_at(at + rng.randrange(5 * SECOND), lambda: world.port.resume())
    on_fault = rng.choice(("abort", "continue", lambda fault: rng.choice(("abort", "continue"))))
    return simulate(
        compiled, world, clock=clock, trace=path, on_fault=on_fault, patience=5, tolerance=rng.choice((0, 0.1))
    )
