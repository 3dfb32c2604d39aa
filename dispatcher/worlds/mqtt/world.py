"""The protocol over MQTT. The run decides what to repeat; this world tells it what became of each command, and when."""

import asyncio
from functools import partial
from typing import TYPE_CHECKING
from zlib import crc32

from msgspec import structs

from dispatcher.model.errors import quote, refusal
from dispatcher.model.plan import Plan
from dispatcher.model.times import SECOND
from dispatcher.runtime.messages import Amended, Cancel, Command, Finish, Message, Start, is_stop
from dispatcher.runtime.port import Port
from dispatcher.worlds import protocol
from dispatcher.worlds.mqtt.address import Address
from dispatcher.worlds.mqtt.broker import Broker
from dispatcher.worlds.mqtt.brokered import BrokeredWorld
from dispatcher.worlds.mqtt.claim import AFTER_A_CRASH_SECONDS, AFTER_A_DETACH_SECONDS, Claim
from dispatcher.worlds.mqtt.outbox import Outcome, Outgoing, Receipt

if TYPE_CHECKING:
    from dispatcher.worlds.mqtt.connection import Connection

_SESSION_SECONDS = 24 * 3600  # how long the broker keeps reports for a run that has crashed
_START_EXPIRY_SECONDS = 3600
_STOP_EXPIRY_SECONDS = 24 * 3600
_ANSWER_EXPIRY_SECONDS = 3600
# A broker that restarts forgets its subscribers, and a robot may come back later than we do, without a hello.
_REMINDER_SECONDS = 1.5
_REMINDERS = 7


