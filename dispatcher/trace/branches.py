"""Which way a run took through its plan, and what it left owed, by its records."""

from collections.abc import Iterator

from dispatcher.executive.records import Amended
from dispatcher.model.errors import quote
from dispatcher.model.parts import DONE, FAILED, Activity
from dispatcher.trace.evidence import Evidence, Span


def outcomes_in(evidence: Evidence) -> dict[str, str]:
    """Of each step's last attempt."""
    stated = (*evidence.first_plan.activities.values(), *evidence.grown.labels)
    deciders = {name.partition("@")[0] for each in stated for name, _ in each.when}
    found = {}
    for step in evidence.plan.activities.values():
        if step.outcomes or (deciders and step.first_name in deciders):
            found[step.first_name] = _outcome_of(step, evidence)
    return {name: outcome for name, outcome in found.items() if outcome is not None}


def _outcome_of(step: Activity, evidence: Evidence) -> str | None:
    end = step.end
    if silence := evidence.silent.get(end):
        return silence.outcome
    if end in evidence.failures and end not in evidence.confirmed:
        return FAILED
    if end in evidence.reports or end in evidence.confirmed:
        return step.outcome_in(evidence.values.get(end))
    return DONE if end in evidence.commands else None


def contradictions(evidence: Evidence) -> Iterator[str]:
    """The reports that came after they had been taken for lost, and show that the run took the wrong branch."""
    for end, silence in evidence.silent.items():
        step = evidence.plan.activity_at[end]
        if end in evidence.reports and step.outcome_in(value := evidence.values.get(end)) != silence.outcome:
            late = f"its report came too late, with the result {quote(str(value))}"
            yield f"the run went on as if {quote(step.first_name)} was {silence.outcome}, but {late}"


def unreported(evidence: Evidence) -> tuple[str, ...]:
    ends = (end for end in evidence.assumed if evidence.grown.link_to[end].lossy)
    heard = evidence.reports, evidence.failures, evidence.cancelled
    return tuple(end for end in ends if not any(end in each for each in heard))


def left_owed(evidence: Evidence, spans: dict[str, Span]) -> tuple[str, ...]:
    """What a change has dropped, or the plan has left out, is not owed."""
    plan = evidence.plan
    if not plan.has_clean_up:
        return ()
    steps = {each.first_name: each for each in plan.activities.values()}
    changes = (each for each in evidence.amendments if isinstance(each, Amended) and each.cause == "change")
    dropped = {event for each in changes for event in each.delta.dropped} & evidence.grown.dropped

    def has_begun(name: str) -> bool:
        return f"{name}.start" in evidence.commands or f"{name}.start" in evidence.unrecorded

    def is_owed(step: Activity | None) -> bool:
        if step is None or step.always is None or step.name in evidence.not_taken or step.end in dropped:
            return False
        once = step.always.once
        if once is None or has_begun(step.first_name) or has_begun(once):
            return True
        return f"{once}.end" not in evidence.skipped and is_owed(steps.get(once))

    def is_settled(step: Activity) -> bool:
        failure = evidence.failures.get(step.end)
        is_done = step.end in spans and spans[step.end].latest_ns is not None
        return is_done or (failure is not None and failure.response == "branch")

    return tuple(name for name, step in steps.items() if is_owed(step) and not is_settled(step))


def perhaps_not_begun(evidence: Evidence, spans: dict[str, Span]) -> set[str]:
    """The starts of planned or retried failures that may never have taken effect. No constraint is known to apply."""
    ends = (end for end, fault in evidence.failures.items() if fault.response in ("branch", "retry"))
    failed = map(evidence.plan.start_of, ends)
    return {start for start in failed if start not in spans or spans[start].latest_ns is None}
