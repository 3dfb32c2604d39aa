"""The vehicles on one broker: who gets which command, and who is in reach."""

import asyncio
import os
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from dispatcher.formats.vehicles import topic_level
from dispatcher.model.errors import quote, refusal
from dispatcher.model.parts import Vehicle
from dispatcher.model.plan import Plan
from dispatcher.model.times import SECOND
from dispatcher.runtime.messages import Cancel, Command, Message, Start
from dispatcher.runtime.port import Port
from dispatcher.worlds.mqtt.address import Endpoint
from dispatcher.worlds.mqtt.broker import Broker
from dispatcher.worlds.mqtt.brokered import BrokeredWorld
from dispatcher.worlds.mqtt.reasons import TooLargeError, error_for
from dispatcher.worlds.vda5050 import reception
from dispatcher.worlds.vda5050.checks import check_steps
from dispatcher.worlds.vda5050.claim import Claim
from dispatcher.worlds.vda5050.driver import Driver
from dispatcher.worlds.vda5050.encoding import Sender
from dispatcher.worlds.vda5050.state import Connection
from dispatcher.worlds.vda5050.topics import MAJOR, MAJORS, subscriptions_for, topic_of

if TYPE_CHECKING:
    from dispatcher.worlds.mqtt import connection as mqtt

_TICK_SECONDS = 0.025
_ROLL_CALL_SECONDS = 1.5  # a vehicle that has not answered by then starts the run out of reach
_FLUSH_SECONDS = 3


