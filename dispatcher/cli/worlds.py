"""Makes the world that the command line names."""

import os
from argparse import Namespace

from dispatcher.model.errors import quote, refusal
from dispatcher.model.plan import Plan
from dispatcher.runtime.world import World


def choose_world(arguments: Namespace, plan: Plan) -> World:
    if arguments.world == "sim":
        return simulator(arguments, plan)
    raise refusal("--world", f"{quote(arguments.world)} is not sim")


def simulator(arguments: Namespace, plan: Plan) -> World:
    from sim import Simulator
    from sim.scenarios import read_scenarios

    scenario = read_scenarios(arguments.scenarios, plan)[0] if arguments.scenarios else None
    seed = int.from_bytes(os.urandom(2)) if arguments.seed is None else arguments.seed
    return Simulator(seed, scenario, arguments.draw, arguments.draw_delays)
