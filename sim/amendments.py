"""Changes that a simulated run is offered, each at a set time."""

import os
from collections.abc import Iterable
from typing import Any

from dispatcher.formats.change import ChangeSource, ChangeText, read_change
from dispatcher.formats.files import read_text
from dispatcher.model.errors import refusal
from dispatcher.model.times import Time, parse_span


class TimedChange:
    """It is read and checked once, however many runs it serves."""

    def __init__(self, time_ns: int, source: ChangeSource) -> None:
        if isinstance(source, str | os.PathLike):
            source = ChangeText(read_text(source), str(source))
        self.time_ns = time_ns
        self.change = read_change(source)
        self._source = source

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the text, as it may not have the file."""
        return TimedChange, (self.time_ns, self._source)


Amendments = Iterable[tuple[Time, ChangeSource] | TimedChange]


def read_amendments(amendments: Amendments) -> list[TimedChange]:
    """In order of time, and then as given."""
    changes = [each if isinstance(each, TimedChange) else _timed(*each) for each in amendments]
    return sorted(changes, key=lambda each: each.time_ns)


def names_in(changes: Iterable[TimedChange]) -> set[str]:
    return {name for each in changes for name in each.change.names()}


def _timed(time: Time, source: ChangeSource) -> TimedChange:
    try:
        time_ns = parse_span(time)
    except ValueError as error:
        raise refusal("", f"the time of a change: {error}") from None
    return TimedChange(time_ns, source)
