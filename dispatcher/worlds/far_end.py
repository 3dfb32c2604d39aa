"""The robot's end of the protocol: puts a World, such as the simulator, behind stdio or MQTT."""

import asyncio
import os
from collections.abc import Callable, Sequence

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.formats.json_text import encode
from dispatcher.model.delta import Delta
from dispatcher.model.edits import apply
from dispatcher.model.errors import quote, refusal
from dispatcher.model.plan import Plan
from dispatcher.model.pools import given_to, link_for
from dispatcher.runtime.clocks.real_clock import RealClock
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.runtime.messages import Cancel, Command, Dispatch, Finish, Message, Start, is_stop
from dispatcher.runtime.port import Port
from dispatcher.runtime.world import World
from dispatcher.trace.records import Acked
from dispatcher.worlds import protocol
from dispatcher.worlds.mqtt.address import Address
from dispatcher.worlds.mqtt.broker import Broker
from dispatcher.worlds.mqtt.outbox import Outcome, Outgoing, Receipt
from dispatcher.worlds.pipes import LineReader, LineWriter

_Answer = r.Reported | r.Failed | Acked
_SESSION_SECONDS = 120  # no later process takes the session up


class _Run:
    """One run, as the world at the far end sees it."""

    def __init__(self, plan: Plan, start: Start, answer: Callable[[_Answer], None]) -> None:
        clock = RealClock()
        clock.start(max(0, round((clock.utc_ns() - start.origin_utc_ns) * start.speed)), start.speed)
        self._info = info = RunInfo(
            plan, clock, start.run, phase=Phase.RUNNING, speed=start.speed, origin_utc_ns=start.origin_utc_ns
        )
        self.run_id = start.run
        self._start = start
        self._refusals: dict[str, str | None] = {}  # by event, decided on the first copy of its command
        self.port = Port(info, self)
        self.ticking = asyncio.create_task(clock.run_until(asyncio.get_running_loop().create_future()))
        self._answer = answer

    def learn_of_attempt(self, command: Command) -> None:
        """A retry is a step of its own, like the first attempt."""
        plan = self._info.plan
        first = plan.activities.get(command.activity or "")
        if first and command.attempt > 1 and command.event not in plan.index:
            again = first.at_attempt(command.attempt)
            link = plan.link_to.get(first.end)
            links = (structs.replace(link, start=again.start, end=again.end),) if link else ()
            self._info.plan = apply(plan, Delta(links=links, activities=(again,)))

    def learn_of_member(self, command: Command) -> None:
        """The run chooses who does a pooled step, and this end's plan does not know its choice."""
        plan = self._info.plan
        step = plan.activity_at.get(command.event)
        if step and command.agent and command.agent != step.agent and command.agent in step.possible_agents:
            link = plan.link_to.get(step.end)
            links = (link_for(command.agent, step, link, plan.agents),) if link else ()
            self._info.plan = apply(plan, Delta(links=links, activities=(given_to(command.agent, step),)))

    def refuses(self, command: Command) -> bool:
        """Whether this is a start that must not run. If so, it is answered with a failure, as is each repeat."""
        if isinstance(command, Cancel):
            return False
        if command.event not in self._refusals:
            self._refusals[command.event] = self._reason_to_refuse(command)
        if reason := self._refusals[command.event]:
            for end in self._ends_of(command):
                self.port.fail(end, reason, may_be_done=command.received)
        return reason is not None

    def _reason_to_refuse(self, command: Dispatch) -> str | None:
        if not self._ends_of(command):
            return None
        if command.repeat and self._start.resumed:
            return None  # this process began after a crash, and stands for a robot that got the first copy
        if command.received:
            return "its robot restarted, so it is not known how much of it was done"
        if command.latest_ns is not None and self.port.clock.now_ns() > command.latest_ns + self._start.tolerance_ns:
            return f"the command for {command.event} came too late"
        return None

    def _ends_of(self, command: Dispatch) -> list[str]:
        """What the command starts. A stop starts nothing."""
        if command.activity is not None:
            return [f"{command.step}.end"] if command.phase == "start" else []
        return [link.end for link in self.port.plan.links_from.get(command.event, ())]

    def submit(self, given: r.Input) -> None:
        if isinstance(given, _Answer):
            self._answer(given)

    def note(self, record: r.Record) -> None:
        """Notes, such as the truth, stay at this end."""