class Vda5050(BrokeredWorld):
    """Needs the `mqtt` extra. Credentials and certificates come from the environment."""

    acknowledges = True

    def __init__(self, url: str) -> None:
        self.endpoint = Endpoint(url, "vda5050", "the /INTERFACE that starts the topics")
        try:
            self._interface = "/".join(map(topic_level, (self.endpoint.path or "uagv").split("/")))
        except ValueError as error:
            raise refusal(url, f"its interface is wrong: {error}") from None

    def attach(self, port: Port) -> None:
        super().attach(port)
        self._drivers: dict[str, Driver] = {}  # by agent
        self._claims: dict[str, Claim] = {}  # by agent
        self._agents: dict[tuple[str, ...], str] = {}  # by manufacturer and serial number
        self._away: set[str] = set()  # as the run knows it
        self._other_versions: dict[str, str] = {}  # by agent: what it speaks
        check_steps(port.own_plan)

    def accept(self, plan: Plan) -> None:
        for agent, vehicle in self.port.plan.vehicles.items():
            if self.port.serves(agent) and agent in plan.agents and plan.vehicles.get(agent) != vehicle:
                raise refusal(plan.source.file, f"the agent {quote(agent)} cannot become another vehicle: add an agent")
        check_steps(plan)

    def revised(self) -> None:
        for agent, vehicle in self.port.plan.vehicles.items():
            if agent not in self._drivers and self.port.serves(agent):
                self._drivers[agent] = Driver(self.port, Sender(vehicle, partial(self._publish, vehicle)))
                states = topic_of(self._interface, vehicle, MAJOR, "state")
                self._drivers[agent].contact.lose(f"nothing has come on {states}")
                self._claims[agent] = Claim(self.port.run_id, self._drivers[agent].contact)
                self._agents[vehicle.manufacturer, vehicle.serial] = agent
                self._broker.subscribe(subscriptions_for(self._interface, vehicle))

    async def connect(self) -> None:
        # No session, as only a new state is of use.
        client = f"dispatcher-{os.urandom(6).hex()}"
        self._broker = Broker(self.endpoint, client, (), self, session_seconds=0, prepare=self._subscribe)
        self.revised()
        await self._broker.open(may_be_down=self.port.is_resumed)
        self._tick()
        try:
            await _until(self._is_roll_call_over, _ROLL_CALL_SECONDS)
            for agent, claim in self._claims.items():
                if objection := claim.objection(self.port.is_resumed):
                    raise refusal(self.endpoint.url, f"the vehicle {quote(agent)} {objection}")
            for agent, speaks in self._other_versions.items():
                raise refusal(self.endpoint.url, f"the vehicle {quote(agent)} {speaks}")
        except BaseException:
            await self.close()
            raise

    async def _subscribe(self, connection: "mqtt.Connection") -> None:
        """To each vehicle's own topics, as an ACL may allow no others."""
        subscribed: set[str] = set()
        while agents := [each for each in self._drivers if each not in subscribed]:  # a change may add one meanwhile
            wanted = [subscriptions_for(self._interface, self.port.plan.vehicles[each]) for each in agents]
            answers = await asyncio.gather(*(connection.subscribe(topics, 1) for topics in wanted))
            for topics, codes in zip(wanted, answers, strict=True):
                if all(code.is_failure for code in codes[: len(MAJORS)]):
                    raise error_for(codes[0].value, f"it refuses a subscription to {topics[0]}: {codes[0]}")
            subscribed.update(agents)

    def _is_roll_call_over(self) -> bool:
        claims = self._claims.values()
        if not self._broker.is_up or any(each.rival for each in claims):
            return True
        contacts, now = (each.contact for each in self._drivers.values()), time.monotonic()
        return all(each.is_held and each.state and not each.is_at_work_on_a_request(now) for each in contacts)

    def send(self, message: Message) -> None:
        if isinstance(message, Start):
            self._start = message
            self._broker.answer_seconds = max(self._broker.answer_seconds, self._tolerance_seconds)
            self._tell_who_is_in_reach()
        elif isinstance(message, Command):
            self._carry_out(message)

    def check_contact(self) -> None:
        if seconds := self._tolerance_seconds / 2:
            self._broker.probe(seconds)
            now = time.monotonic()
            for driver in self._drivers.values():
                if driver.has_work:
                    driver.contact.ask(now, within=seconds)
            asyncio.get_running_loop().call_later(seconds, self._look_after_vehicles)

    async def flush(self) -> None:
        self._look_after_vehicles()
        await _until(lambda: not any(each.is_stopping for each in self._drivers.values()), _FLUSH_SECONDS)

    async def close(self) -> None:
        drivers = self._drivers.items() if self._start else ()
        going = [agent for agent, driver in drivers if driver.drives_a_confirmed_step(time.monotonic())]
        self._start = None
        self._next_tick.cancel()
        await self._broker.close()
        if going:
            raise ConnectionError(f"the vehicle {quote(going[0])} has not stopped the order of a confirmed step")

    @property
    def _tolerance_seconds(self) -> float:
        return self._start.tolerance_ns / self._start.speed / SECOND if self._start else 0

    def _carry_out(self, command: Command) -> None:
        assert self._start
        activity = self.port.plan.activity_at.get(command.event)
        driver = self._drivers.get(command.agent or "")
        if driver and not (activity and activity.action is None):
            driver.take(command, self._start, time.monotonic())
            self._fail_if_other_version(command.agent or "")
        elif command.activity:  # it only takes time
            self.port.acknowledge(command.event)
        else:
            self.port.delivered(command.event, cancel=isinstance(command, Cancel))
            if isinstance(command, Cancel):  # no vehicle moves for it
                self.port.acknowledge(command.event)

    def _publish(self, vehicle: Vehicle, major: str, subject: str, payload: bytes, expiry_seconds: int) -> None:
        try:
            self._broker.publish_once(topic_of(self._interface, vehicle, major, subject), payload, expiry_seconds)
        except TooLargeError:
            if subject == "order":  # a request that cannot go shows as the vehicle's silence
                raise

    def _tick(self) -> None:
        self._next_tick = asyncio.get_running_loop().call_later(_TICK_SECONDS, self._tick)
        self._look_after_vehicles()
        for driver in self._drivers.values():
            driver.tell_overdue_failures(time.monotonic())

    def _look_after_vehicles(self) -> None:
        if self._broker.is_up:
            for agent, driver in self._drivers.items():
                self._claims[agent].poll(time.monotonic())
                if not self._claims[agent].rival:
                    driver.poll(self._start, time.monotonic())
            self._tell_who_is_in_reach()

    def _tell_who_is_in_reach(self) -> None:
        """One of another version is not worth waiting for: its steps fail."""
        for agent, driver in self._drivers.items() if self._start else ():
            is_ready = driver.contact.state is not None and self._claims[agent].is_held
            is_away = not is_ready and agent not in self._other_versions
            if is_away and agent not in self._away:
                self._away.add(agent)
                self.port.disconnected(driver.contact.trouble, agents=[agent])
            elif agent in self._away and not is_away:
                self._away.remove(agent)
                self.port.reconnected(agents=[agent])

    def _fail_if_other_version(self, agent: str) -> None:
        if agent in self._other_versions:
            self._drivers[agent].fail_all(f"its vehicle {self._other_versions[agent]}", time.monotonic())

    # What the broker calls.

    def on_message(self, topic: str, payload: bytes, retained: bool) -> None:
        agent = self._agents.get(tuple(topic.split("/")[-3:-1]))
        if agent is None:
            return
        claim = self._claims[agent]
        if not topic.endswith("/instantActions"):
            if not (claim.rival and topic.endswith("/state")):  # without a state, it is sent no order
                self._hear_vehicle(agent, topic, payload, retained)
        elif not retained:
            claim.hear(payload, time.monotonic())
        self._tell_who_is_in_reach()

    def _hear_vehicle(self, agent: str, topic: str, payload: bytes, retained: bool) -> None:
        driver, major = self._drivers[agent], topic.split("/")[-4]
        try:
            news = reception.read(topic, payload, retained)
        except reception.OtherVersion as speaks:
            # A vehicle that speaks ours may have left a relic, or send copies, on another version's topics.
            if driver.contact.last is None or (major == MAJOR and not retained):
                self._other_versions[agent] = str(speaks)
                driver.contact.lose(f"it {speaks}")
                self._fail_if_other_version(agent)
        except ValueError as error:
            trouble = f"a message on {topic} cannot be read: {error}"
            driver.contact.hear_nonsense(trouble)
            self.port.rejected(trouble, payload[:200].decode(errors="replace"))
        else:
            if isinstance(news, Connection):
                driver.contact.hear_connection(news, major)
            elif news:
                self._other_versions.pop(agent, None)
                driver.contact.hear(news, major, time.monotonic())
                self._tell_who_is_in_reach()  # before its reports
                driver.attend(time.monotonic())

    def on_down(self, reason: str) -> None:
        super().on_down(reason)
        for agent, driver in self._drivers.items():
            self._claims[agent].give_up()
            driver.contact.lose("it has not been heard from since the broker was lost")

    def on_up_again(self) -> None:
        self.port.log.info("broker up again")
        self._look_after_vehicles()
        self.port.reconnected()


async def _until(condition: Callable[[], bool], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        await asyncio.sleep(_TICK_SECONDS / 5)
