"""`dispatcher simulate`."""

import sys
from argparse import Namespace

import sim
from dispatcher.cli.output import NO, YES, emit
from dispatcher.cli.plans import open_plan
from dispatcher.cli.progress import Progress
from dispatcher.cli.results import exact_times, show_result
from dispatcher.compiler.compile import compile
from sim.scenarios import read_scenarios


def simulate(arguments: Namespace) -> int:
    compiled = compile(open_plan(arguments.plan, arguments.delay))
    scenarios = read_scenarios(arguments.scenarios, compiled.plan) if arguments.scenarios else [{}]
    options = {"tolerance": arguments.tolerance or 0, "on_fault": arguments.on_fault, "patience": arguments.patience}
    failures = 0
    for number in range(arguments.runs or len(scenarios)):
        seed, scenario = (arguments.seed or 0) + number, scenarios[number % len(scenarios)]
        world = sim.Simulator(seed, scenario, arguments.draw, arguments.draw_delays)
        progress = None if arguments.json else Progress(sys.stdout, arguments.all)
        result = sim.simulate(
            compiled, world, trace=None if failures else arguments.trace, observer=progress, **options
        )
        if progress:
            progress.close()
        failures += not result.ok
        if arguments.json:
            emit({"ok": result.ok, "times": exact_times(result)})
        else:
            show_result(result, arguments.all)
    return NO if failures else YES
