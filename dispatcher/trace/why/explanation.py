"""One link in a chain of causes."""

from typing import NamedTuple


class Explanation(NamedTuple):
    event: str
    lines: list[str]  # what happened, then why
    cause: str | None  # the event to ask about next
