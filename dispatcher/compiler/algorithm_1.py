"""Algorithm 1 of Bhargava, Muise and Williams, "Variable-Delay Controllability" (IJCAI 2018), and nothing else.

It turns an STNU with variable delays into one with fixed delays that has the same verdict. `convert_links` is its
lines 3 to 14, and `convert_requirements` its lines 15 to 20. Each function treats all links at once, as arrays.

    the paper   here       meaning
    [a, b]      duration   from a contingent link's start X to its end E
    [g-, g+]    delay      from E to the arrival Y of its report
    [u, v]      bounds     of a requirement link, which a plan calls a constraint
                lag        from E to the node that stands for it afterwards
"""

from typing import NamedTuple

import numpy as np

from dispatcher.compiler.arrays import Flags, Integers, Ranges, choose
from dispatcher.model.times import INFINITY


class Requirements(NamedTuple):
    """time(end) - time(start) lies within the bounds."""

    start: Integers
    end: Integers
    bounds: Ranges


class FixedDelayLinks(NamedTuple):
    duration: Ranges
    delay: Integers  # INFINITY for a link that is never observed
    lag: Ranges  # 0 for a link that keeps its own end


def convert_links(duration: Ranges, delay: Ranges) -> FixedDelayLinks:
    """Lines 3 to 14: gives every contingent link a fixed delay."""
    keeps_delay = lemma_1_is_fixed(delay) | lemma_2_may_never_arrive(delay)  # line 6
    moves_end = ~(keeps_delay | lemma_3_may_reveal_nothing(duration, delay))  # lines 8 and 10
    window = lemma_4_window(duration, delay)  # line 13
    # The proof of Lemma 6: Lemma 5 gives the same lag for every arrival in the window, so any one will do.
    lag = lemma_5_lag(duration, delay, arrival=window.low)
    return FixedDelayLinks(
        duration=choose(moves_end, window, duration),
        delay=np.where(keeps_delay, delay.high, np.where(moves_end, 0, INFINITY)),  # lines 7, 9 and 14
        lag=Ranges(lag.low * moves_end, lag.high * moves_end),
    )


def convert_requirements(requirements: Requirements, lag: Ranges) -> Ranges:
    """Lines 15 to 20: the new bounds of every requirement link. `lag` has a range for each event."""
    bounds = lemma_6_outgoing(requirements.bounds, lag.at(requirements.start))  # line 17
    return corollary_6_1_incoming(bounds, lag.at(requirements.end))  # line 20


def lemma_1_is_fixed(delay: Ranges) -> Flags:
    """If g- = g+, the delay is already fixed, and stays."""
    fixed: Flags = delay.low == delay.high
    return fixed


def lemma_2_may_never_arrive(delay: Ranges) -> Flags:
    """If g+ is infinite, the end counts as never observed."""
    return delay.high >= INFINITY


def lemma_3_may_reveal_nothing(duration: Ranges, delay: Ranges) -> Flags:
    """If b - a <= g+ - g-, one time of arrival fits every duration. So the end counts as never observed."""
    return duration.high - duration.low <= delay.high - delay.low


def lemma_4_window(duration: Ranges, delay: Ranges) -> Ranges:
    """Otherwise the link can end at Y, and last [a + g+, b + g-]: any arrival outside that reveals more."""
    return Ranges(duration.low + delay.high, duration.high + delay.low)


def lemma_5_lag(duration: Ranges, delay: Ranges, arrival: Integers) -> Ranges:
    """A report that arrives XY after the start took [max(g-, XY - b), min(g+, XY - a)]."""
    return Ranges(np.maximum(delay.low, arrival - duration.high), np.minimum(delay.high, arrival - duration.low))


def lemma_6_outgoing(bounds: Ranges, lag: Ranges) -> Ranges:
    """With a lag of [g-, g+], a requirement link out of E becomes [u - g-, v - g+]."""
    return Ranges(bounds.low - lag.low, bounds.high - lag.high)


def corollary_6_1_incoming(bounds: Ranges, lag: Ranges) -> Ranges:
    """With a lag of [g-, g+], a requirement link into E becomes [u + g+, v + g-]."""
    return Ranges(bounds.low + lag.high, bounds.high + lag.low)
