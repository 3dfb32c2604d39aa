"""Turns orderings into constraints: drops those that others imply, and sets the separations."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from random import Random

from dispatcher.formats.pddl.expressions import show
from dispatcher.formats.pddl.orderings import Edge, Orderings
from dispatcher.formats.pddl.schedule import Schedule
from dispatcher.model.parts import ORIGIN, Constraint, Link
from dispatcher.model.times import SECOND

_HORIZON = 4096  # how many nodes back a path is looked for, which keeps time and memory linear
_PASSES = 4  # ordering one fact's twins can make a step wait that is a twin for another fact


def constraints(
    schedule: Schedule, links: Sequence[Link], begun: Collection[int], zero_ns: int, suffix: str
) -> Iterator[Constraint]:
    """The planner's own schedule meets the result, if it had its separations.

    `links` has one for each step. Those that have `begun` are past their starts. The problem's time 0 is `zero_ns`
    in the plan, and `suffix` keeps new events apart from those of earlier plans.
    """
    orderings = schedule.orderings
    nodes = orderings.nodes
    times = [round(node.time * SECOND) for node in nodes]
    separation = max(round(schedule.separation * SECOND), 1)
    past = {number for number, node in enumerate(nodes) if node.step in begun and node.role == "start"}
    for then, into in enumerate(orderings.into if past else ()):
        orderings.into[then] = {first: edge for first, edge in into.items() if past.isdisjoint((first, then))}
    orderings.twins = [
        (fact, rest)
        for fact, members in orderings.twins
        if len(rest := [each for each in members if nodes[each].step not in begun]) > 1
    ]
    needed, twins = _keep_twins_apart(orderings, links, separation)
    shifts = {step: Random(step).randint(0, separation // 10) for step in twins}
    deadlines = any(node.role == "timed" for node in nodes)
    free = {node.step: times[number] for number, node in enumerate(nodes) if node.role in ("start", "instant")}

    def event(number: int, leaving: bool) -> str:
        node = nodes[number]
        if node.role == "junction":
            return f"junction#{number}{suffix}"
        # An instantaneous action may be given a duration, and then takes effect at some time within it.
        at_end = node.role == "end" or (node.role == "instant" and leaving)
        return links[node.step].end if at_end else links[node.step].start

    for first, then, (strict, cause) in needed:
        shift = shifts.get(nodes[then].step, 0)
        why = show(cause)
        least = separation - shift if strict else min(shift, times[then] - times[first])
        if nodes[then].role != "end":
            free.pop(nodes[then].step, None)
        if nodes[first].role != "timed" and nodes[then].role != "timed":
            yield Constraint(event(first, True), event(then, False), least, fixed=True, notes=why)
        elif nodes[first].role != "timed":
            yield Constraint(ORIGIN, event(first, True), max_ns=zero_ns + times[then] - least, notes=why)
        elif nodes[then].role != "timed":
            yield Constraint(ORIGIN, event(then, False), zero_ns + times[first] + least, notes=why)
    for step, planned in free.items():
        if step in shifts and (planned or not deadlines):
            yield Constraint(ORIGIN, links[step].start, zero_ns + shifts[step])


def _keep_twins_apart(
    orderings: Orderings, links: Sequence[Link], separation: int
) -> tuple[list[tuple[int, int, Edge]], set[int]]:
    """The orderings that are needed, and the steps to shift.

    PDDL lets two steps give a fact one value at the same instant, but unified-planning's validator does not.
    To stay independent, each is shifted by its own odd fraction of the separation. That has no hold on a step
    which must wait so as to end after something else, so such a step and its twins are ordered after all.
    """
    nodes = orderings.nodes
    loose = orderings.twins
    needed = list(_needed(orderings, links, separation))
    for _ in range(_PASSES):
        waiting = {nodes[then].step for _, then, _ in needed if nodes[then].role == "end"}
        phases = loose
        loose = []
        for fact, members in phases:
            if any(nodes[each].step in waiting for each in members):
                for first, then in pairwise(each for each in members if nodes[each].role != "timed"):
                    orderings.order(first, then, True, fact)
            else:
                loose.append((fact, members))
        if len(loose) == len(phases):
            break
        needed = list(_needed(orderings, links, separation))
    return needed, {nodes[each].step for _, members in loose for each in members} - {-1}


def _needed(orderings: Orderings, links: Sequence[Link], separation: int) -> Iterator[tuple[int, int, Edge]]:
    """A transitive reduction. Only a path with a separation in it replaces an ordering that has one."""
    window = (1 << _HORIZON) - 1
    # Bit k stands for the node k places back: it is no later, or it is earlier by a separation.
    paths: dict[int, tuple[int, int]] = {}
    starts = {node.step: number for number, node in enumerate(orderings.nodes) if node.role == "start"}
    for then, node in enumerate(orderings.nodes):
        own = starts[node.step] if node.role == "end" else None
        into = orderings.into[then]
        steps = {first: edge.strict for first, edge in into.items()}
        if own is not None:
            steps[own] = links[node.step].min_ns >= separation
        no_later = earlier = 0
        for first in sorted(steps, reverse=True):
            back = then - first
            strict = steps[first]
            if 0 < back < _HORIZON:
                if (earlier if strict else no_later) >> back & 1:
                    continue
                reached, separated = paths[first]
                no_later |= (reached | 1) << back
                earlier |= (reached | 1 if strict else separated) << back
            if first != own:
                yield first, then, into[first]
        paths[then] = no_later & window, earlier & window
        paths.pop(then - _HORIZON, None)
