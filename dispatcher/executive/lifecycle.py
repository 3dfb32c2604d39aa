"""The states of a step's work, and of a command's delivery. docs/internals/architecture.md draws these tables.

A step is an activity, a link or a plain event, and is known by the event that ends it.
"""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from dispatcher.executive.records import Reported
from dispatcher.model.parts import Activity, Link


class State(Enum):
    WAITING = "It has not started. A plain event goes straight to `done`."
    UNRECORDED = "Its start may have been sent before a power cut, and waits for its turn."
    RUNNING = "Its start was sent."
    PRESUMED = "It is over by its bounds, and no report was promised."
    MISSING = "Its report is late, within the tolerance."
    OVERDUE = "Its report is late beyond the tolerance."
    DONE = "It was reported, or its end was sent."
    FAILED = "It failed, or nobody knows how it ended. It may still be on."
    CANCELLED = "It is cut short: its cancel is owed, or was sent."

    __hash__ = object.__hash__  # Enum's own is written in Python, and each move takes several


class Move(Enum):
    DOUBT = "power cut"
    START = "start"
    RESTART = "late start, or longer bounds"
    PRESUME = "longest duration passes"
    MISS = "deadline passes"
    EXPIRE = "tolerance passes"
    END = "report, or end"
    FAIL = "failure"
    CANCEL = "cancel"

    __hash__ = object.__hash__


WAITING, UNRECORDED, RUNNING, PRESUMED, MISSING, OVERDUE, DONE, FAILED, CANCELLED = State

_WAYS_OUT = {Move.END: DONE, Move.FAIL: FAILED, Move.CANCEL: CANCELLED}
TRANSITIONS: dict[State, dict[Move, State]] = {
    WAITING: {Move.START: RUNNING, Move.END: DONE, Move.DOUBT: UNRECORDED},
    UNRECORDED: {Move.START: RUNNING},  # also if it fails or is cancelled first
    RUNNING: {Move.PRESUME: PRESUMED, Move.MISS: MISSING, Move.EXPIRE: OVERDUE, **_WAYS_OUT},
    PRESUMED: {Move.RESTART: RUNNING, **_WAYS_OUT},
    MISSING: {Move.RESTART: RUNNING, Move.EXPIRE: OVERDUE, **_WAYS_OUT},
    OVERDUE: {Move.RESTART: RUNNING, **_WAYS_OUT},
    DONE: {Move.FAIL: FAILED},  # an end can fail after it was sent
    FAILED: {Move.END: DONE, Move.CANCEL: CANCELLED},
    CANCELLED: {Move.END: DONE},  # the run goes on from a timed step, and sends its end
}

UNSTARTED = frozenset({WAITING, UNRECORDED})
# What an abort must stop.
MAY_BE_ON = frozenset({UNRECORDED, RUNNING, PRESUMED, MISSING, OVERDUE, FAILED})
# What the run still expects news of, and a robot may therefore be reminded of.
UNDER_WAY = frozenset({RUNNING, MISSING, OVERDUE})


class Delivery(Enum):
    SENT = "It may have arrived, and a sign of that is awaited."
    LATE = "That sign is late, so what follows it waits."
    QUEUED = "It surely has not arrived: every copy reached nobody."
    LEFT = "It has left, and its world can tell no more."
    DOUBTED = "It has left, but its robot was away. That doubt is on record."
    TAKEN = "It is known to have taken effect."
    LOST = "It was given up."

    __hash__ = object.__hash__


class Sign(Enum):
    RECEIPT = "receipt"
    ANSWER = "answer"
    BOUNCE = "last copy bounces"
    SILENCE = "no sign in time"
    COPY = "copy"
    ABSENCE = "robot was away"
    GIVE_UP = "given up"
    CRASH = "resume"

    __hash__ = object.__hash__


SENT, LATE, QUEUED, LEFT, DOUBTED, TAKEN, LOST = Delivery

_CLOSINGS = {Sign.RECEIPT: LEFT, Sign.ANSWER: TAKEN, Sign.GIVE_UP: LOST}
DELIVERIES: dict[Delivery, dict[Sign, Delivery]] = {
    SENT: {Sign.SILENCE: LATE, Sign.CRASH: LATE, Sign.BOUNCE: QUEUED, **_CLOSINGS},
    LATE: {Sign.BOUNCE: QUEUED, **_CLOSINGS},
    QUEUED: {Sign.COPY: LATE, Sign.CRASH: LATE, **_CLOSINGS},
    LEFT: {Sign.BOUNCE: QUEUED, Sign.CRASH: LATE, Sign.ABSENCE: DOUBTED, Sign.ANSWER: TAKEN},
    DOUBTED: {Sign.ANSWER: TAKEN},
    TAKEN: {},
    LOST: {Sign.CRASH: LATE, Sign.RECEIPT: LEFT, Sign.ANSWER: TAKEN},
}

OPEN = frozenset({SENT, LATE, QUEUED})


class Span(NamedTuple):
    earliest_ns: int
    latest_ns: int


@dataclass(slots=True, eq=False)
class Step:
    """What is known of one step, in times that no strategy has touched."""

    end: str
    activity: Activity | None
    state: State = WAITING
    link: Link | None = None  # once that link has started
    earliest_start_ns: int = 0
    latest_start_ns: int = 0  # of a link, with its jitter. A timed step's longest counts from it.
    missing_until_ns: int = 0
    asked_ns: int | None = None  # since when it has waited for the run itself
    report: Reported | None = None  # a failure that the run went on from stands in for one
    unread_ns: int = 0  # how long that may have waited to be read, in a stall or an outage
    may_have_gone: bool = False  # its start, before a power cut. So its report may be an old one, sent again.
    failure: str | None = None
    outcome: str | None = None  # once the run goes on from it
    confirmed_by: str | None = None  # who has said that it is done, though it was at fault
    is_start_in_doubt: bool = False  # it failed, and may never have begun
    inners: tuple[str, ...] = ()  # the steps that have started `during` it
    # A change, a skip or a retry drops its constraints. The commands that followed it, and the next users of the
    # units that it kept, must still wait until it has stopped.
    given_up_ns: int | None = None
    successors: tuple[str, ...] = ()
    units: tuple[tuple[str, int | None], ...] = ()

    @property
    def awaits_report(self) -> bool:
        return self.link is not None and self.state in UNDER_WAY