class Mqtt(BrokeredWorld):
    """Needs the `mqtt` extra. Credentials and certificates come from the environment."""

    relayed = True
    endpoint: Address

    def __init__(self, url: str) -> None:
        self.endpoint = Address(url)

    def attach(self, port: Port) -> None:
        super().attach(port)
        self._finish: Finish | None = None
        self._probe_seconds = 0.0
        self._is_forgotten = False  # the broker no longer had the session of the process before
        self._refusal: str | None = None  # of the latest message about the run as a whole
        self._next_reminder: asyncio.TimerHandle | None = None
        self._plays_vehicles = any(map(port.serves, port.plan.vehicles))  # as in a rehearsal
        self.accept(port.own_plan)

    def accept(self, plan: Plan) -> None:
        for agent in {agent for activity in plan.activities.values() for agent in activity.possible_agents}:
            if len(self.endpoint.commands(agent)) > 65535:
                raise refusal(plan.source.file, f"the agent {quote(agent)} has too long a name for a topic")
            if agent in plan.vehicles and not self._plays_vehicles:
                cause = f"is a VDA 5050 vehicle, and would not hear its commands on {self.endpoint.url}"
                raise refusal(plan.source.file, f"the agent {quote(agent)} {cause}")

    async def connect(self) -> None:
        client = f"dispatcher-{self.port.run_id}"
        if not self.port.serves(None):  # another world of this run may use the same broker
            client += f"-{crc32(self.endpoint.url.encode(errors='replace')):x}"
        topics = [f"{self.endpoint.reports}/#"]
        self._claim = Claim(self.endpoint.status, self.port.run_id, self._publish_status)
        will = self._claim.offline(AFTER_A_CRASH_SECONDS)
        self._broker = Broker(self.endpoint, client, topics, self, _SESSION_SECONDS, will, self._prepare)
        try:
            await self._broker.open(may_be_down=self.port.is_resumed)
        except BaseException:
            if not self.port.is_resumed:
                await self._broker.end_session()
            raise

    async def _prepare(self, connection: "Connection") -> None:
        log = self.port.log
        if (self._start or self.port.is_resumed) and not connection.is_session_present:
            self._is_forgotten = True
            log.warning("the broker has lost the session, and any reports in it")
        await self._claim.take(connection)
        if not self._broker.has_mqtt_5:
            log.warning("the broker has no MQTT 5, so it cannot say that it has refused a command")
        if connection.session_seconds < _SESSION_SECONDS:
            log.warning("the broker keeps reports for less than a day", seconds=connection.session_seconds)

    def send(self, message: Message) -> None:
        if isinstance(message, Start):
            self._start = message
            tolerance_seconds = message.tolerance_ns / message.speed / SECOND
            self._probe_seconds = tolerance_seconds / 2
            self._broker.answer_seconds = max(self._broker.answer_seconds, tolerance_seconds)
            self._publish_run(message)
            if self._is_forgotten and self._broker.is_up:  # it may have forgotten the robots too
                self._remind_later(_REMINDERS)
        elif isinstance(message, Finish):
            self._finish = message
            self._stop_reminding()
            self._publish_run(message)
        elif isinstance(message, Amended):
            self._publish_answer(message)
        else:
            self._publish_command(message)

    def check_contact(self) -> None:
        if self._probe_seconds:
            self._broker.probe(self._probe_seconds)

    async def flush(self) -> None:
        await self._broker.flush()
        if self._next_reminder and self._broker.is_up and not self._broker.has_mqtt_5:
            # Nothing tells whether the robots are back yet, so they get one more chance.
            self._stop_reminding()
            await asyncio.sleep(_REMINDER_SECONDS)
            self.port.remind(blind=not self._broker.has_mqtt_5)
            await self._broker.flush()

    async def close(self) -> None:
        """Without a `Finish`, a later process goes on with the run, and needs the session and the topics."""
        is_detached = not self._finish and (self._start is not None or self.port.is_resumed)
        self._start = None
        self._stop_reminding()
        self._claim.release()
        if self._broker.is_up or self._broker.unconfirmed:
            self._publish_status(self._claim.offline(AFTER_A_DETACH_SECONDS if is_detached else 0))
        await self._broker.close(keep_session=is_detached)
        if any(isinstance(key, tuple) for key in self._broker.unconfirmed):
            raise ConnectionError("the broker did not confirm the last commands")
        if self._refusal:
            raise ConnectionError(self._refusal)

    def _publish_command(self, command: Command) -> None:
        key = type(command), command.event
        needs_a_listener = self.port.plan.needs_a_listener(command.event)
        if needs_a_listener and not (self._broker.is_up or is_stop(command) or self._broker.is_sending(key)):
            # If it waited here, it could begin its work long after the run has given it up.
            self.port.undelivered(command.event, self._broker.trouble)
            return
        item = Outgoing(
            self.endpoint.commands(command.agent),
            protocol.encode(command),
            again=protocol.encode(structs.replace(command, repeat=True)),
            expiry_seconds=_STOP_EXPIRY_SECONDS if is_stop(command) else _START_EXPIRY_SECONDS,
            on_receipt=partial(self._on_command_receipt, command.event, isinstance(command, Cancel)),
            is_retried=is_stop(command) or not needs_a_listener,  # the run repeats a start, while it wants that
        )
        self._broker.publish(key, item)

    def _on_command_receipt(self, event: str, cancel: bool, receipt: Receipt) -> None:
        if receipt.outcome is Outcome.ACCEPTED:
            self.port.delivered(event, cancel=cancel)
        else:
            self.port.undelivered(event, receipt.reason, cancel=cancel, final=receipt.outcome is Outcome.REFUSED)

    def _publish_answer(self, answer: Amended) -> None:
        payload = protocol.encode(answer)
        item = Outgoing(
            self.endpoint.answers, payload, expiry_seconds=_ANSWER_EXPIRY_SECONDS, on_receipt=self._on_answer_receipt
        )
        self._broker.publish(payload, item)

    def _on_answer_receipt(self, receipt: Receipt) -> None:
        """A lost answer is no fault: whoever asked may ask again, with the same id."""
        if receipt.outcome is not Outcome.ACCEPTED:
            self.port.log.warning("answer lost", reason=receipt.reason)

    def _publish_run(self, message: Start | Finish) -> None:
        def on_receipt(receipt: Receipt) -> None:
            self._on_run_receipt(receipt)
            if item.throttles and self._start and not self._finish:  # robots ignored the commands that overtook it
                self._remind(_REMINDERS)

        item = Outgoing(self.endpoint.run, protocol.encode(message), retain=True, on_receipt=on_receipt)
        self._broker.publish(type(message), item)

    def _publish_status(self, item: Outgoing) -> None:
        item.on_receipt = self._on_run_receipt
        self._broker.publish(item.payload, item)

    def _on_run_receipt(self, receipt: Receipt) -> None:
        """Robots cannot work without `start`, `finish` and the status. These are retained, so need no subscriber."""
        if receipt.outcome is not Outcome.REFUSED:
            return
        self.port.log.warning("refused", reason=receipt.reason)
        if self._start and not self._finish:
            self.port.lost(receipt.reason)
        else:
            self._refusal = receipt.reason

    def _remind(self, times: int) -> None:
        self._stop_reminding()
        if times > 1:
            self._remind_later(times - 1)
        self.port.remind(blind=not self._broker.has_mqtt_5)

    def _remind_later(self, times: int) -> None:
        self._next_reminder = asyncio.get_running_loop().call_later(_REMINDER_SECONDS, self._remind, times)

    def _stop_reminding(self) -> None:
        if self._next_reminder:
            self._next_reminder.cancel()
            self._next_reminder = None

    # What the broker calls.

    def on_message(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic == self.endpoint.status:  # the session's subscription, before the claim watches it again
            return
        if retained:  # it applied when it was sent, if it ever did
            self.port.rejected("it is an old message that the broker retained", payload[:200].decode(errors="replace"))
        else:
            protocol.receive(self.port, payload, needs_run=True)

    def on_down(self, reason: str) -> None:
        self._stop_reminding()
        super().on_down(reason)

    def on_up_again(self) -> None:
        self.port.log.info("broker up again", unconfirmed=len(self._broker.unconfirmed))
        self.port.reconnected()
        if self._start and not self._finish:
            self._publish_run(self._start)
            self._remind(_REMINDERS)
