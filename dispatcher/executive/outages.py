"""Which agents are out of reach, while the rest of the world goes on."""

from typing import NamedTuple

from dispatcher.executive.lifecycle import Span
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY

AgentName = str | None  # None stands for the steps that have no agent


class Outage(NamedTuple):
    reason: str
    since_ns: int
    limit_ns: int  # the run waits until then
    is_awaited: bool = True  # that has not passed


class Outages:
    """What the run would ask of such an agent waits, and so does what follows the steps that it has begun."""

    def __init__(self) -> None:
        self.away: dict[AgentName, Outage] = {}
        self.returns: dict[AgentName, Span] = {}  # from its last return until its reports have caught up
        self.deaf_since: dict[AgentName, int] = {}  # when its last outage began

    def is_awaited(self, agent: AgentName) -> bool:
        return agent in self.away and self.away[agent].is_awaited

    def next_limit_ns(self) -> int | None:
        return min((each.limit_ns for each in self.away.values() if each.is_awaited), default=None)

    def deafness_to(self, agent: AgentName) -> Span | None:
        """From the start of its last outage that is over, until its reports have caught up."""
        return Span(self.deaf_since[agent], self.returns[agent].latest_ns) if agent in self.returns else None

    def unread_since(self, agent: AgentName, time_ns: int) -> int:
        """The earliest that a report from this agent, read at this time, can have been sent."""
        is_deaf = agent in self.away or (agent in self.returns and time_ns <= self.returns[agent].latest_ns)
        return min(self.deaf_since[agent], time_ns) if is_deaf else time_ns


def outage_before(event: str, plan: Plan, away: dict[AgentName, Outage]) -> Outage | None:
    """The one that keeps this command from going, or this report from coming."""
    outage = away.get(plan.agent_at(event))
    activity, link = plan.activity_at.get(event), plan.link_to.get(event)
    if outage is None or (activity and activity.manual is not None):
        return None
    return outage if (link.delay.most_ns < INFINITY if link else outage.is_awaited) else None
