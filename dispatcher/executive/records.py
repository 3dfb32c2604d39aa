"""What goes into the executive and what comes out. docs/traces.md describes each field."""

from typing import Any, Literal

from msgspec import Struct

from dispatcher.model.delta import Delta
from dispatcher.model.plan import Response

Party = Literal["world", "dispatcher", "operator"]
FaultKind = Literal["overdue", "failed", "too_soon", "not_started", "bad_timestamp", "undelivered", "stale"]
FAILURES = ("failed", "undelivered", "stale")  # the kinds after which a step is not known to have been done
Reply = Response | Literal["retry", "ask"]  # "ask": the answer of a policy that is async is awaited
Verb = Literal["pause", "resume", "cancel", "close", "confirm", "fail", "skip", "retry"]
Reason = Literal["free", "after", "wait", "lapse", "tied", "held"]

# Of the trace. An older one is replayed by the rules that it was written under.
VERSION = 2


class Record(Struct, frozen=True, gc=False, tag_field="type", tag=str.lower):
    t_ns: int  # when it happened, in plan time since the origin


class Reported(Record, frozen=True):
    """The world says that an event has happened."""

    event: str
    at_ns: int | None = None
    value: Any = None
    lost: str | None = None  # why its result could not be kept


class Failed(Record, frozen=True, omit_defaults=True):
    """The world says that an event will not happen."""

    event: str
    reason: str
    details: str | None = None  # such as where an action raised
    may_be_done: bool = False  # nobody knows how it ended, so the run retries it only if it is repeatable


class Paused(Record, frozen=True):
    """An operator holds all commands."""


class Resumed(Record, frozen=True):
    """An operator lets commands go again."""


class Interrupted(Record, frozen=True):
    """The run cannot go on: an operator cancelled it, or the world is gone."""

    reason: str
    blame: Party


class Disconnected(Record, frozen=True):
    """Nothing can be sent or heard for now."""

    reason: str
    blame: Party


class Reconnected(Record, frozen=True):
    """Contact is back. The commands `resent` may be taking effect only now."""

    resent: tuple[str, ...]
    grace_ns: int  # the time that reports get to catch up


class Unreachable(Record, frozen=True):
    """Nothing can be sent to these agents, or heard from them. None stands for the steps that have no agent."""

    agents: tuple[str | None, ...]
    reason: str
    wait_ns: int  # how long the run waits for them, unless it states a patience. With 0, they are gone for good.


class Reached(Record, frozen=True):
    """Contact with these agents is back. The other fields are those of `Reconnected`."""

    agents: tuple[str | None, ...]
    resent: tuple[str, ...]
    grace_ns: int


class Continued(Record, frozen=True):
    """The process goes on after a stop, which began no sooner than `since_ns`."""

    since_ns: int


class Unheard(Record, frozen=True):
    """A command should have arrived by now, and nothing shows that it has."""

    event: str


class Arrived(Record, frozen=True):
    """A command was late, or may have been. It is as if it had been sent between these times."""

    event: str
    earliest_ns: int
    latest_ns: int
    hedged: bool = False  # nothing says that the first copy was lost


class Undelivered(Record, frozen=True):
    """The dispatcher has given up on a command, or on the cancel for this event."""

    event: str
    reason: str
    cancel: bool = False


class Upgraded(Record, frozen=True):
    """A newer release has resumed the run, and decides by the rules of this version of the trace."""

    version: int


class Told(Record, frozen=True):
    """Who asked for what. A pause, a report or the like that comes of it is an input of its own."""

    verb: Verb
    event: str | None
    by: str | None


class Decided(Record, frozen=True):
    """The answer to a fault that was left open. With no `response`, its retry was refused, and the policy applies."""

    event: str
    response: Reply | None
    remark: str


class Considered(Record, frozen=True):
    """A proof starts from the run as it is now, while the run goes on."""


class Amended(Record, frozen=True):
    """The plan changes. With a `horizon_ns`, its proof is the one that began at the last `Considered`."""

    revision: int
    cause: Literal["change", "skip", "retry", "reorder"]
    delta: Delta
    event: str | None = None  # the end of the step that is skipped or retried
    by: str | None = None
    id: str | None = None
    horizon_ns: int | None = None
    is_tentative: bool = False
    digest: str | None = None  # of a change that has an id


class Reviewed(Record, frozen=True):
    """The rest of the plan is proved again, as it is."""

    horizon_ns: int | None = None
    is_tentative: bool = False  # a report may have been held back, so the proof is no ground for a promise


class Dispatched(Record, frozen=True):
    """A command. `planned_ns` is the earliest that the plan allowed, for the `reason` that involves `cause`."""

    event: str
    planned_ns: int
    counts_ns: int  # the time that later events are measured from
    latest_ns: int | None
    reason: Reason
    cause: str
    gap_ns: int
    bound: int | None  # twice the index of the constraint behind it, plus 1 for its max


class Buffered(Record, frozen=True):
    """A report came early, and counts from `until_ns`."""

    event: str
    until_ns: int


class Assumed(Record, frozen=True):
    """No report has come, but by `planned_ns` the event must have happened."""

    event: str
    planned_ns: int


class Ignored(Record, frozen=True):
    """An input changed nothing."""

    event: str
    reason: str


class Missing(Record, frozen=True):
    """A report should have come by `planned_ns`, and will be overdue at `until_ns`."""

    event: str
    planned_ns: int
    until_ns: int


class Fault(Record, frozen=True):
    """The world broke the model. An overdue report and the FAILURES get a response."""

    event: str
    kind: FaultKind
    reason: str
    response: Reply | None = None
    held: tuple[str, ...] = ()  # successors that now wait for the report
    went: tuple[str, ...] = ()  # successors that were dispatched already
    details: str | None = None


class Stale(Record, frozen=True):
    """The window for a command has closed before it went."""

    event: str
    latest_ns: int


class Withheld(Record, frozen=True):
    """A command is due, and waits because its agent is out of reach."""

    event: str


class Abandoned(Record, frozen=True):
    """These agents have been out of reach for too long, and their commands wait no more."""

    agents: tuple[str | None, ...]


class Skipped(Record, frozen=True):
    """The activity that would end at this event is not going to be done."""

    event: str


class Outlook(Record, frozen=True):
    """Whether the guarantee still holds, and if not, the numbers of the constraints that may break."""

    guaranteed: bool
    at_risk: tuple[int, ...]
    reason: str


class Stalled(Record, frozen=True):
    """The dispatcher should have acted at `planned_ns`, and may have been deaf from `since_ns`."""

    planned_ns: int
    since_ns: int


class Cancelled(Record, frozen=True):
    """A command to stop what would end at this event."""

    event: str


class Stopped(Record, frozen=True):
    """The last decision. The plan ran to its end, unless someone is to `blame`."""

    reason: str
    blame: Party | None


Input = (
    Reported
    | Failed
    | Paused
    | Resumed
    | Interrupted
    | Disconnected
    | Reconnected
    | Unreachable
    | Reached
    | Continued
    | Unheard
    | Arrived
    | Undelivered
    | Upgraded
    | Told
    | Decided
    | Considered
    | Amended
    | Reviewed
)
Decision = (
    Dispatched
    | Buffered
    | Assumed
    | Ignored
    | Missing
    | Fault
    | Stale
    | Withheld
    | Abandoned
    | Skipped
    | Outlook
    | Stalled
    | Cancelled
    | Stopped
)
