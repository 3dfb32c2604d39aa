"""What goes into the executive and what comes out. docs/reference/trace.md describes each field."""

from typing import Any, Literal

from msgspec import Struct, field

from dispatcher.model.delta import Delta
from dispatcher.model.parts import Activity, Response

Party = Literal["world", "dispatcher", "operator"]
FaultKind = Literal["overdue", "failed", "too_soon", "not_started", "bad_timestamp", "undelivered", "stale"]
FAILURES = ("failed", "undelivered", "stale")  # the kinds after which a step is not known to have been done
Reply = Response | Literal["retry", "branch", "ask"]  # the failure is planned; a function's answer is awaited
Verb = Literal[
    "pause", "resume", "cancel", "halt", "close", "detach", "confirm", "fail", "skip", "retry", "withdraw", "restore"
]
Reason = Literal["free", "after", "wait", "lapse", "tied", "held", "limit", "ahead"]
BlockReason = Literal["pause", "outage", "fault", "unheard", "answer", "stop", "proof", "choice", "option"]
Cause = Literal["change", "skip", "retry", "reorder", "branch", "option", "abort"]
StopReason = Literal["abort", "fault", "dropped"]
CopyReason = Literal["unanswered", "bounced", "hello", "outage", "crash"]

VERSION = 3  # of the trace


class Traits(Struct, frozen=True):
    """What the executive and the audit go by, of one world. `World` explains each."""

    world: str
    confirms_delivery: bool
    in_process: bool
    acknowledges: bool
    seed: int | None
    relayed: bool = False
    never_misses: bool = False


class Record(Struct, frozen=True, gc=False, tag_field="type", tag=str.lower):
    t_ns: int  # when it happened, in plan time since the origin


class Input(Record, frozen=True):
    """News for the executive."""


class Decision(Record, frozen=True):
    """What the executive makes of it."""


class Reported(Input, frozen=True):
    """The world says that an event has happened."""

    event: str
    at_ns: int | None = None
    value: Any = None
    lost: str | None = None  # why its result could not be kept


class Failed(Input, frozen=True, omit_defaults=True):
    """The world says that an event will not happen."""

    event: str
    reason: str
    details: str | None = None  # such as where an action raised
    may_be_done: bool = False  # nobody knows how it ended, so the run retries it only if it is repeatable
    is_told: bool = False  # by a person or their program, so the step may still be going


class Paused(Input, frozen=True, omit_defaults=True):
    """Nothing is to start."""

    by: str | None = None  # a world or an agent, or else an operator


class Resumed(Input, frozen=True, omit_defaults=True):
    """Lifts the pause of `by`. An operator lifts them all."""

    by: str | None = None


class Interrupted(Input, frozen=True, omit_defaults=True):
    """The run cannot go on: an operator cancelled it, or the world is gone."""

    reason: str
    blame: Party
    halts: bool = False  # not even what is owed is to be done


class Disconnected(Input, frozen=True):
    """Every agent is out of reach."""

    reason: str
    blame: Party


class Reconnected(Input, frozen=True):
    """Contact is back. The commands `resent` may be taking effect only now."""

    resent: tuple[str, ...]
    grace_ns: int  # the time that reports get to catch up


class Unreachable(Input, frozen=True):
    """Nothing can be sent to these agents, or heard from them. None stands for the steps that have no agent."""

    agents: tuple[str | None, ...]
    reason: str
    wait_ns: int  # how long the run waits for them, unless it states a patience. With 0, they are gone for good.


class Reached(Input, frozen=True):
    """Contact with these agents is back. The other fields are those of `Reconnected`."""

    agents: tuple[str | None, ...]
    resent: tuple[str, ...]
    grace_ns: int


class Sent(Input, frozen=True, omit_defaults=True):
    """The command for this event, or its cancel, has left the process."""

    event: str
    cancel: bool = False
    bounce: str | None = None  # why this copy reached nobody


class Refused(Input, frozen=True):
    """The world will not carry this command, however often it is sent."""

    event: str
    cancel: bool
    reason: str


class Acked(Input, frozen=True):
    """A robot has taken the command for this event."""

    event: str
    at_ns: int | None = None


class Progress(Input, frozen=True):
    """How far the step that ends at this event has got. It shows that its start has arrived."""

    event: str
    fraction: float | None
    text: str | None


class Greeted(Input, frozen=True):
    """A robot says that it is listening. A new `boot` means that it has lost its memory."""

    agent: str | None
    boot: str | None
    simulated: bool = False


class Reminding(Input, frozen=True, omit_defaults=True):
    """After an outage, what robots may have missed is to be sent again."""

    blind: bool  # the world cannot tell whether anybody is listening
    agent: str | None = None  # without one, it is for all in the run's only or default world


class Called(Input, frozen=True):
    """A function was called for this event, and no report will tell of its return."""

    event: str


class Returned(Input, frozen=True, omit_defaults=True):
    """That function has returned. The rest is as in `Reported`."""

    event: str
    value: Any = None
    lost: str | None = None


class Restarted(Input, frozen=True):
    """What this command started has begun again, from its beginning."""

    event: str


class Unstopped(Input, frozen=True):
    """What would end at this event was told to stop, and has not."""

    event: str
    reason: str


class Asking(Input, frozen=True):
    """The function of the step that ends at this event waits for the answer to a change, or has it."""

    event: str
    is_answered: bool


class Recalled(Input, frozen=True):
    """A step comes back from the archive, as there is news of it. Its start and its end lay between these times."""

    activity: Activity
    start: tuple[int, int]
    end: tuple[int, int]


class Stalled(Input, frozen=True):
    """The dispatcher should have acted at `planned_ns`, and may not have listened since `since_ns`."""

    planned_ns: int
    since_ns: int


