"""Finds, to the nanosecond, the value at which a verdict turns."""

import math
from collections.abc import Callable

from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, SECOND

_FARTHEST = INFINITY // 8  # about 18 years, to which a plan's times can still be added


def grain(plan: Plan) -> int:
    """The largest time that all of the plan's are multiples of. An edge usually is one too."""
    times = {plan.elapsed_ns}
    times |= {plan.jitter_of(event) for event in plan.events}
    times |= {time for each in plan.ranges() for time in (each.min_ns, each.max_ns)}
    times |= {time for link in plan.links for time in (link.delay.least_ns, link.delay.most_ns)}
    return math.gcd(*(time for time in times if abs(time) < INFINITY)) or SECOND


def last_that_holds(holds: Callable[[int], bool], low: int, high: int, step: int, gallop: bool = True) -> int:
    """The largest value below `high` for which `holds`. It must hold at `low`, and never again once it fails."""
    stride = 16 * step if gallop else high
    while low + stride < high and holds(low + stride):
        low += stride
        stride *= 16
    high = min(high, low + stride)
    while high - low > 1:
        steps = (high - low + step - 1) // step
        if steps > 1:
            middle = low + steps // 2 * step
        else:  # the grain has done what it can; most often the next nanosecond confirms that
            middle = low + 1
            step = 1
        if holds(middle):
            low = middle
        else:
            high = middle
    return low


def first_that_holds(holds: Callable[[int], bool], step: int) -> int:
    """The smallest value, from 0, for which `holds`, or INFINITY if none is in reach. It must hold for all above."""
    high = 0
    while not holds(high):
        if high == _FARTHEST:
            return INFINITY
        high = min(16 * high or step, _FARTHEST)
    return high - last_that_holds(lambda less: holds(high - less), 0, high + 1, step, gallop=False)
