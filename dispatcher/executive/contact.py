"""Takes the news that the whole world, or some agents, have gone out of reach or come back."""

from collections.abc import Container

from dispatcher.executive import records as r
from dispatcher.executive.arrivals import Arrivals
from dispatcher.executive.course import Course
from dispatcher.executive.holds import Awaiting, Holds
from dispatcher.executive.lifecycle import ASSUMED, MISSING, RUNNING, Span, Step
from dispatcher.executive.outages import AgentName, Outage, outage_before
from dispatcher.executive.timeouts import Timeouts

_TIMED = (RUNNING, ASSUMED, MISSING)  # the states in which silence moves a link on


class Contact:
    def __init__(self, course: Course, arrivals: Arrivals, timeouts: Timeouts, holds: Holds) -> None:
        self._course = course
        self._arrivals = arrivals
        self._timeouts = timeouts
        self._holds = holds
        self._disconnected_ns = 0

    def disconnected(self, news: r.Disconnected) -> None:
        if self._course.is_connected:
            self._disconnected_ns = news.t_ns
        self._course.is_connected = False

    def reconnected(self, news: r.Reconnected) -> None:
        course = self._course
        if not course.is_connected and news.t_ns > self._disconnected_ns:
            course.note_deafness(self._disconnected_ns, news.t_ns + news.grace_ns)
        course.is_connected = course.wants_review = True
        self._arrivals.resent(news.resent, news.t_ns)
        self._timeouts.postpone_until(news.t_ns + news.grace_ns)

    def unreachable(self, news: r.Unreachable) -> None:
        outages, policy = self._course.outages, self._course.policy
        limit_ns = news.t_ns + (policy.patience_ns if policy.patience_stated and news.wait_ns else news.wait_ns)
        for agent in news.agents:
            outages.deaf_since[agent] = outages.unread_since(agent, news.t_ns)
            outage = outages.away.setdefault(agent, Outage(news.reason, news.t_ns, limit_ns))
            outages.away[agent] = outage._replace(limit_ns=min(limit_ns, outage.limit_ns))
        for step in self._watch_anew(news.agents):
            if outage_before(step.end, self._course.plan, outages.away):
                self._holds.hold(Awaiting.NEWS, step.end)

    def reached(self, news: r.Reached) -> None:
        outages = self._course.outages
        back = [agent for agent in news.agents if outages.away.pop(agent, None)]
        outages.returns |= dict.fromkeys(back, Span(news.t_ns, news.t_ns + news.grace_ns))
        self._arrivals.resent(news.resent, news.t_ns)
        for step in self._watch_anew(back):
            if step.state not in _TIMED or step.alarm_ns != news.t_ns + news.grace_ns:  # or else it is catching up
                self._holds.release(Awaiting.NEWS, step.end)
        self._release_commands()

    def give_up_waiting(self) -> None:
        """Past the limit, commands go all the same, so that the lack of an answer becomes a fault like any other."""
        course, away = self._course, self._course.outages.away
        if late := tuple(agent for agent, each in away.items() if each.is_awaited and each.limit_ns <= course.now):
            away |= {agent: away[agent]._replace(is_awaited=False) for agent in late}
            course.records.append(r.Abandoned(course.now, late))
            course.wants_review = True
            self._release_commands()

    def _watch_anew(self, agents: Container[AgentName]) -> list[Step]:
        """Returns the links that these agents have under way."""
        course = self._course
        course.wants_review = True
        steps = [step for end, step in course.facts.awaited.items() if course.plan.agent_at(end) in agents]
        for step in steps:
            if step.state in _TIMED:
                self._timeouts.watch(step)
        return steps

    def _release_commands(self) -> None:
        course = self._course
        for what, event in [*self._holds.held]:
            if what is Awaiting.CONTACT and not course.outages.is_awaited(course.plan.agent_at(event)):
                self._holds.release(what, event)