class Deaf(Input, frozen=True):
    """The process could not listen from `since_ns` until now: it was stopped, or its event loop was blocked."""

    since_ns: int
    held: tuple[str, ...] = ()  # commands that were decided before, and left only now


class Recovered(Input, frozen=True):
    """A new process has read the facts from the trace, and goes on in these worlds by the rules of this version."""

    version: int
    world: Traits
    by_agent: dict[str, Traits] = field(default_factory=dict)
    unsent: tuple[str, ...] = ()  # the commands that may never have left the last process
    unrecorded: dict[str, int] = field(default_factory=dict)  # those that may have, with no record; and since when
    is_time_lost: bool = False  # the clock is wrong, so the run was down for longer than its records show


class Closed(Input, frozen=True):
    """The world is closed, so no more news of a command can come."""


class Told(Input, frozen=True, omit_defaults=True):
    """Who asked for what. A pause, a report or the like that comes of it is an input of its own."""

    verb: Verb
    event: str | None
    by: str | None
    value: Any = None  # the result of a step that is confirmed


class Decided(Input, frozen=True):
    """The answer to a fault that was left open. Before version 3, a refused retry had no `response`."""

    event: str
    response: Reply | None
    remark: str


class Considered(Input, frozen=True):
    """A proof starts from the run as it is now, while the run goes on."""


class Amended(Input, frozen=True):
    """The plan changes. With a `horizon_ns`, its proof is the one that began at the last `Considered`."""

    revision: int
    cause: Cause
    delta: Delta
    event: str | None = None  # the end of the step that is skipped or retried
    by: str | None = None
    id: str | None = None
    horizon_ns: int | None = None
    is_tentative: bool = False  # only before version 3
    digest: str | None = None  # of a change that has an id
    is_forced: bool = False  # it takes effect whatever it puts at risk


class Reviewed(Input, frozen=True):
    """The rest of the plan is proved again, as it is."""

    horizon_ns: int | None = None
    is_tentative: bool = False  # only before version 3


class Dispatched(Decision, frozen=True, omit_defaults=True):
    """A command. `planned_ns` is the earliest that the plan allowed, for the `reason` that involves `cause`."""

    event: str
    planned_ns: int
    counts_ns: int  # the time that later events are measured from
    latest_ns: int | None
    reason: Reason
    cause: str
    gap_ns: int
    bound: int | None  # twice the index of the constraint behind it, plus 1 for its max
    may_have_gone: bool = False  # before a power cut, so it leaves only as a retransmission


class Resent(Decision, frozen=True):
    """A retransmission of the command for this event, or of its cancel."""

    event: str
    cancel: bool
    reason: CopyReason


class Unheard(Decision, frozen=True, omit_defaults=True):
    """A command should have arrived by now, and nothing shows that it has."""

    event: str
    cancel: bool = False


class Arrived(Decision, frozen=True):
    """A command was late, or may have been. It is as if it had been sent between these times."""

    event: str
    earliest_ns: int
    latest_ns: int
    hedged: bool = False  # nothing says that the first copy was lost
    is_stamped: bool = False  # its robot says when, which overrules what the run had feared


class Unsure(Decision, frozen=True):
    """A robot was away, and may have missed this command. It is too late to repeat it."""

    event: str


class Undelivered(Decision, frozen=True):
    """The dispatcher has given up on a command, or on the cancel for this event."""

    event: str
    reason: str
    cancel: bool = False


class Buffered(Decision, frozen=True):
    """A report came early, and counts from `until_ns`."""

    event: str
    until_ns: int


class Assumed(Decision, frozen=True):
    """No report has come, but by `planned_ns` the event must have happened."""

    event: str
    planned_ns: int


class Silent(Decision, frozen=True):
    """The report is lost, as it would have come by now. The plan has an outcome for that."""

    event: str
    outcome: str


class Ignored(Decision, frozen=True):
    """An input changed nothing."""

    event: str
    reason: str


class Missing(Decision, frozen=True):
    """A report should have come by `planned_ns`, and will be overdue at `until_ns`."""

    event: str
    planned_ns: int
    until_ns: int


class Fault(Decision, frozen=True):
    """The world broke the model. An overdue report and the FAILURES get a response."""

    event: str
    kind: FaultKind
    reason: str
    response: Reply | None = None
    held: tuple[str, ...] = ()  # successors that now wait for the report
    went: tuple[str, ...] = ()  # successors that were dispatched already
    details: str | None = None
    may_be_done: bool = False  # of a failure


class Stale(Decision, frozen=True):
    """The window for a command has closed before it went."""

    event: str
    latest_ns: int


class Withheld(Decision, frozen=True):
    """A command is due, and waits. The `cause` is the event that it waits for, if there is one."""

    event: str
    reason: BlockReason = "outage"
    cause: str | None = None


class Abandoned(Decision, frozen=True):
    """These agents have been out of reach for too long, and their commands wait no more."""

    agents: tuple[str | None, ...]


class Skipped(Decision, frozen=True):
    """The activity that would end at this event is not going to be done."""

    event: str


class Outlook(Decision, frozen=True):
    """Whether the guarantee still holds, and if not, the numbers of the constraints that may break."""

    guaranteed: bool
    at_risk: tuple[int, ...]
    reason: str


class Aborted(Decision, frozen=True, omit_defaults=True):
    """The run gives up, though no fault and no input calls for that: it has waited long enough."""

    reason: str
    blame: Party
    event: str | None = None  # the end of the step that it has waited for


class Cancelled(Decision, frozen=True):
    """A command to stop what would end at this event."""

    event: str
    reason: StopReason | None = None


class Stopped(Decision, frozen=True):
    """Nothing more will start. The plan ran to its end, unless someone is to `blame`."""

    reason: str
    blame: Party | None
