"""Commands that may have left before a power cut, whose records were lost in it.

Each waits for its turn, and is then sent as a retransmission, which a robot does not carry out twice. Until then its
step may be running. If the robot has restarted too, or the turn does not come, the step fails and is cancelled.
"""

from collections.abc import Iterable, Iterator

from dispatcher.executive import records as r
from dispatcher.executive.choices import wait_for_an_outcome
from dispatcher.executive.contact import AgentName
from dispatcher.executive.downstream import downstream_of
from dispatcher.executive.facts import Facts, Trouble, Unrecorded
from dispatcher.executive.lifecycle import UNRECORDED, Move, Span, Step
from dispatcher.executive.past import past_of
from dispatcher.model.errors import quote
from dispatcher.model.precedence import Follower
from dispatcher.model.resources import uses_of
from dispatcher.model.times import INFINITY


def possibly_sent(facts: Facts, since_ns: int, now: int, is_time_lost: bool, was_synced: bool) -> dict[str, int]:
    """Each command that can have been sent between these times, with the earliest that it can.

    If the trace `was_synced`, nothing was sent that `runtime/durability.py` makes wait for the disk.
    """
    plan, past = facts.plan, past_of(facts)
    if facts.abort or facts.stopped or (now < 0 and not is_time_lost):
        return {}
    earliest = _earliest(facts, past, since_ns, INFINITY - 1 if is_time_lost else now + facts.terms.tolerance_ns)
    waiting = _behind_a_sync(facts) if was_synced else set()
    return {
        event: min(max(time_ns - facts.terms.tolerance_ns, since_ns), max(now, 0))
        for event, time_ns in earliest.items()
        if time_ns < INFINITY and not (event in past or event in plan.link_to or event in waiting)
        if not _is_for_a_person(event, facts)
    }


def _earliest(facts: Facts, past: dict[str, Span], since_ns: int, until_ns: int) -> dict[str, int]:
    """By the plan's least gaps alone, which every strategy keeps. What cannot have come by `until_ns` has INFINITY."""
    links = facts.plan.link_to
    times = {event: 0 if event in links else since_ns for event in facts.plan.events}
    times |= {event: span.earliest_ns for event, span in past.items() if event in times}
    times |= {event: each.since_ns for event, each in facts.unrecorded.items() if event in times}
    changed = dict.fromkeys(times)
    for _ in times:  # a longer path has a cycle
        reached, changed = changed, {}
        for event in reached:
            for later, gap_ns, _ in _right_after(event, facts):
                time_ns = times[event] + gap_ns if times[event] + gap_ns <= until_ns else INFINITY
                if later not in past and time_ns > times[later]:
                    times[later], changed[later] = time_ns, None
    return times


def _behind_a_sync(facts: Facts) -> set[str]:
    """What follows a step that has no start on record, or needs an answer that would be on record."""
    plan = facts.plan
    ends = [end for end in (*plan.link_to, *plan.lasts) if takes_time(end, facts)]
    ends = [end for end in ends if not facts.has_happened(plan.start_of(end))]
    ends += [end for end in facts.awaited if _is_for_a_person(end, facts)]
    ends += [end for end in facts.undecided if end not in facts.overdue]
    waiting = {event for event in plan.events if facts.pauses and not (event in facts.on or facts.has_happened(event))}
    waiting.update(each.start for each in plan.activities.values() if wait_for_an_outcome(facts, each.start, 0))
    waiting.update(event for event in facts.options_before if not facts.has_happened(event))
    ends += waiting
    for end in ends:
        for follower in _right_after(end, facts):
            if follower.event not in waiting and not facts.has_happened(follower.event):
                waiting.add(follower.event)
                ends.append(follower.event)
    return waiting


def _right_after(event: str, facts: Facts) -> Iterable[Follower]:
    """The bounds of an optional step hold nothing back until it is taken."""
    step = facts.plan.activity_at.get(event)
    return () if step and step.name in facts.plan.left_open else facts.precedence.followers(event, lambda _: False)


def takes_time(end: str, facts: Facts) -> bool:
    """If so, what follows this end cannot be due in the instant of its start."""
    link = facts.plan.link_to.get(end)
    return link.max_ns > 0 if link else facts.plan.lasts[end][0] > 0


def _is_for_a_person(event: str, facts: Facts) -> bool:
    activity = facts.plan.activity_at.get(event)
    return activity is not None and activity.manual is not None


def note(facts: Facts, commands: dict[str, int]) -> None:
    """For `recording`."""
    plan = facts.plan
    facts.unrecorded = {event: Unrecorded(since_ns) for event, since_ns in commands.items()} | facts.unrecorded
    ends = [end for event in commands for end in plan.ends_of(event) if not facts.has_started(end)]
    ends = [end for end in ends if end not in plan.link_to or plan.link_to[end].start in commands]
    for end in ends:
        facts.move(facts.step(end, plan.activity_at.get(end)), Move.DOUBT)
    for end in ends:
        for outer in plan.outers.get(end, ()):
            if outer.end in facts.on and outer.end not in facts.steps[end].inners:
                facts.on[outer.end].inners += (end,)


def forgotten(facts: Facts, speaker: AgentName, now: int) -> None:
    """For `recording`, as a robot says that it has restarted."""
    for event, each in facts.unrecorded.items():
        if event not in facts.plan.activity_at and facts.terms.speaks_for(speaker, facts.plan.agent_at(event)):
            facts.unrecorded[event] = each._replace(is_forgotten=True)
    for step in _steps(facts):
        if facts.terms.speaks_for(speaker, facts.plan.agent_at(step.end)) and not (
            step.activity and step.activity.repeatable
        ):
            facts.troubles.setdefault((step.end, "failed"), Trouble(fault_of(step.end, "its robot restarted", now)))


def stranded(facts: Facts, paused: Iterable[str], now: int) -> Iterator[r.Fault]:
    """The steps that could stay on, or keep a unit, too long. `paused` are the commands that wait for a pause."""
    plan = facts.plan
    sharers = {use.first for use in uses_of(plan)}
    ends = [
        step.end
        for step in _steps(facts)
        if step.end in plan.lasts or (step.activity and step.activity.name in sharers)
        if not facts.terms.world_of(plan.agent_at(step.end)).in_process
    ]
    held = [end for end, fault in (facts.undecided | facts.overdue).items() if fault.response != "skip"]
    waiting = downstream_of([*held, *paused], plan, facts.precedence, facts).unstarted if ends else {}
    yield from (fault_of(end, "its turn does not come", now) for end in ends if end in waiting)
    yield from (fault_of(end, "has lasted its longest", now) for end, at_ns in limits(facts).items() if at_ns <= now)


def limits(facts: Facts) -> dict[str, int]:
    """When each timed step must be stopped, whose robot has shown that it is on."""
    plan = facts.plan
    answers = ((step.end, facts.unrecorded.get(plan.start_of(step.end))) for step in _steps(facts))
    return {
        end: start.answered_ns + plan.lasts[end][1] - plan.jitter_of(end)
        for end, start in answers
        if start and start.answered_ns is not None and end in plan.lasts and plan.lasts[end][1] < INFINITY
    }


def fault_of(end: str, why: str, now: int) -> r.Fault:
    reason = f"{quote(end)} failed: it may have started before the power failed, and {why}"
    return r.Fault(now, end, "failed", reason, may_be_done=True)


def _steps(facts: Facts) -> list[Step]:
    return [step for step in facts.on.values() if step.state is UNRECORDED]
