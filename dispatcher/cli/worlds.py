"""Makes the world that the command line names."""

import importlib
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from importlib.machinery import SourceFileLoader
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import Annotated, Any

from dispatcher.cli.options import Flag, Group, at_least
from dispatcher.model.errors import quote, refusal
from dispatcher.model.plan import Plan
from dispatcher.runtime.world import World
from dispatcher.worlds import world_at


@dataclass(frozen=True, kw_only=True)
class WorldChoice(Group):
    exclusive = True

    world: Annotated[str, Flag("sim (the default), stdio, or mqtt://HOST:PORT", "WORLD")] = "sim"
    actions: Annotated[str | None, Flag("run this Python module's or file's functions instead", "MODULE")] = None


@dataclass(frozen=True, kw_only=True)
class Draws(Group):
    heading = "the simulated world"

    seed: Annotated[int | None, Flag("the seed of its draws", "S", parse=at_least(0))] = None
    scenarios: Annotated[str | None, Flag("pin durations and delays: one run on each line", "FILE")] = None
    draw: Annotated[
        str,
        Flag(
            "uniform (the default), extremes, min, max, normal, triangular, or overshoot, which breaks the bounds",
            "NAME",
        ),
    ] = "uniform"
    draw_delays: Annotated[str | None, Flag("another distribution for delays and jitter", "NAME")] = None
    fail_rate: Annotated[float, Flag("the chance that each attempt at a step fails, from 0 to 1", "P")] = 0


def choose_world(
    choice: WorldChoice, draws: Draws, plan: Plan, resumed_trace: str | None, open_ended: bool = False
) -> World:
    """An `open_ended` run expects work that its plan does not name."""
    if choice.actions is None and choice.world == "sim":
        if resumed_trace:
            seed = _seed_in(resumed_trace)
            if draws.seed is None:
                draws = replace(draws, seed=seed)
        return simulator(draws, plan, open_ended)()
    if draws != Draws():
        flags = "--fail-rate, --seed, --scenarios and --draw"
        raise refusal("", f"{flags} are for the simulator: give them to 'dispatcher robot'")
    if choice.actions is not None:
        from dispatcher.worlds.actions import Actions

        return Actions(_functions_in(choice.actions))
    return world_at(choice.world)


def simulator(draws: Draws, plan: Plan, open_ended: bool = False) -> Callable[[], World]:
    from sim import Simulator
    from sim.scenarios import read_scenarios

    scenario = read_scenarios(draws.scenarios, plan, None if open_ended else ())[0] if draws.scenarios else None
    seed = int.from_bytes(os.urandom(2)) if draws.seed is None else draws.seed
    check_draws(draws)
    return partial(
        Simulator, seed, scenario, draws.draw, draws.draw_delays, fail_rate=draws.fail_rate, open_ended=open_ended
    )


def check_draws(draws: Draws) -> None:
    """Refuses an unknown distribution or an impossible rate now, and not at the first draw."""
    from sim.draws import check_fail_rate, distribution

    check_fail_rate(draws.fail_rate)
    distribution(draws.draw)
    distribution(draws.draw_delays or draws.draw)


def _seed_in(trace: str) -> int:
    """A resumed simulation draws what it drew before. One that was live must not go on against the simulator."""
    from dispatcher.trace.reader import Trace

    header = Trace(trace).header
    if header.seed is None:
        raise refusal(trace, f"this run's world was {quote(header.world)}: name it again with --world or --actions")
    return header.seed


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
