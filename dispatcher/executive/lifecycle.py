"""The life cycle of a step: an activity, a link or a plain event. docs/architecture.md draws it.

A step is known by the event that ends it. The executive alone moves it; resume and the worlds only ask.
"""

from enum import Enum
from typing import NamedTuple

from dispatcher.executive.records import Reported
from dispatcher.model.plan import Activity, Link


class State(Enum):
    WAITING = "not started"
    RUNNING = "started"
    UNHEARD = "its start has gone, but is not known to have arrived"
    ASSUMED = "over by its bounds, with its report still to come"
    PRESUMED = "over by its bounds, with no report promised"
    MISSING = "its report is late, within the tolerance"
    OVERDUE = "its report is late beyond the tolerance"
    DONE = "reported, or ended by a command"
    FAILED = "failed, and perhaps still on"
    CANCELLED = "told to stop"
    REPLACED = "failed, and another attempt has taken its place"

    __hash__ = object.__hash__  # Enum's own is written in Python, and each move takes several


class Move(Enum):
    START = "its start goes, or what it is chained to ends"
    DOUBT = "its start should have arrived by now"
    RESTART = "its start took effect later than was thought"
    ASSUME = "its window closes"
    PRESUME = "its longest duration passes"
    MISS = "its report's deadline passes"
    EXPIRE = "the tolerance passes too"
    END = "its report comes, or its end goes"
    FAIL = "the world says that it failed"
    CANCEL = "its cancel goes"
    REPLACE = "another attempt is proved"

    __hash__ = object.__hash__


WAITING, RUNNING, UNHEARD, ASSUMED, PRESUMED, MISSING, OVERDUE, DONE, FAILED, CANCELLED, REPLACED = State

_WAYS_OUT = {Move.END: DONE, Move.FAIL: FAILED, Move.CANCEL: CANCELLED}
_LATE_STARTS = {Move.DOUBT: UNHEARD, Move.RESTART: RUNNING}
TRANSITIONS: dict[State, dict[Move, State]] = {
    WAITING: {Move.START: RUNNING, Move.END: DONE},
    RUNNING: {
        Move.START: RUNNING,  # an activity whose end comes by a chain of links starts before the last of them
        **_LATE_STARTS,
        Move.ASSUME: ASSUMED,
        Move.PRESUME: PRESUMED,
        Move.MISS: MISSING,
        **_WAYS_OUT,
    },
    UNHEARD: {**_LATE_STARTS, **_WAYS_OUT},
    ASSUMED: {**_LATE_STARTS, Move.ASSUME: ASSUMED, Move.MISS: MISSING, **_WAYS_OUT},
    PRESUMED: {**_LATE_STARTS, **_WAYS_OUT},
    MISSING: {**_LATE_STARTS, Move.ASSUME: ASSUMED, Move.EXPIRE: OVERDUE, **_WAYS_OUT},
    OVERDUE: {Move.RESTART: RUNNING, Move.ASSUME: ASSUMED, **_WAYS_OUT},  # a change can give it longer
    DONE: {Move.FAIL: FAILED},  # a command can be refused after it has gone
    FAILED: {Move.END: DONE, Move.CANCEL: CANCELLED, Move.REPLACE: REPLACED},
    CANCELLED: {Move.END: DONE},  # an operator lets the run go on from it
    REPLACED: {},
}

# What an abort must stop.
MAY_BE_ON = frozenset({RUNNING, UNHEARD, ASSUMED, PRESUMED, MISSING, OVERDUE, FAILED})
# What the run still expects news of, and a robot may therefore be reminded of.
UNDER_WAY = frozenset({RUNNING, UNHEARD, ASSUMED, MISSING, OVERDUE})


class Span(NamedTuple):
    earliest_ns: int
    latest_ns: int


class Step:
    """What is known of one step, in times that no strategy has touched."""

    __slots__ = (
        "activity",
        "alarm_ns",
        "earliest_start_ns",
        "end",
        "failure",
        "given_up_ns",
        "latest_start_ns",
        "link",
        "report",
        "state",
        "unread_ns",
    )

    def __init__(self, end: str, activity: Activity | None) -> None:
        self.end = end
        self.activity = activity
        self.state = WAITING
        self.link: Link | None = None  # once that link has started
        self.earliest_start_ns = 0
        self.latest_start_ns = 0  # with its jitter
        self.report: Reported | None = None  # a failure that the run went on from stands in for one
        self.unread_ns = 0  # how long that may have waited to be read, in a stall or an outage
        self.failure: str | None = None
        self.given_up_ns: int | None = None  # when a change, a skip or a retry dropped it
        self.alarm_ns: int | None = None  # when time alone moves it next

    @property
    def awaits_report(self) -> bool:
        return self.link is not None and self.state in UNDER_WAY

    def move(self, move: Move) -> None:
        state = TRANSITIONS[self.state].get(move)
        assert state, f"{self.end} cannot {move.name} when {self.state.name}"
        assert self.link or move in _MOVES_OF_ANY_STEP, f"{self.end} has no running link to {move.name}"
        assert self.report is None or state not in UNDER_WAY, f"{self.end} is reported, yet {state.name}"
        self.state = state
        self.alarm_ns = None


_MOVES_OF_ANY_STEP = frozenset({Move.START, *_WAYS_OUT})
