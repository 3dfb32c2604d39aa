"""What a process must see through before it leaves a run for a later one to resume."""

from dispatcher.executive.downstream import downstream_of
from dispatcher.executive.facts import Facts
from dispatcher.executive.lifecycle import UNDER_WAY, UNRECORDED
from dispatcher.model.parts import ORIGIN
from dispatcher.model.times import INFINITY


def needs_its_process(facts: Facts) -> bool:
    """Whether a stop is still on its way, a function is running, or a timed step is or may be on."""
    plan, deliveries = facts.plan, facts.deliveries
    if any(each.is_stop for each in deliveries.open.values()):
        return True
    called = (start for start, has_returned in deliveries.calls.items() if not has_returned)
    if any(end in facts.on and end not in plan.lasts for start in called for end in plan.ends_of(start)):
        return True
    doubted = (end for end, step in facts.on.items() if step.state is UNRECORDED and end in plan.lasts)
    if not all(_is_a_function(end, facts) for end in doubted):  # the pause strands it once its turn has come
        return True
    going = [end for end, step in facts.on.items() if step.state in UNDER_WAY]
    if any(_is_a_function(end, facts) for end in going if end not in plan.lasts):
        return True
    timed = [end for end in going if end in plan.lasts]
    if not timed or any(plan.lasts[end][1] < INFINITY for end in timed):
        return bool(timed)
    # One with no longest, whose end is to follow work that will not start, would keep the process for ever.
    unstarted = [event for event in plan.events if not facts.has_started(event)]
    return not downstream_of(unstarted, plan, facts.precedence, facts).open_ends.keys() >= set(timed)


def _is_a_function(end: str, facts: Facts) -> bool:
    plan, activity = facts.plan, facts.plan.activity_at.get(end)
    is_from_outside = activity is not None and (activity.external_report or activity.manual is not None)
    return facts.terms.world_of(plan.agent_at(end)).in_process and not is_from_outside and plan.start_of(end) != ORIGIN
