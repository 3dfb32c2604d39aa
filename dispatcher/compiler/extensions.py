"""The links that the paper does not have: with jitter, timestamped, confirmed, or already running.

Each is restated as one of the paper's before Algorithm 1, or has its own window in place of Algorithm 1's.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dispatcher.compiler.algorithm_1 import convert_links
from dispatcher.compiler.arrays import Flags, Integers, Ranges, column
from dispatcher.model.plan import INSTANT, ORIGIN, Plan
from dispatcher.model.times import ENDLESS, INFINITY


class Treatment(IntEnum):
    """What the executive does with a link's report."""

    BUFFERED = 0  # counts within the link's window: held if early, assumed if late
    TIMESTAMPED = 1  # counts from its timestamp plus the longest delay
    AWAITED = 2  # has no delay or is confirmed: what follows waits for it
    UNOBSERVED = 3  # tells nothing in the worst case, so the strategy does without
    LITERAL = 4  # taken at face value, as by a fixed-delay executive


class Links(NamedTuple):
    """A plan's links, in its order, without their delays."""

    start: Integers
    end: Integers
    duration: Ranges  # from its start to its end
    treatment: Integers
    window: Ranges  # after its start, when its report counts. If it is unobserved, when it ends
    lag: Ranges  # from its end until its report counts, if it is not unobserved
    folded: Flags  # it needs no node, as nothing is learned from when its report counts


def jitters(plan: Plan) -> Integers:
    """How late each event may follow its command."""
    if plan.has_jitter:
        return column([plan.jitter_of(event) for event in plan.events])
    return np.zeros(len(plan.events), np.int64)


def links_without_delays(plan: Plan, jitter: Integers) -> Links:
    index = plan.index
    start = column([index[link.start] for link in plan.links])
    end = column([index[link.end] for link in plan.links])
    longest = np.minimum(column([link.max_ns for link in plan.links]), ENDLESS)
    duration = Ranges(column([link.min_ns for link in plan.links]), longest)
    delays = [link.stated_delay or INSTANT for link in plan.links]
    delay = Ranges(column([each.least_ns for each in delays]), column([each.most_ns for each in delays]))
    awaited = np.array([link.confirmed for link in plan.links], bool) | (delay.high == 0)
    timestamped = np.array([link.timestamped for link in plan.links], bool)

    silence = _silences(plan) if plan.elapsed_ns else None
    if silence is not None:
        duration = _after_silence(duration, delay, silence)
    after_command = _with_jitter(duration, jitter[start])
    converted = convert_links(after_command, _with_timestamps(delay, timestamped))

    # A link of fixed duration tells nothing new, whatever its delay.
    unobserved = ~awaited & ((converted.delay >= INFINITY) | (after_command.low == after_command.high))
    treatment = np.where(timestamped, Treatment.TIMESTAMPED.value, Treatment.BUFFERED.value)
    treatment[awaited] = Treatment.AWAITED.value
    treatment[unobserved] = Treatment.UNOBSERVED.value

    # A fixed delay goes when the link's node moves from its end to its report.
    window = converted.duration.plus(converted.delay)
    lag = converted.lag.plus(converted.delay)
    window.overwrite(unobserved, after_command)
    window.overwrite(awaited, _arrivals(after_command, delay, silence))
    lag.overwrite(awaited, delay)
    folded = unobserved | (window.low == window.high)
    # Where the window is a single moment, so is the end. After a silence, that says more than the delay does.
    exact_lag = window.high - after_command.high
    lag.overwrite(folded, Ranges(exact_lag, exact_lag))
    return Links(start, end, duration, treatment, window, lag, folded)


def _with_jitter(duration: Ranges, jitter: Integers) -> Ranges:
    """The dispatcher knows only when the command went, so a late start looks like a longer link."""
    return Ranges(duration.low, duration.high + jitter)


def _with_timestamps(delay: Ranges, timestamped: Flags) -> Ranges:
    """A report that is held until its timestamp plus the longest delay has exactly that delay."""
    return Ranges(np.where(timestamped, delay.high, delay.low), delay.high)


def _arrivals(duration: Ranges, delay: Ranges, silence: Integers | None) -> Ranges:
    """An awaited report is neither buffered nor assumed, so its window is every time at which it can still arrive."""
    arrivals = Ranges(duration.low + delay.low, duration.high + delay.high)
    if silence is None:
        return arrivals
    return Ranges(np.maximum(arrivals.low, silence), np.maximum(arrivals.high, silence))


def _after_silence(duration: Ranges, delay: Ranges, silence: Integers) -> Ranges:
    """A link that has not reported did not end more than the longest delay ago. Its max stands, even if overdue."""
    shortest = np.maximum(duration.low, silence - delay.high)
    return Ranges(np.minimum(shortest, duration.high), duration.high)


def _silences(plan: Plan) -> Integers:
    """How long each link has been running without a report, in a plan that is what is left of a run."""
    ago = {ORIGIN: plan.elapsed_ns}
    past = [ORIGIN]
    for event in past:
        for link in plan.links_from.get(event, ()):
            if link.max_ns < ago[event]:
                ago[link.end] = ago[event] - link.max_ns
                past.append(link.end)
    return column([ago.get(link.start, 0) for link in plan.links])
