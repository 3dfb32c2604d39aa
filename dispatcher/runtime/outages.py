"""Turns a world's news of its connections into the run's: of the whole world, or of some agents."""

import threading
from collections.abc import Callable, Iterable, Sequence

from dispatcher.executive import records as r
from dispatcher.executive.contact import LONGEST_OUTAGE, AgentName
from dispatcher.runtime.info import RunInfo

CATCH_UP = 2  # in seconds of real time, for robots to report again after a loss of contact


class Outages:
    """A world that shares the run with others has a `serves`. Its own outage is then one of its agents."""

    def __init__(
        self, info: RunInfo, submit: Callable[[r.Input], None], serves: Callable[[AgentName], bool] | None
    ) -> None:
        self._info = info
        self._submit = submit
        self._serves = serves
        self._lock = threading.RLock()
        self._trouble: str | None = None  # of a shared world as a whole
        self._absent: set[AgentName] = set()  # whatever its state
        self._told: set[AgentName] = set()  # those that the run takes to be out of reach

    def serves(self, agent: AgentName) -> bool:
        return self._serves is None or self._serves(agent)

    def agents(self) -> list[AgentName]:
        return [agent for agent in (*sorted(self._info.plan.agent_names), None) if self.serves(agent)]

    def lose(self, reason: str, agents: Iterable[AgentName] | None) -> None:
        with self._lock:
            if agents is not None:
                own = [agent for agent in agents if self.serves(agent)]
                self._absent.update(own)
                self._tell_lost(own, reason)
            elif self._serves:
                self._trouble = reason
                self._tell_lost(self.agents(), reason)
            else:
                self._submit(r.Disconnected(self._info.now_ns(), reason, "world"))

    def regain(self, resent: Sequence[str], agents: Iterable[AgentName] | None) -> None:
        now, grace_ns = self._info.now_ns(), self._info.real(CATCH_UP)
        with self._lock:
            if agents is not None:
                self._absent.difference_update(agents)
            elif self._serves:
                self._trouble = None
            else:
                self._submit(r.Reconnected(now, tuple(resent), grace_ns))
                return
            if back := set() if self._trouble is not None else self._told - self._absent:
                self._told -= back
                self._submit(r.Reached(now, tuple(sorted(back, key=str)), tuple(resent), grace_ns))

    def give_up(self, reason: str) -> None:
        now = self._info.now_ns()
        with self._lock:
            if self._serves:
                self._trouble = reason
                self._told.update(self.agents())
                self._submit(r.Unreachable(now, tuple(self.agents()), reason, 0))
            else:
                self._submit(r.Interrupted(now, reason, "world", halts=True))

    def take_in_new_agents(self) -> None:
        with self._lock:
            if self._trouble is not None:
                self._tell_lost(self.agents(), self._trouble)

    def _tell_lost(self, agents: Iterable[AgentName], reason: str) -> None:
        if lost := tuple(agent for agent in agents if agent not in self._told):
            self._told.update(lost)
            self._submit(r.Unreachable(self._info.now_ns(), lost, reason, self._info.real(LONGEST_OUTAGE)))
