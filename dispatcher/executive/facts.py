"""What has happened in a run, by name. Facts outlive any one strategy, and a schedule can be built from them."""

import copy
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple, Protocol

from msgspec import Struct

from dispatcher.executive.lifecycle import (
    ASSUMED,
    MAY_BE_ON,
    OVERDUE,
    PRESUMED,
    UNDER_WAY,
    WAITING,
    Move,
    Span,
    State,
    Step,
)
from dispatcher.executive.records import Dispatched, Fault, Reply
from dispatcher.model.plan import ORIGIN, Activity, Plan

Word = Literal["waiting", "running", "done", "failed", "held", "skipped"]  # a state, as an operator is told it


class Undecided(NamedTuple):
    """A fault whose step waits: for an operator, a policy's answer, or the proof of its skip or retry."""

    response: Reply
    fault: Fault


class Gone(Struct, frozen=True, array_like=True):
    """All that is kept of an event that has left the live plan."""

    span: Span | None  # None if it was skipped
    activity: str | None
    attempt: int = 1
    was_given_up: bool = False
    value: Any = None
    lost: str | None = None  # why its result could not be kept
    work: str | None = None  # of its activity


class Archive(Protocol):
    def __setitem__(self, event: str, gone: Gone, /) -> None: ...
    def get(self, event: str, /) -> Gone | None: ...


class Facts:
    def __init__(self, archive: Archive | None = None, most_outcomes: int | None = None) -> None:
        self.commands: dict[str, Dispatched] = {}
        self.late: dict[str, Span] = {}  # the commands that took effect as if they had been sent later
        self.steps: dict[str, Step] = {}  # by their ends. One that is absent is waiting.
        self.on: dict[str, Step] = {}  # those that an abort must stop, oldest first
        self.awaited: dict[str, Step] = {}  # those whose reports the run waits for
        self.undecided: dict[str, Undecided] = {}
        # Of what has left the live plan.
        self.archive: Archive = dict[str, Gone]() if archive is None else archive
        self.recalled: dict[str, Span] = {}  # the events that it still names
        self.outcomes: dict[str, Word] = {}  # by activity
        self._most_outcomes = most_outcomes

    def copy(self) -> "Facts":
        """Only a step that may be on, or is undecided, is still going to change. The archive is shared."""
        twin = copy.copy(self)
        changing = {end: copy.copy(self.steps[end]) for end in (*self.on, *self.undecided)}
        twin.steps = self.steps | changing
        twin.on = {end: changing[end] for end in self.on}
        twin.awaited = {end: changing[end] for end in self.awaited}
        twin.commands = self.commands.copy()
        twin.late = self.late.copy()
        twin.undecided = self.undecided.copy()
        twin.outcomes = self.outcomes.copy()
        return twin

    def state_of(self, end: str) -> State:
        step = self.steps.get(end)
        return step.state if step else WAITING

    def is_under_way(self, end: str) -> bool:
        return self.state_of(end) in UNDER_WAY

    def is_overdue(self, end: str) -> bool:
        return self.state_of(end) is OVERDUE

    def word_for(self, end: str) -> Word:
        step = self.steps.get(end)
        if step is None:
            return "waiting"
        if end in self.undecided:
            return "held"
        if step.state in UNDER_WAY:
            return "running"
        if step.failure is not None:
            return "failed"
        return "skipped" if step.state is State.CANCELLED else "done"

    def arrival_of(self, event: str) -> Span:
        """The time that a command counts from, or the times between which it does."""
        counts_ns = self.commands[event].counts_ns
        return self.late.get(event) or Span(counts_ns, counts_ns)

    def value_of(self, end: str) -> Any:
        """A step's result."""
        if step := self.steps.get(end):
            return step.report and step.report.value
        gone = self.archive.get(end)
        return gone and gone.value

    def loss_of(self, end: str) -> str | None:
        """Why a step's result could not be kept."""
        step = self.steps.get(end)
        known = step.report if step else self.archive.get(end)
        return known.lost if known else None

    def step(self, end: str, activity: Activity | None) -> Step:
        step = self.steps.get(end)
        if step is None:
            step = self.steps[end] = Step(end, activity)
        return step

    def move(self, step: Step, move: Move) -> None:
        """The one way in which a step changes its state."""
        step.move(move)
        state = step.state
        if state in MAY_BE_ON and (step.link or step.activity):
            self.on[step.end] = step
        else:
            self.on.pop(step.end, None)
        if state in UNDER_WAY and step.link:
            self.awaited[step.end] = step
        else:
            self.awaited.pop(step.end, None)

    def starts_under_way(self, plan: Plan) -> list[str]:
        """The commands that started the steps under way, oldest first."""
        steps = (step for step in self.on.values() if step.state in UNDER_WAY)
        starts = (step.link.start if step.link else step.activity and step.activity.start for step in steps)
        roots = dict.fromkeys(plan.root_of(start) for start in starts if start)
        return [event for event in roots if event in self.commands]

    def has_happened(self, event: str) -> bool:
        """Whether the event has been commanded, reported or assumed."""
        if event in self.commands or event == ORIGIN or event in self.recalled:
            return True
        step = self.steps.get(event)
        return step is not None and (step.report is not None or step.state in (ASSUMED, PRESUMED))

    def remember(self, activity: str, word: Word) -> None:
        """Keeps the word for an activity that leaves the live plan."""
        self.outcomes[activity] = word
        if self._most_outcomes is not None and len(self.outcomes) > self._most_outcomes:
            del self.outcomes[next(iter(self.outcomes))]

    def retire(
        self, events: Iterable[str], past: Mapping[str, Span], old: Plan, new: Plan, recalled: Mapping[str, Span]
    ) -> None:
        """Moves events to the archive. Those that the `new` plan still names are recalled at once."""
        recalled = dict(recalled)
        for event in events:
            activity, step = old.activity_at.get(event), self.steps.get(event)
            if activity and step:
                self.remember(activity.first_name, self.word_for(event))
            name, attempt, work = (activity.name, activity.attempt, activity.work) if activity else (None, 1, None)
            was_given_up = step is not None and step.given_up_ns is not None
            result = self.value_of(event), self.loss_of(event)
            self.archive[event] = Gone(past[event], name, attempt, was_given_up, *result, work)
            recalled[event] = past[event]
            for facts in (self.commands, self.late, self.steps, self.on):
                facts.pop(event, None)
        self.recalled = {event: span for event, span in recalled.items() if event in new.index}
