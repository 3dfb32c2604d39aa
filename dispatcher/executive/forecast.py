"""What a strategy will do at the two extremes, and how long it could be paused."""

from dataclasses import replace
from heapq import heappop, heappush

import numpy as np

from dispatcher.analysis.edge import last_that_holds
from dispatcher.compiler.compile import Compiled, run_search
from dispatcher.compiler.transform import transform
from dispatcher.executive.schedule import Schedule
from dispatcher.model.plan import ORIGIN, Plan
from dispatcher.model.times import INFINITY, LONGEST, MILLISECOND


def forecast(compiled: Compiled, slowest: bool) -> dict[str, int]:
    """Each event's true time. A later report never makes a command earlier, so these are its extremes."""
    plan, schedule = compiled.plan, Schedule(compiled)
    times = {ORIGIN: 0}
    reports: list[tuple[int, str]] = []

    def start_links(event: str, counts_ns: int) -> None:
        for link in plan.links_from.get(event, ()):
            window = schedule.open_window(link.end, counts_ns)
            times[link.end] = times[event] + (link.max_ns if slowest else link.min_ns)
            heappush(reports, (min(window.closes_ns if slowest else window.opens_ns, INFINITY), link.end))

    schedule.fix(ORIGIN, plan.elapsed_ns)
    start_links(ORIGIN, 0)
    while (due := schedule.next_due()) is not None or reports:
        if reports and (due is None or reports[0][0] <= due):
            counts_ns, end = heappop(reports)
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
    network = transform(rest).network
    commands = np.array([place for place, event in enumerate(rest.events) if place and event not in rest.link_to], int)
    tail, head = np.append(network.tail, commands), np.append(network.head, np.zeros_like(commands))

    def bears(milliseconds: int) -> bool:
        weight = np.append(network.weight, np.full(len(commands), -milliseconds * MILLISECOND))
        return run_search(replace(network, tail=tail, head=head, weight=weight))[0]

    longest = LONGEST // MILLISECOND
    return INFINITY if bears(longest) else last_that_holds(bears, 0, longest, 1000) * MILLISECOND
