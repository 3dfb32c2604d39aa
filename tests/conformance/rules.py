"""The five rules of docs/reference/execution.md, judged on the logbook. Of the run they take only what it claims."""

from collections import Counter

from dispatcher import SECOND
from tests.conformance.script import TOLERANCE

_MARGIN = 2 * TOLERANCE  # the tolerance, and as much again for a robot that has to wait for a core
_COPIES_A_SECOND = 4
_EXTRA_COPIES = 5  # the first, and those for a hello, an outage or a resume


def breaches(plan, logbook, claims):
    """Each as (the rule's number, what happened)."""
    return [
        *((1, f"{name} was left on") for name, deeds in logbook.story().items() if deeds[-1] == "on"),
        *((2, text) for text in _not_once(plan, logbook, claims)),
        *((3, text) for text in _too_soon(plan, logbook)),
        *((4, text) for text in _groundless(plan, logbook, claims)),
        *((5, text) for text in _unbounded(logbook)),
    ]


def _not_once(plan, logbook, claims):
    for name in plan.activities:
        starts = len(logbook.times(name, "on"))
        if starts > 1 or (starts == 0 and claims["ok"]):
            yield f"{name} was started {starts} times"


def _too_soon(plan, logbook):
    """A late command may break a maximum, but nothing follows it too soon. Only an abort may cut a step short."""
    for constraint in plan.constraints:
        gap = _gap(plan, logbook, constraint)
        is_cancelled = logbook.times(f"cancel {constraint.end}", "heard")
        if gap is not None and gap < constraint.min_ns / SECOND - _MARGIN and not is_cancelled:
            yield f"{constraint.end} came {gap:.3f} s after {constraint.start}"


def _groundless(plan, logbook, claims):
    for constraint, status in zip(plan.constraints, claims["verdicts"], strict=True):
        gap = _gap(plan, logbook, constraint)
        holds = gap is not None and constraint.min_ns / SECOND - _MARGIN <= gap <= constraint.max_ns / SECOND + _MARGIN
        if status == "met" and not holds:
            yield f"{constraint.start} to {constraint.end} is called met, but the gap was {gap}"
    for name, deeds in logbook.story().items():
        if {"failed", "lost"} & {*deeds} and claims["ok"]:
            yield f"the run is called OK, but {name} {deeds[-1]}"


def _unbounded(logbook):
    for command, copies in Counter(each.name for each in logbook.entries() if each.deed == "heard").items():
        first, *_, last = logbook.times(command, "heard") * 2
        if copies > _EXTRA_COPIES + _COPIES_A_SECOND * (last - first):
            yield f"{command} came {copies} times in {last - first:.3f} s"


def _gap(plan, logbook, constraint):
    """None unless both events happened."""
    start, end = (_times_of(plan, logbook, event) for event in (constraint.start, constraint.end))
    return end[0] - start[0] if start and end else None


def _times_of(plan, logbook, event):
    activity = plan.activity_at[event]
    if event == activity.start:
        return logbook.times(activity.name, "on")
    return logbook.times(activity.name, "done" if event in plan.link_to else "stopped")
