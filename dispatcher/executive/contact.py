"""Who is out of reach, and when the run could not hear whom."""

import copy
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY

AgentName = str | None  # None stands for the steps that have no agent
EVERYONE = ""  # no agent has this name
LONGEST_OUTAGE = 60  # in seconds of real time, unless the run states a patience


class Outage(NamedTuple):
    reason: str
    since_ns: int
    limit_ns: int  # the run waits until then
    is_awaited: bool = True  # that has not passed


class Gap(NamedTuple):
    """News that is read by `until_ns` may have been sent at `since_ns`. While it goes on, it has no end."""

    since_ns: int
    back_ns: int = INFINITY
    until_ns: int = INFINITY


@dataclass
class Contact:
    """An outage of the whole world is one of EVERYONE."""

    away: dict[AgentName, Outage] = field(default_factory=dict)
    gaps: dict[AgentName, Gap] = field(default_factory=dict)  # the last of each
    stall: Gap | None = None  # the dispatcher's own last
    pile_read_ns: int = 0  # by then, what piled up in that stall has been read
    boots: dict[AgentName, str] = field(default_factory=dict)
    greeted_ns: dict[AgentName, int] = field(default_factory=dict)

    def copy(self) -> "Contact":
        twin = copy.copy(self)
        twin.away, twin.gaps = self.away.copy(), self.gaps.copy()
        return twin

    def lose(self, agents: Iterable[AgentName], reason: str, time_ns: int, limit_ns: int) -> None:
        for agent in agents:
            outage = self.away.get(agent) or Outage(reason, time_ns, limit_ns)
            self.away[agent] = outage._replace(limit_ns=min(limit_ns, outage.limit_ns))
            self.gaps[agent] = Gap(_joined(self.gaps.get(agent), time_ns))

    def regain(self, agents: Iterable[AgentName], time_ns: int, grace_ns: int) -> None:
        for agent in agents:
            if self.away.pop(agent, None):
                self.gaps[agent] = Gap(self.gaps[agent].since_ns, time_ns, time_ns + grace_ns)

    def note_stall(self, since_ns: int, time_ns: int, until_ns: int) -> None:
        self.stall = Gap(_joined(self.stall, since_ns), time_ns, until_ns)

    def outage_of(self, agent: AgentName) -> Outage | None:
        return self.away.get(EVERYONE) or self.away.get(agent)

    def is_awaited(self, agent: AgentName) -> bool:
        return any(each and each.is_awaited for each in (self.away.get(EVERYONE), self.away.get(agent)))

    def outage_before(self, event: str, plan: Plan) -> Outage | None:
        """The one that keeps this command from going, or this report from coming."""
        agent = plan.agent_at(event)
        activity, link = plan.activity_at.get(event), plan.link_to.get(event)
        if activity and activity.manual is not None:
            return None
        return self.outage_of(agent) if (link.delay.most_ns < INFINITY if link else self.is_awaited(agent)) else None

    def returns_of(self, agent: AgentName) -> Iterator[Gap]:
        return (gap for key in (EVERYONE, agent) if (gap := self.gaps.get(key)) and gap.back_ns < INFINITY)

    def caught_up_ns(self, agent: AgentName) -> int:
        """Until then its silence means nothing, as its news may still be on its way."""
        return max([self.pile_read_ns, *(gap.until_ns for gap in self.returns_of(agent))])

    def unread_since(self, agent: AgentName, time_ns: int) -> int:
        """The earliest that news from this agent, read at this time, can have been sent."""
        gaps = self.stall, self.gaps.get(EVERYONE), self.gaps.get(agent)
        return min([time_ns, *(gap.since_ns for gap in gaps if gap and time_ns <= gap.until_ns)])


def _joined(last: Gap | None, since_ns: int) -> int:
    return min(last.since_ns, since_ns) if last and since_ns <= last.until_ns else since_ns