class FarEnd:
    """Serves the named agents, or all if none is named, until a run finishes."""

    def __init__(
        self, plan: Plan, new_world: Callable[[], World], agents: Sequence[str], tell: Callable[[Message], object]
    ) -> None:
        self._plan, self._new_world, self._agents, self._tell = plan, new_world, agents, tell
        self._run: _Run | None = None
        self._boot = os.urandom(6).hex()
        self._write: Callable[[bytes], object] = lambda data: None

    async def serve_stdio(self) -> bool:
        """Whether the run went well."""
        self._outcome: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        self._write = LineWriter(1, lambda how: self._end(False)).write
        LineReader(0, self._hear, lambda: self._end(False))
        return await self._outcome

    async def serve_mqtt(self, url: str, on_ready: Callable[[], object]) -> bool:
        self._outcome = asyncio.get_running_loop().create_future()
        address = Address(url)
        commands = [address.commands(agent) for agent in self._agents] or [f"{address.commands(None)}/#"]
        broker = Broker(address, f"robot-{self._boot}", [address.run, *commands], self, _SESSION_SECONDS)

        def on_receipt(receipt: Receipt) -> None:
            if receipt.outcome is Outcome.REFUSED and not self._outcome.done():
                self._outcome.set_exception(refusal(url, receipt.reason))

        # A report is its own key, so one that is repeated during an outage waits only once.
        self._write = lambda data: broker.publish(data, Outgoing(address.reports, data, on_receipt=on_receipt))
        self._say_hello()  # it goes once the broker has the subscriptions
        await broker.open()
        try:
            on_ready()
            return await self._outcome
        finally:
            await broker.close()

    def _end(self, ok: bool) -> None:
        if not self._outcome.done():
            self._outcome.set_result(ok)

    def _answer(self, news: _Answer) -> None:
        activity = self._run.port.plan.activity_at.get(news.event) if self._run else None
        if self._run and (not self._agents or (activity and activity.agent in self._agents)):
            self._write(protocol.encode_news(self._run.run_id, news))

    def _say_hello(self) -> None:
        for agent in self._agents or [""]:
            self._write(encode({"type": "hello", "agent": agent or None, "boot": self._boot, "simulated": True}))

    def _hear(self, payload: bytes) -> None:
        message = protocol.decode(payload)
        if isinstance(message, Start) and not (self._run and self._run.run_id == message.run):
            if self._run:
                self._run.ticking.cancel()
            self._run, self._world = _Run(self._plan, message, self._answer), self._new_world()
            self._world.attach(self._run.port)
            self._say_hello()
        if not (message and self._run and self._run.run_id == message.run) or self._outcome.done():
            return
        if isinstance(message, Command):
            self._run.learn_of_attempt(message)
            self._run.learn_of_member(message)
        if isinstance(message, Command) and message.event not in self._run.port.plan.index:
            if is_stop(message):  # it cannot be running here
                self._tell(message)
                if not self._agents or message.agent in self._agents:
                    self._write(protocol.encode_news(message.run, Acked(0, message.event, None)))
                return
            cause = f"has no event {quote(message.event)}: the dispatcher is running another plan"
            cause += ". If a change adds that step, give the robot a plan that has it"
            self._outcome.set_exception(refusal(self._plan.source.file, cause))
            return
        self._tell(message)
        if not (isinstance(message, Command) and self._run.refuses(message)):
            self._world.send(message)
        if isinstance(message, Finish):
            self._end(message.ok)

    # What the broker calls.

    def on_message(self, topic: str, payload: bytes, retained: bool) -> None:
        self._hear(payload)

    def on_down(self, reason: str) -> None:
        """Reports wait in the broker's outbox."""

    def on_up_again(self) -> None:
        self._say_hello()

    def on_refused(self, reason: str) -> None:
        """Whoever set the broker up may yet let it in again."""

    def on_taken_over(self, reason: str) -> None:
        self._end(False)
