"""Wall-clock times, as nanoseconds since 1970 in UTC."""

import contextlib
import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo

from dispatcher.model.errors import quote

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EXAMPLE = "2027-01-05T10:00+01:00"
_DATE_START = re.compile(r"\s*\d{1,4}([-/.])\d\d?\1\d")
_DATE = re.compile(
    r"""(?P<year>\d{4})-(?P<month>\d\d?)-(?P<day>\d\d?)
    (?:(?:T|\s+)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d*))?)?
    \s*(?P<zone>Z|UTC|(?P<sign>[+-])(?P<hours>[01]?\d|2[0-3])(?::?(?P<minutes>[0-5]\d))?)?)?""",
    re.IGNORECASE | re.VERBOSE,
)


def parse_utc(value: datetime | str) -> int:
    """An ISO 8601 text without a zone is UTC. A datetime without one is local, as everywhere in Python."""
    try:
        moment = value.astimezone(UTC) if isinstance(value, datetime) else datetime.fromisoformat(value.strip().upper())
        return utc_ns_of(moment.replace(tzinfo=moment.tzinfo or UTC))
    except (ValueError, OverflowError, AttributeError):
        with contextlib.suppress(ValueError):  # any spelling that a plan may have
            return utc_ns_of(parse_date(value))
        raise ValueError(f"{quote(value)} is not a UTC time such as 2027-03-01T09:30:00Z") from None


def show_utc(time_ns: int) -> str:
    return (_EPOCH + timedelta(microseconds=time_ns // 1000)).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def is_date(value: object) -> bool:
    """Whether it is meant as one, rightly spelt or not."""
    return isinstance(value, date) or (isinstance(value, str) and _DATE_START.match(value) is not None)


def parse_date(value: object) -> datetime:
    """A date and time with its zone, in ISO 8601 or as YAML spells one. Raises ValueError."""
    found = _DATE.fullmatch(str(value).strip().replace("\N{MINUS SIGN}", "-"))
    if found is None:
        raise ValueError(f"{quote(value)} is not a date and time such as {_EXAMPLE}")
    if found["hour"] is None:
        raise ValueError(f"{quote(value)} needs a time of day and a zone, as in {_EXAMPLE}")
    if found["zone"] is None:
        raise ValueError(f"{quote(value)} has no time zone: add Z for UTC, or an offset as in {_EXAMPLE}")
    year, month, day, hour, minute, second = (int(each or 0) for each in found.groups()[:6])
    microsecond = int((found["fraction"] or "").ljust(6, "0")[:6])
    offset = timedelta(hours=int(found["hours"] or 0), minutes=int(found["minutes"] or 0))
    zone = timezone(-offset if found["sign"] == "-" else offset)
    try:
        return datetime(year, month, day, hour, minute, second, microsecond, zone)
    except ValueError as error:
        raise ValueError(f"{quote(value)} is not on the calendar: {error}") from None


def utc_ns_of(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1) * 1000


def date_at(utc_ns: int, zone: tzinfo | None = UTC) -> datetime:
    return (_EPOCH + timedelta(microseconds=utc_ns // 1000)).astimezone(zone)


def show_date(moment: datetime) -> str:
    """As short as is exact."""
    text = moment.isoformat(timespec="auto" if moment.second or moment.microsecond else "minutes")
    return text.replace("+00:00", "Z")
