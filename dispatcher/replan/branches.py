"""The deltas by which a run follows its own plan: an outcome, an optional step, and the clean-up of an abort."""

from collections.abc import Iterable, Iterator, Mapping

from msgspec import structs

from dispatcher.executive.choices import is_meant, is_owed, outcome_of, still_owed
from dispatcher.executive.lifecycle import CANCELLED
from dispatcher.model.conditions import Conditions, heirs_of_failures, outcome_in_words
from dispatcher.model.delta import Delta
from dispatcher.model.edits import dropping
from dispatcher.model.errors import quote
from dispatcher.model.parts import FAILED, ORIGIN, Activity
from dispatcher.replan.situation import Situation, TooLate


def branching(situation: Situation) -> Delta:
    """Leaves out what the new outcomes rule out. A step whose failure was planned loses its end."""
    plan, facts = situation.plan, situation.facts
    conditions, reasons = Conditions(plan), dict[str, str]()
    for end, outcome in facts.concluded.items():
        if choice := conditions.by_step.get(plan.activity_at[end].name):
            bit, words = choice.bits.get(outcome, choice.bits[FAILED]), outcome_in_words(choice.step, [outcome], True)
            ruled_out = (event for event, condition in conditions.of.items() if condition & bit)
            reasons = {event: words for event in ruled_out if not facts.has_started(event)} | reasons
    failed = [end for end in facts.concluded if end in facts.undecided and facts.undecided[end].response == "branch"]
    return leaving_out([*failed, *reasons], situation, reasons, {*facts.concluded})


def taking(start: str, situation: Situation) -> Delta:
    return Delta(activities=(structs.replace(_option_at(start, situation), optional=False),))


def passing_up(start: str, why: str, situation: Situation) -> Delta:
    plan, option = situation.plan, _option_at(start, situation)
    steps = (option, *(each for each in plan.jobs.get(option.job or "", ()) if each.optional_with == option.name))
    events = [event for step in steps for event in (step.start, *plan.ends_of(step.start))]
    return leaving_out(events, situation, dict.fromkeys(events, f"it is optional, and {why}"))


def _option_at(start: str, situation: Situation) -> Activity:
    step = situation.plan.activity_at.get(start)
    if step is None or not step.optional or situation.facts.clean_up:
        raise TooLate(f"{quote(start)} has been decided otherwise")
    return step


def aborting(situation: Situation) -> Delta:
    """Drops all that is neither owed nor over."""
    plan, facts, past = situation.plan, situation.facts, situation.past
    owed = {event for step in still_owed(facts) for event in (step.start, step.end)}

    def is_over(event: str) -> bool:
        step = facts.steps.get(event)
        if step is None or step.given_up_ns is not None:
            return event in past
        ends_unseen = step.link is not None and not step.link.is_awaited and step.link.timeout_ns is None
        has_run_its_course = ends_unseen and event in past and past[event].latest_ns <= situation.now
        is_cut_short = step.state is CANCELLED and step.report is None and not has_run_its_course
        is_cut_short |= step.outcome is None and step.activity is not None and step.activity.name in plan.deciders
        return event in past and not (is_cut_short or (step.failure is not None and step.report is None))

    gone = [event for event in plan.events if event != ORIGIN and event not in owed and not is_over(event)]
    unstarted = (each for each in plan.activities.values() if each.always and not facts.has_happened(each.start))
    reasons = {
        each.end: f"the run was aborted before {each.always.once} started"
        for each in unstarted
        if each.always and not is_owed(facts, each)
    }
    return leaving_out(gone, situation, reasons)


def sparing_what_is_owed(events: Iterable[str], situation: Situation) -> list[str]:
    """Of the events that a skip would take, those that are not of an `always` step that is owed, or can still be."""
    plan, gone = situation.plan, dict.fromkeys(events)

    def stays(step: Activity | None) -> bool:
        if step is None or step.always is None:
            return False
        first = plan.activities.get(step.always.once or "")
        return is_owed(situation.facts, step) or (first is not None and (first.start not in gone or stays(first)))

    return [event for event in gone if not stays(plan.activity_at.get(event))]


