"""What a strategy will do at the two extremes, and how long it could be paused."""

from collections.abc import Container, Mapping
from dataclasses import replace
from heapq import heappop, heappush

import numpy as np

from dispatcher.analysis.bisection import last_that_holds
from dispatcher.compiler.compile import Compiled, run_search
from dispatcher.compiler.transform import transform
from dispatcher.executive.records import Reported
from dispatcher.executive.strategy.schedule import Schedule
from dispatcher.executive.strategy.theorem_9 import EAGER
from dispatcher.executive.terms import Terms
from dispatcher.model.conditions import successors_first
from dispatcher.model.parts import ORIGIN, Agent, Constraint
from dispatcher.model.plan import Plan
from dispatcher.model.precedence import Precedence
from dispatcher.model.times import INFINITY, LONGEST, MILLISECOND
from dispatcher.model.unfolding import Unfolded
from dispatcher.model.variations import without_eager


def forecast(
    compiled: Compiled, slowest: bool, awaited: Mapping[str, int] | None = None, terms: Terms | None = None
) -> dict[str, int]:
    """Each event's true time. A later report never makes a command earlier, so these are its extremes.

    The commands in `awaited` may wait until then for the ack of a stop that was sent already. `terms` say which
    worlds ack for their agents.
    """
    plan, schedule = compiled.unfolded.plan, Schedule(compiled)
    times, now = {ORIGIN: 0}, 0
    reports: list[tuple[int, str, bool]] = []  # when a link counts, its report is used at once, or a wait ends

    def start_links(event: str, counts_ns: int) -> None:
        for link in plan.links_from.get(event, ()):
            window = schedule.open_window(link.end, counts_ns)
            times[link.end] = times[event] + (link.longest_ns if slowest else link.min_ns)
            is_eager = window.treatment >= EAGER
            timeout_ns = window.closes_ns if slowest or is_eager else window.opens_ns
            heappush(reports, (min(timeout_ns, INFINITY), link.end, False))
            delay_ns = link.delay.most_ns if slowest else link.delay.least_ns
            if is_eager and delay_ns < INFINITY:
                heappush(reports, (min(max(times[link.end] + delay_ns, plan.elapsed_ns), INFINITY), link.end, True))

    def has_acks(agent: Agent) -> bool:
        return agent.acks or (terms is not None and terms.world_of(agent.name).acknowledges)

    def await_ack_of(end: str) -> None:
        agent = plan.agents.get(plan.agent_at(end) or "")
        if precedence and agent and has_acks(agent) and agent.delay and agent.delay.least_ns < INFINITY:
            way_back_ns = agent.delay.most_ns if agent.delay.most_ns < INFINITY else agent.delay.least_ns
            for follower in precedence.followers(end, plan.link_to.__contains__):
                acks[follower.event] = max(times[end] + way_back_ns, acks.get(follower.event, 0))

    acks = dict(awaited or {}) if slowest else {}
    precedence = Precedence(plan) if slowest and any(map(has_acks, plan.agents.values())) else None
    schedule.fix(ORIGIN, plan.elapsed_ns)
    start_links(ORIGIN, 0)
    while (due := schedule.next_due()) is not None or reports:
        if reports and (due is None or reports[0][0] <= due):
            counts_ns, end, is_early = heappop(reports)
            if end not in plan.link_to:
                schedule.release(end)
                now = counts_ns
            elif is_early:
                link = plan.link_to[end]
                stamp = times[end] + (link.clock_error_ns if slowest else -link.clock_error_ns)
                schedule.take_early(link, schedule.windows[end], Reported(counts_ns, end, stamp), 0)
            elif not schedule.has_time(end):
                schedule.fix(end, max(counts_ns, plan.elapsed_ns))
                start_links(end, counts_ns)
            continue
        now = max(now, due or 0) if acks else due or 0
        commands = schedule.take(now, 0) or []
        until_ns = max([acks.get(each.event, 0) for each in commands]) if acks else 0
        if (until_ns := until_ns and min(until_ns, schedule.latest_of(commands[0].event))) > now:
            schedule.put_back(commands[0].event, len(commands))
            heappush(reports, (until_ns, commands[0].event, False))
            continue
        for command in commands:
            sent_ns = min(command.t_ns, INFINITY)
            times[command.event] = sent_ns + (plan.jitter_of(command.event) if slowest else 0)
            schedule.fix(command.event, sent_ns)
            start_links(command.event, sent_ns)
            if precedence and command.event in plan.lasts:
                await_ack_of(command.event)
    return {event: INFINITY if time >= LONGEST else time for event, time in times.items()}


def latest_of_any_branch(
    times: Mapping[str, int], unfolded: Unfolded, plan: Plan, started: Container[str]
) -> dict[str, int]:
    """From the slowest forecast of the unfolded plan. An optional step may use all the room that there is."""
    latest: dict[str, int] = {}
    for copy, time in times.items():
        event = unfolded.original(copy)
        latest[event] = max(time, latest.get(event, 0))
    return {
        event: INFINITY if plan.left_open and plan.start_of(event) not in started else latest[event] for event in latest
    }


def soonest_in_any_branch(rest: Plan, unfolded: Unfolded) -> dict[str, int]:
    """A lower bound for each event, if it happens. Only what is sure to come before it counts."""
    conditions, cases = unfolded.conditions, unfolded.cases
    assert conditions
    gaps: dict[str, dict[str, int]] = {}
    for each in rest.ranges():
        is_sure = conditions.implies(cases.get(each.end, 0), cases.get(each.start, 0))
        if each.min_ns >= 0 and is_sure and not (isinstance(each, Constraint) and each.resource):
            is_void = unfolded.may_fail(each.start) or unfolded.may_fail(each.end)
            is_for_trouble = isinstance(each, Constraint) and each.fixed
            gaps.setdefault(each.start, {})[each.end] = 0 if is_void or is_for_trouble else each.min_ns
    times = {event: 0 if event == ORIGIN or event in rest.link_to else rest.elapsed_ns for event in rest.events}
    for event in reversed(successors_first({event: [*later] for event, later in gaps.items()}, rest.events)):
        for later, gap_ns in gaps.get(event, {}).items():
            times[later] = max(times[later], times[event] + gap_ns)
    soonest: dict[str, int] = {}
    for copy, time in times.items():
        event = unfolded.original(copy)
        soonest[event] = min(time, soonest.get(event, time))
    return soonest


def longest_pause(rest: Plan, stops: Container[str]) -> int:
    """How long all commands but these could be held, to the millisecond, with the rest still controllable."""
    network = transform(without_eager(rest)).network
    held = (place for place, event in enumerate(rest.events) if event not in rest.link_to and event not in stops)
    commands = np.array([place for place in held if place], int)
    tail, head = np.append(network.tail, commands), np.append(network.head, np.zeros_like(commands))

    def bears(milliseconds: int) -> bool:
        weight = np.append(network.weight, np.full(len(commands), -milliseconds * MILLISECOND))
        return run_search(replace(network, tail=tail, head=head, weight=weight))[0]

    longest = LONGEST // MILLISECOND
    return INFINITY if bears(longest) else last_that_holds(bears, 0, longest, 1000) * MILLISECOND
