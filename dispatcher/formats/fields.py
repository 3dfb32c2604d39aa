"""The keys of a plan file, and how each one's value is read."""

import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any, get_args

from dispatcher.formats.document import anything, flag, is_null, mapping, name, names, sequence
from dispatcher.model.errors import quote
from dispatcher.model.plan import NEVER, Delay, OnStale
from dispatcher.model.times import INFINITY, LONGEST, parse_time, parse_unit, show

VERSION = 1


def version(value: Any) -> int:
    if str(value).strip() not in (str(VERSION), f"{VERSION}.0"):
        raise ValueError(f"this release reads plans of version {VERSION}, not {quote(value)}")
    return VERSION


def unit(value: Any) -> int:
    return parse_unit(name(value))


def one_of(*words: str) -> Callable[[Any], str]:
    def word(value: Any) -> str:
        if (found := name(value).strip().lower()) not in words:
            raise ValueError(f"expected {', '.join(words[:-1])} or {words[-1]}")
        return found

    return word


def cost(value: Any) -> float:
    try:
        number = float(value) if isinstance(value, str | int | float | Decimal) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not 0 < number <= 1e9 or isinstance(value, bool):
        raise ValueError("expected a number above 0, and at most 1e9")
    return number


class Fields:
    """Converters for each kind of record, in a file whose bare numbers count in `unit_ns`."""

    def __init__(self, unit_ns: int) -> None:
        self._unit = unit_ns
        self._most = LONGEST // unit_ns
        ends = {"from": name, "to": name}
        reports = {"delay": self.delay, "timestamped": flag, "confirmed": flag}
        faults = {"on_fault": one_of("abort", "continue"), "patience": self.span}
        self.agent = {**reports, "jitter": self.span, "acks": flag, "notes": anything}
        self.link = {**ends, "min": self.time, "max": self.time, **reports, **faults, "notes": anything}
        self.constraint = {**ends, "min": self.lower, "max": self.upper, "cost": cost, "fixed": flag, "notes": anything}
        self.label = {
            "agent": name,
            "action": anything,
            "uses": names,
            "jitter": self.span,
            "external_report": flag,
            **faults,
            "on_stale": one_of(*get_args(OnStale)),
            "notes": anything,
        }
        self.activity = {
            "takes": self.duration,
            "lasts": self.duration,
            "after": self.after,
            "during": names,
            "start_after": self.lower,
            "end_by": self.upper,
            **reports,
            **self.label,
        }
        self.plan = {
            "version": version,
            "activities": mapping,
            "contingent": sequence,
            "constraints": sequence,
            "events": sequence,
            "agents": mapping,
            "labels": mapping,
            "unit": unit,
            "jitter": self.span,
            "name": lambda value: None if value in (None, "") else name(value),
            "notes": anything,
            "$schema": name,
        }

    def time(self, value: Any) -> int:
        if type(value) is int and -self._most <= value <= self._most:
            return value * self._unit
        return parse_time(value, self._unit)

    def span(self, value: Any) -> int:
        if not 0 <= (time := self.time(value)) < INFINITY:
            raise ValueError("must be finite and not negative")
        return time

    def lower(self, value: Any) -> int:
        if (time := -INFINITY if is_null(value) else self.time(value)) == INFINITY:
            raise ValueError("a minimum cannot be infinite")
        return time

    def upper(self, value: Any) -> int:
        if (time := INFINITY if is_null(value) else self.time(value)) == -INFINITY:
            raise ValueError("a maximum cannot be minus infinity")
        return time

    def delay(self, value: Any) -> Delay:
        if isinstance(value, str) and value.strip().lower() == "never":
            return NEVER
        least, most = _pair(value) if isinstance(value, list | tuple) else (value, value)
        delay = Delay(self.time(least), INFINITY if most == "never" else self.time(most))
        if not 0 <= delay.least_ns <= delay.most_ns:
            raise ValueError(f"needs 0 <= least <= most, not {show(delay.least_ns)} and {show(delay.most_ns)}")
        return delay

    def duration(self, value: Any) -> tuple[int, ...]:
        """One time, or two."""
        if not isinstance(value, list | tuple):
            return (self.span(value),)
        least, most = _pair(value)
        return self.span(least), self.upper(most)

    def after(self, value: Any) -> list[tuple[str, int, int]]:
        """Each predecessor with its window."""
        if isinstance(value, list | tuple):
            return [each for item in value for each in self.after(item)]
        if not isinstance(value, dict):
            return [(each, 0, INFINITY) for each in names(value)]
        windows = {name(key): _pair((0, None) if is_null(item) else item) for key, item in value.items()}
        if len(windows) < len(value):
            raise ValueError("a name is given twice, in two Unicode spellings")
        return [(key, 0 if is_null(low) else self.lower(low), self.upper(high)) for key, (low, high) in windows.items()]


def _pair(value: Any) -> tuple[Any, Any]:
    if isinstance(value, list | tuple) and len(value) == 2:
        return value[0], value[1]
    commas = isinstance(value, list) and len(value) > 2
    raise ValueError("expected [least, most]" + ("; inside [ ] write decimals with a point" if commas else ""))
