"""Settles what the layout of a planner's output leaves open, by asking which of its steps solve the problem."""

import heapq
from collections.abc import Callable, Iterator
from itertools import pairwise

from dispatcher.formats.pddl.steps import Step
from dispatcher.model.errors import Problem, refusal

Solves = Callable[[list[Step]], bool]
_MOST_SEAMS = 16  # that are tried at a time


def the_plan(steps: list[Step], solves: Solves, file: str) -> tuple[list[Step], list[Problem]]:
    """The steps that are meant, and a warning if those are not all."""
    steps = _last_solution(steps, solves, file)
    firsts: dict[Step, Step] = {}
    again = [
        each for each in steps if each.start is not None and firsts.setdefault(each._replace(line=0), each) != each
    ]
    if not again or not solves(once := list(firsts.values())):
        return steps, []
    cause = f"{again[0]} is given again for the same time"
    if solves(steps):
        remedy = "delete the repeat, or give it another time"
        raise refusal(file, f"{cause}, and the plan is valid with or without the repeat: {remedy}", again[0].line)
    return once, [Problem(file, again[0].line, f"{cause}; each such step runs once, as twice is not valid")]


def _last_solution(steps: list[Step], solves: Solves, file: str) -> list[Step]:
    # If the goal needs no steps, no planner had reason to print any, and being a solution tells nothing.
    while (seams := dict(_seams(steps))) and not solves([]):
        ends = [at for at in _likeliest(steps, seams, 1) if solves(steps[:at])]
        begins = [at for at in _likeliest(steps, seams, -1) if solves(steps[at:])]
        if ends and (rivals := [at for at in begins if at >= min(ends)]):
            if apart := [at for at in rivals if seams[at]]:
                steps = steps[max(apart) :]
                continue
            doubt, cause = max(rivals), "the steps above this line solve the problem, and so do those from here on"
        elif apart := [at for at in ends if seams[at] or (steps[at].start or 0) <= (steps[0].start or 0)]:
            doubt, cause = max(apart), "the steps above this line solve the problem; the rest may be a plan cut short"
        elif apart := [at for at in begins if seams[at]]:
            doubt, cause = max(apart), "the steps from this line on solve the problem without those above"
        else:
            break
        remedy = (
            "Keep only the plan that you want. If all is one plan, sort it by time and leave no lines between steps"
        )
        raise refusal(file, f"this may be more than one plan: {cause}. {remedy}", steps[doubt].line)
    return steps


def _likeliest(steps: list[Step], seams: dict[int, bool], way: int) -> list[int]:
    """A new solution goes back furthest in time. Of equals, the first are taken, or with -1 the last."""
    return heapq.nsmallest(_MOST_SEAMS, seams, key=lambda at: (steps[at].start or 0, not seams[at], way * at))


def _seams(steps: list[Step]) -> Iterator[tuple[int, bool]]:
    """Where time goes back so that another solution could begin, and whether other lines stand in between."""
    latest = 0.0
    for at, (before, step) in enumerate(pairwise(steps), 1):
        previous, start = float(before.start or 0), float(step.start or 0)
        latest = max(latest, previous)
        is_apart = step.line != (before.line or 0) + 1
        if start <= latest if is_apart else start < previous:
            yield at, is_apart
