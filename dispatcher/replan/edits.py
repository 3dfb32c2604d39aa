"""The deltas that a run may take: a change held against the facts, a skip, and another attempt."""

from collections.abc import Iterable, Iterator
from itertools import chain

from msgspec import structs

from dispatcher.executive.choices import outcome_of
from dispatcher.executive.downstream import downstream_of
from dispatcher.executive.lifecycle import PRESUMED, WAITING
from dispatcher.executive.reports import report_deadline
from dispatcher.model.branch_rules import flaws_in
from dispatcher.model.delta import Delta
from dispatcher.model.edits import apply, renamed
from dispatcher.model.errors import quote, refusal, suggestion
from dispatcher.model.parts import ORIGIN, Activity, Constraint, Link, Use
from dispatcher.model.plan import Plan
from dispatcher.model.precedence import Precedence
from dispatcher.model.times import INFINITY, show_about
from dispatcher.replan.branches import as_of_now, leaving_out, sparing_what_is_owed
from dispatcher.replan.situation import Situation, TooLate

MOST_ATTEMPTS = 101


def admitted(delta: Delta, situation: Situation, whole: Plan | None) -> Delta:
    """Leaves out what would only restate the past. `whole` is the change, if that is a plan. Raises TooLate."""
    plan, facts, past = situation.plan, situation.facts, situation.past
    if facts.clean_up:
        raise TooLate("the run is aborted, and runs only its clean-up steps")
    stated = whole.activities.values() if whole else delta.activities
    missed = () if whole else _missed_deadlines(delta, situation)  # a whole plan restates those of the past
    if objection := next(chain(_rewritings_of_the_past(stated, delta, situation), missed), None):
        raise TooLate(objection)

    def is_settled(end: str) -> bool:
        """A step that has failed may yet start again, with what a change gives it meanwhile."""
        return end in past and end not in facts.undecided

    def is_over(event: str) -> bool:
        activity = plan.activity_at.get(event)
        return is_settled(activity.end if activity else event)

    def stays(each: Constraint) -> bool:
        return attempt_put_off_by(each, plan) is not None and each.end not in delta.dropped

    delta = structs.replace(
        delta,
        removed=tuple(index for index in delta.removed if not stays(plan.constraints[index])),
        events=tuple(event for event in delta.events if event not in past),
        links=tuple(link for link in delta.links if not is_settled(link.end)),
        activities=tuple(as_of_now(each, situation) for each in delta.activities if not is_settled(each.end)),
        unlinked=tuple(event for event in delta.unlinked if event not in past),
        dropped=tuple(event for event in delta.dropped if not is_over(event)),
    )
    if objection := next(_objections(delta, situation, whole is not None), None):
        raise TooLate(objection)
    _refuse_flawed_branches(delta, situation)
    return with_the_past_left_alone(delta, situation)


def _refuse_flawed_branches(delta: Delta, situation: Situation) -> None:
    """Only what the change brings counts: a label that was recalled, for one, lacks its link."""
    plan = situation.plan
    if not (plan.has_branches or any(each.has_branches or each.always or each.outcomes for each in delta.activities)):
        return
    changed = apply(plan, delta)
    for step in changed.activities.values():
        for name, _ in step.when:
            if name not in changed.activities and outcome_of(situation.facts, name) is None:
                raise TooLate(f"{quote(step.name)} waits for the outcome of {quote(name)}. Drop that step too")
    for step, _, cause in flaws_in(changed):
        if step.end not in situation.past:
            raise refusal("", f"{step.first_name}: {cause}")


def refuse_to_pass_a_no_go(delta: Delta, situation: Situation) -> None:
    """What waited for the GO would start without it. Raises TooLate."""
    plan, facts = situation.plan, situation.facts
    for end in filter(facts.is_no_go, facts.undecided):
        changed = apply(plan, delta)
        waited = downstream_of([end], plan, facts.precedence.without_handovers, facts).unstarted
        still = downstream_of([end], changed, Precedence(changed, with_handovers=False), facts).unstarted
        if freed := [event for event in waited if event in changed.index and event not in still]:
            what = f"{quote(end.removesuffix('.end'))} was a NO GO, and {quote(freed[0])} waits for it"
            raise TooLate(f"{what}. Drop that too, or force the change")


def skipping(end: str, situation: Situation) -> Delta:
    plan = situation.plan
    activity = plan.activity_at.get(end)
    own = (activity.start, end) if activity else (end,)
    unstarted = downstream_of(
        situation.facts.events_in_doubt(end), plan, situation.facts.precedence.without_handovers, situation.facts
    ).unstarted
    delta = leaving_out((*own, *sparing_what_is_owed(unstarted, situation)), situation)
    return with_the_past_left_alone(delta, situation)


