"""One link, from its start until its report: when that report counts, and when it is missed."""

from dispatcher.compiler.transform import Treatment
from dispatcher.executive.records import FaultKind, Reported
from dispatcher.model.plan import Link
from dispatcher.model.precedence import Follower
from dispatcher.model.times import INFINITY, LONGEST, show_about

BUFFERED, TIMESTAMPED, AWAITED, UNOBSERVED, LITERAL = (each.value for each in Treatment)
# What a link's next alarm means, in the order in which they ring.
ASSUME, MISS, OVERDUE, GIVE_UP = range(4)


class Watch:
    __slots__ = "alarm_ns", "closes_ns", "deadline_ns", "held", "link", "opens_ns", "soonest_ns", "stage", "treatment"

    def __init__(self, link: Link, treatment: int, opens_ns: int, earliest_start_ns: int) -> None:
        self.link, self.treatment = link, treatment
        self.opens_ns = self.closes_ns = opens_ns  # the window within which the report counts
        self.soonest_ns = earliest_start_ns + link.min_ns  # the link cannot end before this
        self.deadline_ns: int | None = None  # the report must come by then, if it must come at all
        self.stage, self.alarm_ns = ASSUME, 0
        self.held: list[Follower] = []

    def time_out(self, closes_ns: int, latest_start_ns: int) -> None:
        """Sets the end of the window, the deadline and the first alarm."""
        over_ns, longest_delay = latest_start_ns + self.link.max_ns, self.link.delay.most_ns
        self.closes_ns = closes_ns
        if longest_delay < INFINITY or self.treatment == LITERAL:
            self.deadline_ns = over_ns + min(longest_delay, LONGEST)
        if self.treatment in (AWAITED, LITERAL) or self.stage != ASSUME:
            # A report may come at the very deadline, so it is missing only a moment later.
            self.stage, self.alarm_ns = MISS, (self.deadline_ns or 0) + 1
        else:
            self.alarm_ns = over_ns if self.treatment == UNOBSERVED else closes_ns

    def latest_end(self, report: Reported) -> int:
        """The latest that the link can have ended, given its report."""
        if self.link.timestamped and report.at_ns is not None:
            return min(report.at_ns, report.t_ns)
        return report.t_ns - min(self.link.delay.least_ns, report.t_ns)

    def counts_from(self, report: Reported, leeway_ns: int) -> int:
        """The time that the strategy takes for the report's."""
        time = report.t_ns
        if self.treatment == LITERAL:
            return time
        if self.treatment == BUFFERED:
            return min(max(time, self.opens_ns), self.closes_ns)
        if self.treatment == TIMESTAMPED:
            time = self.latest_end(report) + self.link.delay.most_ns
        # Past the window, this is known to be late: minimum gaps are measured from the truth.
        return max(self.opens_ns, min(time, self.closes_ns), time - leeway_ns)

    def doubt(self, report: Reported, tolerance_ns: int) -> tuple[FaultKind, str] | None:
        """What is impossible about a report, if anything."""
        link, at_ns = self.link, report.at_ns
        least_delay = link.delay.least_ns if link.delay.least_ns < INFINITY else 0
        if (early := self.soonest_ns + least_delay - report.t_ns) > tolerance_ns:
            return "too_soon", f"was reported {show_about(early)} sooner than is possible"
        if not link.timestamped:
            return None
        if at_ns is None:
            return "bad_timestamp", "was reported without the timestamp that the plan promises"
        if not self.soonest_ns - tolerance_ns <= at_ns <= report.t_ns + tolerance_ns:
            return "bad_timestamp", f"was reported with the impossible timestamp {show_about(at_ns)}"
        return None
