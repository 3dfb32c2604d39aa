"""All that is known of a run, as plain data. Only `recording.apply` changes it, so the trace holds the same facts.

Facts outlive any one strategy, and a schedule can be built from them at any time.
"""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from msgspec import Struct

from dispatcher.executive import records as r
from dispatcher.executive.contact import Contact
from dispatcher.executive.delivery.commands import Deliveries
from dispatcher.executive.lifecycle import (
    CANCELLED,
    MAY_BE_ON,
    OVERDUE,
    PRESUMED,
    TRANSITIONS,
    UNDER_WAY,
    UNRECORDED,
    WAITING,
    Move,
    Span,
    State,
    Step,
)
from dispatcher.executive.terms import TOLERATED_SHARE, Terms
from dispatcher.model.conditions import options_before
from dispatcher.model.parts import ORIGIN, Activity, Constraint, Link
from dispatcher.model.plan import Plan
from dispatcher.model.precedence import Precedence
from dispatcher.model.words import Word, state_of_a_job

DETACHING = ""  # the party that pauses a run whose process is about to leave. No agent has this name.


class Trouble(NamedTuple):
    """A fault that is known, and has no response yet."""

    fault: r.Fault
    response: r.Reply | None = None  # if it has been decided
    fallback: r.Reply | None = None  # if the step has no policy of its own
    is_still_going: bool = False  # the step does not know that it has failed
    is_only_noted: bool = False  # no work hangs on it, so it gets no response
    has_ended: bool = False  # its report says so


class Abort(NamedTuple):
    reason: str
    blame: r.Party


class Archived(Struct, frozen=True, array_like=True):
    """All that is kept of an event that has left the live plan."""

    span: Span | None  # None if it was skipped
    activity: str | None
    attempt: int = 1
    was_given_up: bool = False
    value: Any = None
    lost: str | None = None  # why its result could not be kept
    work: str | None = None  # of its activity
    label: Activity | None = None  # for the end of a step that can still turn out to have failed
    outcome: str | None = None
    job: str | None = None
    batch: str | None = None


class Unrecorded(NamedTuple):
    """Of a command that may have left before a power cut."""

    since_ns: int
    answered_ns: int | None = None  # so it did, and by then
    is_forgotten: bool = False  # its robot has restarted since


class Archive(Protocol):
    def __setitem__(self, event: str, archived: Archived, /) -> None: ...
    def get(self, event: str, /) -> Archived | None: ...


