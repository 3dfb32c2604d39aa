"""One life of the dispatcher's process: its clock, and where a kill or a stall strikes it."""

import asyncio
import os
from collections import deque

from dispatcher import INFINITY, VirtualClock
from tests.campaign.timeline import ns

_MOST_TURNS = 50_000
_LONGEST_NS = ns(30_000)
_UTC_NS = ns(1_800_000_000)


class Killed(BaseException):
    """Whatever a dead process tries raises this again, so that it cannot clean up."""


class EndlessError(Exception):
    pass


class Process(VirtualClock):
    """On a virtual clock, a run starts no thread, so a story plays the same each time."""

    def __init__(self, trial):
        super().__init__()
        self.chores = deque()  # what the operating system has for it
        self.killed_by = None
        self.trace_bytes = (0, 0)  # before and after its last write
        self._trial = trial
        self._timeline = trial.timeline
        self._lateness_ns = ns(trial.story.lateness)
        self._strike = None
        self._acts_left = 0
        self._turns = 0

    def now_ns(self):
        if self.killed_by:
            raise Killed
        return self._timeline.now

    def utc_ns(self):
        return _UTC_NS + self._timeline.now + self._trial.clock_error_ns

    def boot(self):
        return f"at {self._trial.booted_ns}, after {self._trial.power_cuts} cuts"

    def uptime_ns(self):
        return self._timeline.now - self._trial.booted_ns

    def start(self, now_ns, speed):
        assert (now_ns, speed) == (self._timeline.now, 1)

    async def run_until(self, done):
        while not done.done():
            self._turn(INFINITY)
            if self._trial.people.is_waiting:  # the answer may be on the event loop
                await asyncio.sleep(0)

    def turn_until(self, is_done, limit_ns):
        while self.now_ns() < limit_ns and not is_done():
            self._turn(limit_ns)

    def _turn(self, limit_ns):
        trial, now = self._trial, self.now_ns()
        self._turns += 1
        if self._turns > _MOST_TURNS or now > _LONGEST_NS:
            raise EndlessError(f"the run is still going at {now / 1e9:.0f} s")
        if self.chores:
            self.chores.popleft()()
        elif trial.network.inbox:
            trial.read(*trial.network.inbox.popleft())
        elif trial.people.errands and self._timeline.next_ns > now:
            trial.people.errands.popleft()()
        elif (wake_ns := self._wake_ns()) <= now < self._timeline.next_ns:
            self.fire()
        else:
            self._timeline.run_to(max(now, min(wake_ns, self._timeline.next_ns, limit_ns, _LONGEST_NS + 1)))

    def _wake_ns(self):
        """On a busy computer, every other timer is late."""
        due_ns = self.next_ns()
        if due_ns is None:
            return INFINITY
        is_late = self._lateness_ns and hash((due_ns, self._trial.story.seed)) % 2
        return due_ns + self._lateness_ns if is_late and not self._trial.has_just_read else due_ns

    def suffer(self, trouble):
        self._strike = trouble
        self._acts_left = trouble.acts + 1
        self.trace_bytes = (self._trace_size(),) * 2
        self.act()

    def act(self, may_stall=True):
        """Called after each write to the trace, and before each send. A kill or a stall can strike there."""
        self.now_ns()
        if not self._strike or (self._strike.kind == "stall" and not may_stall):
            return
        self.trace_bytes = (self.trace_bytes[1], self._trace_size())
        self._acts_left -= 1
        if self._acts_left:
            return
        trouble, self._strike = self._strike, None
        if trouble.kind == "kill":
            self.killed_by = trouble
            raise Killed
        self._trial.stall(ns(trouble.length))

    def _trace_size(self):
        return os.path.getsize(self._trial.trace) if self._trial.trace else 0
