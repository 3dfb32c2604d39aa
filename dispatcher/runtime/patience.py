"""How long to wait for a sign that a command has arrived. docs/live.md has these figures."""

from dispatcher.executive.course import Course
from dispatcher.model.plan import INSTANT, Delay
from dispatcher.model.times import INFINITY
from dispatcher.runtime.info import RunInfo
from dispatcher.runtime.messages import is_stop
from dispatcher.runtime.receipts import Parcel

# In seconds of real time.
LEAST_DELAY = 0.01  # sending is never instant, however small the tolerance
WAIT_AFTER_ABORT = 5
_LEAST_WAIT = 3
_USUAL_WAIT = 10


class Patience:
    def __init__(self, info: RunInfo, course: Course) -> None:
        self._info = info
        self._course = course

    @property
    def allowance_ns(self) -> int:
        """A command that is late by no more than this is on time."""
        return max(self._course.tolerance_ns, self._info.real(LEAST_DELAY))

    def way_back(self, parcel: Parcel) -> Delay:
        """How long its robot's answer takes."""
        agent = self._info.plan.agents.get(parcel.message.agent or "")
        return agent.delay if agent and agent.delay and agent.delay.least_ns < INFINITY else INSTANT

    def until_unheard(self, parcel: Parcel) -> int:
        """After this long without a sign, it may be late."""
        way_back_ns = self.way_back(parcel).least_ns if parcel.needs_ack else 0
        return self._info.plan.jitter_of(parcel.key.event) + way_back_ns + self.allowance_ns

    def until_fault(self, parcel: Parcel) -> int:
        info, course, message = self._info, self._course, parcel.message
        if course.stopped and course.stopped.blame:
            return info.real(WAIT_AFTER_ABORT)
        link = next(iter(info.plan.links_from.get(message.event, ())), None)
        punctual_ns = self.until_unheard(parcel)
        if (stated_ns := course.policy.stated_patience(info.plan, link.end if link else message.event)) is not None:
            return punctual_ns + stated_ns
        wait_ns = info.real(_USUAL_WAIT)
        if parcel.needs_ack:
            if not (link or is_stop(message)):  # its end is held meanwhile, though it may be on
                wait_ns = max(info.real(_LEAST_WAIT), min(wait_ns, course.schedule.room_of(f"{message.step}.end")))
            slowest_ns = self.way_back(parcel).most_ns
            return punctual_ns + wait_ns + (slowest_ns if slowest_ns < INFINITY else 0)
        if is_stop(message):
            return punctual_ns + max(wait_ns, course.policy.patience_ns)
        return punctual_ns + max(wait_ns, link.max_ns if link else 0)
