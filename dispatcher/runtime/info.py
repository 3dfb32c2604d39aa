"""What every part of a run may look up."""

from dataclasses import dataclass, field
from enum import IntEnum

from dispatcher.executive.facts import Facts
from dispatcher.executive.terms import Terms
from dispatcher.model.plan import Plan
from dispatcher.model.times import SECOND
from dispatcher.runtime.caller import Caller
from dispatcher.runtime.clocks.clock import Clock


class Phase(IntEnum):
    NEW = 0
    OPENING = 1  # the trace is held and the world connects, but plan time does not pass yet
    RUNNING = 2
    CLOSING = 3  # the last decision is made, and the world is being told
    OVER = 4


@dataclass
class RunInfo:
    plan: Plan
    clock: Clock
    run_id: str
    facts: Facts = field(default_factory=lambda: Facts.at_origin(Plan(), Terms()))  # to ask, never to change
    phase: Phase = Phase.NEW
    speed: float = 1.0
    origin_utc_ns: int = 0
    is_simulated: bool = False  # a simulator plays some or all of the world
    is_resumed: bool = False
    caller: Caller = field(default_factory=Caller)

    def now_ns(self) -> int:
        return self.clock.now_ns() if self.phase >= Phase.RUNNING else 0

    def real(self, seconds: float) -> int:
        """A real duration in plan time. A faster rehearsal does not make machines or networks faster."""
        return round(seconds * SECOND * self.speed)
