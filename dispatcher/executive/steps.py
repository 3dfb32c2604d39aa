"""Moves steps through their life cycle as commands go and news comes, and tells the schedule."""

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.executive.course import Course
from dispatcher.executive.faults import Faults
from dispatcher.executive.holds import Awaiting, Holds
from dispatcher.executive.lifecycle import CANCELLED, DONE, OVERDUE, WAITING, Move, Step
from dispatcher.executive.outages import outage_before
from dispatcher.executive.reports import flaw_in, latest_end
from dispatcher.executive.theorem_9 import CONFIRMED, EAGER, UNOBSERVED, counts_from
from dispatcher.executive.timeouts import Timeouts
from dispatcher.model.errors import quote
from dispatcher.model.plan import ORIGIN
from dispatcher.model.times import show_about


class Steps:
    def __init__(self, course: Course, timeouts: Timeouts, faults: Faults, holds: Holds) -> None:
        self._course = course
        self._timeouts = timeouts
        self._faults = faults
        self._holds = holds
        self._stale: set[str] = set()  # the commands that were warned of, and have not gone

    # Commands.

    def dispatch_due(self) -> None:
        course = self._course
        while not course.stopped and (commands := course.schedule.take(course.now, course.leeway_ns)):
            if course.outages.away and self._withhold(commands):
                continue
            for command in commands:
                if command.latest_ns is not None and command.t_ns - command.latest_ns > course.tolerance_ns:
                    self._dispatch_stale(command, command.latest_ns)
                elif not course.stopped:
                    course.records.append(command)
                    self._dispatch(command)

    def _withhold(self, commands: list[r.Dispatched]) -> bool:
        """Commands that are tied to one instant wait together."""
        course = self._course
        for command in commands:
            if outage_before(command.event, course.plan, course.outages.away):
                course.records.append(r.Withheld(course.now, command.event))
                self._holds.withhold(command.event, len(commands))
                return True
        return False

    def next_warning_ns(self) -> int | None:
        """For a pause or an agent's outage, in which windows close with nothing sent."""
        course = self._course
        closing = course.schedule.next_closing(self._stale) if course.version >= 2 else None
        return closing and closing[0] + course.tolerance_ns + 1

    def warn_of_closed_windows(self) -> None:
        course = self._course
        while closing := course.schedule.next_closing(self._stale):
            closes_ns, event = closing
            if course.now - closes_ns <= course.tolerance_ns:
                return
            self._stale.add(event)
            course.wants_review = True
            course.records.append(r.Stale(course.now, event, closes_ns))

    def _dispatch_stale(self, command: r.Dispatched, latest_ns: int) -> None:
        course, event = self._course, command.event
        activity = course.plan.activity_at.get(event)
        if course.stopped:
            return
        if activity and activity.on_stale == "fail" and event == activity.start:
            self._dispatch(command)  # in the facts alone, so that what follows can be judged as after any failure
            reason = f"{quote(event)} was not sent: it had to go by {show_about(latest_ns)}"
            step = course.facts.steps[activity.end]
            self.fail(step, r.Fault(course.now, step.end, "stale", reason), course.now)
            return
        if course.version >= 2 and event not in self._stale:
            course.records.append(r.Stale(course.now, event, latest_ns))
        self._stale.discard(event)
        course.wants_review = True
        course.records.append(command)
        self._dispatch(command)

    def _dispatch(self, command: r.Dispatched) -> None:
        course, event = self._course, command.event
        plan, facts = course.plan, course.facts
        facts.commands[event] = command
        jitter = plan.jitter_of(event) if plan.has_jitter else 0
        self.happen(event, command.counts_ns, command.t_ns, command.t_ns + jitter)
        activity = plan.activity_at.get(event)
        if activity is None or event == activity.end:
            facts.move(facts.step(event, activity), Move.END)
        elif facts.state_of(activity.end) is WAITING:
            facts.move(facts.step(activity.end, activity), Move.START)

    def happen(self, event: str, counts_ns: int, earliest_ns: int, latest_ns: int) -> None:
        """Gives the schedule an event's time, and starts the links from it."""
        course = self._course
        course.schedule.fix(event, counts_ns)
        for link in course.plan.links_from.get(event, ()):
            step = course.facts.step(link.end, course.plan.activity_at.get(link.end))
            step.link = link
            step.earliest_start_ns = earliest_ns
            step.latest_start_ns = latest_ns
            course.facts.move(step, Move.START)
            course.schedule.open_window(link.end, counts_ns)
            self._timeouts.watch(step)

    # News.

    def take_report(self, report: r.Reported) -> None:
        course, event = self._course, report.event
        step = course.facts.steps.get(event)
        if not (step and step.link and step.report is None and not self._is_written_off(step)):
            self._turn_down(event, "was reported")
            return
        if flaw := flaw_in(report, step.link, step.earliest_start_ns, course.tolerance_ns):
            course.records.append(r.Fault(course.now, event, flaw.kind, f"{quote(event)} {flaw.words}"))
            report = structs.replace(report, at_ns=None)  # its arrival is all that can be trusted
        if step.state is OVERDUE:
            course.facts.undecided.pop(event, None)
            course.wants_review = True
        if (course.deaf or course.outages.deaf_since) and (unread_ns := self._unread_ns(report)):
            step.unread_ns = unread_ns
            course.wants_review = True
        course.facts.move(step, Move.END)
        self._count(step, report)

    def _unread_ns(self, report: r.Reported) -> int:
        """How long it may have waited to be read."""
        course = self._course
        since_ns = course.outages.unread_since(course.plan.agent_at(report.event), report.t_ns)
        if course.deaf and course.deaf.earliest_ns < report.t_ns <= course.deaf.latest_ns:
            since_ns = min(since_ns, course.deaf.earliest_ns)
        return report.t_ns - since_ns

    def take_failure(self, failure: r.Failed) -> None:
        course = self._course
        activity = course.plan.activity_at.get(failure.event)
        event = activity.end if activity else failure.event
        step = course.facts.steps.get(event)
        if event == ORIGIN or (step and (step.failure is not None or self._is_written_off(step))):
            course.records.append(r.Ignored(course.now, event, "it cannot fail, or has failed already"))
        elif step is None or not self._has_started(event) or (step.link and step.state is DONE):
            self._turn_down(event, "failed")
        else:
            reason = f"{quote(event)} failed: {failure.reason}"
            fault = r.Fault(course.now, event, "failed", reason, details=failure.details)
            self.fail(step, fault, failure.t_ns, failure.may_be_done)

    def fail(self, step: Step, fault: r.Fault, time_ns: int, may_be_done: bool = False) -> None:
        was_awaited = step.awaits_report
        if self._faults.failed(step, fault, may_be_done) == "continue" and was_awaited:
            self._count(step, r.Reported(time_ns, step.end))

    def go_on_from(self, step: Step, time_ns: int) -> None:
        """Takes a failed step that was left undecided to have ended now."""
        self._course.wants_review = True
        self._course.alarms.set(step, None)
        if step.link and step.report is None:
            self._count(step, r.Reported(time_ns, step.end))
        else:
            self._holds.release(Awaiting.END, step.end, time_ns)

    def _is_written_off(self, step: Step) -> bool:
        has_failed = step.failure is not None and step.end in self._course.facts.undecided
        return has_failed or step.given_up_ns is not None or step.state is CANCELLED

    def flag_not_started(self, event: str, what: str) -> None:
        fault = r.Fault(self._course.now, event, "not_started", f"{quote(event)} {what} before it was started")
        self._course.records.append(fault)

    def _count(self, step: Step, report: r.Reported) -> None:
        """Hands a link's end to the strategy, as Theorem 9 says."""
        course, link, event = self._course, step.link, step.end
        assert link
        step.report = report
        window = course.schedule.windows.pop(event, None)
        if window and (
            window.treatment == CONFIRMED or (window.treatment == EAGER and not course.schedule.has_time(event))
        ):
            course.schedule.take_early(link, window, report, course.leeway_ns)
        elif window is None or course.schedule.has_time(event):
            course.records.append(r.Ignored(course.now, event, "its completion was assumed"))
        elif window.treatment == UNOBSERVED:
            course.records.append(r.Ignored(course.now, event, "the plan counts on its longest duration"))
        else:
            counts = counts_from(window, link, report, course.leeway_ns)
            if counts > report.t_ns:
                course.records.append(r.Buffered(course.now, event, counts))
            self.happen(event, max(counts, 0), step.earliest_start_ns + link.min_ns, max(counts, report.t_ns))
        if self._holds.held:
            self._holds.release(Awaiting.NEWS, event)
            self._holds.release(Awaiting.END, event, report.t_ns, latest_end(link, report))

    def _turn_down(self, event: str, what: str) -> None:
        """Answers news of an event that is not under way."""
        plan = self._course.plan
        if event in plan.index and not self._has_started(event):
            self.flag_not_started(event, what)
        else:
            reason = "it has ended already" if event in plan.link_to else "it does not end a link"
            self._course.records.append(r.Ignored(self._course.now, event, reason))

    def _has_started(self, event: str) -> bool:
        plan = self._course.plan
        owner = plan.link_to.get(event) or plan.activity_at.get(event)
        return self._course.facts.has_happened(owner.start if owner else event)
