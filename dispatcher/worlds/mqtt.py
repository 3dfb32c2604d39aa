"""The protocol over MQTT.

A broker that restarts forgets its subscribers, so its acknowledgement does not show that a robot got a command.
Therefore the commands that still matter are sent again after an outage, and whenever a robot says hello.
"""

import asyncio
import time
from collections import deque
from functools import partial

from msgspec import structs

from dispatcher.formats.document import name
from dispatcher.formats.json_text import encode
from dispatcher.model.errors import quote, refusal
from dispatcher.runtime.messages import Cancel, Dispatch, Finish, Message, Start
from dispatcher.runtime.port import Port
from dispatcher.runtime.world import World
from dispatcher.worlds import protocol
from dispatcher.worlds.address import Address
from dispatcher.worlds.broker import Broker, Outgoing

_RECENT_SECONDS = 30  # longer than it takes to notice a dead connection
_RECAP_SECONDS = 1.5  # for robots that reconnect later than we do, and do not say hello
_STRAGGLER_SECONDS = 10


class Mqtt(World):
    """Needs the `mqtt` extra. Credentials and certificates come from the environment."""

    confirms_delivery = True

    def __init__(self, url: str) -> None:
        self._address = Address(url)
        self._start: Start | None = None
        self._finish: Finish | None = None
        self._recent: deque[tuple[float, Dispatch | Cancel]] = deque()
        # Since the last outage: the agents that are known to be back, and the commands sent to the others.
        self._back: set[str | None] = set()
        self._unheard: list[Dispatch] = []
        self._up, self._stragglers_until = True, 0.0
        self._next_recap: asyncio.TimerHandle | None = None

    def __str__(self) -> str:
        return self._address.url

    def attach(self, port: Port) -> None:
        super().attach(port)
        self._agents = {None, *(each.agent for each in port.plan.activities.values())}
        for activity in port.plan.activities.values():
            if len(self._address.commands(activity.agent)) > 65535:
                cause = f"the agent {quote(activity.agent)} has too long a name for a topic"
                raise refusal(port.plan.source.file, cause)

    async def connect(self) -> None:
        will = Outgoing(self._address.status, self._status(False), retain=True)
        topics = [f"{self._address.reports}/#"]
        self._broker = Broker(self._address, f"dispatcher-{self.port.run_id}", topics, self, will)
        await self._broker.open()
        self._publish_status(True)

    def send(self, message: Message) -> None:
        if isinstance(message, Finish):
            self._finish = message  # it goes last, and repeats may yet be needed
            return
        if isinstance(message, Start):
            self._start = message
        else:
            self._remember(message)
        self._publish(message)

    async def close(self) -> None:
        if self._up and any(self._may_be_away(each.agent) for _, each in self._recent if not self._is_over(each)):
            await asyncio.sleep(_RECAP_SECONDS)
            self._recap(self._agents - self._back)
        self._start = None
        if self._finish:
            self._publish(self._finish)
        self._publish_status(False)
        await self._broker.close()
        if any(isinstance(key, tuple) and key[0] in (Dispatch, Cancel) for key in self._broker.unconfirmed):
            raise ConnectionError("the broker did not confirm the last commands")

    def _status(self, online: bool) -> bytes:
        return encode({"type": "status", "run": self.port.run_id, "online": online})

    def _publish_status(self, online: bool) -> None:
        self._broker.publish(online, Outgoing(self._address.status, self._status(online), retain=True))

    def _publish(self, message: Message, first: bool = True) -> None:
        if isinstance(message, Start | Finish):
            self._broker.publish(type(message), Outgoing(self._address.run, protocol.encode(message), retain=True))
            return
        again = protocol.encode(structs.replace(message, repeat=True))
        delivered = partial(self.port.delivered, message.event) if first and isinstance(message, Dispatch) else None
        payload, topic = protocol.encode(message) if first else again, self._address.commands(message.agent)
        self._broker.publish((type(message), message.event), Outgoing(topic, payload, again, False, delivered))

    def _remember(self, message: Dispatch | Cancel) -> None:
        now = time.monotonic()
        self._recent.append((now, message))
        while self._recent[0][0] < now - _RECENT_SECONDS:
            self._recent.popleft()
        if isinstance(message, Dispatch) and self._may_be_away(message.agent):
            self._unheard.append(message)
            if message.phase == "end":  # a robot that got the start only after the end would leave it on
                self._publish(self.port.command_for(f"{message.activity}.start"), first=False)

    def _may_be_away(self, agent: str | None) -> bool:
        return time.monotonic() < self._stragglers_until and agent not in self._back

    def _recap_for_stragglers(self) -> None:
        self._recap(self._agents - self._back)
        if self._next_recap:
            self._next_recap.cancel()
        if self._start and time.monotonic() < self._stragglers_until:
            self._next_recap = asyncio.get_running_loop().call_later(_RECAP_SECONDS, self._recap_for_stragglers)

    def _recap(self, agents: set[str | None]) -> None:
        if self._start is None:
            return
        for message in (*self.port.starts_under_way(), *(each for _, each in self._recent if not self._is_over(each))):
            if message.agent in agents:
                self._publish(message, first=False)

    def _is_over(self, message: Dispatch | Cancel) -> bool:
        if isinstance(message, Cancel):
            return False
        return bool(message.report) and all(map(self.port.is_over, message.report))

    # What the broker calls.

    def on_message(self, payload: bytes) -> None:
        if (news := protocol.receive(self.port, payload, needs_run=True)) is None:
            return
        if news.type == "hello":
            self._greet(news.agent if isinstance(news.agent, str) else None)

    def _greet(self, agent: str | None) -> None:
        agents = self._agents & {name(agent)} if agent else self._agents
        self._recap(agents)
        if agents and time.monotonic() < self._stragglers_until:
            missed = [each for each in self._unheard if each.agent in agents]
            self._back |= agents
            self._unheard = [each for each in self._unheard if each.agent not in self._back]
            if self._up:
                self.port.reconnected([each.event for each in missed if not self._is_over(each)])

    def on_down(self, reason: str) -> None:
        self._up = False
        self.port.log.warning("broker down", reason=reason)
        self.port.disconnected(reason)

    def on_up_again(self) -> None:
        self._up, self._stragglers_until = True, time.monotonic() + _STRAGGLER_SECONDS
        self._back.clear()
        self.port.log.info("broker up again", unconfirmed=len(self._broker.unconfirmed))
        in_flight = [key for key, item in self._broker.unconfirmed.items() if item.on_delivered]
        self.port.reconnected([key[1] for key in in_flight if isinstance(key, tuple)])
        if self._start:
            self._publish_status(True)
            self._publish(self._start)
            self._recap_for_stragglers()

    def on_given_up(self, reason: str) -> None:
        self.port.lost(reason)


from_address = Mqtt