def retrying(end: str, situation: Situation) -> Delta:
    """The new attempt takes over every constraint of the old one. Raises TooLate."""
    plan = situation.plan
    old = plan.activity_at.get(end)
    if old is None or old.attempt >= MOST_ATTEMPTS:
        raise TooLate(f"{quote(end)} cannot start again: {'it has had too many attempts' if old else _NO_ACTIVITY}")
    if (step := situation.facts.steps.get(end)) and step.outcome is not None and step.link is not None:
        raise TooLate(f"{quote(old.name)} cannot start again: the run has gone on from its outcome")
    new = old.at_attempt(old.attempt + 1)
    link = plan.link_to.get(end)
    others = [each for event in (old.start, end) for each in plan.links_from.get(event, ()) if each is not link]
    if others or (link and link.start != old.start) or new.start in plan.index or new.end in plan.index:
        raise TooLate(f"{quote(old.name)} cannot start again: other links or events are tied to its own")
    for hold in plan.holds:
        if hold.first == old.name != hold.last and f"{hold.last}.start" in situation.past:
            why = f"its reservation of {quote(hold.resource)} has gone on to {quote(hold.last)}"
            raise TooLate(f"{quote(old.name)} cannot start again: {why}")

    names = {old.start: new.start, old.end: new.end}
    its_own = [index for index, each in enumerate(plan.constraints) if each.start in names or each.end in names]
    constraints = [renamed(plan.constraints[index], names) for index in its_own]
    undecided = situation.facts.undecided.get(end)
    if old.retry and old.retry.wait_ns and undecided and undecided.response == "retry":
        constraints.append(Constraint(ORIGIN, new.start, undecided.t_ns + old.retry.wait_ns, fixed=True))
    delta = Delta(
        events=(new.start, new.end),
        links=(structs.replace(link, start=new.start, end=new.end),) if link else (),
        activities=(new, *_fed_by(old, new, situation)),
        constraints=tuple(constraints),
        removed=tuple(its_own),
        dropped=(old.start, old.end),
        holds=tuple(hold.renaming({old.name: new.name}) for hold in plan.holds) if old.name in plan.holds_at else None,
    )
    return with_the_past_left_alone(delta, situation)


_NO_ACTIVITY = "it is not an activity"


def attempt_put_off_by(constraint: Constraint, plan: Plan) -> Activity | None:
    """If this is the wait that `retrying` gave one."""
    is_a_floor = constraint.fixed and constraint.start == ORIGIN and constraint.max_ns >= INFINITY
    step = plan.activity_at.get(constraint.end) if is_a_floor else None
    return step if step and step.attempt > 1 and constraint.end == step.start else None


def withdrawing(member: str, is_out: bool, situation: Situation) -> Delta:
    """Raises InputError or TooLate."""
    plan = situation.plan
    if member not in plan.members:
        raise refusal("", f"{quote(member)} is no member of a pool{suggestion(member, plan.members)}")
    if is_out == (member in plan.withdrawn):
        raise TooLate(f"{quote(member)} is {'out of' if is_out else 'in'} service already")
    return Delta(withdrawn=tuple(sorted({*plan.withdrawn} ^ {member})))


def _fed_by(old: Activity, new: Activity, situation: Situation) -> Iterator[Activity]:
    for each in situation.plan.activities.values():
        if old.name in each.needs:
            yield each.renaming({old.name: new.name})


def with_the_past_left_alone(delta: Delta, situation: Situation) -> Delta:
    """A constraint is audited as it stood when its last event happened. Those removed now go by their numbers."""
    past, undecided = situation.past, situation.facts.undecided
    cut = {*delta.dropped} if situation.facts.clean_up else ()  # a step that an abort has cancelled counts as past

    def is_open(each: Constraint) -> bool:
        return any(event not in past or event in undecided or event in cut for event in (each.start, each.end))

    removed = [situation.facts.numbers[index] for index in delta.removed if is_open(situation.plan.constraints[index])]
    return structs.replace(delta, constraints=tuple(filter(is_open, delta.constraints)), removed=tuple(removed))


