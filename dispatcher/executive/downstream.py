"""What is downstream of a step: all that must follow it, and has not started."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from dispatcher.executive.facts import Facts
from dispatcher.executive.lifecycle import UNSTARTED
from dispatcher.model.parts import Activity
from dispatcher.model.plan import Plan
from dispatcher.model.precedence import Precedence


class Downstream(NamedTuple):
    unstarted: dict[str, None]  # every event of those steps
    open_ends: dict[str, None]  # the ends, still to be sent, of running activities that must follow


def downstream_of(ends: Collection[str], plan: Plan, precedence: Precedence, facts: Facts) -> Downstream:
    found = Downstream({}, {})
    reached = [*dict.fromkeys((*ends, *precedence.followers_past_overlaps(ends)))]
    for end in ends:
        if activity := plan.activity_at.get(end):
            reached += within(activity, plan, precedence, facts)
    seen, keepers = set(reached), keepers_of_units(ends, plan)
    for event in reached:
        further, order = [], precedence
        if _is_unstarted(event, plan, facts) and not _comes_anyway(event, ends, plan, facts):
            found.unstarted[event] = None
            further = [each for each in _partners(event, plan) if _is_unstarted(each, plan, facts)]
        elif event not in ends and event not in plan.link_to and not facts.has_happened(event):
            found.open_ends[event] = None
        elif event not in keepers:
            order = precedence.without_handovers
        further = [*(follower.event for follower in order.followers(event, lambda _: False)), *further]
        reached += [each for each in dict.fromkeys(further) if each not in seen]
        seen.update(further)
    return found


def keepers_of_units(events: Iterable[str], plan: Plan) -> set[str]:
    """The ends that give back what these steps are using. Any other step that has started frees its unit as usual."""
    if not plan.resources:
        return set()
    ends = {end for event in events for end in (event, *plan.ends_of(plan.start_of(event)))}
    names = {step.name for end in ends if (step := plan.activity_at.get(end))}
    return ends | {hold.end for hold in plan.holds if not names.isdisjoint((hold.first, *hold.steps))}


def within(activity: Activity, plan: Plan, precedence: Precedence, facts: Facts) -> list[str]:
    """The starts, still to be sent, of what is to happen `during` an activity."""
    starts = []
    for follower in precedence.followers(activity.start, lambda _: False):
        inner = plan.activity_at.get(follower.event)
        if inner is None or inner is activity or follower.event != inner.start or facts.has_happened(inner.start):
            continue
        if any(each.event == activity.end for each in precedence.followers(inner.end, lambda _: False)):
            starts.append(inner.start)
    return starts


def _is_unstarted(event: str, plan: Plan, facts: Facts) -> bool:
    activity = plan.activity_at.get(event)
    return not facts.has_happened(event) and facts.state_of(activity.end if activity else event) in UNSTARTED


def _comes_anyway(event: str, ends: Collection[str], plan: Plan, facts: Facts) -> bool:
    """A link that is chained onto a healthy one needs no command, so nothing can hold it back."""
    while event not in ends and (link := plan.link_to.get(event)):
        if facts.is_under_way(event):
            return True
        event = link.start
    return False


def _partners(event: str, plan: Plan) -> Iterator[str]:
    """The other events of its step."""
    if activity := plan.activity_at.get(event):
        yield from (activity.start, activity.end)
    if link := plan.link_to.get(event):
        yield link.start
