"""Time counts from when a command took effect. This takes the news of commands that were late, or never arrived."""

from dispatcher.executive import records as r
from dispatcher.executive.course import Course
from dispatcher.executive.holds import Awaiting, Holds
from dispatcher.executive.lifecycle import OVERDUE, Move, Span, Step
from dispatcher.executive.steps import Steps
from dispatcher.executive.timeouts import Timeouts
from dispatcher.model.errors import quote


class Arrivals:
    def __init__(self, course: Course, steps: Steps, timeouts: Timeouts, holds: Holds) -> None:
        self._course = course
        self._steps = steps
        self._timeouts = timeouts
        self._holds = holds

    def unheard(self, event: str) -> None:
        """What the command starts may not have started, so nothing is assumed, overdue or sent after it."""
        if event in self._course.facts.commands and (Awaiting.ARRIVAL, event) not in self._holds.held:
            self._holds.hold(Awaiting.ARRIVAL, event)
            for step in self._open_links_from(event):
                self._course.facts.move(step, Move.DOUBT)

    def arrived(self, news: r.Arrived) -> None:
        self.retime(news.event, Span(news.earliest_ns, news.latest_ns), news.hedged)
        self._course.was_retimed = True
        self._holds.release(Awaiting.ARRIVAL, news.event)

    def resent(self, events: tuple[str, ...], time_ns: int) -> None:
        """These commands may be reaching the world only now, or have done so when they first went."""
        for event in events:
            if command := self._course.facts.commands.get(event):
                self.retime(event, Span(command.counts_ns, time_ns), False)

    def retime(self, event: str, arrival: Span, hedged: bool) -> None:
        course = self._course
        facts, schedule = course.facts, course.schedule
        if event not in facts.commands:
            return
        known = facts.arrival_of(event)
        latest_ns = max(arrival.latest_ns, known.latest_ns)
        activity = course.plan.activity_at.get(event)
        if hedged and activity and activity.end not in course.plan.link_to:
            # What may have been on since the first command is not kept on for longer than the plan allows.
            latest_ns = min(latest_ns, known.latest_ns + schedule.room_of(activity.end))
        facts.late[event] = Span(max(arrival.earliest_ns, known.earliest_ns), latest_ns)
        for step in self._open_links_from(event):
            step.earliest_start_ns = max(step.earliest_start_ns, arrival.earliest_ns)
            step.latest_start_ns = max(step.latest_start_ns, latest_ns + course.plan.jitter_of(event))
            self._restart(step, latest_ns)
        course.wants_review = True
        if schedule.is_of_a_rest:  # it may have no rules from a command that had gone when it was made
            course.needs_schedule = True
            self._holds.hold(Awaiting.SCHEDULE, event)
        else:
            schedule.fix(event, latest_ns)

    def undelivered(self, news: r.Undelivered) -> None:
        course, event = self._course, news.event
        reason = f"the {'cancel of' if news.cancel else 'command for'} {quote(event)} {news.reason}"
        steps = [] if news.cancel or course.stopped else self._steps_that_rest_on(event)
        for step in steps:
            if not course.stopped:
                self._steps.fail(step, r.Fault(course.now, step.end, "undelivered", reason), news.t_ns)
        if not steps:
            course.records.append(r.Fault(course.now, event, "undelivered", reason))
        if not news.cancel:
            self._holds.release(Awaiting.ARRIVAL, event)

    def _restart(self, step: Step, start_ns: int) -> None:
        course = self._course
        assert step.link
        course.schedule.extend_window(step.link, start_ns)
        if course.version >= 2:
            course.schedule.reopen(step.end)
        course.facts.move(step, Move.ASSUME if course.schedule.has_time(step.end) else Move.RESTART)
        self._timeouts.watch(step)

    def _open_links_from(self, event: str) -> list[Step]:
        """Those that only their bounds, if anything, have ended."""
        course = self._course
        steps = course.facts.on if course.version >= 2 else course.facts.awaited
        started = (steps.get(link.end) for link in course.plan.links_from.get(event, ()))
        return [step for step in started if step and step.failure is None and step.state is not OVERDUE]

    def _steps_that_rest_on(self, event: str) -> list[Step]:
        plan, facts = self._course.plan, self._course.facts
        activity = plan.activity_at.get(event)
        ends = [link.end for link in plan.links_from.get(event, ()) if link.end in facts.on]
        if not plan.links_from.get(event):
            ends = [activity.end if activity else event]
        return [
            step for end in ends if (step := facts.steps.get(end)) and step.failure is None and step.given_up_ns is None
        ]
