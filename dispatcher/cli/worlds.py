"""Makes the world that the command line names."""

import importlib
import os
import re
import sys
from argparse import Namespace
from collections.abc import Callable, Mapping
from functools import partial
from importlib.machinery import SourceFileLoader
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import Any

from dispatcher.model.errors import quote, refusal
from dispatcher.model.plan import Plan
from dispatcher.runtime.world import World


def choose_world(arguments: Namespace, plan: Plan) -> World:
    if arguments.actions is None and arguments.world in (None, "sim"):
        if arguments.resume and arguments.trace:
            seed = _seed_in(arguments.trace)
            arguments.seed = seed if arguments.seed is None else arguments.seed
        return simulator(arguments, plan)()
    if arguments.scenarios or arguments.seed is not None or arguments.draw != "uniform" or arguments.draw_delays:
        raise refusal("", "--seed, --scenarios and --draw are for the simulator: give them to 'dispatcher robot'")
    if arguments.actions is not None:
        from dispatcher.worlds.actions import Actions

        return Actions(_functions_in(arguments.actions))
    if arguments.world == "stdio":
        from dispatcher.worlds.stdio import Stdio

        return Stdio()
    if arguments.world.lower().startswith("mqtt"):
        from dispatcher.worlds.mqtt import Mqtt

        return Mqtt(arguments.world)
    raise refusal("--world", "expected sim, stdio or mqtt://HOST:PORT")


def simulator(arguments: Namespace, plan: Plan) -> Callable[[], World]:
    from sim import Simulator
    from sim.scenarios import read_scenarios

    scenario = read_scenarios(arguments.scenarios, plan)[0] if arguments.scenarios else None
    seed = int.from_bytes(os.urandom(2)) if arguments.seed is None else arguments.seed
    check_draws(arguments)
    return partial(Simulator, seed, scenario, arguments.draw, arguments.draw_delays)


def check_draws(arguments: Namespace) -> None:
    """Refuses an unknown distribution now, and not at the first draw."""
    from sim.draws import distribution

    distribution(arguments.draw)
    distribution(arguments.draw_delays or arguments.draw)


def _seed_in(trace: str) -> int:
    """A resumed simulation draws what it drew before. One that was live must not go on against the simulator."""
    from dispatcher.trace.reader import Trace

    world = Trace(trace).header.world
    if not (seed := re.fullmatch(r"simulator, seed (-?\d+)", world)):
        raise refusal(trace, f"this run's world was {quote(world)}: name it again with --world or --actions")
    return int(seed[1])


def _functions_in(source: str) -> Mapping[str, Callable[..., Any]]:
    """A module's ACTIONS mapping, or else its public functions."""
    is_file = source.endswith(".py")
    if is_file and not Path(source).is_file():
        raise refusal(source, "cannot be read: there is no such file")
    sys.path.insert(0, str(Path(source).resolve().parent if is_file else Path.cwd()))
    try:
        if is_file:
            loader = SourceFileLoader(f"_actions_{Path(source).stem}", source)
            module = sys.modules[loader.name] = ModuleType(loader.name)
            module.__file__ = source
            loader.exec_module(module)
        else:
            module = importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise refusal(source, f"cannot be imported: {type(error).__name__}: {error}", _line_of(error, source)) from None
    names = vars(module)
    if isinstance(names.get("ACTIONS"), Mapping):
        return dict(names["ACTIONS"])
    return {key: value for key, value in names.items() if callable(value) and not key.startswith("_")}


def _line_of(error: BaseException, source: str) -> int | None:
    if isinstance(error, SyntaxError):
        return error.lineno
    lines = [frame.lineno for frame in extract_tb(error.__traceback__) if frame.filename == source]
    return lines[-1] if lines else None
