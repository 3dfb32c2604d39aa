"""What a run is held to: its tolerance, its policy, and what its worlds can tell. The trace's header keeps them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from dispatcher.executive.records import Reply, Traits
from dispatcher.model.parts import Activity, Agent, Response
from dispatcher.model.plan import Plan
from dispatcher.model.times import MINUTE, SECOND

TOLERATED_SHARE = 4  # a tolerance that nobody stated excuses at most this part of a bound: a quarter
LEAST_DELAY = 0.01  # in seconds of real time: sending is never instant, however small the tolerance
_FLAWLESS = Traits("", confirms_delivery=False, in_process=False, acknowledges=False, seed=None, never_misses=True)


@dataclass(frozen=True)
class Terms:
    """A link's or an activity's own policy and patience come before the run's."""

    tolerance_ns: int = 0
    on_fault: Response | Literal["ask"] = "abort"
    patience_ns: int = MINUTE
    patience_stated: bool = False
    tolerance_stated: bool = True
    speed: float = 1.0
    world: Traits = _FLAWLESS  # the only or default one
    by_agent: Mapping[str, Traits] = field(default_factory=dict)

    def real(self, seconds: float) -> int:
        """A real duration in plan time. A faster rehearsal does not make machines or networks faster."""
        return round(seconds * SECOND * self.speed)

    @property
    def allowance_ns(self) -> int:
        """A command that is late by no more than this is on time."""
        return max(self.tolerance_ns, self.real(LEAST_DELAY))

    def world_of(self, agent: str | None) -> Traits:
        return self.by_agent.get(agent or "", self.world)

    def speaks_for(self, speaker: str | None, agent: str | None) -> bool:
        """News without an agent is of all in the only or default world."""
        return speaker == agent or (speaker is None and agent not in self.by_agent)

    def response_for(self, plan: Plan, end: str, fallback: Reply | None = None) -> Reply:
        owners = plan.link_to.get(end), plan.activity_at.get(end)
        return next((each.on_fault for each in owners if each and each.on_fault), fallback or self.on_fault)

    def stated_patience(self, plan: Plan, event: str) -> int | None:
        owners = plan.link_to.get(event), plan.activity_at.get(event)
        of_run = self.patience_ns if self.patience_stated else None
        return next((each.patience_ns for each in owners if each and each.patience_ns is not None), of_run)

    def patience_for(self, plan: Plan, event: str) -> int:
        stated = self.stated_patience(plan, event)
        return self.patience_ns if stated is None else stated


def awaits_ack(world: Traits, agent: Agent | None, activity: Activity | None) -> bool:
    """Whether only an answer shows that a command of this activity, if it has one, was taken."""
    return activity is not None and not world.in_process and (world.acknowledges or (agent is not None and agent.acks))
