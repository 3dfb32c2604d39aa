"""The two sides of a run's contact with whatever carries out the plan."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from datetime import datetime
from decimal import Decimal

from dispatcher.executive import records as r
from dispatcher.formats.document import name
from dispatcher.model.errors import quote
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, LONGEST, SECOND, Time, parse_time
from dispatcher.model.utc import parse_utc
from dispatcher.runtime.clock import Clock
from dispatcher.runtime.messages import Message
from dispatcher.trace.records import Rejected, Sent, Truth

_TEXT_LIMIT = 1000
_MOST_REJECTIONS = 10_000  # so that a flood of rubbish cannot fill the disk
_CATCH_UP_NS = 2 * SECOND  # of real time, for robots to report again after a loss of contact


class World(ABC):
    """Carries out commands, and sends news back through a Port."""

    confirms_delivery = False  # True if it calls `Port.delivered`; otherwise returning from `send` counts

    def attach(self, port: "Port") -> None:
        """Called before anything starts. Raise InputError to refuse `port.plan`."""
        self.port = port

    async def connect(self) -> None:  # noqa: B027 (optional)
        """Called before the origin."""

    @abstractmethod
    def send(self, message: Message) -> None:
        """Must not block."""

    async def close(self) -> None:  # noqa: B027 (optional)
        """Called last, however the run ended. Must not take long.

        Raise ConnectionError if commands may not have arrived: the run fails, and can be resumed to send them.
        """

    def __str__(self) -> str:
        """Its name in the trace."""
        return type(self).__name__


class Port(ABC):
    """The way in to a run. Any method may be called at any time, from any thread."""

    plan: Plan
    clock: Clock
    run_id: str

    def __init__(self) -> None:
        self._speed, self._origin_utc_ns, self._started = 1.0, 0, False
        self._rejections, self._over = 0, False

    @abstractmethod
    def _submit(self, given: r.Input) -> None: ...

    @abstractmethod
    def _note(self, record: r.Record) -> None: ...

    def _now(self) -> int:
        return self.clock.now_ns() if self._started else 0

    def report(self, event: str, at: Time | datetime | None = None) -> None:
        """Says that an event has happened. `at` is when: seconds since the origin, or a UTC time."""
        at_ns = None if at is None else self._plan_time(at)
        self._about(event, lambda known: r.Reported(self._now(), known, at_ns))

    def fail(self, event: str, reason: str = "no reason given") -> None:
        """Says that an event will not happen."""
        self._about(event, lambda known: r.Failed(self._now(), known, str(reason)[:_TEXT_LIMIT]))

    def pause(self) -> None:
        """Holds all commands. The plan's time goes on."""
        self._submit(r.Paused(self._now()))

    def resume(self) -> None:
        self._submit(r.Resumed(self._now()))

    def cancel(self, reason: str = "cancelled by the operator") -> None:
        """Aborts the run, and cancels all that has started."""
        self._submit(r.Interrupted(self._now(), str(reason)[:_TEXT_LIMIT], "operator"))

    # The rest is for worlds.

    def delivered(self, event: str) -> None:
        """The command for this event has left the process."""
        self._note(Sent(self._now(), event))

    def disconnected(self, reason: str) -> None:
        """Holds commands and timeouts until `reconnected` or `lost`."""
        self._submit(r.Disconnected(self._now(), reason[:_TEXT_LIMIT], "world"))

    def reconnected(self, resent: Sequence[str] = ()) -> None:
        """`resent` names the commands that may be reaching the world only now."""
        self._submit(r.Reconnected(self._now(), tuple(resent), round(_CATCH_UP_NS * self._speed)))

    def lost(self, reason: str) -> None:
        """Aborts the run: the world is gone for good."""
        self._submit(r.Interrupted(self._now(), reason[:_TEXT_LIMIT], "world"))

    def rejected(self, reason: str, text: str) -> None:
        """Traces a message that changes nothing."""
        self._rejections += 1
        if self._rejections < _MOST_REJECTIONS:
            self._note(Rejected(self._now(), reason[:_TEXT_LIMIT], text[:200]))
        elif self._rejections == _MOST_REJECTIONS:
            self._note(Rejected(self._now(), "too many messages were rejected: the rest are not traced", ""))

    def witness(
        self, event: str, at_ns: int | None, duration_ns: int | None = None, delay_ns: int | None = None
    ) -> None:
        """Gives the audit an event's true time. The executive does not see it."""
        self._note(Truth(self._now(), event, at_ns, duration_ns, delay_ns))

    def _about(self, event: str, news: Callable[[str], r.Input]) -> None:
        if event not in self.plan.index and isinstance(event, str) and event:
            event = name(event)
        if event in self.plan.index:
            self._submit(news(event))
        else:
            self.rejected(f"the plan has no event {quote(event)}", str(event))

    def _plan_time(self, at: Time | datetime) -> int:
        if isinstance(at, datetime) or (isinstance(at, str) and ":" in at and "-" in at):
            time = round((parse_utc(at) - self._origin_utc_ns) * self._speed)
        elif isinstance(at, int | float | Decimal) and LONGEST // SECOND < at < INFINITY // SECOND:  # a Unix time
            time = round((int(at * SECOND) - self._origin_utc_ns) * self._speed)
        else:
            time = parse_time(at)
        if abs(time) >= INFINITY:
            raise ValueError(f"{quote(at)} is not a possible time")
        return time
