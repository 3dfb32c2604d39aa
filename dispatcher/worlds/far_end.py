"""The robot's end of the protocol: puts a World, such as the simulator, behind stdio or MQTT."""

import asyncio
import os
from collections.abc import Callable, Sequence
from itertools import count

from dispatcher.executive import records as r
from dispatcher.executive.facts import Facts
from dispatcher.formats.json_text import encode
from dispatcher.model.errors import quote, refusal
from dispatcher.model.plan import Plan
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.runtime.messages import Cancel, Dispatch, Finish, Message, Start
from dispatcher.runtime.port import Port
from dispatcher.runtime.real_clock import RealClock
from dispatcher.runtime.world import World
from dispatcher.worlds import protocol
from dispatcher.worlds.address import Address
from dispatcher.worlds.broker import Broker, Outgoing
from dispatcher.worlds.pipes import LineReader, LineWriter


class _Run:
    """One run, as the world at the far end sees it."""

    def __init__(self, plan: Plan, start: Start, answer: Callable[[r.Reported | r.Failed], None]) -> None:
        clock = RealClock()
        clock.start(max(0, round((clock.utc_ns() - start.origin_utc_ns) * start.speed)), start.speed)
        info = RunInfo(plan, clock, start.run, Facts(), Phase.RUNNING, start.speed, start.origin_utc_ns)
        self.run_id = start.run
        self.port = Port(info, self)
        self.ticking = asyncio.create_task(clock.run_until(asyncio.get_running_loop().create_future()))
        self._answer = answer

    def submit(self, given: r.Input) -> None:
        if isinstance(given, r.Reported | r.Failed):
            self._answer(given)

    def note(self, record: r.Record) -> None:
        """The truth stays at this end."""


class FarEnd:
    """Serves the named agents, or all if none is named, until a run finishes."""

    def __init__(
        self, plan: Plan, new_world: Callable[[], World], agents: Sequence[str], tell: Callable[[Message], object]
    ) -> None:
        self._plan, self._new_world, self._agents, self._tell = plan, new_world, agents, tell
        self._run: _Run | None = None
        self._write: Callable[[bytes], object] = lambda data: None

    async def serve_stdio(self) -> bool:
        """Whether the run went well."""
        self._outcome: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        self._write = LineWriter(1, self.on_given_up).write
        LineReader(0, self.on_message, lambda: self._end(False))
        return await self._outcome

    async def serve_mqtt(self, url: str, on_ready: Callable[[], object]) -> bool:
        self._outcome = asyncio.get_running_loop().create_future()
        address, keys = Address(url), count()
        commands = [address.commands(agent) for agent in self._agents] or [f"{address.commands(None)}/#"]
        broker = Broker(address, f"robot-{os.urandom(6).hex()}", [address.run, *commands], self)
        self._write = lambda data: broker.publish(next(keys), Outgoing(address.reports, data))
        await broker.open()
        try:
            self.on_up_again()
            on_ready()
            return await self._outcome
        finally:
            await broker.close()

    def _end(self, ok: bool) -> None:
        if not self._outcome.done():
            self._outcome.set_result(ok)

    def _answer(self, news: r.Reported | r.Failed) -> None:
        activity = self._plan.activity_at.get(news.event)
        if self._run and (not self._agents or (activity and activity.agent in self._agents)):
            self._write(protocol.encode_news(self._run.run_id, news))

    def on_message(self, payload: bytes) -> None:
        message = protocol.decode(payload)
        if isinstance(message, Start) and not (self._run and self._run.run_id == message.run):
            if self._run:
                self._run.ticking.cancel()
            self._run, self._world = _Run(self._plan, message, self._answer), self._new_world()
            self._world.attach(self._run.port)
        if not (message and self._run and self._run.run_id == message.run) or self._outcome.done():
            return
        if isinstance(message, Dispatch | Cancel) and message.event not in self._plan.index:
            cause = f"has no event {quote(message.event)}: the dispatcher is running another plan"
            self._outcome.set_exception(refusal(self._plan.source.file, cause))
            return
        self._tell(message)
        self._world.send(message)
        if isinstance(message, Finish):
            self._end(message.ok)

    def on_down(self, reason: str) -> None:
        """Reports wait in the broker's outbox."""

    def on_up_again(self) -> None:
        for agent in self._agents or [""]:
            self._write(encode({"type": "hello", "agent": agent or None}))

    def on_given_up(self, reason: str) -> None:
        self._end(False)
