"""What came of each step, and which commands wait for a choice that has not been made."""

from dispatcher.executive import records as r
from dispatcher.executive.facts import Facts
from dispatcher.executive.lifecycle import UNSTARTED, Step
from dispatcher.model.conditions import NOT_TAKEN
from dispatcher.model.parts import DONE, FAILED, Activity
from dispatcher.model.plan import Plan
from dispatcher.model.words import Word

_OPEN = ("waiting", "running", "held")
_UNREPORTED = "never reported"


def conclude(facts: Facts, step: Step, outcome: str) -> None:
    """For `recording`. Only the first counts, as the run may have acted on it."""
    activity = step.activity
    if activity is None or step.outcome is not None:
        return
    step.outcome = outcome
    if activity.name in facts.plan.deciders or activity.has_proved_retry:
        facts.concluded[step.end] = outcome
        facts.outdate_proof()
    elif activity.pooling and _leaves_its_member_idle(activity, facts.plan):
        facts.outdate_proof()  # it may take over some of another's work


def _leaves_its_member_idle(step: Activity, plan: Plan) -> bool:
    frees_it = step.agent in step.uses or any(
        each.members and each.last == step.name for each in plan.holds_at.get(step.name, ())
    )
    return frees_it and all(
        plan.constraints[place].resource != step.agent for place in plan.awaited_from.get(step.end, ())
    )


def word_for_its_job(facts: Facts, step: Activity) -> Word:
    """A failure that a retry, a person or the plan itself has made good does not count against it."""
    known, word = facts.steps.get(step.end), facts.word_for(step.end)
    if known is None or word in _OPEN:
        return word
    again = step.at_attempt(step.attempt + 1).end
    is_mended = known.outcome is not None and (known.outcome != FAILED or known.given_up_ns is not None)
    return "done" if is_mended or again in facts.plan.index or facts.archive.get(again) else word


def outcome_of(facts: Facts, name: str) -> str | None:
    """None while it is open."""
    end = f"{name}.end"
    if step := facts.steps.get(end):
        if step.outcome is None and step.given_up_ns is not None:
            return NOT_TAKEN
        is_presumed = facts.has_happened(end) and step.failure is None and step.activity and not step.activity.if_silent
        return step.outcome or (_UNREPORTED if is_presumed else None)
    archived = facts.archive.get(end) if end in facts.recalled or end not in facts.plan.index else None
    return archived.outcome if archived else None


def is_meant(outcome: str | None, wanted: tuple[str, ...]) -> bool:
    return outcome in wanted or (DONE in wanted and outcome not in (None, FAILED, NOT_TAKEN, _UNREPORTED))


def wait_for_an_outcome(facts: Facts, event: str, now: int) -> r.Withheld | None:
    """A step that the outcome rules out waits too, for the revision that takes it out of the plan."""
    activity = facts.plan.activity_at.get(event)
    for name, wanted in activity.when if activity else ():
        if not is_meant(facts.concluded.get(f"{name}.end"), wanted):
            return r.Withheld(now, event, "choice", f"{name}.end")
    return None


def decides_at_once(facts: Facts, command: str) -> bool:
    """Whether an outcome that is still open may come in the instant of this command."""
    plan, step = facts.plan, facts.plan.activity_at.get(command)
    if step is None or command in facts.commands or not (step.name in plan.deciders or step.has_branches):
        return False
    link = plan.link_to.get(step.end)
    return link.max_ns == 0 if link else command == step.end


def wait_for_an_option(facts: Facts, event: str, now: int) -> r.Withheld | None:
    """The turn of an optional step comes when it is due, or when something that follows it is."""
    start = facts.options_before.get(event)
    return None if start is None else r.Withheld(now, event, "option", start)


def is_owed(facts: Facts, activity: Activity | None) -> bool:
    """Whether it goes, or goes on, even in an abort."""
    if activity is None or activity.always is None:
        return False
    if activity.always.once is None:
        return True
    start = f"{activity.always.once}.start"
    archived = None if start in facts.plan.index else facts.archive.get(start)
    has_begun = (
        facts.has_happened(start) or start in facts.unrecorded or (archived is not None and archived.span is not None)
    )
    first = facts.plan.activities.get(activity.always.once)
    return has_begun or facts.has_happened(activity.start) or is_owed(facts, first)


def still_owed(facts: Facts) -> list[Activity]:
    """Those that are not over, and have not been given up."""
    steps = (each for each in facts.plan.activities.values() if is_owed(facts, each))
    return [each for each in steps if each.end not in facts.recalled and _is_open(facts, each.end)]


def _is_open(facts: Facts, end: str) -> bool:
    return facts.state_of(end) in UNSTARTED or facts.word_for(end) in _OPEN
