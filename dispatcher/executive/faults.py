"""Gives each fault its response, as the policy says."""

from collections.abc import Iterator

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.executive.blockers import Blocker, blocked_by, followers_of
from dispatcher.executive.choices import is_owed
from dispatcher.executive.downstream import downstream_of
from dispatcher.executive.facts import Facts, Trouble
from dispatcher.executive.lifecycle import DONE, UNRECORDED, Step
from dispatcher.executive.recording import can_fail
from dispatcher.executive.stops import cancels
from dispatcher.model.errors import quote
from dispatcher.model.resources import possible_uses


def decide(facts: Facts, now: int) -> Iterator[r.Fault | r.Cancelled | r.Stopped]:
    """Each record must be applied before the next is asked for."""
    while facts.troubles:
        yield answered(next(iter(facts.troubles.values())), facts, now)
    if facts.abort and not facts.stopped:
        yield from cancels(facts, now)
        yield r.Stopped(now, *facts.abort)


def answered(trouble: Trouble, facts: Facts, now: int) -> r.Fault:
    """A skip or a retry is proved next, and "ask" goes to the user's function."""
    fault = structs.replace(trouble.fault, t_ns=now, response=None)
    end, plan = fault.event, facts.plan
    activity = plan.activity_at.get(end)
    if facts.stopped or facts.abort or trouble.is_only_noted or (facts.clean_up and not is_owed(facts, activity)):
        return fault
    response = trouble.response or ("retry" if _may_retry(fault, facts) else policy_for(fault, facts, trouble.fallback))
    if facts.clean_up and response == "abort":
        response = "skip"  # the rest of what is owed still is
    has_failed = fault.kind != "overdue"
    is_no_go = has_failed and activity is not None and activity.manual is not None
    if response == "continue" and (is_no_go or facts.state_of(end) is UNRECORDED):
        response = "skip"  # nothing goes on from a NO GO, or from a step whose turn may not have come
    goes_on = response == "continue" and has_failed
    # Only a person or a change can know that a step at fault has left a unit, so it is held for them.
    # An abort waits for nobody, and gives the step up instead.
    is_in_the_way = plan.resources and (goes_on or (response in ("skip", "hold") and not facts.clean_up))
    if is_in_the_way and (kept := _kept_by(end, facts, not goes_on)):
        fault = structs.replace(fault, reason=f"{fault.reason} (it keeps {', '.join(map(quote, kept))})")
        response, goes_on = "skip" if facts.clean_up else "hold", False
    if goes_on or response == "abort":
        return structs.replace(fault, response=response)
    held, went = blocked_by(Blocker("fault", end), facts), followers_of(end, facts)[1]
    return structs.replace(fault, response=response, held=tuple(held), went=tuple(went))


def policy_for(fault: r.Fault, facts: Facts, fallback: r.Reply | None = None) -> r.Reply:
    """For a step that is not tried again."""
    plan, step = facts.plan, facts.steps.get(fault.event)
    is_open = step is not None and step.outcome is None and facts.has_started(step.end)
    if fault.kind == "failed" and is_open and step and step.activity and step.activity.name in plan.may_fail:
        return "branch"
    if fault.kind == "overdue" and plan.link_to[fault.event].timeout_ns is not None:
        fallback = "continue"  # its timeout says how long to wait
    return facts.terms.response_for(plan, fault.event, fallback)


def _may_retry(fault: r.Fault, facts: Facts) -> bool:
    """The one place that keeps the run from doing work twice."""
    step: Step | None = facts.steps.get(fault.event)
    activity = step and step.activity
    if not (step and activity and activity.retry and fault.kind == "failed"):
        return False
    failed_to_stop = step.state is DONE
    would_repeat_work = fault.may_be_done and not activity.repeatable
    return activity.attempt <= activity.retry.most and not (failed_to_stop or would_repeat_work)


def _kept_by(end: str, facts: Facts, with_followers: bool) -> list[str]:
    """The resources that others may want, and that this step, or what follows it, was to give back."""
    plan, lost = facts.plan, {end}
    if with_followers:
        followers = downstream_of([end], plan, facts.precedence.without_handovers, facts).unstarted
        lost.update(event for event in followers if not is_owed(facts, plan.activity_at.get(event)))
    uses = [use for use in possible_uses(plan) if use.resource not in plan.vehicles]  # a vehicle says when it is free
    begun = {use for use in uses if facts.has_happened(use.start) or use.start in facts.unrecorded}
    begun.update(use for use in uses if plan.activities[use.first].attempt > 1)  # its last attempt has the unit still
    stays = {use for use in begun if use.end in lost}
    to_come = (use for use in {*uses} - stays if not facts.has_happened(use.start) and use.start not in lost)
    wanted = {resource for use in to_come for resource in use.resources}
    units = {(use.resource, use.unit) for use in stays}
    sharers = (use for use in begun - stays if (use.resource, use.unit) in units)
    wanted.update(use.resource for use in sharers if _may_start_again(use.end, facts))
    kept = {resource for resource, _ in units}
    return sorted(kept if facts.stays_open else kept & wanted)


def _may_start_again(end: str, facts: Facts) -> bool:
    """Another attempt would want its units back."""
    is_at_fault = end in facts.undecided or (end, "failed") in facts.troubles
    is_unconfirmed = facts.state_of(end) is not DONE and can_fail(facts, end)
    return is_at_fault or (is_unconfirmed and facts.plan.activity_at[end].retry is not None)