@dataclass(eq=False)
class Facts:
    """Each field has its type, by which a checkpoint is read."""

    plan: Plan
    terms: Terms
    leeway_ns: int  # the most that a gap is cut; the rest of the tolerance is for the command's journey
    numbers: Sequence[int]  # a constraint keeps its number through every change
    next_number: int
    revision: int = 0
    changed_ns: int = -1
    built_precedence: Precedence | None = None
    built_options: tuple[Plan, dict[str, str]] | None = None

    commands: dict[str, r.Dispatched] = field(default_factory=dict)
    late: dict[str, Span] = field(default_factory=dict)  # those that took effect as if they had been sent later
    stale: set[str] = field(default_factory=set)  # those that were warned of, and are still unsent
    unrecorded: dict[str, Unrecorded] = field(default_factory=dict)
    deliveries: Deliveries = field(default_factory=Deliveries)
    contact: Contact = field(default_factory=Contact)

    # By their ends.
    steps: dict[str, Step] = field(default_factory=dict)  # one that is absent is waiting
    on: dict[str, Step] = field(default_factory=dict)  # those that an abort must stop, oldest first
    awaited: dict[str, Step] = field(default_factory=dict)  # those whose reports the run waits for
    troubles: dict[tuple[str, r.FaultKind], Trouble] = field(default_factory=dict)
    undecided: dict[str, r.Fault] = field(default_factory=dict)  # those that wait for a person, a policy, or a proof
    overdue: dict[str, r.Fault] = field(default_factory=dict)
    owed: dict[str, r.StopReason] = field(default_factory=dict)  # the cancels that are still to be sent
    stopping: dict[str, Step] = field(default_factory=dict)  # cancelled, and perhaps not yet at rest
    concluded: dict[str, str] = field(default_factory=dict)  # the outcomes whose other branches are still in the plan

    # What the last proof did not allow for.
    upsets: int = 0
    proved_upsets: int = 0
    retimed: dict[str, None] = field(default_factory=dict)  # the events whose times it has wrong
    outlook: r.Outlook | None = None

    pauses: frozenset[str | None] = frozenset()  # by whom; None is an operator
    resumed_ns: int = 0
    lost_time_ns: int = -1  # the last moment at which an unknown time passed
    stays_open: bool = False
    clean_up: Abort | None = None  # only what is owed goes on, and then the run ends with this
    is_clean_up_planned: bool = False  # all else has left the plan
    abort: Abort | None = None  # nothing goes on
    stopped: r.Stopped | None = None
    was_interrupted: bool = False  # by an operator
    is_hurried: bool = False  # nobody waits for the last commands any more
    is_closed: bool = False

    # Of what has left the live plan.
    archive: Archive = field(default_factory=dict[str, Archived])
    recalled: dict[str, Span] = field(default_factory=dict)  # the events that it still names
    outcomes: dict[str, Word] = field(default_factory=dict)  # by activity
    jobs: dict[str, Word] = field(default_factory=dict)  # what those steps of each come to
    most_outcomes: int | None = None

    @staticmethod
    def at_origin(plan: Plan, terms: Terms, **more: Any) -> "Facts":
        count = len(plan.constraints)
        facts = Facts(plan, terms, terms.tolerance_ns // 2, range(count), count, **more)
        facts.limit_leeway(plan.constraints)
        facts.start_links(ORIGIN, 0, 0)
        return facts

    def copy(self) -> "Facts":
        """For a proof. Only a step that may be on, or is at fault, is still going to change. The archive is shared."""
        twin = copy.copy(self)
        changing = {end: copy.copy(self.steps[end]) for end in (*self.on, *self.undecided, *self.owed, *self.stopping)}
        twin.steps = self.steps | changing
        twin.on = {end: changing[end] for end in self.on}
        twin.awaited = {end: changing[end] for end in self.awaited}
        twin.stopping = {end: changing[end] for end in self.stopping}
        twin.commands, twin.late, twin.unrecorded = self.commands.copy(), self.late.copy(), self.unrecorded.copy()
        twin.deliveries, twin.contact = self.deliveries.copy(), self.contact.copy()
        twin.troubles, twin.undecided, twin.overdue = self.troubles.copy(), self.undecided.copy(), self.overdue.copy()
        twin.owed, twin.retimed, twin.outcomes = self.owed.copy(), self.retimed.copy(), self.outcomes.copy()
        twin.concluded, twin.jobs = self.concluded.copy(), self.jobs.copy()
        return twin

    @property
    def options_before(self) -> dict[str, str]:
        plan = self.plan
        if self.built_options is None or self.built_options[0] is not plan:
            self.built_options = plan, options_before(plan)
        return self.built_options[1]

    @property
    def precedence(self) -> Precedence:
        if self.built_precedence is None:
            self.built_precedence = Precedence(self.plan)
        return self.built_precedence

    def prepare(self) -> None:
        """Builds now what the plan would otherwise build in the middle of a live step."""
        plan = self.plan
        _ = plan.index, plan.links_from, plan.link_to, plan.activity_at, plan.lasts, plan.outers, plan.agent_names
        _ = plan.has_jitter, plan.deciders, self.precedence.without_handovers, self.options_before

    @property
    def is_calm(self) -> bool:
        """Whether there is surely no blocker."""
        has_trouble = self.undecided or self.overdue or self.owed or self.stopping or self.retimed
        return not (has_trouble or self.deliveries.open or self.contact.gaps)

    def state_of(self, end: str) -> State:
        step = self.steps.get(end)
        return step.state if step else WAITING

    def is_under_way(self, end: str) -> bool:
        return self.state_of(end) in UNDER_WAY

    def has_happened(self, event: str) -> bool:
        """Whether the event has been commanded, reported or presumed."""
        if event in self.commands or event == ORIGIN or event in self.recalled:
            return True
        step = self.steps.get(event)
        return step is not None and (step.report is not None or step.state is PRESUMED)

    def has_started(self, event: str) -> bool:
        """Whether the step of this event has."""
        owner = self.plan.link_to.get(event) or self.plan.activity_at.get(event)
        return self.has_happened(owner.start if owner else event)

    def events_in_doubt(self, end: str) -> list[str]:
        """Those of a step at fault that nothing may be taken to follow."""
        step, start = self.steps.get(end), self.plan.start_of(end)
        is_chained = end in self.plan.link_to and self.plan.link_to[end].start != start
        return [end, start] if step and step.is_start_in_doubt and not is_chained else [end]

    def is_no_go(self, end: str) -> bool:
        """Whether a person has refused this step, and nothing has come of that yet."""
        activity = self.plan.activity_at.get(end)
        is_manual = activity is not None and activity.manual is not None
        return is_manual and end in self.undecided and self.undecided[end].kind == "failed"

    def word_for(self, end: str) -> Word:
        step = self.steps.get(end)
        if step is None or step.state is UNRECORDED:
            return "skipped" if self.stopped else "waiting"
        if end in self.undecided:
            return "held"
        if step.state in UNDER_WAY:
            return "running"
        if step.confirmed_by:
            return "done"
        if step.failure is not None:
            return "failed"
        return "skipped" if step.state is CANCELLED else "done"

    def arrival_of(self, event: str) -> Span:
        """The time that a command counts from, or the times between which it does."""
        counts_ns = self.commands[event].counts_ns
        return self.late.get(event) or Span(counts_ns, counts_ns)

    def value_of(self, end: str) -> Any:
        """A step's result."""
        if step := self.steps.get(end):
            return step.report and step.report.value
        archived = self.archive.get(end)
        return archived and archived.value

    def loss_of(self, end: str) -> str | None:
        """Why a step's result could not be kept."""
        step = self.steps.get(end)
        known = step.report if step else self.archive.get(end)
        return known.lost if known else None

    def starts_under_way(self) -> list[str]:
        """The commands that started the steps under way, oldest first."""
        starts = dict.fromkeys([self.plan.start_of(end) for end, step in self.on.items() if step.state in UNDER_WAY])
        return [event for event in starts if event in self.commands]

    # For `recording` alone.

    def step(self, end: str, activity: Activity | None) -> Step:
        step = self.steps.get(end)
        if step is None:
            step = self.steps[end] = Step(end, activity)
        return step

    def move(self, step: Step, move: Move) -> None:
        """The one way in which a step changes its state. A move that its state lacks changes nothing."""
        state = step.state = TRANSITIONS[step.state].get(move, step.state)
        end = step.end
        if state in MAY_BE_ON and (step.link or step.activity or state is UNRECORDED):
            self.on[end] = step
        else:
            self.on.pop(end, None)
        if state in UNDER_WAY and step.link:
            self.awaited[end] = step
        else:
            self.awaited.pop(end, None)
        if self.overdue and state is not OVERDUE:
            self.overdue.pop(end, None)

    def start_links(self, event: str, earliest_ns: int, latest_ns: int) -> None:
        for link in self.plan.links_from.get(event, ()):
            self.start_link(link, earliest_ns, latest_ns)

    def start_link(self, link: Link, earliest_ns: int, latest_ns: int) -> None:
        step = self.step(link.end, self.plan.activity_at.get(link.end))
        step.link = link
        step.earliest_start_ns = earliest_ns
        step.latest_start_ns = latest_ns
        self.move(step, Move.START)

    def without_outcome(self) -> dict[str, Step]:
        """The steps that have no outcome until their report comes or is lost, even once they are surely over."""
        steps = self.on.items() if self.plan.has_branches else ()
        return {end: step for end, step in steps if step.activity and step.activity.if_silent and not step.outcome}

    def outdate_proof(self, event: str | None = None) -> None:
        """Something has happened that the last proof did not allow for, perhaps to the time of this event."""
        self.upsets += 1
        if event is not None:
            self.retimed[event] = None

    def limit_leeway(self, constraints: Iterable[Constraint]) -> None:
        """Making up for lateness must not cut a short gap by more than the audit excuses."""
        if not self.terms.tolerance_stated:
            for each in constraints:
                gap_ns = max(each.min_ns, -each.max_ns)
                if gap_ns > 0:
                    self.leeway_ns = min(self.leeway_ns, gap_ns // TOLERATED_SHARE // 2)

    def remember(self, activity: str, word: Word) -> None:
        """Keeps the state of an activity that leaves the live plan."""
        self.outcomes[activity] = word
        if self.most_outcomes is not None and len(self.outcomes) > self.most_outcomes:
            del self.outcomes[next(iter(self.outcomes))]

    def remember_for(self, job: str, word: Word) -> None:
        self.jobs[job] = state_of_a_job([self.jobs.get(job, word), word])
        if self.most_outcomes is not None and len(self.jobs) > self.most_outcomes:
            del self.jobs[next(iter(self.jobs))]