def leaving_out(
    events: Iterable[str], situation: Situation, reasons: Mapping[str, str] | None = None, told: Iterable[str] = ()
) -> Delta:
    """Drops these, and the steps that need them. `reasons` are for those that are left out as planned, by their ends.

    The steps that end at `told` have outcomes, so nothing depends on those any more.
    """
    plan, gone, reasons = situation.plan, dict.fromkeys(events), dict(reasons or {})
    known = {plan.activity_at[end].name for end in told}
    for step, needed in _dependents(gone, known, situation):
        gone |= dict.fromkeys((step.start, *plan.ends_of(step.start)))
        if f"{needed}.end" in reasons or step.always:
            reasons.setdefault(step.end, f"it needs {needed.partition('@')[0]}, which was not done")
    delta = dropping(plan, gone)
    dropped = {*delta.dropped}
    heirs = heirs_of_failures(plan, dropped)
    labels = {
        step.name: label
        for step in (plan.activities.values() if plan.has_branches else ())
        if step.start not in dropped and (label := _relabelled(step, known, heirs)) != step
    }
    doubted = (plan.activity_at.get(event) for event in situation.facts.unrecorded if event in dropped)
    labels |= {step.name: step.without_branches() for step in doubted if step and step.has_branches}  # as those stay
    ends = (end for end in delta.dropped if end in reasons and end.endswith(".end") and end in plan.activity_at)
    not_taken = tuple((plan.activity_at[end].name, reasons[end]) for end in ends)
    return structs.replace(delta, activities=tuple(labels.values()), not_taken=not_taken)


def _dependents(gone: Mapping[str, None], known: set[str], situation: Situation) -> Iterator[tuple[Activity, str]]:
    """Each step that cannot go without one that is gone, or without another of these; with that one's name."""
    plan, users = situation.plan, dict[str, list[Activity]]()
    for step in plan.activities.values():
        if (step.needs or step.always) and not situation.facts.has_happened(step.start):
            outers = [each.name for each in plan.outers.get(step.end, ()) if step.always]
            sources = () if step.always else dict(step.inputs).values()
            for name in (*(name for name, _ in step.when if name not in known), *sources, *outers):
                users.setdefault(name, []).append(step)
    lost = [name for name in users if f"{name}.end" in gone]
    seen = {*lost}
    for name in lost:
        for step in users.get(name, ()):
            if step.name not in seen and step.end not in gone:
                seen.add(step.name)
                lost.append(step.name)
                yield step, name


def _relabelled(step: Activity, known: set[str], heirs: Mapping[str, tuple[str, ...]]) -> Activity:
    when = tuple(each for each in step.when if each[0] not in known)
    if step.name in known:
        retry = step.retry and structs.replace(step.retry, is_proved=False)
        return structs.replace(step, when=when, handed_to=None, retry=retry)
    return structs.replace(step, when=when, handed_to=heirs.get(step.name, step.handed_to))


def as_of_now(step: Activity, situation: Situation) -> Activity:
    """A step of a change, without what the run has settled. Raises TooLate if that rules it out."""
    facts, old = situation.facts, situation.plan.activities.get(step.name)
    if not (step.has_branches or (old and old.has_branches)):
        return step
    when = []
    for name, wanted in step.when:
        outcome = None if f"{name}.end" in facts.concluded else outcome_of(facts, name)
        if outcome is None:
            when.append((name, wanted))
        elif not is_meant(outcome, wanted):
            raise TooLate(f"{quote(step.name)} can never be taken, as the outcome of {quote(name)} was: {outcome}")
    has_started = facts.has_happened(step.start) or step.start in facts.unrecorded
    if has_started and when and not (old and {*when} <= {*old.when}):
        raise TooLate(f"{quote(step.name)} has started, so it cannot wait for an outcome any more")
    optional = step.optional and not has_started
    return structs.replace(step, when=tuple(when), optional=optional, handed_to=old and old.handed_to)
