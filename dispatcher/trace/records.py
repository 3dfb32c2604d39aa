"""Every kind of record: the executive's, and those that the runtime adds. docs/reference/trace.md describes them."""

from functools import reduce
from operator import or_
from typing import Any, get_args

from msgspec import field

from dispatcher.executive.records import (
    Abandoned,
    Aborted,
    Acked,
    Amended,
    Arrived,
    Asking,
    Assumed,
    Buffered,
    Called,
    Cancelled,
    Closed,
    Considered,
    Deaf,
    Decided,
    Decision,
    Disconnected,
    Dispatched,
    Failed,
    Fault,
    Greeted,
    Ignored,
    Input,
    Interrupted,
    Missing,
    Outlook,
    Party,
    Paused,
    Progress,
    Reached,
    Recalled,
    Reconnected,
    Record,
    Recovered,
    Refused,
    Reminding,
    Reported,
    Resent,
    Restarted,
    Resumed,
    Returned,
    Reviewed,
    Sent,
    Silent,
    Skipped,
    Stale,
    Stalled,
    Stopped,
    Told,
    Traits,
    Undelivered,
    Unheard,
    Unreachable,
    Unstopped,
    Unsure,
    Withheld,
)
from dispatcher.executive.terms import Terms
from dispatcher.model.parts import Response

__all__ = [
    "Abandoned",
    "Aborted",
    "Acked",
    "Amended",
    "Arrived",
    "Asking",
    "Assumed",
    "Buffered",
    "Called",
    "Cancelled",
    "Clocked",
    "Closed",
    "Considered",
    "Continued",
    "Deaf",
    "Decided",
    "Declined",
    "Detached",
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
    "Recalled",
    "Reconnected",
    "Record",
    "Recovered",
    "Refused",
    "Rejected",
    "Reminding",
    "Reported",
    "Resent",
    "Restarted",
    "Resumed",
    "Returned",
    "Reviewed",
    "Sent",
    "Silent",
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
    "Unstopped",
    "Unsure",
    "Upgraded",
    "Withheld",
]

FORMAT = "dispatcher-trace"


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
    never_misses: bool = False

    def traits_of(self, agent: str | None) -> Traits:
        traits = self.confirms_delivery, self.in_process, self.acknowledges, self.seed, self.relayed, self.never_misses
        return self.by_agent.get(agent or "") or Traits(self.world, *traits)

    @property
    def simulators(self) -> list[Traits]:
        return [each for each in (self.traits_of(None), *self.by_agent.values()) if each.seed is not None]

    @property
    def is_rehearsal(self) -> bool:
        """Whether the simulator was its only world, so that nothing real was done."""
        return len(self.simulators) == 1 + len(self.by_agent)

    @property
    def terms(self) -> Terms:
        return Terms(
            self.tolerance_ns,
            next((each for each in get_args(Response) if each == self.on_fault), "ask"),
            self.patience_ns,
            self.patience_stated,
            self.tolerance_stated,
            self.speed,
            self.traits_of(None),
            self.by_agent,
        )


class Started(Record, frozen=True):
    """The origin is fixed."""

    origin_utc_ns: int


class Clocked(Record, frozen=True):
    """What the computer's clocks showed: as a process took the run up, or after the wall clock was set."""

    utc_ns: int
    boot: str | None = None
    uptime_ns: int | None = None


class Detached(Record, frozen=True):
    """The process has left, as it was told to, and the run waits to be resumed."""


class Continued(Record, frozen=True):
    """Only in version 2, beside a `Deaf`: the process went on after a stop."""

    since_ns: int


class Upgraded(Record, frozen=True):
    """Only in version 2: a run of version 1 was resumed, and went on by the rules of this one."""

    version: int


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
    outcome: str | None = None  # from version 3 on


_NOTES = Header, Started, Clocked, Detached, Continued, Upgraded, Truth, Declined, Rejected, Finished
AnyRecord = reduce(or_, (*_NOTES, *Input.__subclasses__(), *Decision.__subclasses__()))
