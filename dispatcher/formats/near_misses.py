"""Warnings for event names that look like typing mistakes, which would silently make a new event."""

import re
from collections import Counter
from typing import NamedTuple

from dispatcher.model.errors import Problem, quote
from dispatcher.model.plan import ORIGIN, Plan

_MOST_COMPARISONS = 50_000  # keeps a large plan with many loose ends quick to read


class _Slip(NamedTuple):
    """An event that only one constraint names, and that looks like another."""

    written: str
    meant: str
    constraint: int


def near_misses(plan: Plan, declared: list[str]) -> tuple[Problem, ...]:
    slips = _slips(plan, declared)
    warnings = [_warning(plan, slip) for slip in slips]
    if not any(slip.meant == ORIGIN for slip in slips):
        warnings += _false_origins(plan)
    return tuple(warnings)


def _warning(plan: Plan, slip: _Slip) -> Problem:
    cause = f"{quote(slip.written)} is named only here; did you mean {quote(slip.meant)}?"
    return Problem(plan.source.file, plan.source.line_of("constraints", slip.constraint), cause)


def _false_origins(plan: Plan) -> list[Problem]:
    """However often it is named, such an event is free to move, and its deadlines mean nothing."""
    found = [event for event in ("Origin", "ORIGIN", " origin", "origin ", " origin ") if event in plan.index]
    return [Problem(plan.source.file, None, f"{quote(event)} is not time 0; did you mean 'origin'?") for event in found]


def _slips(plan: Plan, declared: list[str]) -> list[_Slip]:
    known = {ORIGIN, *declared, *plan.link_to, *plan.activity_at, *(link.start for link in plan.links)}
    if len(known) == len(plan.events):
        return []
    mentions = [(event, index) for index, each in enumerate(plan.constraints) for event in {each.start, each.end}]
    counts = Counter(event for event, _ in mentions)
    lonely = [(event, index) for event, index in mentions if counts[event] == 1 and event not in known]
    slips = []
    for event, index in sorted(lonely)[: 1 + _MOST_COMPARISONS // len(plan.events)]:
        if meant := _look_alike(event, plan):
            slips.append(_Slip(event, meant, index))
    return slips


def _look_alike(event: str, plan: Plan) -> str | None:
    from difflib import get_close_matches

    if event in plan.activities:
        return plan.activities[event].end
    # Names that differ only in their numbers, such as step1 and step2, are a series and no slip.
    series = re.compile(r"\d+".join(map(re.escape, re.split(r"\d+", event[:200]))))
    others = {other.casefold()[:200]: other for other in plan.events if not series.fullmatch(other[:200])}
    close = get_close_matches(event.casefold()[:200], others, n=1, cutoff=0.8)
    return others[close[0]] if close else None
