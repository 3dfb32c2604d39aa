"""When a step must stop, in what order, and whether it has."""

from collections.abc import Iterable, Iterator

from dispatcher.executive import records as r
from dispatcher.executive.delivery.commands import Confirmation, Key
from dispatcher.executive.facts import Facts, Trouble
from dispatcher.executive.lifecycle import LOST, OPEN, SENT, TAKEN, UNDER_WAY, UNRECORDED, WAITING, Move, Step
from dispatcher.executive.terms import awaits_ack
from dispatcher.model.errors import quote
from dispatcher.model.times import INFINITY


def require_stop(
    facts: Facts, step: Step, reason: r.StopReason | None, time_ns: int, fallback: r.Reply | None = None
) -> None:
    """For `recording`: the step is not going to be finished, and with a reason, must be cancelled.

    What is going on during it fails with it. Unless that has a policy of its own, it gets the `fallback`.
    """
    if reason and step.end in facts.on:
        facts.move(step, Move.CANCEL)
        facts.owed[step.end] = reason
    for inner in inners_at_work(facts, step, time_ns) if reason != "abort" else ():
        fault = outer_fault(inner, step, "failed" if step.failure else "was stopped", time_ns)
        facts.troubles.setdefault((inner.end, "failed"), Trouble(fault, fallback=fallback))


def may_begin_unheard(facts: Facts, end: str) -> bool:
    """A link that is chained onto another needs no command. So it can begin before that one's cancel comes."""
    plan = facts.plan
    return end in plan.link_to and facts.state_of(end) is WAITING and facts.has_happened(plan.root_of(end))


def take_as_begun(facts: Facts, ends: Iterable[str], time_ns: int) -> None:
    """For `recording`: those of these steps that may begin unheard are to be cancelled too."""
    for end in ends:
        if may_begin_unheard(facts, end):
            facts.start_link(facts.plan.link_to[end], time_ns, time_ns)


def inners_at_work(facts: Facts, outer: Step, now: int) -> list[Step]:
    inners = (facts.on.get(end) for end in outer.inners)
    at_work = (step for step in inners if step and (step.state in UNDER_WAY or step.state is UNRECORDED))
    return [step for step in at_work if not _is_over_by_bounds(step, facts, now)]


def _is_over_by_bounds(step: Step, facts: Facts, now: int) -> bool:
    """Not if it is at fault, or if the plan trusts only its report."""
    link = step.link
    if link is None or step.end in facts.overdue or link.confirmed or link.delay.most_ns == 0:
        return False
    return now >= step.latest_start_ns + link.max_ns


def outer_fault(inner: Step, outer: Step, what: str, now: int) -> r.Fault:
    name = outer.activity.name if outer.activity else outer.end
    reason = f"{quote(inner.end)} failed: it is during {quote(name)}, which {what}"
    return r.Fault(now, inner.end, "failed", reason, may_be_done=True)


def at_rest_by(facts: Facts, end: str, now: int) -> int | None:
    """For a step that is to stop: None if it has, or else by when it will have, in a world that keeps its bounds."""
    plan, known = facts.plan, facts.deliveries.known
    if end in facts.owed:
        step = facts.steps[end]
        if step.activity and step.activity.manual is not None:
            return now
        agent = plan.agents.get(plan.agent_at(end) or "")
        acks = awaits_ack(facts.terms.world_of(plan.agent_at(end)), agent, step.activity)
        way_back_ns = agent.delay.most_ns if acks and agent and agent.delay else 0
        sent_ns = max([now, *(at_rest_by(facts, inner, now) or 0 for inner in inners_told(facts, step))])
        is_away = facts.contact.outage_of(plan.agent_at(end)) is not None
        return INFINITY if is_away else min(sent_ns + plan.stop_time_of(end) + way_back_ns, INFINITY)
    stop = known.get(Key(end, cancel=True)) if end in facts.stopping else known.get(Key(end))
    if stop is None:  # a flawless world has taken its end, or a person has vouched for it
        rest_ns = facts.commands[end].t_ns + plan.stop_time_of(end) if end in facts.commands else now
    elif stop.state is SENT and not facts.contact.outage_of(stop.agent):
        return max(stop.due_ns, now)
    elif stop.state in OPEN or (stop.state is LOST and stop.key.cancel):
        return INFINITY
    else:
        is_known = stop.state in (TAKEN, LOST) or stop.confirmation is Confirmation.EFFECT
        rest_ns = now if is_known else stop.settled_ns + stop.effect_ns
    return rest_ns if rest_ns > now else None


def inners_told(facts: Facts, outer: Step) -> list[str]:
    return [end for end in outer.inners if end in facts.owed or end in facts.stopping or end in facts.commands]


def waits_for_an_inner(facts: Facts, outer: Step, now: int) -> bool:
    """It does not wait for a stop that was given up, or its own would be lost too."""
    for end in inners_told(facts, outer):
        stops = (facts.deliveries.known.get(Key(end, cancel)) for cancel in (False, True))
        is_lost = any(stop and stop.state is LOST for stop in stops) and end not in facts.owed
        if not is_lost and at_rest_by(facts, end, now) is not None:
            return not facts.is_hurried
    return any((end, "failed") in facts.troubles for end in outer.inners)


def cancels(facts: Facts, now: int) -> Iterator[r.Cancelled]:
    """The newest first. Each must be applied before the next is asked for."""
    while ready := [end for end in reversed(facts.owed) if not waits_for_an_inner(facts, facts.steps[end], now)]:
        for end in ready:
            yield r.Cancelled(now, end, facts.owed[end])


def limit_of(facts: Facts, step: Step) -> int | None:
    """When a timed step's end must be sent, if it is not to last longer than its plan allows."""
    activity, lasts = step.activity, facts.plan.lasts.get(step.end)
    if (
        activity is None
        or lasts is None
        or lasts[1] >= INFINITY
        or step.end not in facts.on
        or step.state is UNRECORDED
    ):
        return None
    start = facts.deliveries.open.get(Key(activity.start))
    if start and start.state is not SENT:
        return None  # it is timed from when it arrives, or cancelled if it is given up
    return step.latest_start_ns + max(lasts[1] - facts.plan.jitter_of(step.end), 0)


def end_at_limit(facts: Facts, step: Step, planned_ns: int, now: int) -> r.Dispatched:
    """An end that goes without the schedule."""
    start, gap_ns = facts.plan.start_of(step.end), planned_ns - step.latest_start_ns
    return r.Dispatched(now, step.end, planned_ns, now, None, "limit", start, gap_ns, None)
