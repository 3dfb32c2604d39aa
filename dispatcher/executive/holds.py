"""Why commands wait for longer than the strategy says. Holds are worked out from the facts, and never set or lifted.

The executive and the proof both ask here, so the outlook sees every hold that the run keeps.
"""

from collections.abc import Iterator
from typing import NamedTuple

from dispatcher.executive import records as r
from dispatcher.executive.behind import keepers_of_units, within
from dispatcher.executive.choices import is_owed
from dispatcher.executive.commands import Command, Key
from dispatcher.executive.facts import Facts
from dispatcher.executive.lifecycle import LOST, SENT, Step
from dispatcher.executive.reports import report_deadline
from dispatcher.executive.stops import at_rest_by
from dispatcher.model.resources import own_uses, uses_of
from dispatcher.model.times import INFINITY


class Hold(NamedTuple):
    """What must follow this event waits."""

    reason: r.HoldReason
    event: str
    until_ns: int = INFINITY  # in a world that keeps its bounds, it is over by then


def holds_of(facts: Facts, now: int) -> Iterator[Hold]:
    for end in facts.undecided | facts.overdue:
        yield from (Hold("fault", event) for event in dict.fromkeys(facts.events_in_doubt(end)))
    for command in facts.deliveries.open.values():
        if hold := hold_by(command, facts, now):
            yield hold
    for end in {**facts.owed, **facts.stopping}:
        if (until_ns := at_rest_by(facts, end, now)) is not None:
            yield Hold("stop", end, until_ns)
    if any(now < gap.until_ns for gap in facts.contact.gaps.values()):
        for end, step in facts.awaited.items():
            if facts.contact.outage_before(end, facts.plan) or is_catching_up(step, facts, now):
                yield Hold("outage", end)
    for event in facts.retimed:
        yield Hold("proof", event, now)


def hold_by(command: Command, facts: Facts, now: int) -> Hold | None:
    """For one that is open. The plan has no time for an answer that is not due yet.

    So only that of a stop is waited for before then, and only for as long as each follower's window allows.
    """
    if command.key.cancel:
        return None
    if command.state is not SENT or facts.contact.outage_of(command.agent):
        return Hold("unheard", command.key.event)
    if command.is_confirmed_by_its_robot and now + facts.leeway_ns >= command.due_ns:
        return Hold("answer", command.key.event, now)
    is_awaited = command.is_stop and command.is_confirmed_by_its_robot
    return Hold("answer", command.key.event, command.due_ns) if is_awaited else None


def is_catching_up(step: Step, facts: Facts, now: int) -> bool:
    """Whether its report fell due in an outage that has only just ended."""
    assert step.link
    deadline_ns = report_deadline(step.link, step.latest_start_ns)
    returns = facts.contact.returns_of(facts.plan.agent_at(step.end))
    return any(deadline_ns < gap.back_ns and now < gap.until_ns for gap in returns)


def followers_of(event: str, facts: Facts) -> tuple[list[str], list[str]]:
    """The first commands that must follow an event and are still to be sent, and those that have been."""
    links, has_gone = facts.plan.link_to, facts.has_happened
    work = facts.precedence.without_handovers
    followers = [*work.followers(event, lambda each: each in links or has_gone(each))]
    for end in sorted(keepers_of_units([event], facts.plan) & {event, *(each.event for each in followers)}):
        if end == event or end in links or has_gone(end):
            followers += facts.precedence.followers(end, lambda _: False)
    commands = dict.fromkeys(each.event for each in followers if each.event not in links)
    return [each for each in commands if not has_gone(each)], [each for each in commands if has_gone(each)]


def held_by(hold: Hold, facts: Facts) -> list[str]:
    plan, step = facts.plan, facts.steps.get(hold.event)
    held = followers_of(hold.event, facts)[0]
    if hold.reason in ("fault", "proof") and step and step.activity:
        held += [step.end] * (step.end not in plan.link_to)
        held += within(step.activity, plan, facts.precedence, facts)
    elif hold.reason == "stop" and step:
        held += [step.end] * (step.end in facts.owed and step.end in plan.lasts)
        held += step.successors
        cancel = facts.deliveries.known.get(Key(step.end, cancel=True))
        if cancel and cancel.state is LOST:  # what is owed does not wait for a step that is given up, but for its unit
            held = [event for event in held if not is_owed(facts, plan.activity_at.get(event))]
        held += [*_next_attempts(step, facts), *_next_users(step, facts)]
    return [event for event in dict.fromkeys(held) if event in plan.index and not facts.has_happened(event)]


def _next_attempts(step: Step, facts: Facts) -> Iterator[str]:
    activity = step.activity
    while activity and (activity := activity.at_attempt(activity.attempt + 1)).name in facts.plan.activities:
        yield activity.start


def _next_users(step: Step, facts: Facts) -> Iterator[str]:
    """A use that has no unit may be of any."""
    activity = step.activity
    own = [(use.resource, use.unit) for use in own_uses(activity)] if activity else []
    for resource, unit in (*own, *step.units):
        for use in uses_of(facts.plan):
            if use.resource == resource and (use.unit == unit or None in (use.unit, unit)):
                yield use.start
