"""Makes the world that the command line names."""

import contextlib
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from dispatcher.cli.options import Flag, Group, at_least
from dispatcher.cli.own_simulator import prefer_own_simulator
from dispatcher.formats.document import name
from dispatcher.model.errors import quote, refusal, suggestion
from dispatcher.model.plan import Plan
from dispatcher.runtime.world import World
from dispatcher.worlds import EXAMPLES, world_at
from dispatcher.worlds.pipes import set_aside
from dispatcher.worlds.several import Worlds


class Place(NamedTuple):
    """Where commands go."""

    flag: Literal["world", "actions"]
    address: str


_SIMULATOR = Place("world", "sim")
_STDIO = Place("world", "stdio")


@dataclass(frozen=True, kw_only=True)
class WorldChoice(Group):
    world: Annotated[
        tuple[str, ...],
        Flag(f"sim (the default), {EXAMPLES}; with AGENT=, for that agent alone, and may be repeated", "[AGENT=]WORLD"),
    ] = ()
    actions: Annotated[
        tuple[str, ...], Flag("run this Python module's or file's functions; AGENT= as above", "[AGENT=]MODULE")
    ] = ()

    def places(self) -> dict[str | None, Place]:
        """By agent. None stands for all the rest."""
        places: dict[str | None, Place] = {}
        given = [Place("world", text) for text in self.world] + [Place("actions", text) for text in self.actions]
        for agent, place in map(_split, given):
            earlier = places.get(agent, place)
            if agent is None and earlier.flag != place.flag:
                raise refusal("--actions", "not allowed with --world, unless one of them has AGENT=")
            if agent is not None and earlier != place:
                raise refusal(f"--{place.flag}", f"the agent {quote(agent)} is given two worlds")
            places[agent] = place
        return places or {None: _SIMULATOR}

    @property
    def is_rehearsal(self) -> bool:
        return set(self.places().values()) == {_SIMULATOR}

    @property
    def has_stdio(self) -> bool:
        return _STDIO in self.places().values()


def _split(given: Place) -> tuple[str | None, Place]:
    agent, equals, address = given.address.partition("=")
    if not equals or "://" in agent or (given.flag == "actions" and Path(given.address).is_file()):
        return None, given
    if not (agent and address):
        raise refusal(
            f"--{given.flag}", f"{quote(given.address)} needs an agent before the '=', and its world after it"
        )
    return name(agent), given._replace(address=address)


@dataclass(frozen=True, kw_only=True)
class Draws(Group):
    heading = "the simulated world"

    seed: Annotated[int | None, Flag("the seed of its random durations and delays", "S", parse=at_least(0))] = None
    scenarios: Annotated[
        str | None, Flag("set durations, delays and failures: a line of JSON for each run", "FILE")
    ] = None
    draw: Annotated[
        str,
        Flag(
            "uniform (the default), extremes, min, max, normal, triangular, or overshoot, which breaks the bounds",
            "NAME",
        ),
    ] = "uniform"
    draw_delays: Annotated[str | None, Flag("another distribution for delays and jitter", "NAME")] = None
    fail_rate: Annotated[float, Flag("the chance that each attempt at a step fails, from 0 to 1", "P")] = 0
    loss_rate: Annotated[float, Flag("the chance that each lossy report is lost, from 0 to 1", "P")] = 0.1


def choose_world(
    choice: WorldChoice, draws: Draws, plan: Plan, resumed_trace: str | None, open_ended: bool = False
) -> World:
    """An `open_ended` run expects work that its plan does not name."""
    places = choice.places()
    for agent in places:
        if agent is not None and agent not in plan.agent_names and not open_ended:
            raise refusal(plan.source.file, f"has no agent {quote(agent)}{suggestion(agent, plan.agent_names)}")
    simulated = [agent for agent, place in places.items() if place == _SIMULATOR]
    if not simulated and draws != Draws():
        flags = "--fail-rate, --loss-rate, --seed, --scenarios and --draw"
        raise refusal("", f"{flags} are for the simulator: give them to 'dispatcher robot'")
    if simulated and resumed_trace:
        seed = _seed_in(resumed_trace, simulated[0])
        draws = replace(draws, seed=seed) if draws.seed is None else draws

    @cache
    def world_in(place: Place) -> World:
        if place.flag == "actions":
            from dispatcher.cli.options.actions import actions_in
            from dispatcher.worlds.actions import Actions

            with set_aside(0, 1) if choice.has_stdio else contextlib.nullcontext():  # the import may start workers
                return Actions(actions_in(place.address))
        return simulator(draws, plan, open_ended)() if place == _SIMULATOR else world_at(place.address)

    default = world_in(places[None]) if None in places else None
    by_agent = {agent: world_in(place) for agent, place in places.items() if agent is not None}
    return default if default and not by_agent else Worlds(by_agent, default)


def simulator(draws: Draws, plan: Plan, open_ended: bool = False) -> Callable[[], World]:
    prefer_own_simulator()
    from sim import Simulator
    from sim.scenarios import read_scenarios

    scenario = read_scenarios(draws.scenarios, plan, None if open_ended else ())[0] if draws.scenarios else None
    seed = int.from_bytes(os.urandom(2)) if draws.seed is None else draws.seed
    check_draws(draws)
    return partial(
        Simulator,
        seed,
        scenario,
        draws.draw,
        draws.draw_delays,
        fail_rate=draws.fail_rate,
        loss_rate=draws.loss_rate,
        open_ended=open_ended,
    )


def check_draws(draws: Draws) -> None:
    """Refuses an unknown distribution or an impossible rate now, and not at the first draw."""
    from sim.draws import check_rate, distribution

    check_rate(draws.fail_rate, "fail")
    check_rate(draws.loss_rate, "loss")
    distribution(draws.draw)
    distribution(draws.draw_delays or draws.draw)


def _seed_in(trace: str, agent: str | None) -> int:
    """A resumed simulation draws what it drew before. One that was live must not go on against the simulator."""
    from dispatcher.trace.reader import Trace

    header = Trace(trace).header
    if (seed := header.traits_of(agent).seed) is None:
        raise refusal(trace, f"this run's world was {quote(header.world)}: name it again with --world or --actions")
    return seed
