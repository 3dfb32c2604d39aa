"""What silence does to a running link: its completion is assumed, its report is missed, and then it is overdue."""

from dispatcher.executive import records as r
from dispatcher.executive.course import Course
from dispatcher.executive.faults import Faults
from dispatcher.executive.holds import Awaiting, Holds
from dispatcher.executive.lifecycle import MISSING, OVERDUE, RUNNING, Move, Step
from dispatcher.executive.outages import outage_before
from dispatcher.executive.reports import report_deadline
from dispatcher.executive.theorem_9 import assumed_at
from dispatcher.model.errors import quote
from dispatcher.model.times import INFINITY, show, show_about


class Timeouts:
    def __init__(self, course: Course, faults: Faults, holds: Holds) -> None:
        self._course = course
        self._faults = faults
        self._holds = holds
        self._grace_until = 0

    def watch(self, step: Step) -> None:
        """Sets the next alarm of a link that is running or assumed, or whose report went missing in an outage."""
        link = step.link
        assert link
        if link.max_ns >= INFINITY:  # a person who may take for ever
            self._course.alarms.set(step, None)
            return
        time = None
        if step.state is RUNNING:
            time = assumed_at(self._course.schedule.windows[step.end], step.latest_start_ns + link.max_ns)
        # A report may come at the very deadline, so it is missing only a moment later.
        if time is None:
            time = report_deadline(link, step.latest_start_ns) + 1
        self._course.alarms.set(step, self._minding_outages(step, time) if self._course.outages.deaf_since else time)

    def _minding_outages(self, step: Step, time_ns: int) -> int:
        """The silence of an agent that is out of reach means nothing, until the run has waited long enough."""
        course = self._course
        if outage := outage_before(step.end, course.plan, course.outages.away):
            return max(_deadline(step) + course.tolerance_ns + 1, outage.limit_ns)
        back = course.outages.returns.get(course.plan.agent_at(step.end))
        if back and time_ns <= back.earliest_ns:  # its report gets time to catch up
            time_ns = back.latest_ns
        return max(time_ns, _deadline(step) + course.tolerance_ns) if step.state is MISSING else time_ns

    def allow_until(self, time_ns: int) -> None:
        """No report that goes missing from now on is overdue before this."""
        self._grace_until = max(self._grace_until, time_ns)

    def postpone_until(self, time_ns: int) -> None:
        """The same, also for those that are missing already."""
        self.allow_until(time_ns)
        for step in self._course.facts.awaited.values():
            if step.state in (MISSING, OVERDUE) and step.alarm_ns is not None and step.alarm_ns < time_ns:
                self._course.alarms.set(step, time_ns)

    def ring(self) -> None:
        course = self._course
        while not course.stopped and (time := course.alarms.next_ns()) is not None and time <= course.now:
            step = course.alarms.take()
            if self._holds.held:
                self._holds.release(Awaiting.NEWS, step.end)
            if step.state is OVERDUE or step.end in course.facts.undecided:
                patience = show(course.policy.patience_for(course.plan, step.end))
                how = "overdue" if step.state is OVERDUE else "held"
                course.abort(f"{quote(step.end)} is still {how} after a patience of {patience}", "world")
            elif course.outages.away and (outage := outage_before(step.end, course.plan, course.outages.away)):
                if step.state is not MISSING:
                    course.facts.move(step, Move.MISS)
                self._expire(step, f", and its agent has been out of reach since {show_about(outage.since_ns)}")
            elif step.state is MISSING:
                self._expire(step)
            elif step.state is RUNNING and assumed_at(course.schedule.windows[step.end], time) is not None:
                self._assume(step, time)
            else:
                self._miss(step)

    def _assume(self, step: Step, planned_ns: int) -> None:
        course = self._course
        assert step.link
        course.records.append(r.Assumed(course.now, step.end, planned_ns))
        course.schedule.fix(step.end, min(course.schedule.windows[step.end].closes_ns, INFINITY))
        if step.link.delay.most_ns >= INFINITY:
            course.facts.move(step, Move.PRESUME)
        else:
            course.facts.move(step, Move.ASSUME)
            self.watch(step)

    def _miss(self, step: Step) -> None:
        course = self._course
        course.facts.move(step, Move.MISS)
        # The tolerance runs from now: after a stall, a report that came in time may still be unread.
        until = max(course.now + course.tolerance_ns, self._grace_until)
        if back := course.outages.returns.get(course.plan.agent_at(step.end)):
            until = max(until, back.latest_ns)
        if until > course.now:
            course.records.append(r.Missing(course.now, step.end, _deadline(step), until))
            self._course.alarms.set(step, until)
        else:
            self._expire(step)

    def _expire(self, step: Step, remark: str = "") -> None:
        course = self._course
        course.facts.move(step, Move.EXPIRE)
        reason = f"{quote(step.end)} is overdue: no report by {show_about(_deadline(step))}{remark}"
        self._faults.overdue(step, reason)


def _deadline(step: Step) -> int:
    assert step.link
    return report_deadline(step.link, step.latest_start_ns)
