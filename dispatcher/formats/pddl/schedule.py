"""Finds the valid schedule that a planner's printed times stand for."""

import heapq
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from dispatcher.formats.pddl.execution import Execution, Reading
from dispatcher.formats.pddl.grounding import Ground, Task
from dispatcher.formats.pddl.orderings import Orderings
from dispatcher.formats.pddl.ranges import Range
from dispatcher.formats.pddl.steps import TICK, Step
from dispatcher.model.errors import InputError, refusal
from dispatcher.model.parts import Link
from dispatcher.model.times import SECOND

_MOVES_EACH = 100  # on average; times that keep moving are going round a circle


class Schedule(NamedTuple):
    execution: Execution
    durations: list[Fraction]
    separation: Fraction

    @property
    def orderings(self) -> Orderings:
        return self.execution.orderings

    def check_spread(self, steps: Sequence[Step], links: Sequence[Link]) -> None:
        """Raises InputError unless all that each step's link allows is valid."""
        spans = {}
        for index in range(len(steps)) if self.execution.mind_duration else ():
            link, planned_ns = links[index], round(self.durations[index] * SECOND)
            changes = [link.min_ns - planned_ns, link.max_ns - planned_ns]
            if (steps[index].start or 0) >= 0:  # otherwise only its remainder was planned
                changes.append(0)  # the orderings are those of the planner's own duration
            if any(changes):
                exact = self.execution.exact[index]
                spans[index] = Range(exact + Fraction(min(changes), SECOND), exact + Fraction(max(changes), SECOND))
        if not self.execution.mind_duration.isdisjoint(spans):
            self.execution.repeat(spans)


def valid_schedule(task: Task, steps: Sequence[Step], grounds: Sequence[Ground], file: str) -> Schedule:
    """Raises InputError if there is none."""
    schedule = _first_valid(task, steps, grounds, file)
    if knot := schedule.orderings.knot():
        one, other = (steps[each.step] if each.step >= 0 else None for each in knot)
        cause = f"{other} interferes with {one or 'another happening'} at the same time, with no room between them"
        raise refusal(file, f"the plan is not valid: {cause}", other and other.line)
    return schedule


def _first_valid(task: Task, steps: Sequence[Step], grounds: Sequence[Ground], file: str) -> Schedule:
    """The printed one, or else one that would be printed so, or else one in the printed order."""
    printed = Execution(task, Reading(steps, _nearly_as_printed, False), grounds, file)
    try:
        printed.run()
    except InputError as error:
        failure, furthest = error, len(printed.orderings.nodes) - 1
    else:
        gaps = (gap for _, _, gap in printed.orderings.separations() if gap > 0)
        return Schedule(printed, printed.durations, min([TICK, *gaps]))
    for reading in _readings(steps, grounds):
        execution = Execution(task, reading, grounds, file)
        try:
            execution.run()
        except InputError as error:
            if (reached := len(execution.orderings.nodes)) > furthest:  # past whatever only the rounding caused
                failure, furthest = error, reached
            continue
        durations, slack = execution.durations, Fraction(0)
        if reading.lasts is _as_printed:
            durations = list(map(_nearly_as_printed, steps, execution.exact))
            slack = _give_durations(execution, durations)
        for separation in (TICK, TICK / 10, Fraction(0)):
            with suppress(_NoRoom):
                _move_into_order(execution.orderings, steps, separation, slack)
                return Schedule(execution, durations, separation or TICK)
    raise failure


def _readings(steps: Sequence[Step], grounds: Sequence[Ground]) -> Iterator[Reading]:
    yield Reading(steps, _exactly, True)
    yield Reading(steps, _to_the_planners_digits, True)
    # A duration that the planner was free to choose may be a little longer or shorter than it printed.
    free = {index for index, each in enumerate(zip(steps, grounds, strict=True)) if _was_chosen(*each)}
    for way in (1, -1) if free else ():
        yield Reading([_stretched(each, way) if at in free else each for at, each in enumerate(steps)], _exactly, True)
    yield Reading(steps, _as_printed, False)


def _give_durations(execution: Execution, durations: Sequence[Fraction]) -> Fraction:
    """Moves each end to suit. Returns how much later any step may have to start for that."""
    errors = [new - old for new, old in zip(durations, execution.durations, strict=True)]
    nodes = execution.orderings.nodes
    nodes[:] = (node._replace(time=node.time + errors[node.step]) if node.role == "end" else node for node in nodes)
    return sum((abs(each) + TICK for each in errors), Fraction(0))


def _was_chosen(step: Step, ground: Ground) -> bool:
    is_fixed = ground.durations is None or any(sign == "=" for sign, _ in ground.durations)
    return not is_fixed and step.duration is not None and step.duration.denominator > 1


def _stretched(step: Step, way: int) -> Step:
    half = step.rounding.duration / 2
    return step._replace(duration=(step.duration or 0) + way * half, rounding=step.rounding._replace(duration=half))


def _as_printed(step: Step, exact: Fraction) -> Fraction:
    return step.duration or exact


def _nearly_as_printed(step: Step, exact: Fraction) -> Fraction:
    """Unless that is off by more than a separation would make up for."""
    return step.duration if step.duration and abs(step.duration - exact) <= TICK / 2 else exact


def _exactly(step: Step, exact: Fraction) -> Fraction:
    return exact


def _to_the_planners_digits(step: Step, exact: Fraction) -> Fraction:
    """Some planners round each duration before they add them up."""
    finest = min(step.rounding.finest, TICK)
    return (finest and round(exact / finest) * finest) or exact


class _NoRoom(Exception):
    """The orderings cannot all be met within the rounding."""


def _move_into_order(orderings: Orderings, steps: Sequence[Step], separation: Fraction, slack: Fraction) -> None:
    """Gives each node the earliest time that meets the orderings, within its rounding or up to `slack` later."""
    nodes = orderings.nodes
    starts = {node.step: number for number, node in enumerate(nodes) if node.role in ("start", "instant")}
    owner = [starts.get(node.step, number) for number, node in enumerate(nodes)]  # a step moves as a whole
    widest = max((step.rounding.start for step in steps), default=Fraction(0))
    room = {"timed": Fraction(0), "junction": widest + 1}
    most = {each: room.get(nodes[each].role, steps[nodes[each].step].rounding.start / 2) for each in owner}
    shift = {each: -min(limit, abs(nodes[each].time)) for each, limit in most.items()}
    most = {each: limit if nodes[each].role == "timed" else limit + slack for each, limit in most.items()}
    pushes: dict[int, list[tuple[int, Fraction]]] = {each: [] for each in most}
    for then, into in enumerate(orderings.into):
        for first, edge in into.items():
            if owner[first] != owner[then] and not nodes[first].role == nodes[then].role == "timed":
                lead = nodes[first].time + separation * edge.strict - nodes[then].time
                pushes[owner[first]].append((owner[then], lead))
    waiting, queued = sorted(most), set(most)
    for _ in range(_MOVES_EACH * len(nodes) + 1):
        if not waiting:
            orderings.nodes = [node._replace(time=node.time + shift[owner[at]]) for at, node in enumerate(nodes)]
            return
        first = heapq.heappop(waiting)
        queued.remove(first)
        for then, lead in pushes[first]:
            if shift[first] + lead > most[then]:
                raise _NoRoom
            if shift[first] + lead > shift[then]:
                shift[then] = shift[first] + lead
                if then not in queued:
                    queued.add(then)
                    heapq.heappush(waiting, then)
    raise _NoRoom
