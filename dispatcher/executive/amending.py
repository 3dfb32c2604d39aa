"""What a change, a skip or a retry does to the facts. None of it depends on a proof."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.executive.choices import outcome_of, word_for_its_job
from dispatcher.executive.delivery.commands import Key
from dispatcher.executive.delivery.receipts import withdraw
from dispatcher.executive.facts import Archived, Facts, Trouble
from dispatcher.executive.faults import policy_for
from dispatcher.executive.lifecycle import (
    DONE,
    FAILED,
    MISSING,
    OVERDUE,
    PRESUMED,
    UNRECORDED,
    WAITING,
    Move,
    Span,
    Step,
)
from dispatcher.executive.past import past_of
from dispatcher.executive.recording import proved
from dispatcher.executive.reports import report_deadline
from dispatcher.executive.retiring import trimmed
from dispatcher.executive.starts import count_as_sent, was_sent
from dispatcher.executive.stops import may_begin_unheard, require_stop, take_as_begun
from dispatcher.model.conditions import NOT_TAKEN
from dispatcher.model.delta import Delta
from dispatcher.model.edits import apply, holds_within
from dispatcher.model.errors import quote
from dispatcher.model.parts import Activity
from dispatcher.model.plan import Plan
from dispatcher.model.precedence import Precedence
from dispatcher.model.words import Word


@dataclass(frozen=True)
class Revision:
    """The part of an amendment that takes time to work out, so that a live run does so beside its loop."""

    old: Plan  # with the steps that it names recalled
    plan: Plan
    precedence: Precedence
    numbers: Sequence[int]
    given_up: dict[str, tuple[str, ...]]  # the steps that had started and are dropped, each with its successors
    heirs: dict[str, tuple[str, ...]]  # for steps that are still stopping: what followed a successor that is dropped
    units: tuple[tuple[str, int | None], ...]  # of the holds that they were part of
    retired: list[str]
    past: Mapping[str, Span]
    recalled: Mapping[str, Span]


def current(name: str, facts: Facts) -> str:
    """The latest attempt at an activity."""
    latest, attempt = name, 2
    while f"{name}@{attempt}.end" in facts.plan.index or facts.archive.get(f"{name}@{attempt}.end"):
        latest, attempt = f"{name}@{attempt}", attempt + 1
    return latest


def recalling(names: Iterable[str], facts: Facts) -> Facts:
    """Brings back, as bare labels and in a copy, the steps that have left memory and have these names."""
    plan, archive = facts.plan, facts.archive
    events: dict[str, Archived | None] = {}
    activities: dict[str, Activity] = {}
    for name in names if archive else ():
        for event in (name, f"{name}.end", f"{current(name, facts)}.end"):
            archived = None if event in plan.index else archive.get(event)
            if archived and archived.span:
                label = (
                    Activity(archived.activity, attempt=archived.attempt, job=archived.job, batch=archived.batch)
                    if archived.activity
                    else None
                )
                activities |= {label.name: label} if label else {}
                events |= {each: archive.get(each) for each in ((label.start, label.end) if label else (event,))}
    if not events:
        return facts
    facts = facts.copy()
    facts.recalled = facts.recalled | {
        event: archived.span for event, archived in events.items() if archived and archived.span
    }
    activities = {**plan.activities, **activities}
    facts.plan = replace(plan, events=(*plan.events, *events), activities=activities, is_derived=True)
    facts.built_precedence = None
    return facts


def revise(facts: Facts, delta: Delta, now: int, past: Mapping[str, Span] | None = None) -> Revision:
    """A dropped step that had started stays in the plan, without constraints, as late news of it may still come."""
    known, facts = facts, recalling(delta.named_events(), facts)
    old, numbers = facts.plan, facts.numbers
    past = past if past is not None and facts is known else past_of(facts)

    def has_started(event: str) -> bool:
        activity = old.activity_at.get(event)
        if event in facts.unrecorded and any(facts.state_of(end) is UNRECORDED for end in old.ends_of(event)):
            return True
        end = activity.end if activity else event
        return facts.has_happened(event) or facts.state_of(end) is not WAITING or may_begin_unheard(facts, end)

    places = ((bisect_left(numbers, number), number) for number in delta.removed)
    removed = {place for place, number in places if place < len(numbers) and numbers[place] == number}
    unstarted = tuple(event for event in delta.dropped if not has_started(event))
    # A step that only may have started, before a power cut, has not had its turn. It neither opens nor closes a hold.
    begun_steps = (old.activity_at.get(event) for event in delta.dropped if has_started(event))
    unsent = {step.name for step in begun_steps if step and not was_sent(facts, step.start)}
    plan = apply(old, structs.replace(delta, removed=tuple(sorted(removed)), dropped=unstarted))
    if unsent and plan.holds:
        plan = replace(plan, holds=tuple(holds_within(plan.holds, plan.activities.keys() - unsent)), is_derived=True)
    kept = [number for place, number in enumerate(numbers) if place not in removed] if removed else numbers
    added = range(facts.next_number, facts.next_number + len(delta.constraints))
    plan, numbers, retired = trimmed(plan, [*kept, *added], facts, past, now)

    dropped = set(delta.dropped)

    def successors_of(end: str) -> tuple[str, ...]:
        followers = facts.precedence.without_handovers.followers(end, lambda each: each in dropped or has_started(each))
        return tuple(dict.fromkeys(each.event for each in followers if each.event not in old.link_to))

    steps = (facts.steps[end] for end in delta.dropped if end in facts.steps)
    unended = (each.end for each in steps if each.end not in past or (facts.clean_up and each.given_up_ns is None))
    stopping = [*facts.owed, *facts.stopping]
    begun = {*unended, *facts.on, *facts.undecided, *stopping, *(e for e in dropped if may_begin_unheard(facts, e))}
    given_up = {end: successors_of(end) for end in delta.dropped if end in begun}
    heirs = {
        end: tuple(heir for each in lost for heir in successors_of(each))
        for end in stopping
        if (lost := dropped.intersection(facts.steps[end].successors))
    }
    # Even a hold that goes on may lose its other steps before this one has stopped.
    left = (
        hold for hold in old.holds if any(f"{name}.end" in dropped for name in (hold.first, *hold.steps, hold.last))
    )
    units = tuple((hold.resource, hold.unit) for hold in left if has_started(hold.start))
    return Revision(old, plan, Precedence(plan), numbers, given_up, heirs, units, retired, past, facts.recalled)


def amend(facts: Facts, amended: r.Amended, revision: Revision, now: int) -> list[r.Skipped]:
    """Returns what it has skipped."""
    skipped = []
    not_taken = dict(amended.delta.not_taken)
    for event in amended.delta.dropped if amended.cause in ("skip", "branch", "option", "abort") else ():
        activity = revision.old.activity_at.get(event)
        if event not in revision.plan.index:
            name, work = (activity.name, activity.work) if activity else (None, None)
            facts.archive[event] = Archived(None, name, was_given_up=True, work=work, outcome=NOT_TAKEN)
        has_failed = event in facts.undecided or (event in facts.steps and facts.steps[event].failure)
        if activity and event == activity.end and not has_failed:
            word: Word = "not taken" if activity.name in not_taken else "skipped"
            facts.remember(activity.first_name, word)
            if activity.job:
                facts.remember_for(activity.job, word)
                for name in (each for each in (activity.job, activity.batch) if each and not facts.archive.get(each)):
                    facts.archive[name] = Archived(None, None, was_given_up=True)  # until a step of it is over
            skipped += [r.Skipped(now, event)] * (amended.cause == "skip")
    for event in revision.retired:
        _archive(event, facts, revision)
    take_effect(facts, amended, revision)
    return skipped


def take_effect(facts: Facts, amended: r.Amended, revision: Revision) -> None:
    """All but the archive, which a copy of the facts shares with the run."""
    plan, delta, now = revision.plan, amended.delta, amended.t_ns
    recalled = {**revision.recalled, **{event: revision.past[event] for event in revision.retired}}
    facts.recalled = {event: span for event, span in recalled.items() if event in plan.index}
    for event in revision.retired:
        for kept in (facts.commands, facts.late, facts.steps, facts.on, facts.stopping):
            kept.pop(event, None)
    facts.plan, facts.built_precedence, facts.numbers = plan, revision.precedence, revision.numbers
    facts.next_number += len(delta.constraints)
    facts.limit_leeway(delta.constraints)
    for link in delta.links:
        if step := facts.awaited.get(link.end):
            step.link = link
            if step.state in (MISSING, OVERDUE) and report_deadline(link, step.latest_start_ns) >= now:
                facts.undecided.pop(link.end, None)  # new bounds have made it punctual again
                facts.move(step, Move.RESTART)
    for label in delta.activities:
        if step := facts.steps.get(label.end):
            step.activity = label
    for event in [*facts.unrecorded]:
        if event not in plan.index:
            del facts.unrecorded[event]
        elif any(end in delta.dropped for end in plan.ends_of(event)):
            count_as_sent(facts, event, now)
        elif event in delta.dropped:  # the end of a timed step, which is cancelled instead
            del facts.unrecorded[event]
    take_as_begun(facts, revision.given_up, now)
    _nest_anew(facts, revision)
    for end in revision.heirs.keys() & facts.steps.keys():
        facts.steps[end].successors += revision.heirs[end]
    ends = [end for end in revision.given_up if end in facts.steps]
    for end in reversed(ends):  # the inner first, so that one that is dropped does not fail with its outer
        facts.steps[end].successors, facts.steps[end].units = revision.given_up[end], revision.units
        _give_up(facts.steps[end], facts, amended)
    for end in ends:
        facts.troubles.pop((end, "failed"), None)
    if amended.cause == "change":
        facts.revision, facts.changed_ns = amended.revision, now
        for end, fault in facts.undecided.items():
            if fault.response == "hold" and policy_for(fault, facts) == "branch":  # the change has planned for it
                facts.troubles[end, fault.kind] = Trouble(fault, "branch")
    if amended.cause == "branch":
        facts.concluded.clear()
    facts.is_clean_up_planned |= amended.cause == "abort"
    facts.outlook = None
    proved(facts, amended)


def _nest_anew(facts: Facts, revision: Revision) -> None:
    """A step that is dropped keeps what was during it, which must stop first, or never start."""
    plan = revision.plan
    for end, step in facts.on.items():
        if end not in revision.given_up:
            stopping = revision.given_up, facts.owed, facts.stopping
            step.inners = tuple(inner for inner in step.inners if any(inner in each for each in stopping))
    for end, outers in revision.old.outers.items() if revision.given_up else ():
        lost = next((outer.name for outer in outers if outer.end in revision.given_up), None)
        if lost and end in plan.index and not facts.has_started(end) and len(plan.outers.get(end, ())) < len(outers):
            reason = f"{quote(plan.start_of(end))} was not sent: it is during {quote(lost)}, which was stopped"
            facts.troubles[end, "stale"] = Trouble(r.Fault(0, end, "stale", reason), fallback="skip")
    for end, outers in plan.outers.items():
        for outer in outers if plan.start_of(end) in facts.commands or end in facts.on else ():
            # Two steps can each be during the other, and must not wait for each other's stops.
            if outer.end in facts.on and not (end in facts.steps and outer.end in facts.steps[end].inners):
                facts.on[outer.end].inners += (end,)


def _give_up(step: Step, facts: Facts, amended: r.Amended) -> None:
    fault = facts.undecided.pop(step.end, None)
    step.failure = step.failure or (fault and fault.reason) or None
    step.given_up_ns = amended.t_ns
    withdraw(facts, facts.plan.start_of(step.end), amended.t_ns)
    # A robot that has said that an attempt failed has ended it, and might take a cancel for the next one's.
    in_process = facts.terms.world_of(facts.plan.agent_at(step.end)).in_process
    has_ended = amended.cause == "branch" or (amended.cause == "retry" and not in_process)
    if has_ended and step.state is FAILED and step.link:
        facts.on.pop(step.end, None)
    else:
        require_stop(facts, step, "dropped", amended.t_ns, None if amended.cause == "retry" else "skip")


def _archive(event: str, facts: Facts, revision: Revision) -> None:
    activity, step = revision.old.activity_at.get(event), facts.steps.get(event)
    name, attempt, work = (activity.name, activity.attempt, activity.work) if activity else (None, 1, None)
    if step is None:
        facts.archive[event] = Archived(revision.past[event], name, attempt)
    else:
        can_fail = step.failure is None and (step.state is PRESUMED or (step.state is DONE and step.link is None))
        label, outcome = activity if can_fail else None, outcome_of(facts, name) if name else None
        names = (activity.job, activity.batch) if activity else (None, None)
        fate = step.given_up_ns is not None, facts.value_of(event), facts.loss_of(event)
        facts.archive[event] = Archived(revision.past[event], name, attempt, *fate, work, label, outcome, *names)
        if activity:
            facts.remember(activity.first_name, facts.word_for(event))
        if activity and activity.job:
            facts.remember_for(activity.job, word_for_its_job(facts, activity))
            for each in filter(None, names):  # steps retire as they ended, so a job is known by its last
                facts.archive[each] = Archived(
                    revision.past[event], name, attempt, job=activity.job, batch=activity.batch
                )
    facts.deliveries.calls.pop(event, None)
    for key in (Key(event), Key(event, cancel=True)):
        facts.deliveries.known.pop(key, None)
