"""The start time of a run, as users give it."""

import time
from datetime import datetime
from typing import NamedTuple

from dispatcher.model.errors import refusal
from dispatcher.model.times import SECOND, parse_span
from dispatcher.model.utc import parse_utc

StartAt = datetime | str | None
"""A date and time, or a time from now such as "+5s". None is now."""


class Start(NamedTuple):
    utc_ns: int | None  # None if it counts from now
    in_ns: int

    def origin_utc_ns(self) -> int:
        """For a question about a plan. Now is the next whole second, so that the times in the answer are round."""
        return -(-time.time_ns() // SECOND) * SECOND + self.in_ns if self.utc_ns is None else self.utc_ns


def parse_start(start_at: StartAt) -> Start:
    try:
        if isinstance(start_at, str) and start_at.startswith("+"):
            return Start(None, parse_span(start_at))
        return Start(None if start_at is None else parse_utc(start_at), 0)
    except ValueError as error:
        raise refusal("start_at", str(error)) from None
