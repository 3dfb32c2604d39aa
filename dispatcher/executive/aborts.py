"""The part of `recording` for the end of a run that cannot go on: an abort does what is owed, and a halt does not."""

from dispatcher.executive.blockers import Blocker, blocked_by
from dispatcher.executive.choices import still_owed
from dispatcher.executive.delivery.receipts import withdraw
from dispatcher.executive.facts import Abort, Facts, Trouble
from dispatcher.executive.lifecycle import UNRECORDED, Step
from dispatcher.executive.records import Fault, FaultKind
from dispatcher.executive.starts import count_as_sent
from dispatcher.executive.stops import require_stop, take_as_begun
from dispatcher.model.errors import quote


def begin(facts: Facts, abort: Abort, time_ns: int, culprit: Step | None = None) -> None:
    """The step that is its cause is given up, even if that was owed."""
    if facts.clean_up or facts.abort:
        return
    owed = {each.end for each in still_owed(facts)} - {culprit and culprit.end}
    if not owed:
        halt(facts, abort, time_ns)
        return
    facts.clean_up, facts.stays_open = abort, False
    _stop_all_but(owed, facts, time_ns)


def halt(facts: Facts, abort: Abort, time_ns: int) -> None:
    if facts.clean_up and abort.reason != facts.clean_up.reason:
        abort = facts.clean_up._replace(reason=f"{facts.clean_up.reason}; then {abort.reason}")
    facts.abort = facts.abort or abort
    facts.concluded.clear()
    _stop_all_but(set(), facts, time_ns)


def owed_steps_blocked_by(step: Step, why: str, facts: Facts) -> dict[tuple[str, FaultKind], Trouble]:
    """The owed steps that cannot go, as this one may not have left their unit. The others need not suffer for it."""
    held = (facts.plan.activity_at.get(event) for event in blocked_by(Blocker("stop", step.end), facts))
    unsent = (each for each in held if each and not facts.has_happened(each.start))
    return {
        (each.end, "stale"): Trouble(Fault(0, each.end, "stale", f"{quote(each.start)} was not sent: {why}"), "skip")
        for each in unsent
    }


def _stop_all_but(owed: set[str], facts: Facts, time_ns: int) -> None:
    plan = facts.plan
    kept = {event for end in owed for event in (plan.start_of(end), end)}
    for step in [*facts.on.values()]:
        if step.state is UNRECORDED and step.end not in kept:
            count_as_sent(facts, plan.start_of(step.end), time_ns)
    take_as_begun(facts, (end for end in plan.link_to if end not in kept), time_ns)
    for step in [*facts.on.values()]:
        if step.end not in kept:
            require_stop(facts, step, "abort", time_ns)
    for key in [*facts.deliveries.open]:
        if key.event not in kept:
            withdraw(facts, key.event, time_ns)
    troubles = facts.troubles.items()
    facts.troubles = {key: each for key, each in troubles if each.is_only_noted or key[1] == "failed" or key[0] in kept}
    facts.undecided = {end: each for end, each in facts.undecided.items() if end in kept or end in facts.concluded}
    facts.unrecorded = {event: each for event, each in facts.unrecorded.items() if event in kept}
