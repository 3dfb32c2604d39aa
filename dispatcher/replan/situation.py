"""A run at one moment, copied, so that it can be reasoned about on another thread while the run goes on."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from dispatcher.executive import records as r
from dispatcher.executive.amending import Revision, current, recalling, revise, take_effect
from dispatcher.executive.blockers import Blocker, blocked_by, blockers_of
from dispatcher.executive.delivery.commands import Key
from dispatcher.executive.downstream import downstream_of
from dispatcher.executive.facts import Facts
from dispatcher.executive.lifecycle import Span
from dispatcher.executive.past import past_of
from dispatcher.executive.stops import limit_of
from dispatcher.executive.strategy.schedule import Floors
from dispatcher.model.errors import DispatcherError
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY
from dispatcher.model.unfolding import Unfolded, unfold


class TooLate(DispatcherError):
    """The change is well-formed, but what has happened rules it out."""


class Waits(NamedTuple):
    """What the blockers mean for a proof."""

    blockers: list[Blocker]  # those that mean anything
    dormant: frozenset[str]  # the events whose times nobody can foresee
    floors: dict[str, int]  # the commands that may have to wait until then


@dataclass(frozen=True)
class Situation:
    facts: Facts
    now: int
    floors: Floors | None = None  # of the present schedule, unless that must be replaced whatever comes of a proof
    going: frozenset[str] | None = None  # in that case, the events that it can still send
    was_held: bool = False  # it was made around a fault or an outage

    @property
    def plan(self) -> Plan:
        return self.facts.plan

    @cached_property
    def past(self) -> dict[str, Span]:
        return past_of(self.facts)

    @cached_property
    def unfolded(self) -> Unfolded:
        return self.unfolded_after(self.past)

    def unfolded_after(self, past: dict[str, Span]) -> Unfolded:
        untold = self.facts.without_outcome()
        return unfold(self.plan, past.keys() - untold if untold else past)

    def past_with(self, ends: Iterable[str]) -> dict[str, Span]:
        """As if these steps ended now."""
        return self.past | dict.fromkeys(ends, Span(self.now, self.now))

    def after(self, amended: r.Amended) -> tuple["Situation", Revision]:
        revision = revise(self.facts, amended.delta, self.now, self.past)
        facts = self.facts.copy()
        take_effect(facts, amended, revision)
        return replace(self, facts=facts), revision

    @cached_property
    def blockers(self) -> list[Blocker]:
        return [*blockers_of(self.facts, self.now)]

    @cached_property
    def at_fault(self) -> list[str]:
        """The steps at fault, and all that needs an agent that is out of reach."""
        facts, plan = self.facts, self.plan
        events = [blocker.event for blocker in self.blockers if blocker.reason in ("fault", "outage")]
        events += [end for end, _ in facts.troubles]
        commands = (event for event in plan.events if event not in self.past and event not in plan.link_to)
        return events + [
            each for each in (commands if facts.contact.away else ()) if facts.contact.outage_before(each, plan)
        ]

    @cached_property
    def waits(self) -> Waits:
        facts = self.facts
        unheard = [blocker.event for blocker in self.blockers if blocker.reason == "unheard"]
        roots = [
            *self.at_fault,
            *unheard,
            *(end for each in unheard for end in self.plan.ends_of(each) if end in facts.awaited),
        ]
        floors: dict[str, int] = {}
        blockers = [blocker for blocker in self.blockers if blocker.until_ns >= INFINITY and blocker.reason != "stop"]
        for blocker in self.blockers:
            if blocker.reason == "stop" and blocker.until_ns > self.now and (held := blocked_by(blocker, facts)):
                blockers.append(blocker)
                if blocker.until_ns >= INFINITY:
                    roots += held
                else:
                    floors |= {event: max(blocker.until_ns, floors.get(event, 0)) for event in held}
        if not roots:
            return Waits(blockers, frozenset(), floors)
        unstarted, open_ends = downstream_of(roots, self.plan, facts.precedence, facts)
        # What is on, and must outlast something that waits, stays on for its longest.
        limits = {end: limit for end in open_ends if end in facts.on and (limit := limit_of(facts, facts.on[end]))}
        limits = {end: limit for end, limit in limits.items() if not facts.contact.outage_before(end, self.plan)}
        dormant = frozenset((*roots, *unstarted, *(end for end in open_ends if end not in limits)))
        return Waits(blockers, dormant, floors | limits)

    def is_over(self, end: str) -> bool:
        """Whether the event has surely happened. A step that was told to stop may not have yet."""
        is_in_doubt = end in self.facts.undecided or Key(end) in self.facts.deliveries.open
        return end in self.past and self.past[end].latest_ns <= self.now and not is_in_doubt

    def backlog(self) -> dict[str, Span]:
        return backlog_of(self.facts, self.now)

    def current(self, name: str) -> str:
        return current(name, self.facts)

    def work_done_as(self, name: str) -> str | None:
        """The work of the step that had this name, if that step is over, or was skipped or cancelled."""
        end = f"{self.current(name)}.end"
        if archived := self.facts.archive.get(end):
            return archived.work
        activity = self.plan.activity_at.get(end)
        return activity.work if activity and end in self.past and end not in self.facts.undecided else None

    def __contains__(self, name: object) -> bool:
        """Whether this activity or event was skipped or cancelled."""
        activity = self.plan.activity_at.get(str(name))
        for end in (activity.end if activity else str(name), f"{name}.end"):
            if end in self.plan.index and end not in self.facts.recalled:
                return end in self.facts.steps and self.facts.steps[end].given_up_ns is not None
            if archived := self.facts.archive.get(end):
                return archived.was_given_up
        return False

    def recalling(self, names: Iterable[str]) -> "Situation":
        facts = recalling(names, self.facts)
        return self if facts is self.facts else replace(self, facts=facts)


def backlog_of(facts: Facts, now: int) -> dict[str, Span]:
    """The links whose silence proves nothing, each with the stall or outage that may have held its report back."""
    contact, found = facts.contact, {}
    is_catching_up = any(gap and now < gap.until_ns < INFINITY for gap in (contact.stall, *contact.gaps.values()))
    untold = facts.without_outcome() if is_catching_up else {}
    for end, step in (facts.awaited | untold).items() if is_catching_up else ():
        if not (link := step.link):
            continue
        is_put_off = end in untold or link.timeout_ns is not None  # as the run does not act on its silence meanwhile
        if is_put_off or step.earliest_start_ns + link.min_ns + link.delay.most_ns < now:
            own = contact.stall, *contact.returns_of(facts.plan.agent_at(end))
            if gaps := [gap for gap in own if gap and now < gap.until_ns]:
                found[end] = Span(min(gap.since_ns for gap in gaps), max(gap.until_ns for gap in gaps))
    # The answer to a start that may have been sent before a power cut can be an old report, sent again.
    for end, step in facts.awaited.items():
        if step.may_have_gone and step.link and end not in found and (copy := facts.commands.get(step.link.start)):
            delay_ns = step.link.delay.most_ns
            until_ns = copy.t_ns + delay_ns + facts.terms.tolerance_ns
            if step.earliest_start_ns + step.link.min_ns + delay_ns < now < until_ns:
                found[end] = Span(step.earliest_start_ns, until_ns)
    return found
