"""A run at one moment, copied, so that it can be reasoned about on another thread while the run goes on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from dispatcher.executive.facts import Facts, Gone
from dispatcher.executive.lifecycle import CANCELLED, REPLACED, Span
from dispatcher.executive.outages import AgentName, Outage
from dispatcher.executive.rest import past_of
from dispatcher.executive.schedule import Floors
from dispatcher.model.plan import Activity, Plan
from dispatcher.model.precedence import Precedence


@dataclass(frozen=True)
class Situation:
    plan: Plan
    numbers: Sequence[int]  # of the plan's constraints, rising: one keeps its number through every change
    next_number: int
    facts: Facts
    now: int
    tolerance_ns: int
    floors: Floors | None  # None if the schedule must be replaced whatever comes of a proof
    unheard: frozenset[str]  # the commands that are not known to have arrived
    changed_ns: int  # when a change was last accepted, or -1
    precedence: Precedence | None  # of the plan, if the run has built it
    away: dict[AgentName, Outage]
    known_risks: tuple[str, ...]  # what the run's last proof found that it may break

    @cached_property
    def past(self) -> dict[str, Span]:
        return past_of(self.plan, self.facts, self.tolerance_ns)

    def past_with(self, ends: Iterable[str]) -> dict[str, Span]:
        """As if these steps ended now."""
        return self.past | dict.fromkeys(ends, Span(self.now, self.now))

    def precedence_of(self, plan: Plan) -> Precedence:
        return self.precedence if self.precedence and plan is self.plan else Precedence(plan)

    def current(self, name: str) -> str:
        """The latest attempt at an activity."""
        latest, attempt = name, 2
        while f"{name}@{attempt}.end" in self.plan.index or self.facts.archive.get(f"{name}@{attempt}.end"):
            latest, attempt = f"{name}@{attempt}", attempt + 1
        return latest

    def work_done_as(self, name: str) -> str | None:
        """The work of the step that had this name, if that step is over, or was skipped or cancelled."""
        end = f"{self.current(name)}.end"
        if gone := self.facts.archive.get(end):
            return gone.work
        activity = self.plan.activity_at.get(end)
        return activity.work if activity and end in self.past and end not in self.facts.undecided else None

    def __contains__(self, name: object) -> bool:
        """Whether this activity or event was skipped or cancelled."""
        activity = self.plan.activity_at.get(str(name))
        for end in (activity.end if activity else str(name), f"{name}.end"):
            if end in self.plan.index:
                return self.facts.state_of(end) in (CANCELLED, REPLACED) and end not in self.facts.undecided
            if gone := self.facts.archive.get(end):
                return gone.was_given_up
        return False

    def recalling(self, names: Iterable[str]) -> "Situation":
        """Brings back, as bare labels, the steps that have left memory and have these names."""
        plan, archive = self.plan, self.facts.archive
        if not archive:
            return self
        events: dict[str, Gone | None] = {}
        activities: dict[str, Activity] = {}
        for name in names:
            for event in (name, f"{name}.end", f"{self.current(name)}.end"):
                gone = None if event in plan.index else archive.get(event)
                if gone and gone.span:
                    label = Activity(gone.activity, attempt=gone.attempt) if gone.activity else None
                    activities |= {label.name: label} if label else {}
                    events |= {each: archive.get(each) for each in ((label.start, label.end) if label else (event,))}
        if not events:
            return self
        facts = self.facts.copy()
        facts.recalled = facts.recalled | {event: gone.span for event, gone in events.items() if gone and gone.span}
        whole = replace(
            plan, events=(*plan.events, *events), activities={**plan.activities, **activities}, is_derived=True
        )
        return replace(self, plan=whole, facts=facts)