def _rewritings_of_the_past(stated: Iterable[Activity], delta: Delta, situation: Situation) -> Iterator[str]:
    """What a change asks for that would be left out as the past, and so never be done."""
    plan, facts, past = situation.plan, situation.facts, situation.past
    for each in stated:
        if (work := situation.work_done_as(each.first_name)) and work != each.work:
            yield f"{quote(each.first_name)} is over, and this gives its name to other work. Give that a new name"
    for each in delta.activities:
        for _, source in each.inputs:
            if cause := facts.loss_of(f"{source}.end"):
                yield f"{quote(each.name)} needs the result of {quote(source)}, which was lost: it {cause}"
    for link in delta.links:
        if facts.state_of(link.end) is PRESUMED and link.max_ns > plan.link_to[link.end].max_ns:
            yield f"{quote(link.end)} is taken to be over, as its longest has passed, so longer bounds come too late"
    for bound in delta.constraints:
        activity = plan.activity_at.get(bound.end)
        end = activity.end if activity else bound.end
        if bound.start not in past or bound.end not in past or end in facts.undecided:
            continue
        if bound.start == ORIGIN and bound.min_ns > past[bound.end].latest_ns + facts.terms.tolerance_ns:
            yield f"{quote(bound.end)} has happened already, so it cannot be put off. To do it again, use a new name"
        elif activity and activity.retry and end not in past:
            yield f"{quote(activity.name)} has started, so a new bound on its start would not reach its next attempt"


def _missed_deadlines(delta: Delta, situation: Situation) -> Iterator[str]:
    past, facts = situation.past, situation.facts
    for bound in delta.constraints:
        is_settled = bound.start == ORIGIN and bound.end in past and bound.end not in facts.undecided
        if is_settled and bound.max_ns < past[bound.end].earliest_ns - facts.terms.tolerance_ns:
            yield f"{quote(bound.end)} has happened already, and later than {show_about(bound.max_ns)}"


def _objections(delta: Delta, situation: Situation, is_whole: bool) -> Iterator[str]:
    plan, facts = situation.plan, situation.facts
    for event in delta.dropped if is_whole else ():
        if facts.is_under_way(event) and event not in facts.undecided:
            yield f"{quote(event.removesuffix('.end'))} is running, and the new plan lacks it. Only 'drop' stops a step"
    for event in delta.unlinked:
        if facts.state_of(event) is not WAITING:
            yield f"{quote(event)} is under way, so the world must still end it"
    for link in delta.links:
        yield from _objections_to_link(link, situation)
    yield from _units_taken_away(delta, situation)
    yield from _put_before_a_command_in_doubt(delta, situation)
    for new in delta.activities:
        old = plan.activities.get(new.name)
        if old and facts.has_happened(old.start):
            for key in ("agent", "action", "inputs", "manual", "external_report"):
                if getattr(old, key) != getattr(new, key):
                    yield f"{quote(new.name)} is running, so its {key} cannot change. Drop it, and add another"
        elif facts.has_happened(new.start):
            yield f"{quote(new.start)} has happened already"


def _put_before_a_command_in_doubt(delta: Delta, situation: Situation) -> Iterator[str]:
    """Such a command may have taken effect, so nothing new can be made to come first."""
    facts = situation.facts
    orders = (order for each in delta.constraints if each.resource is None for order in each.orders())
    for earlier, later in orders if facts.unrecorded else ():
        if later in facts.unrecorded and not facts.has_happened(earlier):
            followers = facts.precedence.without_handovers.followers(earlier, lambda _: True)
            if all(each.event != later for each in followers):
                yield f"{quote(later)} may have been sent before the power cut, so it cannot wait for {quote(earlier)}"


def _units_taken_away(delta: Delta, situation: Situation) -> Iterator[str]:
    plan, facts = situation.plan, situation.facts

    def is_in_use(use: Use) -> bool:
        has_begun = facts.has_happened(use.start) or use.start in facts.unrecorded
        return has_begun and not (situation.is_over(use.end) or use.start in delta.dropped or use.end in delta.dropped)

    lost = []
    for new in delta.activities:
        if old := plan.activities.get(new.name):
            has = dict(new.units)
            moved = [name for name, number in old.units if name in has and (name, number) not in new.units]
            moved += (name for name, amount in old.amounts if dict(new.amounts).get(name, 1) < amount)
            lost += [Use(each, old.name, old.name) for each in (*moved, *sorted({*old.uses} - {*new.uses}))]
    if delta.holds is not None:
        kept = {hold.need for hold in delta.holds}
        lost += [hold for hold in plan.holds if hold.need not in kept]
    for use in filter(is_in_use, lost):
        yield f"{quote(use.first)} has a unit of {quote(use.resource)}, which a change cannot take from it"


def _objections_to_link(link: Link, situation: Situation) -> Iterator[str]:
    plan, facts = situation.plan, situation.facts
    old, step = plan.link_to.get(link.end), facts.awaited.get(link.end)
    if old is None or old.start != link.start:
        is_begun = plan.root_of(link.start) in situation.past or facts.state_of(link.end) is not WAITING
        if (is_begun and situation.now > 0) or link.start == ORIGIN:
            yield f"the link to {quote(link.end)} would have begun already, and no robot was told to report it"
    elif step and report_deadline(link, step.latest_start_ns) < min(
        situation.now, report_deadline(old, step.latest_start_ns)
    ):
        yield f"{quote(link.end)} has been under way for longer than its new bounds allow"
