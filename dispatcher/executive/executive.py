"""The state machine. Simulation, live runs, recovery and replay all drive this one class."""

from collections.abc import Sequence

from dispatcher.compiler.compile import Compiled
from dispatcher.executive import records as r
from dispatcher.executive.arrivals import Arrivals
from dispatcher.executive.contact import Contact
from dispatcher.executive.course import Course
from dispatcher.executive.facts import Facts
from dispatcher.executive.faults import Faults
from dispatcher.executive.holds import Holds
from dispatcher.executive.orders import Orders
from dispatcher.executive.policy import Policy
from dispatcher.executive.revisions import Revisions
from dispatcher.executive.steps import Steps
from dispatcher.executive.timeouts import Timeouts
from dispatcher.model.plan import ORIGIN
from dispatcher.model.times import INFINITY, SECOND

_LONGEST_CATCH_UP_NS = 2 * SECOND


class Executive:
    """Call `step` whenever inputs have come, and at `wake_ns`, until its course has `stopped`.

    A step that returns no record changes nothing, and one without a decision depends only on its
    inputs' times. So the records alone are enough to replay a run.
    """

    def __init__(
        self,
        compiled: Compiled,
        tolerance_ns: int,
        policy: Policy,
        version: int = r.VERSION,
        facts: Facts | None = None,
        stays_open: bool = False,
    ) -> None:
        self.course = course = Course(compiled, tolerance_ns, policy, version, facts or Facts())
        course.stays_open = stays_open
        self._holds = Holds(course)
        faults = Faults(course, self._holds)
        self._timeouts = Timeouts(course, faults, self._holds)
        self._steps = Steps(course, self._timeouts, faults, self._holds)
        self._arrivals = Arrivals(course, self._steps, self._timeouts, self._holds)
        self._contact = Contact(course, self._arrivals, self._timeouts, self._holds)
        self._orders = Orders(course, self._steps, faults)
        self.revisions = Revisions(course, self._timeouts, self._holds)
        self._last_active_ns = 0
        self._steps.happen(ORIGIN, 0, 0, 0)
        self.wake_ns = 0 if self._is_out_of_work() else self._next_wake()

    @property
    def stopped(self) -> r.Stopped | None:
        return self.course.stopped

    def step(self, now: int, inputs: Sequence[r.Input] = ()) -> list[r.Record]:
        """Returns the inputs, then the decisions. Inputs count before timeouts, and those before commands."""
        course = self.course
        course.now = now
        records = course.records = [*inputs]
        if course.stopped:
            self._take_after_the_end(inputs)
            return records
        if self.wake_ns is not None and now - self.wake_ns > course.tolerance_ns:
            self._note_stall(self.wake_ns)
        if now >= INFINITY:
            course.abort("the run would last for more than a century", "dispatcher")
        for each in inputs:
            if not course.stopped:
                self._take(each)
            elif type(each) is r.Undelivered:
                self._arrivals.undelivered(each)
        if course.is_connected:
            is_anyone_away = bool(course.outages.away)
            if is_anyone_away and not course.stopped:
                self._contact.give_up_waiting()
            self._timeouts.ring()
            if not course.is_paused:
                self._steps.dispatch_due()
            if (course.is_paused or is_anyone_away) and course.version >= 2 and not course.stopped:
                self._steps.warn_of_closed_windows()
            if not course.stopped and self._is_out_of_work():
                course.stop("the plan ran to its end", None)
        if records:
            self._last_active_ns = records[-1].t_ns
            self.wake_ns = self._next_wake()
            if self.revisions.considered:
                self.revisions.note(records)
        return records

    def _take(self, given: r.Input) -> None:
        match given:
            case r.Reported() if given.t_ns >= 0:
                self._steps.take_report(given)
            case r.Reported() | r.Failed() if given.t_ns < 0:
                self._steps.flag_not_started(given.event, "was reported")
            case r.Failed():
                self._steps.take_failure(given)
            case r.Paused() | r.Resumed():
                self.course.wants_review |= self.course.is_paused and isinstance(given, r.Resumed)
                self.course.is_paused = isinstance(given, r.Paused)
            case r.Interrupted():
                self.course.abort(given.reason, given.blame)
            case r.Disconnected():
                self._contact.disconnected(given)
            case r.Reconnected():
                self._contact.reconnected(given)
            case r.Unreachable():
                self._contact.unreachable(given)
            case r.Reached():
                self._contact.reached(given)
            case r.Continued():
                self.course.note_deafness(given.since_ns, given.t_ns + self.course.tolerance_ns)
            case r.Unheard():
                self._arrivals.unheard(given.event)
            case r.Arrived():
                self._arrivals.arrived(given)
            case r.Undelivered():
                self._arrivals.undelivered(given)
            case r.Upgraded():
                self.course.version = given.version
            case r.Told():
                self._orders.told(given)
            case r.Decided():
                self._orders.decided(given)
            case r.Considered():
                self.revisions.consider()
            case r.Amended() | r.Reviewed():
                self.revisions.take(given)

    def _take_after_the_end(self, inputs: Sequence[r.Input]) -> None:
        """The last commands can still turn out to have failed."""
        stopped = self.course.stopped
        for each in inputs:
            if type(each) is r.Undelivered:
                self._arrivals.undelivered(each)
            elif type(each) is r.Failed and stopped and not stopped.blame:
                self._steps.take_failure(each)

    def _note_stall(self, planned_ns: int) -> None:
        now = self.course.now
        self.course.records.append(r.Stalled(now, planned_ns, self._last_active_ns))
        self.course.wants_review = True
        self.course.note_deafness(self._last_active_ns, now + self.course.tolerance_ns)
        # What piled up meanwhile takes time to read.
        self._timeouts.allow_until(now + min(now - planned_ns, _LONGEST_CATCH_UP_NS))

    def _is_out_of_work(self) -> bool:
        course = self.course
        if course.schedule.commands_left or course.facts.awaited:
            return False
        return not (self._holds.held or course.facts.undecided or course.needs_schedule or course.stays_open)

    def _next_wake(self) -> int | None:
        course = self.course
        if course.stopped or not course.is_connected:
            return None
        due = self._steps.next_warning_ns() if course.is_paused else course.schedule.next_due()
        due = _sooner(due, course.alarms.next_ns())
        if course.outages.away:
            due = _sooner(_sooner(due, self._steps.next_warning_ns()), course.outages.next_limit_ns())
        return None if due is None else max(due, course.now)


def _sooner(one_ns: int | None, other_ns: int | None) -> int | None:
    return other_ns if one_ns is None or (other_ns is not None and other_ns < one_ns) else one_ns
