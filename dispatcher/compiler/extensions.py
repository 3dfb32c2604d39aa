"""The links that the paper does not have: with jitter, timestamped, confirmed, or already running.

Each is restated as one of the paper's before Algorithm 1, or has its own window in place of Algorithm 1's.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dispatcher.compiler.algorithm_1 import convert_links
from dispatcher.compiler.arrays import Flags, Integers, Ranges, choose, column
from dispatcher.compiler.eager import Faces, faces_of
from dispatcher.model.parts import ORIGIN
from dispatcher.model.plan import Plan
from dispatcher.model.times import ENDLESS, INFINITY


class Treatment(IntEnum):
    """What the executive does with a link's report."""

    BUFFERED = 0  # counts within the link's window: held if early, assumed if late
    TIMESTAMPED = 1  # counts from its timestamp plus the longest delay
    AWAITED = 2  # has no delay or is confirmed: what follows waits for it
    UNOBSERVED = 3  # tells nothing in the worst case, so the strategy does without
    LITERAL = 4  # taken at face value, as by a fixed-delay executive
    EAGER = 5  # used as soon as it comes, and assumed if late
    CONFIRMED = 6  # the same, but its followers also wait for its arrival


class Links(NamedTuple):
    """A plan's links, in its order, without their delays."""

    start: Integers
    end: Integers
    duration: Ranges  # from its start to its end
    treatment: Integers
    window: Ranges  # after its start, when its report counts. If it is unobserved, when it ends
    lag: Ranges  # from its end until its report counts, if it is not unobserved
    folded: Flags  # it needs no node, as nothing is learned from when its report counts
    arrival: Ranges  # after its start, when its report can come


def jitters(plan: Plan) -> Integers:
    """How late each event may follow its command."""
    if plan.has_jitter:
        return column([plan.jitter_of(event) for event in plan.events])
    return np.zeros(len(plan.events), np.int64)


def links_without_delays(plan: Plan, jitter: Integers, exact: bool) -> Links:
    """Unless `exact`, a confirmed link counts from its arrival alone. That is simpler, but refuses some good plans."""
    index = plan.index
    start = column([index[link.start] for link in plan.links])
    end = column([index[link.end] for link in plan.links])
    longest = np.minimum(column([link.max_ns for link in plan.links]), ENDLESS)
    delays = [link.delay for link in plan.links]
    delay = Ranges(column([each.least_ns for each in delays]), column([each.most_ns for each in delays]))
    last_report = _last_reports(plan)
    if last_report is not None:
        longest = np.minimum(longest, last_report - delay.low * (last_report < INFINITY))
    shortest = column([link.min_ns for link in plan.links])
    duration = Ranges(shortest, np.maximum(shortest, longest))
    awaited = np.array([link.confirmed for link in plan.links], bool) | (delay.high == 0)
    hands_over = _hands_over(plan) & ~awaited
    awaited |= hands_over
    timestamped = np.array([link.timestamped for link in plan.links], bool)

    silence = _silences(plan) if plan.elapsed_ns else None
    if silence is not None:
        duration = _after_silence(duration, delay, silence)
    after_command = _with_jitter(duration, jitter[start])
    stamped_delay = _with_timestamps(delay, timestamped, plan)
    converted = convert_links(after_command, stamped_delay)

    # A link of fixed duration tells nothing new, whatever its delay.
    unobserved = ~awaited & ((converted.delay >= INFINITY) | (after_command.low == after_command.high))
    treatment = np.where(timestamped, Treatment.TIMESTAMPED.value, Treatment.BUFFERED.value)
    treatment[awaited] = Treatment.AWAITED.value
    treatment[unobserved] = Treatment.UNOBSERVED.value

    # A fixed delay goes when the link's node moves from its end to its report.
    window = converted.duration.plus(converted.delay)
    lag = converted.lag.plus(converted.delay)
    window.overwrite(unobserved, after_command)
    arrival = _arrivals(after_command, delay, silence)
    if last_report is not None:
        arrival = Ranges(arrival.low, np.maximum(arrival.low, np.minimum(arrival.high, last_report)))
    window.overwrite(awaited, arrival)
    lag.overwrite(awaited, delay)
    folded = unobserved | (window.low == window.high)
    # Where the window is a single moment, so is the end. After a silence, that says more than the delay does.
    exact_lag = window.high - after_command.high
    lag.overwrite(folded, Ranges(exact_lag, exact_lag))
    links = Links(start, end, duration, treatment, window, lag, folded, arrival)
    confirmed = awaited & (delay.low < delay.high) & (exact | hands_over)
    eager = np.array([plan.eager or link.lossy for link in plan.links], bool)
    if eager.any() or confirmed.any():
        # Without a promise of a report, a timestamp proves nothing in the worst case.
        delay = choose(delay.high >= INFINITY, delay, stamped_delay)
        _use_early_reports(links, faces_of(after_command, delay, confirmed), confirmed, eager & ~awaited, silence)
    return links


def _hands_over(plan: Plan) -> Flags:
    """The links whose reports some followers wait for, such as a unit's next user."""
    if not plan.awaited_from:
        return np.zeros(len(plan.links), bool)
    return np.array([link.end in plan.awaited_from and link.delay.most_ns < INFINITY for link in plan.links], bool)


def _last_reports(plan: Plan) -> Integers | None:
    """How long after its command each link is given up, if any has a timeout."""
    if all(link.timeout_ns is None for link in plan.links):
        return None
    return column([link.cutoff_ns for link in plan.links])


def _use_early_reports(links: Links, faces: Faces, confirmed: Flags, eager: Flags, silence: Integers | None) -> None:
    # A report is of no use if it never comes, tells nothing of a fixed duration, or is past its window already.
    eager = eager & (faces.lag.low < INFINITY) & (faces.window.high - faces.lag.low > faces.window.low - faces.lag.high)
    if silence is not None:
        eager &= faces.window.high > silence
    links.treatment[eager] = Treatment.EAGER.value
    links.treatment[confirmed] = Treatment.CONFIRMED.value
    early = eager | confirmed
    links.window.overwrite(early, faces.window)
    links.lag.overwrite(early, faces.lag)
    links.folded[early] = False


def _with_jitter(duration: Ranges, jitter: Integers) -> Ranges:
    """The dispatcher knows only when the command went, so a late start looks like a longer link."""
    return Ranges(duration.low, duration.high + jitter)


def _with_timestamps(delay: Ranges, timestamped: Flags, plan: Plan) -> Ranges:
    """A report that is held until its timestamp plus the longest delay has that delay, but for the clock's error."""
    if not timestamped.any():
        return delay
    error = column([link.clock_error_ns for link in plan.links])
    return Ranges(np.where(timestamped, np.maximum(delay.low, delay.high - 2 * error), delay.low), delay.high)


def _arrivals(duration: Ranges, delay: Ranges, silence: Integers | None) -> Ranges:
    """An awaited report is neither buffered nor assumed, so its window is every time at which it can still arrive."""
    arrivals = Ranges(duration.low + delay.low, duration.high + np.minimum(delay.high, INFINITY // 2))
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
