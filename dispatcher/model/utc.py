"""Wall-clock times, as nanoseconds since 1970 in UTC."""

from datetime import UTC, datetime, timedelta

from dispatcher.model.errors import quote

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def parse_utc(value: datetime | str) -> int:
    """An ISO 8601 text without a zone is UTC. A datetime without one is local, as everywhere in Python."""
    try:
        moment = value.astimezone(UTC) if isinstance(value, datetime) else datetime.fromisoformat(value.strip().upper())
        return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1) * 1000
    except (ValueError, OverflowError):
        raise ValueError(f"{quote(value)} is not a UTC time such as 2027-03-01T09:30:00Z") from None


def show_utc(time_ns: int) -> str:
    return (_EPOCH + timedelta(microseconds=time_ns // 1000)).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
