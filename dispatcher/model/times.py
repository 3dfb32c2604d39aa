"""Exact times. Inside the package every time is a whole number of nanoseconds."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from decimal import ROUND_HALF_EVEN, Context, Decimal, DecimalException
from numbers import Rational

from dispatcher.model.errors import quote, suggestion
from dispatcher.model.utc import is_date

MILLISECOND = 10**6
SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
LONGEST = 3653 * DAY  # any ten years, leap days included
ENDLESS = LONGEST + SECOND  # what a link's infinite max counts as in a proof: more than any bound allows
INFINITY = 2**62  # far beyond LONGEST, yet a few times can be added to it in 64 bits

UNITS = {
    name: size
    for size, names in {
        MILLISECOND: "ms msec millisecond milliseconds",
        SECOND: "s sec secs second seconds",
        MINUTE: "min mins minute minutes",
        HOUR: "h hr hrs hour hours",
        DAY: "d day days",
    }.items()
    for name in names.split()
}

SYMBOLS = {MILLISECOND: "ms", SECOND: "s", MINUTE: "min", HOUR: "h", DAY: "d"}

Time = int | float | str | Decimal | Rational | timedelta
"""A time as Python callers give it: a number, a text such as "1.5 min", or a timedelta."""

_shown_unit: ContextVar[int | None] = ContextVar("shown_unit", default=None)
_EXACT = Context(prec=80)
_QUANTITY = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*([a-zµμ]*)")
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_INFINITE = re.compile(r"([+-]?)(?:\.?inf|infinity|∞)")


def parse_time(value: object, unit: int = SECOND) -> int:
    """Nanoseconds, or ±INFINITY for "inf". A bare number counts in `unit`. Raises ValueError."""
    if isinstance(value, timedelta):
        return _within_limit(value // timedelta(microseconds=1) * 1000, value)
    if isinstance(value, Rational) and not isinstance(value, bool):
        return _within_limit(round(_EXACT.divide(int(value.numerator) * unit, int(value.denominator))), value)
    if is_date(value):
        raise ValueError(f"{quote(value)} is a date, but this is a duration: write one such as '1.5 min'")
    if not isinstance(value, str | float | Decimal):
        raise ValueError("expected a time, such as 90, 0.25 or '1.5 min'")
    text = str(value).strip().lower().replace("\N{MINUS SIGN}", "-")
    if quantity := _QUANTITY.fullmatch(text):
        return _scale(_decimal_point(quantity[1]), parse_unit(quantity[2]) if quantity[2] else unit, value)
    if infinite := _INFINITE.fullmatch(text):
        return -INFINITY if infinite[1] == "-" else INFINITY
    if clock := _CLOCK.fullmatch(text):
        first, second = int(clock[1]), int(clock[2])
        if clock[3] is None:
            total = first * 60 + second
            raise ValueError(f"{quote(value)} is ambiguous: write '{total} s' or '{total} min'")
        return _within_limit(first * HOUR + second * MINUTE + _scale(clock[3], SECOND, value), value)
    raise ValueError(f"{quote(value)} is not a time: write a number and perhaps a unit, such as '1.5 min'")


def parse_span(value: object) -> int:
    """A finite time that is not negative, in seconds unless it has a unit."""
    time = parse_time(value)
    if not 0 <= time < INFINITY:
        raise ValueError(f"{quote(value)} must be finite and not negative")
    return time


def parse_unit(name: str) -> int:
    size = UNITS.get(name.strip().lower())
    if size is None:
        raise ValueError(f"unknown unit {quote(name)}: use ms, s, min, h or d{suggestion(name, UNITS)}")
    return size


def _decimal_point(number: str) -> str:
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", number):
        whole = number.replace(",", "")
        fraction = number.replace(",", ".")
        raise ValueError(f"{quote(number)} is ambiguous: write {whole} or {fraction}")
    return number.replace(",", ".")


def _scale(number: str, unit: int, written: object) -> int:
    try:
        scaled = _EXACT.multiply(Decimal(number), unit).to_integral_value(ROUND_HALF_EVEN)
    except DecimalException:
        raise ValueError(f"{quote(written)} is out of range: the limit is 10 years") from None
    return _within_limit(scaled, written)


def _within_limit(time: int | Decimal, written: object) -> int:
    if not -LONGEST <= time <= LONGEST:
        raise ValueError(f"{quote(written)} is beyond the limit of 10 years")
    return int(time)


def seconds(time: int) -> int | Decimal | str:
    """A time as files and JSON carry it: exact seconds, or "inf"."""
    if abs(time) >= INFINITY:
        return "inf" if time > 0 else "-inf"
    if time % SECOND == 0:
        return time // SECOND
    whole, fraction = divmod(abs(time), SECOND)
    return Decimal(f"{'-' if time < 0 else ''}{whole}.{fraction:09}".rstrip("0"))


@contextmanager
def shown_in(unit_ns: int) -> Iterator[None]:
    """Within this, in this thread, times for people are in a plan's unit."""
    token = _shown_unit.set(unit_ns)
    try:
        yield
    finally:
        _shown_unit.reset(token)


def in_unit(time: int, unit_ns: int) -> str:
    """The number alone, rounded, but to no fewer than two digits."""
    count = Decimal(time) / unit_ns
    places = max({HOUR: 3, DAY: 4}.get(unit_ns, 2), 1 - count.adjusted() if count else 0)
    return f"{count:.{places}f}".rstrip("0").rstrip(".")


def show(time: int) -> str:
    """A time for people, exactly: "45 s", "20 min", "1249.5 s"."""
    if abs(time) >= INFINITY:
        return str(seconds(time))
    if (unit_ns := _shown_unit.get()) and time * 100 % unit_ns == 0:
        return f"{in_unit(time, unit_ns)} {SYMBOLS[unit_ns]}"
    for size, unit in ((HOUR, "h"), (MINUTE, "min")):
        if time % size == 0 and abs(time) > size:
            return f"{time // size} {unit}"
    return f"{Decimal(seconds(time)):f} s"


def show_about(time: int) -> str:
    """A measured time for people. In seconds, it is to the millisecond (or the microsecond, below that)."""
    if abs(time) >= INFINITY:
        return show(time)
    if (unit_ns := _shown_unit.get() or SECOND) != SECOND:
        return f"{in_unit(time, unit_ns)} {SYMBOLS[unit_ns]}"
    return f"{Decimal(seconds(round(time, -6 if abs(time) >= MILLISECOND else -3))):f} s"


def show_range(least: int, most: int) -> str:
    return show(least) if least == most else f"{show(least)} to {show(most)}"
