"""Whether the rest is guaranteed, what is at risk, and when the run will finish.

The log, the status, a change's answer and the console all take those from `Outlook`.
"""

from bisect import bisect_left
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from msgspec import structs

from dispatcher.analysis.bounds import ends_of, limit_of
from dispatcher.analysis.wording import describe_bound
from dispatcher.compiler.compile import Compiled, has_a_simpler_strategy, try_compiling
from dispatcher.executive import records as r
from dispatcher.executive.blockers import blocked_by
from dispatcher.model.bound_ids import BoundId, bound_id, constraint_of
from dispatcher.model.parts import Delay, Link
from dispatcher.model.times import INFINITY, shown_in
from dispatcher.replan.forecast import forecast, latest_of_any_branch, longest_pause, soonest_in_any_branch
from dispatcher.replan.proof import Proof, review
from dispatcher.replan.rest import holds_by_its_link
from dispatcher.replan.risks import finite_bounds
from dispatcher.replan.situation import Situation

_RISKS_TOLD = 5
_WAITS_FOR = {
    "fault": "follows a step at fault",
    "unheard": "follows a command that is not known to have arrived",
    "stop": "needs a step to have stopped",
}


class Risk(NamedTuple):
    number: int  # of its constraint
    words: str
    event: str  # the one that may come too late
    by_ns: int | None  # when it breaks, if it counts from the past


class Outlook:
    """It holds whether or not an outage has held reports back. `is_followed` says if the run takes up this proof."""

    def __init__(self, proof: Proof, is_followed: bool = True) -> None:
        self.situation = situation = proof.situation
        backlog = situation.backlog()
        self.expires_ns = max((period.latest_ns for period in backlog.values()), default=None)
        self._proofs = [proof, review(_cautious(situation))] if backlog else [proof]
        dormant = situation.waits.dormant
        bounds = [bound for each in self._proofs for bound in each.waived]
        bounds += _limits_on(dormant, situation) if dormant else ()
        # A better strategy than the run is following would remove a risk only if the run took it up.
        bounds += () if bounds or is_followed else _known_risks(situation)
        self.risks = [
            _risk(bound, situation)
            for bound in dict.fromkeys([*bounds, *_missed(situation), *_across_lost_time(situation)])
        ]
        self.guaranteed = not (self.risks or dormant or situation.facts.unrecorded or self._needs_an_absent_agent())

    def _needs_an_absent_agent(self) -> bool:
        """Its commands are in the rest again once the run has stopped waiting for it."""
        contact, plan, past = self.situation.facts.contact, self.situation.plan, self.situation.past
        to_come = (
            (*(each for each in plan.events if each not in past), *self.situation.facts.without_outcome())
            if contact.away
            else ()
        )
        return any(contact.outage_of(plan.agent_at(each)) for each in to_come)

    @property
    def at_risk(self) -> tuple[str, ...]:
        return tuple(risk.words for risk in self.risks)

    @cached_property
    def extremes(self) -> tuple[dict[str, int], dict[str, int]]:
        """Each event's earliest and latest time, the past included. What is dormant has none."""
        past = {event: span for event, span in self.situation.past.items() if event not in self.situation.waits.dormant}
        earliest = {event: min(span.earliest_ns, self.situation.now) for event, span in past.items()}
        latest = {event: span.latest_ns for event, span in past.items()}
        answers = (blocker for blocker in self.situation.blockers if blocker.reason == "answer")
        awaited = {
            event: blocker.until_ns
            for blocker in sorted(answers, key=lambda blocker: blocker.until_ns)
            for event in blocked_by(blocker, self.situation.facts)
        }
        for proof in self._proofs:
            for times in _soonest(proof):
                earliest |= {event: min(time, earliest.get(event, time)) for event, time in times.items()}
            latest |= {event: max(time, latest.get(event, time)) for event, time in _latest(proof, awaited).items()}
        # An end that is held for its longest goes sooner if its blocker is over sooner.
        earliest |= dict.fromkeys(self.situation.facts.on.keys() & self.situation.waits.floors, self.situation.now)
        # What waits for a stop goes sooner if that is confirmed sooner.
        now = self.situation.now
        if wait_ns := max(
            (blocker.until_ns - now for blocker in self.situation.waits.blockers if blocker.until_ns < INFINITY),
            default=0,
        ):
            earliest |= {
                event: max(time - wait_ns, min(time, now)) for event, time in earliest.items() if event not in past
            }
        return earliest, latest

    @property
    def finish_ns(self) -> tuple[int, int]:
        earliest, latest = self.extremes
        plan, conditions = self.situation.plan, self.situation.unfolded.conditions
        if conditions:
            unsure = {*conditions.of, *(f"{name}.start" for name in plan.left_open)}
            earliest = {event: time for event, time in earliest.items() if event not in unsure}
        if self.situation.waits.dormant:
            return max(self.situation.now, *earliest.values()), INFINITY
        return max(earliest.values()), max(latest.values())

    @property
    def is_idle(self) -> bool:
        """Whether an open run has done all that it has."""
        situation = self.situation
        return (
            situation.facts.stays_open and not situation.blockers and all(map(situation.is_over, situation.plan.events))
        )

    @property
    def has_a_finish(self) -> bool:
        """If not, `finish_ns` leaves out what waits, or lies in the past."""
        return not (self.situation.waits.dormant or self.is_idle)

    @property
    def slack_ns(self) -> int:
        """How long a pause may last."""
        on = self.situation.facts.on
        return min(longest_pause(proof.compiled.plan, on) if proof.is_whole else 0 for proof in self._proofs)

    def as_record(self, now: int) -> r.Outlook:
        return r.Outlook(
            now, self.guaranteed, tuple(dict.fromkeys(risk.number for risk in self.risks)), self._in_words()
        )

    def _in_words(self) -> str:
        if self.guaranteed:
            return f"the {'clean-up' if self.situation.facts.clean_up else 'rest of the plan'} is guaranteed"
        if not self.risks and self.situation.facts.unrecorded:
            return f"{next(iter(self.situation.facts.unrecorded))} may have been sent before the power failed"
        if not self.risks:
            reasons = (
                _WAITS_FOR[blocker.reason] for blocker in self.situation.waits.blockers if blocker.reason in _WAITS_FOR
            )
            what = None if self.situation.facts.contact.away else next(reasons, None)
            return f"what {what or 'needs an agent that is out of reach'} waits, though no deadline depends on it"
        more = f"; and {len(self.risks) - _RISKS_TOLD:,} more" if len(self.risks) > _RISKS_TOLD else ""
        return "; ".join(self.at_risk[:_RISKS_TOLD]) + more


