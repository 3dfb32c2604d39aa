"""One life of the dispatcher's process: its clock, and its connection, which acts as `dispatcher.Mqtt` does."""

import json
import os
from collections import deque
from functools import partial

from dispatcher import INFINITY, Clock, World
from dispatcher.worlds import protocol
from tests.stateful.network import REFUSED
from tests.stateful.timeline import ns

MOST_TURNS = 50_000
_UTC_NS = ns(1_800_000_000)


class Killed(BaseException):
    """Whatever a dead process tries raises this again, so that it cannot clean up."""


class EndlessError(Exception):
    pass


class Process(Clock):
    def __init__(self, trial):
        super().__init__()
        self.chores = deque()  # what the operating system has for it
        self.connection = Connection(trial, self)
        self.on_sigcont = None
        self.killed_by = None
        self.trace_bytes = (0, 0)  # before and after its last write
        self._trial = trial
        self._timeline = trial.timeline
        self._strike = None
        self._acts_left = 0
        self._turns = 0

    def now_ns(self):
        if self.killed_by:
            raise Killed
        return self._timeline.now

    def utc_ns(self):
        return _UTC_NS + self._timeline.now

    def start(self, now_ns, speed):
        assert (now_ns, speed) == (self._timeline.now, 1)

    async def run_until(self, done):
        self.turn_until(done.done)

    def turn_until(self, is_done, limit_ns=INFINITY):
        while self.now_ns() < limit_ns and not is_done():
            self._turns += 1
            own_ns = INFINITY if self.next_ns() is None else self.next_ns()
            next_ns = min(own_ns, self._timeline.next_ns, limit_ns)
            if self._turns > MOST_TURNS:
                raise EndlessError("the run goes on and on")
            if self.chores:
                self.chores.popleft()()
            elif self._trial.network.inbox:
                self.connection.read()
            elif next_ns == INFINITY:
                raise EndlessError("the run waits for ever")
            elif own_ns <= self._timeline.now < self._timeline.next_ns:
                self.fire()
            else:
                self._timeline.run_to(max(next_ns, self._timeline.now))

    def suffer(self, trouble):
        self._strike = trouble
        self._acts_left = trouble.acts + 1
        self.trace_bytes = (0, os.path.getsize(self._trial.trace))
        self.act()

    def act(self, may_stall=True):
        """Called after each write to the trace, and before each send. A kill or a stall can strike there."""
        self.now_ns()
        if not self._strike or (self._strike.kind == "stall" and not may_stall):
            return
        self.trace_bytes = (self.trace_bytes[1], os.path.getsize(self._trial.trace))
        self._acts_left -= 1
        if self._acts_left:
            return
        trouble, self._strike = self._strike, None
        self._trial.strikes.add(self._timeline.now)
        if trouble.kind == "kill":
            self.killed_by = trouble
            raise Killed
        self._timeline.run_to(self._timeline.now + ns(trouble.length))
        self.on_sigcont()


class Connection(World):
    def __init__(self, trial, process):
        self._trial = trial
        self._process = process
        self._timeline = trial.timeline
        self._network = trial.network
        self._is_blind = trial.story.network == "mqtt3"
        self._unconfirmed = set()
        self._start = None
        self._is_up = True
        self._reminding_since_ns = None
        self.confirms_delivery = self.relayed = trial.story.network != "pipe"

    def send(self, message):
        self._process.act(may_stall=self.confirms_delivery)  # a world that confirms nothing has sent it by now
        self._publish(json.loads(protocol.encode(message)))

    def _publish(self, message):
        key = message.get("event"), message["type"]
        self._start = {"start": message, "finish": None}.get(message["type"], self._start)
        self._trial.sent_ns.setdefault(key, self._timeline.now)
        if key not in self._unconfirmed:
            if self.confirms_delivery:
                self._unconfirmed.add(key)
            self._network.through_broker(self._reach_broker, message, self._timeline.now)

    def _reach_broker(self, message, sent_ns):
        if self._process.killed_by and self._timeline.now - sent_ns > ns(0.01):
            return  # it was still in the process
        objection = self._network.route(message, sent_ns)
        if self.confirms_delivery:
            receipt = partial(self._take_receipt, message.get("event"), message["type"], objection)
            self._network.through_broker(self._process.chores.append, receipt)

    def _take_receipt(self, event, kind, objection):
        self._unconfirmed.remove((event, kind))
        if objection:
            self.port.undelivered(event, objection, cancel=kind == "cancel", final=objection == REFUSED)
        elif event:
            self.port.delivered(event, cancel=kind == "cancel")

    def read(self):
        robot, news = self._network.inbox.popleft()
        protocol.receive(self.port, json.dumps({**news, "run": self.port.run_id}).encode(), needs_run=True)
        self._trial.heard.append((self._timeline.now, robot, news))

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

    def check_contact(self):
        is_out = self.confirms_delivery and self._network.trouble("outage") is not None
        if is_out and self._is_up:
            self._reminding_since_ns = None
            self.port.disconnected("the broker is gone")
            self._later(60, self._give_up)
        elif not (is_out or self._is_up):
            self.port.reconnected()
            if self._start:
                self._publish(self._start)
                self._reminding_since_ns = self._timeline.now
                self._remind(self._timeline.now, 7)
        self._is_up = not is_out

    def _give_up(self):
        if not self._is_up:
            self.port.lost("the broker has been out of reach for 60 s")

    def _remind(self, since_ns, times):
        if self._reminding_since_ns == since_ns and self._start:
            self.port.remind(blind=self._is_blind)
            if times > 1:
                self._later(1.5, partial(self._remind, since_ns, times - 1))
            else:
                self._reminding_since_ns = None

    def _later(self, seconds, chore):
        self._timeline.after(ns(seconds), self._process.chores.append, chore)
