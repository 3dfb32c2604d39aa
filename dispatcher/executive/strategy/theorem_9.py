"""Theorem 9 of "Variable-Delay Controllability": a strategy for the transformed network serves the real plan.

Algorithm 1 narrowed each link to a *window*, [a + g+, b + g-] after its start. A real report can fall outside it, so
the strategy is followed with two exceptions. A report that comes before the window opens is *buffered* until then.
When none has come as the window closes, completion is *assumed* then. Either way the event lies between g- and g+
before the time that counts, which is all that the transformed constraints rely on.
"""

from dispatcher.compiler.transform import Treatment
from dispatcher.executive.records import Reported
from dispatcher.executive.reports import latest_end, span_by
from dispatcher.model.parts import Link

# As plain ints, which compare faster.
BUFFERED, TIMESTAMPED, AWAITED, UNOBSERVED, LITERAL, EAGER, CONFIRMED = (each.value for each in Treatment)


class Window:
    """When one running link's report counts."""

    __slots__ = "closes_ns", "opens_ns", "treatment"

    def __init__(self, treatment: int, opens_ns: int, closes_ns: int) -> None:
        self.treatment = treatment
        self.opens_ns = opens_ns
        self.closes_ns = closes_ns


def counts_from(window: Window, link: Link, report: Reported, leeway_ns: int) -> int:
    """The first exception: the time that the strategy takes for a report's."""
    if window.treatment == BUFFERED:
        return min(max(report.t_ns, window.opens_ns), window.closes_ns)
    if window.treatment == LITERAL:
        return report.t_ns
    if window.treatment == TIMESTAMPED and link.clock_error_ns:  # a delay that varies, but less
        return min(max(span_by(link, report).earliest_ns + link.delay.most_ns, window.opens_ns), window.closes_ns)
    # Our extensions. A timestamp makes the delay a fixed one, and an awaited report counts when it comes.
    time = latest_end(link, report) + link.delay.most_ns if window.treatment == TIMESTAMPED else report.t_ns
    # Past the window, this is known to be late: minimum gaps are measured from the truth.
    return max(window.opens_ns, min(time, window.closes_ns), time - leeway_ns)


def assumed_at(window: Window, over_ns: int) -> int | None:
    """The second exception: when completion is assumed, if ever. By `over_ns` the longest duration has passed."""
    if window.treatment in (AWAITED, LITERAL):
        return None
    return over_ns if window.treatment == UNOBSERVED else window.closes_ns
