"""What is over leaves the live plan, so that a run can go on for as long as work comes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from dispatcher.executive.delivery.commands import Key
from dispatcher.executive.facts import Facts
from dispatcher.executive.lifecycle import CANCELLED, Span
from dispatcher.executive.stops import at_rest_by
from dispatcher.model.parts import ORIGIN
from dispatcher.model.plan import Plan
from dispatcher.model.times import MINUTE

_EVENTS_KEPT = 128  # so that a status still shows them, and most late news finds them without a recall
_CANCELS_KEPT_NS = MINUTE


class Trimmed(NamedTuple):
    plan: Plan
    numbers: Sequence[int]
    retired: list[str]  # events whose facts go to the archive


def trimmed(plan: Plan, numbers: Sequence[int], facts: Facts, past: Mapping[str, Span], now: int) -> Trimmed:
    """An event that is over stays as a bare label for as long as a constraint or an input needs it."""
    if len(past) - len(facts.recalled) <= _EVENTS_KEPT and not facts.recalled:
        return Trimmed(plan, numbers, [])

    def by_the_end_of_its_step(event: str) -> tuple[int, str]:
        activity = plan.activity_at.get(event)
        end = activity.end if activity else event
        return past[end].latest_ns, end

    over = sorted(_over(plan, facts, past, now), key=by_the_end_of_its_step)
    retired = dict.fromkeys(over[:-_EVENTS_KEPT])
    for event in [*retired]:
        if activity := plan.activity_at.get(event):
            retired |= dict.fromkeys((activity.start, activity.end))
    gone = {*retired, *facts.recalled}
    settled = {*gone, ORIGIN}

    kept = [
        index for index, each in enumerate(plan.constraints) if each.start not in settled or each.end not in settled
    ]
    constraints = tuple([plan.constraints[index] for index in kept])
    links = tuple([link for link in plan.links if link.end not in gone])
    fed = [each for each in plan.activities.values() if each.needs and each.end not in gone]
    needed = {each.start for each in constraints if each.start in gone}
    needed.update([link.start for link in links if link.start in gone])
    needed.update([each.end for each in constraints if each.end in gone])
    needed.update(f"{source}.end" for each in fed for source in each.needs)
    holds = tuple([hold for hold in plan.holds if hold.end not in gone or hold.start not in gone])
    needed.update(event for hold in holds for event in (hold.start, hold.end))
    for event in gone & needed:
        if activity := plan.activity_at.get(event):
            needed.update((activity.start, activity.end))
    leaving = gone - needed
    smaller = replace(
        plan,
        events=tuple([event for event in plan.events if event not in leaving]),
        links=links,
        constraints=constraints,
        holds=holds,
        activities={name: each for name, each in plan.activities.items() if each.end not in leaving},
        is_derived=True,
    )
    return Trimmed(smaller, [numbers[index] for index in kept], [*retired])


def _over(plan: Plan, facts: Facts, past: Mapping[str, Span], now: int) -> Iterator[str]:
    """The events of the steps from which nothing more can come."""
    moving = {end for end in (*facts.owed, *facts.stopping) if at_rest_by(facts, end, now) is not None}
    settled = {event for event in past if Key(event) not in facts.deliveries.open} - facts.undecided.keys() - moving
    settled -= {*facts.concluded, *facts.without_outcome()}
    settled -= {
        link.start
        for link in plan.links
        if link.start in past and (link.end not in past or link.end in facts.undecided)
    }
    for event in past:
        if event != ORIGIN and event not in facts.recalled:
            activity = plan.activity_at.get(event)
            start, end = (activity.start, activity.end) if activity else (event, event)
            kept_ns = _CANCELS_KEPT_NS if facts.state_of(end) is CANCELLED else 2 * facts.terms.tolerance_ns
            if start in settled and end in settled and now - past[end].latest_ns >= kept_ns:
                yield event
