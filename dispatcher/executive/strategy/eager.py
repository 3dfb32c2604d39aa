"""The strategy that uses each report as soon as it comes. compiler/eager.py says what a node's two faces are."""

from typing import NamedTuple

from dispatcher.executive.records import Reported
from dispatcher.executive.reports import span_by
from dispatcher.executive.strategy.theorem_9 import CONFIRMED, Window
from dispatcher.model.parts import Link


class Faces(NamedTuple):
    early_ns: int  # what must follow the link is timed from this
    late_ns: int  # and what must not be long after it, from this


def faces_by(report: Reported, link: Link, window: Window, lag_min_ns: int, lag_max_ns: int, leeway_ns: int) -> Faces:
    earliest_ns, latest_ns = span_by(link, report)
    soonest_ns = window.opens_ns - (lag_max_ns - lag_min_ns)
    # Past the window, the link is known to have overrun: minimum gaps are measured from the truth.
    early_ns = max(soonest_ns, min(latest_ns + lag_min_ns, window.closes_ns), earliest_ns + lag_min_ns - leeway_ns)
    late_ns = max(window.opens_ns, earliest_ns + lag_max_ns)
    return Faces(early_ns, late_ns if window.treatment == CONFIRMED else max(min(late_ns, window.closes_ns), early_ns))
