"""Bounds that were written as dates. A plan holds them as times from one origin, and can be moved to another."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple

from msgspec import structs

from dispatcher.model import limits
from dispatcher.model.errors import InputError, Problem
from dispatcher.model.parts import ORIGIN
from dispatcher.model.plan import DateKey, Dates, Plan, Section
from dispatcher.model.times import INFINITY, LONGEST, show_about
from dispatcher.model.utc import date_at, show_date, utc_ns_of


class DatedBound(NamedTuple):
    key: DateKey
    place: int  # in the plan's links or constraints
    time_ns: int
    date: datetime


def since(origin_utc_ns: int, date: datetime) -> int:
    """Its time in a plan with this origin. Raises ValueError."""
    if abs(time_ns := utc_ns_of(date) - origin_utc_ns) > LONGEST:
        raise ValueError(f"{show_date(date)} is beyond the limit of 10 years from {_origin(origin_utc_ns)}")
    return time_ns


def bounds_from_origin(plan: Plan) -> Iterator[tuple[DateKey, int, int]]:
    """Each that could be a date, with its place and its time."""
    seen = Counter[tuple[Section, str]]()
    for section, records in _sections(plan).items():
        for place, each in enumerate(records):
            if each.start == ORIGIN:
                number = seen[section, each.end]
                seen[section, each.end] += 1
                yield DateKey(section, each.end, number, "min"), place, each.min_ns
                yield DateKey(section, each.end, number, "max"), place, each.max_ns


def dated_bounds(plan: Plan) -> Iterator[DatedBound]:
    """A bound that has moved since it was read, as in a repair, has moved its date too."""
    if (dates := plan.dates) is None:
        return
    for key, place, time_ns in bounds_from_origin(plan):
        if (date := dates.written.get(key)) and abs(time_ns) < INFINITY:
            origin_utc_ns = dates.origin_utc_ns
            if origin_utc_ns is not None and time_ns != _time_of(key, date, origin_utc_ns):
                outwards_ns = 999 if key.side == "max" else 0  # a date is in whole microseconds
                date = date_at(origin_utc_ns + time_ns + outwards_ns, date.tzinfo)
            yield DatedBound(key, place, time_ns, date)


def counted_from(plan: Plan, origin_utc_ns: int, is_stated: bool = True) -> Plan:
    """The same dates, as times from this origin. Raises InputError."""
    if plan.dates is None:
        return plan
    bounds = list(dated_bounds(plan))
    sections = _sections(plan)
    problems = []
    for bound in bounds:
        records = sections[bound.key.section]
        try:
            time_ns = _time_of(bound.key, bound.date, origin_utc_ns)
            records[bound.place] = structs.replace(records[bound.place], **{f"{bound.key.side}_ns": time_ns})
        except ValueError as error:
            problems.append(_problem(plan, bound, str(error)))
    if problems:
        raise InputError(*problems[: limits.PROBLEMS])
    dates = Dates({each.key: each.date for each in bounds}, origin_utc_ns, is_stated)
    links, constraints = tuple(sections["contingent"]), tuple(sections["constraints"])
    return replace(plan, links=links, constraints=constraints, dates=dates, is_derived=False)


def without_dates(plan: Plan) -> Plan:
    """The times stay, and no longer move with the origin."""
    return replace(plan, dates=None, is_derived=True) if plan.dates else plan


def passed_deadlines(plan: Plan) -> list[Problem]:
    """Any of them makes the plan uncontrollable."""
    passed = (each for each in dated_bounds(plan) if each.key.side == "max" and each.time_ns < 0)
    return [_problem(plan, each, has_passed(each.date, each.time_ns)) for each in islice(passed, limits.PROBLEMS)]


def has_passed(date: datetime, time_ns: int) -> str:
    return f"{show_date(date)} has passed: it is {show_about(-time_ns)} before {_origin(utc_ns_of(date) - time_ns)}"


def link_time(date: datetime, time_ns: int, side: str) -> int:
    """What the world brings about can be under way at the origin, but not over. Raises ValueError."""
    if time_ns < 0 and side == "max":
        raise ValueError(has_passed(date, time_ns))
    return max(time_ns, 0)


def _time_of(key: DateKey, date: datetime, origin_utc_ns: int) -> int:
    time_ns = since(origin_utc_ns, date)
    return link_time(date, time_ns, key.side) if key.section == "contingent" else time_ns


def _sections(plan: Plan) -> dict[Section, list[Any]]:
    return {"contingent": list(plan.links), "constraints": list(plan.constraints)}


def _problem(plan: Plan, bound: DatedBound, cause: str) -> Problem:
    line = plan.source.line_of(bound.key.section, bound.place)
    return Problem(plan.source.file, line, f"{bound.key.event}: {cause}")


def _origin(origin_utc_ns: int) -> str:
    return f"the origin, {show_date(date_at(origin_utc_ns))}"