def outlook_of(situation: Situation) -> Outlook:
    """For an onlooker. The run takes up a new proof only when something has upset its last."""
    proof = review(situation)
    with shown_in(situation.plan.unit_ns):
        return Outlook(proof, is_followed=bool(situation.facts.retimed or (situation.floors and proof.is_first_choice)))


def _soonest(proof: Proof) -> list[dict[str, int]]:
    if proof.situation.plan.has_branches:
        return [soonest_in_any_branch(proof.compiled.plan, proof.situation.unfolded)]
    return [forecast(compiled, slowest=False) for compiled in _strategies_like(proof.compiled)]


def _latest(proof: Proof, awaited: dict[str, int]) -> dict[str, int]:
    situation = proof.situation
    if not situation.plan.has_branches:
        return forecast(proof.compiled, True, awaited, situation.facts.terms)
    awaited = {each: time for event, time in awaited.items() for each in situation.unfolded.with_copies([event])}
    times = forecast(proof.compiled, True, awaited, situation.facts.terms)
    return latest_of_any_branch(times, situation.unfolded, situation.plan, situation.past)


def _strategies_like(compiled: Compiled) -> list[Compiled]:
    """The run may be following a quicker one, which its whole plan needed and the rest does not."""
    exact = try_compiling(compiled.plan, exact=True) if has_a_simpler_strategy(compiled.plan) else None
    return [compiled, exact] if exact else [compiled]


def _cautious(situation: Situation) -> Situation:
    """A report that may have been held back counts as one with so much more delay."""
    backlog, plan, facts = situation.backlog(), situation.plan, situation.facts.copy()

    def slower(link: Link) -> Link:
        if link.end not in backlog or link.end in plan.links_from:  # a chain allows no delay
            return link
        since_ns, until_ns = backlog[link.end]
        delay = link.delay_if_heard
        return structs.replace(link, stated_delay=Delay(delay.least_ns, delay.most_ns + until_ns - since_ns))

    facts.plan = replace(plan, links=tuple(map(slower, plan.links)), is_derived=True)
    return Situation(facts, situation.now)


def _risk(bound: BoundId, situation: Situation) -> Risk:
    plan, past = situation.plan, situation.past
    since, event = ends_of(plan, bound)
    by_ns = past[since].earliest_ns + limit_of(plan, bound) if since in past else None
    return Risk(situation.facts.numbers[constraint_of(bound)], describe_bound(plan, bound), event, by_ns)


def _known_risks(situation: Situation) -> list[BoundId]:
    """What the run's own last proof gave up, and is still open."""
    facts, past = situation.facts, situation.past
    bounds = []
    for number in facts.outlook.at_risk if facts.outlook else ():
        each = facts.plan.constraints[place := bisect_left(facts.numbers, number)]
        if each.start not in past or each.end not in past:
            bounds.append(bound_id(place, each.max_ns < INFINITY))
    return bounds


def _limits_on(dormant: frozenset[str], situation: Situation) -> list[BoundId]:
    """The bounds that a long enough wait would break."""
    ends = ((bound, *ends_of(situation.plan, bound)) for bound in finite_bounds(situation.plan))
    unpromised = {f"{name}.{phase}" for name in situation.plan.left_open for phase in ("start", "end")}
    promised = ((bound, since, event) for bound, since, event in ends if unpromised.isdisjoint((since, event)))
    return [bound for bound, since, event in promised if event in dormant and since not in dormant]


def _across_lost_time(situation: Situation) -> list[BoundId]:
    """The open deadlines that count from before the run was down for an unknown time."""
    plan, past, lost_ns = situation.plan, situation.past, situation.facts.lost_time_ns
    ends = ((bound, *ends_of(plan, bound)) for bound in (finite_bounds(plan) if lost_ns >= 0 else ()))
    open_deadlines = ((bound, past[since]) for bound, since, event in ends if since in past and event not in past)
    return [bound for bound, since in open_deadlines if since.earliest_ns < lost_ns]


def _missed(situation: Situation) -> list[BoundId]:
    """The bounds between past events that may have broken since the last change."""
    plan, past, facts, missed = situation.plan, situation.past, situation.facts, []
    for index, each in enumerate(plan.constraints if facts.changed_ns < situation.now else ()):
        if each.end in past and each.start in past and each.start != each.end and not holds_by_its_link(each, plan):
            for bound in (bound_id(index, False), bound_id(index, True)):
                since, event = (past[name] for name in ends_of(plan, bound))
                miss_ns = event.latest_ns - since.earliest_ns - limit_of(plan, bound)
                if max(since.latest_ns, event.latest_ns) > facts.changed_ns and miss_ns > facts.terms.tolerance_ns // 2:
                    missed.append(bound)
    return missed
