"""Several worlds in one run, by agent."""

import asyncio
from collections.abc import Awaitable, Iterable, Mapping
from functools import partial

from msgspec import structs

from dispatcher.model.errors import quote, refusal
from dispatcher.model.parts import NEVER, Activity
from dispatcher.model.plan import Plan
from dispatcher.runtime.messages import Amended, Command, Message, Start
from dispatcher.runtime.port import Port
from dispatcher.runtime.world import World
from dispatcher.worlds.mqtt.address import Endpoint
from dispatcher.worlds.mqtt.security import check_brokers


class Worlds(World):
    """Sends each agent's commands to its own world. The `default` gets those of other agents, and of none."""

    def __init__(self, by_agent: Mapping[str, World], default: World | None = None) -> None:
        self.members_by_agent = dict(by_agent)
        self._default = default or _Nobody()
        members = [*self.members_by_agent.values(), self._default]
        if any(not isinstance(each, World) or each.members_by_agent for each in members):
            raise refusal("", "each agent needs one World, such as Actions or Mqtt")
        self._members = [*{id(each): each for each in members}.values()]
        self._ports: list[Port] = []

    def __str__(self) -> str:
        worlds = (each for each in self._members if not isinstance(each, _Nobody))
        return "; ".join(f"{each} for {self._role_of(each)}" for each in worlds)

    def _role_of(self, world: World) -> str:
        agents = [agent for agent, each in self.members_by_agent.items() if each is world]
        return "the rest" if world is self._default else ", ".join(agents)

    def member_for(self, agent: str | None) -> World:
        return self.members_by_agent.get(agent or "", self._default)

    def attach(self, port: Port) -> None:
        super().attach(port)
        endpoints = (getattr(world, "endpoint", None) for world in self._members)
        check_brokers(each for each in endpoints if isinstance(each, Endpoint))
        self._ports = [
            port.shared(partial(self._is_world_of, world), f"the world of {self._role_of(world)}")
            for world in self._members
        ]
        for world, own in zip(self._members, self._ports, strict=True):
            world.attach(own)

    def accept(self, plan: Plan) -> None:
        for world in self._members:
            world.accept(plan.part_for(partial(self._is_world_of, world)))

    def revised(self) -> None:
        for world, port in zip(self._members, self._ports, strict=True):
            port.take_in_new_agents()
            world.revised()

    def plays(self, activity: Activity) -> bool:
        return self.member_for(activity.agent).plays(activity)

    async def connect(self) -> None:
        """Side by side, so that one which is slow or down keeps no other waiting for its turn."""
        connected: list[World] = []

        async def connect(world: World) -> None:
            await world.connect()
            connected.append(world)

        attempts = [asyncio.create_task(connect(world)) for world in self._members]
        try:
            for attempt in attempts:  # so that the same error is always the first
                await attempt
        except BaseException:
            for attempt in attempts:
                attempt.cancel()
            await asyncio.gather(*attempts, return_exceptions=True)
            await asyncio.gather(*(each.close() for each in connected), return_exceptions=True)
            raise

    def send(self, message: Message) -> None:
        if isinstance(message, Command):
            self.member_for(message.agent or self.port.plan.agent_at(message.event)).send(message)
            return
        errors = []
        for world, port in zip(self._members, self._ports, strict=True):
            try:
                if isinstance(message, Start):
                    ends = tuple(end for end in message.report if port.serves(port.plan.agent_at(end)))
                    world.send(structs.replace(message, report=ends))
                elif not isinstance(message, Amended) or port.has_asked_for(message.id):
                    world.send(message)
            except Exception as error:  # the others must still get their `finish`
                errors.append(error)
        if errors:
            raise errors[0]

    def check_contact(self) -> None:
        for world in self._members:
            world.check_contact()

    async def flush(self) -> None:
        await _all_of(each.flush() for each in self._members)

    async def finish_work(self) -> None:
        await _all_of(each.finish_work() for each in self._members)

    async def close(self) -> None:
        await _all_of(each.close() for each in self._members)

    def _is_world_of(self, world: World, agent: str | None) -> bool:
        return self.member_for(agent) is world


async def _all_of(work: Iterable[Awaitable[None]]) -> None:
    """Each gets to its end, whatever becomes of the others. A lost command keeps the run resumable, so comes first."""
    errors = [each for each in await asyncio.gather(*work, return_exceptions=True) if each is not None]
    if errors:
        raise min(errors, key=lambda error: not isinstance(error, ConnectionError))


class _Nobody(World):
    """Where no default is given. It takes what only marks time, and refuses all that somebody would have to do."""

    never_misses = True

    def __str__(self) -> str:
        return "nobody"

    def attach(self, port: Port) -> None:
        super().attach(port)
        self.accept(port.own_plan)

    def accept(self, plan: Plan) -> None:
        file = plan.source.file
        for each in plan.activities.values():
            if each.manual is None and each.agent:
                raise refusal(file, f"the agent {quote(each.agent)} has no world: give it one, or one for the rest")
            if each.manual is None and each.action is not None:
                raise refusal(file, f"{quote(each.name)} has no agent, so it needs a world for the rest")
        for link in plan.links:
            activity = plan.activity_at.get(link.end)
            if link.delay != NEVER and not (activity and activity.manual is not None):
                name = activity.name if activity else link.end
                raise refusal(file, f"{quote(name)} has no agent, so it needs a world for the rest")

    def send(self, message: Message) -> None:
        pass
