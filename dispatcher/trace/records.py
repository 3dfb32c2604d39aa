"""Every kind of record: the executive's, and those that the runtime adds. docs/traces.md describes each field."""

from typing import Any, Protocol, get_args

from msgspec import Struct, field

from dispatcher.executive.records import (
    Abandoned,
    Amended,
    Arrived,
    Assumed,
    Buffered,
    Cancelled,
    Considered,
    Continued,
    Decided,
    Decision,
    Disconnected,
    Dispatched,
    Failed,
    Fault,
    Ignored,
    Input,
    Interrupted,
    Missing,
    Outlook,
    Party,
    Paused,
    Reached,
    Reconnected,
    Record,
    Reported,
    Resumed,
    Reviewed,
    Skipped,
    Stale,
    Stalled,
    Stopped,
    Told,
    Undelivered,
    Unheard,
    Unreachable,
    Upgraded,
    Withheld,
)
from dispatcher.model.plan import Agent, Response

__all__ = [
    "Abandoned",
    "Acked",
    "Amended",
    "Arrived",
    "Assumed",
    "Buffered",
    "Called",
    "Cancelled",
    "Considered",
    "Continued",
    "Deaf",
    "Decided",
    "Declined",
    "Disconnected",
    "Dispatched",
    "Failed",
    "Fault",
    "Finished",
    "Greeted",
    "Header",
    "Ignored",
    "Interrupted",
    "Missing",
    "Outlook",
    "Paused",
    "Progress",
    "Reached",
    "Reconnected",
    "Record",
    "Refused",
    "Rejected",
    "Reminding",
    "Reported",
    "Resumed",
    "Returned",
    "Reviewed",
    "Sent",
    "Skipped",
    "Stale",
    "Stalled",
    "Started",
    "Stopped",
    "Told",
    "Truth",
    "Undelivered",
    "Unheard",
    "Unreachable",
    "Unsure",
    "Upgraded",
    "Withheld",
]

FORMAT = "dispatcher-trace"


class Traits(Struct, frozen=True):
    """What the runtime and the audit go by, of one world. `World` explains each."""

    world: str
    confirms_delivery: bool
    in_process: bool
    acknowledges: bool
    seed: int | None
    relayed: bool = False


class _Answering(Protocol):
    @property
    def in_process(self) -> bool: ...
    @property
    def acknowledges(self) -> bool: ...


def awaits_ack(world: _Answering, agent: Agent | None, activity: str | None) -> bool:
    """Whether only an answer shows that a command of this activity, if it has one, was taken."""
    return activity is not None and not world.in_process and (world.acknowledges or (agent is not None and agent.acks))


class Header(Record, frozen=True):
    """The first line: all that is needed to rebuild the executive."""

    format: str
    version: int
    incomplete: bool  # the run went on after the trace could no longer be written
    run: str
    world: str
    speed: float
    tolerance_ns: int
    on_fault: str  # a response, or "custom"
    patience_ns: int
    plan_file: str
    compiled: Any
    patience_stated: bool = False  # it was given, and is not the default
    confirms_delivery: bool = False  # a command without a `sent` record may never have left
    in_process: bool = False  # in this world, a command that has left has taken effect
    stays_open: bool = False  # out of work, the run waits for more
    seed: int | None = None  # of a simulated world
    acknowledges: bool = False  # this world answers each command of an activity
    relayed: bool = False  # a `sent` record shows only that a broker has the command
    tolerance_stated: bool = True  # a trace that does not say is judged with the whole tolerance, as it was run
    by_agent: dict[str, Traits] = field(default_factory=dict)  # their own worlds; the fields above are the default's

    def traits_of(self, agent: str | None) -> Traits:
        own = self.by_agent.get(agent or "")
        return own or Traits(
            self.world, self.confirms_delivery, self.in_process, self.acknowledges, self.seed, self.relayed
        )

    @property
    def simulators(self) -> list[Traits]:
        return [each for each in (self.traits_of(None), *self.by_agent.values()) if each.seed is not None]

    @property
    def is_rehearsal(self) -> bool:
        """Whether the simulator was its only world, so that nothing real was done."""
        return len(self.simulators) == 1 + len(self.by_agent)

    @property
    def response(self) -> Response:
        """The run's policy. Where that was a function, the safest stands in."""
        return next((each for each in get_args(Response) if each == self.on_fault), "abort")


class Started(Record, frozen=True):
    """The origin is fixed."""

    origin_utc_ns: int


class Sent(Record, frozen=True, omit_defaults=True):
    """The command for this event, or its cancel, has left the process."""

    event: str
    cancel: bool = False
    bounce: str | None = None  # why this copy reached nobody


class Refused(Record, frozen=True):
    """The world will not carry this command, however often it is sent."""

    event: str
    cancel: bool
    reason: str


class Acked(Record, frozen=True):
    """A robot has taken the command for this event."""

    event: str
    at_ns: int | None = None


class Progress(Record, frozen=True):
    """How far the step that ends at this event has got. It changes no decision."""

    event: str
    fraction: float | None
    text: str | None


class Greeted(Record, frozen=True):
    """A robot says that it is listening. A new `boot` means that it has lost its memory."""

    agent: str | None
    boot: str | None
    simulated: bool = False


class Reminding(Record, frozen=True, omit_defaults=True):
    """After an outage, what robots may have missed is sent again."""

    blind: bool  # the world cannot tell whether anybody is listening
    agent: str | None = None  # without one, it is for all in the run's only or default world


class Unsure(Record, frozen=True):
    """A robot was away, and may have missed this command. It is too late to repeat it."""

    event: str


class Called(Record, frozen=True):
    """A function was called for this event, and no report will tell of its return."""

    event: str


class Returned(Record, frozen=True, omit_defaults=True):
    """That function has returned. The rest is as in `Reported`."""

    event: str
    value: Any = None
    lost: str | None = None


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


class Declined(Record, frozen=True):
    """A change was refused, and the run went on as it was."""

    revision: int
    reason: str
    by: str | None
    id: str | None
    digest: str | None = None  # of a change that has an id


class Finished(Record, frozen=True):
    """The last line: the world has been told."""

    ok: bool
    reason: str
    blame: Party | None


AnyRecord = (
    Header
    | Started
    | Sent
    | Refused
    | Acked
    | Progress
    | Greeted
    | Reminding
    | Unsure
    | Called
    | Returned
    | Deaf
    | Truth
    | Declined
    | Rejected
    | Finished
    | Input
    | Decision
)
