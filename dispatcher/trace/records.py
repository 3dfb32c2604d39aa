"""Every kind of record: the executive's, and those that the runtime adds. docs/traces.md describes each field."""

from typing import Any

from dispatcher.executive.records import (
    Assumed,
    Buffered,
    Cancelled,
    Decision,
    Disconnected,
    Dispatched,
    Failed,
    Fault,
    Ignored,
    Input,
    Interrupted,
    Missing,
    Party,
    Paused,
    Reconnected,
    Record,
    Reported,
    Resumed,
    Stalled,
    Stopped,
)

__all__ = [
    "Assumed",
    "Buffered",
    "Cancelled",
    "Deaf",
    "Disconnected",
    "Dispatched",
    "Failed",
    "Fault",
    "Finished",
    "Header",
    "Ignored",
    "Interrupted",
    "Missing",
    "Paused",
    "Reconnected",
    "Record",
    "Rejected",
    "Reported",
    "Resumed",
    "Sent",
    "Stalled",
    "Started",
    "Stopped",
    "Truth",
]

FORMAT = "dispatcher-trace"
VERSION = 1


class Header(Record, frozen=True):
    """The first line: all that is needed to rebuild the executive."""

    format: str
    version: int
    incomplete: bool  # the run went on after the trace could no longer be written
    run: str
    world: str
    speed: float
    tolerance_ns: int
    on_fault: str  # "abort", "continue" or "custom"
    patience_ns: int
    plan_file: str
    compiled: Any


class Started(Record, frozen=True):
    """The origin is fixed."""

    origin_utc_ns: int


class Sent(Record, frozen=True):
    """The command for this event has left the process."""

    event: str


class Deaf(Record, frozen=True):
    """The process could not listen from `since_ns` until now: it was stopped, or its event loop was blocked."""

    since_ns: int
    held: tuple[str, ...] = ()  # commands that were decided before, and left only now


class Truth(Record, frozen=True):
    """When a simulator knows that an event happens; None if it was cancelled first. The executive never sees it."""

    event: str
    at_ns: int | None
    duration_ns: int | None = None
    delay_ns: int | None = None


class Rejected(Record, frozen=True):
    """A message that was malformed, or not for this run."""

    reason: str
    text: str


class Finished(Record, frozen=True):
    """The last line: the world has been told."""

    ok: bool
    reason: str
    blame: Party | None


AnyRecord = Header | Started | Sent | Deaf | Truth | Rejected | Finished | Input | Decision
