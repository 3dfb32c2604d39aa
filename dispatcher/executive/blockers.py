"""Why commands wait for longer than the strategy says. Blockers are computed from the facts, never set or lifted.

The executive and the proof both ask here, so the outlook allows for every blocker that the run obeys.
"""

from collections.abc import Iterator
from typing import NamedTuple

from dispatcher.executive import records as r
from dispatcher.executive.choices import is_owed
from dispatcher.executive.delivery.commands import Command, Key
from dispatcher.executive.downstream import keepers_of_units, within
from dispatcher.executive.facts import Facts
from dispatcher.executive.lifecycle import LOST, SENT, Step
from dispatcher.executive.reports import report_deadline
from dispatcher.executive.stops import at_rest_by
from dispatcher.model.resources import own_uses, uses_of
from dispatcher.model.times import INFINITY


class Blocker(NamedTuple):
    """What must follow this event waits."""

    reason: r.BlockReason
    event: str
    until_ns: int = INFINITY  # in a world that keeps its bounds, it is over by then


def blockers_of(facts: Facts, now: int) -> Iterator[Blocker]:
    for end in facts.undecided | facts.overdue:
        yield from (Blocker("fault", event) for event in dict.fromkeys(facts.events_in_doubt(end)))
    for command in facts.deliveries.open.values():
        if blocker := blocker_of(command, facts, now):
            yield blocker
    for end in {**facts.owed, **facts.stopping}:
        if (until_ns := at_rest_by(facts, end, now)) is not None:
            yield Blocker("stop", end, until_ns)
    if any(now < gap.until_ns for gap in facts.contact.gaps.values()):
        for end, step in facts.awaited.items():
            if facts.contact.outage_before(end, facts.plan) or is_catching_up(step, facts, now):
                yield Blocker("outage", end)
    for event in facts.retimed:
        yield Blocker("proof", event, now)


def blocker_of(command: Command, facts: Facts, now: int) -> Blocker | None:
    """For a command that is not confirmed yet.

    The plan leaves no time to wait for an answer before that is due. So only the answer to a stop is awaited earlier,
    and only for as long as each follower's window allows.
    """
    if command.key.cancel:
        return None
    if command.state is not SENT:
        return Blocker("unheard", command.key.event)
    if command.is_confirmed_by_its_robot and now + facts.leeway_ns >= command.due_ns:
        return Blocker("answer", command.key.event, now)
    is_awaited = command.is_stop and command.is_confirmed_by_its_robot
    return Blocker("answer", command.key.event, command.due_ns) if is_awaited else None


def is_catching_up(step: Step, facts: Facts, now: int) -> bool:
    """Whether its report fell due in an outage that has only just ended."""
    assert step.link
    deadline_ns = report_deadline(step.link, step.latest_start_ns)
    returns = facts.contact.returns_of(facts.plan.agent_at(step.end))
    return any(deadline_ns < gap.back_ns and now < gap.until_ns for gap in returns)


def followers_of(event: str, facts: Facts) -> tuple[list[str], list[str]]:
    """The first commands that must follow an event and are still to be sent, and those that have been."""
    links, has_happened = facts.plan.link_to, facts.has_happened
    work = facts.precedence.without_handovers
    followers = [*work.followers(event, lambda each: each in links or has_happened(each))]
    for end in sorted(keepers_of_units([event], facts.plan) & {event, *(each.event for each in followers)}):
        if end == event or end in links or has_happened(end):
            followers += facts.precedence.followers(end, lambda _: False)
    commands = dict.fromkeys(each.event for each in followers if each.event not in links)
    return [each for each in commands if not has_happened(each)], [each for each in commands if has_happened(each)]


def blocked_by(blocker: Blocker, facts: Facts) -> list[str]:
    plan, step = facts.plan, facts.steps.get(blocker.event)
    held = followers_of(blocker.event, facts)[0]
    if blocker.reason in ("fault", "proof") and step and step.activity:
        held += [step.end] * (step.end not in plan.link_to)
        held += within(step.activity, plan, facts.precedence, facts)
    elif blocker.reason == "stop" and step:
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
