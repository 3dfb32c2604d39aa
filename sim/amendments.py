"""Changes that a simulated run is offered, each at a set time, and the origin from which their dates count."""

import os
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from dispatcher import CompiledPlan, Plan
from dispatcher.api.plans import own_origin, plan_of
from dispatcher.formats.change import ChangeSource, ChangeText, read_change
from dispatcher.formats.files import read_text
from dispatcher.model.dates import has_passed
from dispatcher.model.errors import refusal
from dispatcher.model.origins import StartAt, parse_start
from dispatcher.model.times import Time, parse_span
from dispatcher.model.utc import date_at, is_date, parse_date, utc_ns_of


class TimedChange:
    """It is read and checked once, however many runs it serves."""

    def __init__(self, when: int | datetime, source: ChangeSource) -> None:
        if isinstance(source, str | os.PathLike):
            source = ChangeText(read_text(source), str(source))
        self.when = when  # a time from the origin, or a date
        self.change = read_change(source)
        self._source = source

    @property
    def has_dates(self) -> bool:
        return isinstance(self.when, datetime) or self.change.has_dates

    def time_ns(self, origin_utc_ns: int) -> int:
        return utc_ns_of(self.when) - origin_utc_ns if isinstance(self.when, datetime) else self.when

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the text, as it may not have the file."""
        return TimedChange, (self.when, self._source)


Amendments = Iterable[tuple[Time | datetime, ChangeSource] | TimedChange]


def read_amendments(amendments: Amendments) -> list[TimedChange]:
    """In order of time, and then as given. Those at a date are last, as the origin is not known yet."""
    changes = [each if isinstance(each, TimedChange) else _timed(*each) for each in amendments]
    return sorted(changes, key=lambda each: (isinstance(each.when, datetime), each.when))


def names_in(changes: Iterable[TimedChange]) -> set[str]:
    return {name for each in changes for name in each.change.names()}


def _refuse_those_before(origin_utc_ns: int, changes: Iterable[TimedChange]) -> None:
    for each in changes:
        if isinstance(each.when, datetime) and (time_ns := each.time_ns(origin_utc_ns)) < 0:
            raise refusal("", f"the time of a change: {has_passed(each.when, time_ns)}")


def _timed(time: Time | datetime, source: ChangeSource) -> TimedChange:
    try:
        when = parse_date(time) if is_date(time) else parse_span(time)
    except ValueError as error:
        raise refusal("", f"the time of a change: {error}") from None
    return TimedChange(when, source)


def origin_of(plan: Plan | CompiledPlan, changes: Sequence[TimedChange], start_at: StartAt) -> datetime | None:
    """`start_at`, or else the plan's own, or else now. None if no date is given anywhere."""
    start = parse_start(start_at)
    if start.utc_ns is None and not (plan_of(plan).dates or any(each.has_dates for each in changes)):
        return None
    own_utc_ns = own_origin(plan) if start_at is None else None
    origin_utc_ns = start.origin_utc_ns() if own_utc_ns is None else own_utc_ns
    _refuse_those_before(origin_utc_ns, changes)
    return date_at(origin_utc_ns)
