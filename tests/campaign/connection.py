"""The dispatcher's end of the network, which acts as `dispatcher.Mqtt` or `dispatcher.Stdio` does."""

from fractions import Fraction
from functools import partial

from dispatcher import SECOND, World, messages
from dispatcher.runtime.messages import is_stop
from tests.campaign.network import REFUSED, key_of
from tests.campaign.timeline import ns


class Connection(World):
    def __init__(self, trial, process):
        self._story = story = trial.story
        self._log = trial.log
        self._catalog = trial.catalog
        self._process = process
        self._timeline = trial.timeline
        self._network = trial.network
        self._is_blind = story.network == "mqtt3"
        self._unconfirmed = set()
        self._start = None
        self._is_up = True
        self._cut_off = set()
        self._reminding_since_ns = None
        self.confirms_delivery = self.relayed = story.network != "pipe"
        self.acknowledges = story.acknowledges

    def accept(self, plan):
        self._process.act(may_stall=False)

    def send(self, message):
        self._process.act(may_stall=self.confirms_delivery)  # a world that confirms nothing has sent it by now
        if isinstance(message, messages.Start | messages.Finish):
            self._start = message if isinstance(message, messages.Start) else None
        elif isinstance(message, messages.Dispatch):
            self._catalog.see(message)
        self._log.copies[key_of(message)].append((self._timeline.now, message))
        if self._is_turned_back(message):
            self.port.undelivered(message.event, "the broker is gone")
        else:
            self._publish(message)

    def _is_turned_back(self, message):
        """A start does not wait for a broker that is down."""
        if self._is_up or not self.confirms_delivery or not isinstance(message, messages.Dispatch):
            return False
        is_start = not is_stop(message) and self.port.plan.needs_a_listener(message.event)
        return is_start and key_of(message) not in self._unconfirmed

    def _publish(self, message):
        if key_of(message) not in self._unconfirmed:
            if self.confirms_delivery:
                self._unconfirmed.add(key_of(message))
            self._network.through_broker(self._reach_broker, message, self._timeline.now)

    def _reach_broker(self, message, sent_ns):
        if self._process.killed_by and self._timeline.now - sent_ns > ns(0.01):
            return  # it was still in the process
        objection = self._network.route(message, sent_ns, self.port.serves)
        if self.confirms_delivery:
            receipt = partial(self._take_receipt, *key_of(message), objection)
            self._network.through_broker(self._process.chores.append, receipt)

    def _take_receipt(self, event, kind, objection):
        self._unconfirmed.remove((event, kind))
        if objection:
            self.port.undelivered(event, objection, cancel=kind == "cancel", final=objection == REFUSED)
        elif event:
            self.port.delivered(event, cancel=kind == "cancel")

    def read(self, robot, news):
        kind, event, detail, value = news
        if kind == "hello":
            self.port.hello(robot.agent, None if detail is None else f"b{detail}")
        elif kind == "fail":
            self.port.fail(event, "it is jammed", may_be_done=detail)
        else:
            at = None if detail is None else Fraction(detail, SECOND)
            self.port.report(event, at, value=value) if kind == "observe" else self.port.acknowledge(event, at)

    async def flush(self):
        self._await_receipts()
        if self._reminding_since_ns is not None and self._is_up and self._is_blind:
            self._reminding_since_ns = None
            self._process.turn_until(lambda: False, self._timeline.now + ns(1.5))
            self.port.remind(blind=True)
            self._await_receipts()

    async def close(self):
        self._await_receipts()
        if any(event for event, _ in self._unconfirmed):
            raise ConnectionError("the broker did not confirm the last commands")

    def _await_receipts(self):
        self._process.turn_until(lambda: not self._unconfirmed, self._timeline.now + ns(3))

    # Outages.

    def check_contact(self):
        robots = [robot for robot in self._network.robots.values() if self.port.serves(robot.agent)]
        cut_off = {robot.agent for robot in robots if self._network.trouble("cut", robot=robot)}
        is_out = len(cut_off) == len(robots) or bool(self.confirms_delivery and self._network.trouble("outage"))
        if is_out == self._is_up:
            self._lose_all() if is_out else self._regain_all()
        if not is_out:
            if lost := cut_off - self._cut_off:
                self.port.disconnected("no signal", sorted(lost))
            if back := self._cut_off - cut_off:
                self.port.reconnected(agents=sorted(back))
            self._cut_off = cut_off

    def _lose_all(self):
        self._is_up, self._reminding_since_ns = False, None
        self.port.disconnected("the broker is gone")

    def _regain_all(self):
        self._is_up = True
        self.port.reconnected()
        if self._start:
            self._publish(self._start)
            self._reminding_since_ns = self._timeline.now
            self._remind(self._timeline.now, 7)

    def _remind(self, since_ns, times):
        if self._reminding_since_ns == since_ns and self._start:
            self.port.remind(blind=self._is_blind)
            if times > 1:
                self._later(1.5, partial(self._remind, since_ns, times - 1))
            else:
                self._reminding_since_ns = None

    def _later(self, seconds, chore):
        self._timeline.after(ns(seconds), self._process.chores.append, chore)
