"""The protocol over MQTT. The run decides what to repeat; this world tells it what became of each command, and when."""

import asyncio
from functools import partial
from zlib import crc32

from msgspec import structs

from dispatcher.formats.json_text import encode
from dispatcher.model.errors import quote, refusal
from dispatcher.model.plan import Plan
from dispatcher.model.times import SECOND
from dispatcher.runtime.messages import Amended, Cancel, Command, Finish, Message, Start, is_stop
from dispatcher.runtime.port import Port
from dispatcher.runtime.world import World
from dispatcher.worlds import protocol
from dispatcher.worlds.mqtt.address import Address
from dispatcher.worlds.mqtt.broker import Broker
from dispatcher.worlds.mqtt.outbox import Outcome, Outgoing, Receipt

_SESSION_SECONDS = 24 * 3600  # how long the broker keeps reports for a run that has crashed
_START_EXPIRY_SECONDS = 3600
_STOP_EXPIRY_SECONDS = 24 * 3600
_ANSWER_EXPIRY_SECONDS = 3600
# A broker that restarts forgets its subscribers, and a robot may come back later than we do, without a hello.
_REMINDER_SECONDS = 1.5
_REMINDERS = 7


class Mqtt(World):
    """Needs the `mqtt` extra. Credentials and certificates come from the environment."""

    confirms_delivery = True
    relayed = True

    def __init__(self, url: str) -> None:
        self.endpoint = Address(url)

    def __str__(self) -> str:
        return self.endpoint.url

    def attach(self, port: Port) -> None:
        super().attach(port)
        self._start: Start | None = None
        self._finish: Finish | None = None
        self._probe_seconds = 0.0
        self._refusal: str | None = None  # of the latest message about the run as a whole
        self._next_reminder: asyncio.TimerHandle | None = None
        self.accept(port.own_plan)

    def accept(self, plan: Plan) -> None:
        for activity in plan.activities.values():
            if len(self.endpoint.commands(activity.agent)) > 65535:
                cause = f"the agent {quote(activity.agent)} has too long a name for a topic"
                raise refusal(plan.source.file, cause)

    async def connect(self) -> None:
        client = f"dispatcher-{self.port.run_id}"
        if not self.port.serves(None):  # another world of this run may use the same broker
            client += f"-{crc32(self.endpoint.url.encode(errors='replace')):x}"
        topics = [f"{self.endpoint.reports}/#"]
        self._broker = Broker(self.endpoint, client, topics, self, _SESSION_SECONDS, will=self._status(False))
        await self._broker.open()
        if not self._broker.has_mqtt_5:
            self.port.log.warning("the broker has no MQTT 5, so it cannot say that it has refused a command")
        self._publish_status(True)
        try:
            await self._broker.flush()
            if self._refusal:
                raise refusal(self.endpoint.url, self._refusal)
        except BaseException:
            await self._broker.close()
            raise

    def send(self, message: Message) -> None:
        if isinstance(message, Start):
            self._start = message
            tolerance_seconds = message.tolerance_ns / message.speed / SECOND
            self._probe_seconds = tolerance_seconds / 2
            self._broker.answer_seconds = max(self._broker.answer_seconds, tolerance_seconds)
            self._publish_run(message)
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
        self._start = None
        self._stop_reminding()
        self._publish_status(False)
        await self._broker.close()
        if any(isinstance(key, tuple) for key in self._broker.unconfirmed):
            raise ConnectionError("the broker did not confirm the last commands")
        if self._refusal:
            raise ConnectionError(self._refusal)

    def _publish_command(self, command: Command) -> None:
        item = Outgoing(
            self.endpoint.commands(command.agent),
            protocol.encode(command),
            again=protocol.encode(structs.replace(command, repeat=True)),
            expiry_seconds=_STOP_EXPIRY_SECONDS if is_stop(command) else _START_EXPIRY_SECONDS,
            on_receipt=partial(self._on_command_receipt, command.event, isinstance(command, Cancel)),
        )
        self._broker.publish((type(command), command.event), item)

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
        item = Outgoing(self.endpoint.run, protocol.encode(message), retain=True, on_receipt=self._on_run_receipt)
        self._broker.publish(type(message), item)

    def _publish_status(self, online: bool) -> None:
        self._broker.publish(online, self._status(online))

    def _status(self, online: bool) -> Outgoing:
        payload = encode({"type": "status", "run": self.port.run_id, "online": online})
        return Outgoing(self.endpoint.status, payload, retain=True, on_receipt=self._on_run_receipt)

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
            self._next_reminder = asyncio.get_running_loop().call_later(_REMINDER_SECONDS, self._remind, times - 1)
        self.port.remind(blind=not self._broker.has_mqtt_5)

    def _stop_reminding(self) -> None:
        if self._next_reminder:
            self._next_reminder.cancel()
            self._next_reminder = None

    # What the broker calls.

    def on_message(self, topic: str, payload: bytes, retained: bool) -> None:
        if retained:  # it applied when it was sent, if it ever did
            self.port.rejected("it is an old message that the broker retained", payload[:200].decode(errors="replace"))
        else:
            protocol.receive(self.port, payload, needs_run=True)

    def on_down(self, reason: str) -> None:
        self.port.log.warning("broker down", reason=reason)
        self._stop_reminding()
        self.port.disconnected(reason)

    def on_up_again(self) -> None:
        self.port.log.info("broker up again", unconfirmed=len(self._broker.unconfirmed))
        self.port.reconnected()
        if self._start and not self._finish:
            self._publish_status(True)
            self._publish_run(self._start)
            self._remind(_REMINDERS)

    def on_given_up(self, reason: str) -> None:
        self.port.lost(reason)
