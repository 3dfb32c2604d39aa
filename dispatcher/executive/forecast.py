"""What a strategy will do at the two extremes, and how long it could be paused."""

from dataclasses import replace
from heapq import heappop, heappush

import numpy as np

from dispatcher.analysis.edge import last_that_holds
from dispatcher.compiler.compile import Compiled, run_search
from dispatcher.compiler.transform import transform
from dispatcher.executive.records import Reported
from dispatcher.executive.schedule import Schedule
from dispatcher.executive.theorem_9 import EAGER
from dispatcher.model.plan import ORIGIN, Plan
from dispatcher.model.times import INFINITY, LONGEST, MILLISECOND
from dispatcher.model.variations import without_eager


def forecast(compiled: Compiled, slowest: bool) -> dict[str, int]:
    """Each event's true time. A later report never makes a command earlier, so these are its extremes."""
    plan, schedule = compiled.plan, Schedule(compiled)
    times = {ORIGIN: 0}
    reports: list[tuple[int, str, bool]] = []  # each is when a link counts, or when its report is used at once

    def start_links(event: str, counts_ns: int) -> None:
        for link in plan.links_from.get(event, ()):
            window = schedule.open_window(link.end, counts_ns)
            times[link.end] = times[event] + (link.max_ns if slowest else link.min_ns)
            is_eager = window.treatment >= EAGER
            timeout_ns = window.closes_ns if slowest or is_eager else window.opens_ns
            heappush(reports, (min(timeout_ns, INFINITY), link.end, False))
            delay_ns = link.delay.most_ns if slowest else link.delay.least_ns
            if is_eager and delay_ns < INFINITY:
                heappush(reports, (min(max(times[link.end] + delay_ns, plan.elapsed_ns), INFINITY), link.end, True))

    schedule.fix(ORIGIN, plan.elapsed_ns)
    start_links(ORIGIN, 0)
    while (due := schedule.next_due()) is not None or reports:
        if reports and (due is None or reports[0][0] <= due):
            counts_ns, end, is_early = heappop(reports)
            if is_early:
                link = plan.link_to[end]
                stamp = times[end] + (link.clock_error_ns if slowest else -link.clock_error_ns)
                schedule.take_early(link, schedule.windows[end], Reported(counts_ns, end, stamp), 0)
            elif not schedule.has_time(end):
                schedule.fix(end, max(counts_ns, plan.elapsed_ns))
                start_links(end, counts_ns)
            continue
        for command in schedule.take(due or 0, 0) or ():
            sent_ns = min(command.t_ns, INFINITY)
            times[command.event] = sent_ns + (plan.jitter_of(command.event) if slowest else 0)
            schedule.fix(command.event, sent_ns)
            start_links(command.event, sent_ns)
    return {event: INFINITY if time >= LONGEST else time for event, time in times.items()}


def longest_pause(rest: Plan) -> int:
    """How long all commands could be held, to the millisecond, with the rest still controllable."""
    network = transform(without_eager(rest)).network
    commands = np.array([place for place, event in enumerate(rest.events) if place and event not in rest.link_to], int)
    tail, head = np.append(network.tail, commands), np.append(network.head, np.zeros_like(commands))

    def bears(milliseconds: int) -> bool:
        weight = np.append(network.weight, np.full(len(commands), -milliseconds * MILLISECOND))
        return run_search(replace(network, tail=tail, head=head, weight=weight))[0]

    longest = LONGEST // MILLISECOND
    return INFINITY if bears(longest) else last_that_holds(bears, 0, longest, 1000) * MILLISECOND
