"""The way in to a run, for worlds and operators."""

from collections.abc import Callable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Protocol

from dispatcher.executive import records as r
from dispatcher.executive.lifecycle import UNDER_WAY, WAITING
from dispatcher.formats.document import name
from dispatcher.model.errors import quote
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, LONGEST, SECOND, Time, parse_time
from dispatcher.model.utc import parse_utc
from dispatcher.runtime.clock import Clock
from dispatcher.runtime.diagnostics import Diagnostics
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.runtime.messages import Dispatch, dispatch_message
from dispatcher.trace.records import Rejected, Sent, Truth

_TEXT_LIMIT = 1000
_MOST_REJECTIONS = 10_000  # so that a flood of rubbish cannot fill the disk
_CATCH_UP_SECONDS = 2  # for robots to report again after a loss of contact


class Desk(Protocol):
    """What stands behind a port: a run, or the robot's end of the protocol."""

    def submit(self, given: r.Input) -> None: ...
    def note(self, record: r.Record) -> None: ...


class Port:
    """Any method that brings news may be called at any time, from any thread."""

    def __init__(self, info: RunInfo, desk: Desk) -> None:
        self._info = info
        self._desk = desk
        self._rejections = 0

    @property
    def plan(self) -> Plan:
        return self._info.plan

    @property
    def clock(self) -> Clock:
        return self._info.clock

    @property
    def run_id(self) -> str:
        return self._info.run_id

    @property
    def log(self) -> Diagnostics:
        return Diagnostics(self.run_id)

    @property
    def is_listening(self) -> bool:
        """False once the run has made its last decision."""
        return self._info.phase <= Phase.RUNNING

    def report(self, event: str, at: Time | datetime | None = None) -> None:
        """Says that an event has happened. `at` is when: seconds since the origin, or a UTC time."""
        at_ns = None if at is None else self._plan_time(at)
        self._about(event, lambda now, known: r.Reported(now, known, at_ns))

    def fail(self, event: str, reason: str = "no reason given") -> None:
        """Says that an event will not happen."""
        self._about(event, lambda now, known: r.Failed(now, known, _cut(reason)))

    def pause(self) -> None:
        """Holds all commands. The plan's time goes on."""
        self._desk.submit(r.Paused(self._info.now_ns()))

    def resume(self) -> None:
        self._desk.submit(r.Resumed(self._info.now_ns()))

    def cancel(self, reason: str = "cancelled by the operator") -> None:
        """Aborts the run, and cancels all that has started."""
        self._desk.submit(r.Interrupted(self._info.now_ns(), _cut(reason), "operator"))

    # The rest is for worlds.

    def delivered(self, event: str) -> None:
        """The command for this event has left the process."""
        self._desk.note(Sent(self._info.now_ns(), event))

    def starts_under_way(self) -> list[Dispatch]:
        """The commands that started what the life cycle shows as under way, marked as repeats."""
        info = self._info
        return [self.command_for(event) for event in info.facts.starts_under_way(info.plan)]

    def command_for(self, event: str) -> Dispatch:
        """A command that has gone, marked as a repeat."""
        info = self._info
        return dispatch_message(info.plan, info.run_id, info.facts.commands[event], repeat=True)

    def is_over(self, end: str) -> bool:
        """Whether the step that ends at this event has started, and is no longer under way."""
        return self._info.facts.state_of(end) not in (WAITING, *UNDER_WAY)

    def disconnected(self, reason: str) -> None:
        """Holds commands and timeouts until `reconnected` or `lost`."""
        self._desk.submit(r.Disconnected(self._info.now_ns(), _cut(reason), "world"))

    def reconnected(self, resent: Sequence[str] = ()) -> None:
        """`resent` names the commands that may be reaching the world only now."""
        self._desk.submit(r.Reconnected(self._info.now_ns(), tuple(resent), self._info.real(_CATCH_UP_SECONDS)))

    def lost(self, reason: str) -> None:
        """Aborts the run: the world is gone for good."""
        self._desk.submit(r.Interrupted(self._info.now_ns(), _cut(reason), "world"))

    def rejected(self, reason: str, text: str) -> None:
        """Traces a message that changes nothing."""
        self._rejections += 1
        now = self._info.now_ns()
        if self._rejections < _MOST_REJECTIONS:
            self._desk.note(Rejected(now, _cut(reason), text[:200]))
        elif self._rejections == _MOST_REJECTIONS:
            self._desk.note(Rejected(now, "too many messages were rejected: the rest are not traced", ""))

    def witness(
        self, event: str, at_ns: int | None, duration_ns: int | None = None, delay_ns: int | None = None
    ) -> None:
        """Gives the audit an event's true time. The executive does not see it."""
        self._desk.note(Truth(self._info.now_ns(), event, at_ns, duration_ns, delay_ns))

    def _about(self, event: str, news: Callable[[int, str], r.Input]) -> None:
        known = self._info.plan.index
        if event not in known and isinstance(event, str) and event:
            event = name(event)
        if event in known:
            self._desk.submit(news(self._info.now_ns(), event))
        else:
            self.rejected(f"the plan has no event {quote(event)}", str(event))

    def _plan_time(self, at: Time | datetime) -> int:
        info = self._info
        if isinstance(at, datetime) or (isinstance(at, str) and ":" in at and "-" in at):
            time = round((parse_utc(at) - info.origin_utc_ns) * info.speed)
        elif isinstance(at, int | float | Decimal) and LONGEST // SECOND < at < INFINITY // SECOND:  # a Unix time
            time = round((int(at * SECOND) - info.origin_utc_ns) * info.speed)
        else:
            time = parse_time(at)
        if abs(time) >= INFINITY:
            raise ValueError(f"{quote(at)} is not a possible time")
        return time


def _cut(text: object) -> str:
    return str(text)[:_TEXT_LIMIT]
