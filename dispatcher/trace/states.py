"""What became of each step and job, and who did each step, by a run's records."""

from collections.abc import Iterable, Mapping

from dispatcher.model.parts import Activity
from dispatcher.model.times import INFINITY
from dispatcher.model.words import JobState, Word, state_of_a_job
from dispatcher.trace.evidence import Evidence, Span
from dispatcher.trace.verdicts import Verdict


def jobs_in(evidence: Evidence, spans: dict[str, Span]) -> dict[str, JobState]:
    found = {}
    for job, attempts in evidence.plan.jobs.items():
        steps = {each.first_name: each for each in attempts}.values()
        state = state_of_a_job(_word_for(step, evidence, spans) for step in steps)
        ends = [spans[step.end].latest_ns or 0 for step in steps if step.end in spans]
        found[job] = JobState(state, max(ends) if ends and state == "done" else None)
    return found


def deciding_event(evidence: Evidence, attempts: list[Activity], spans: dict[str, Span]) -> str:
    """The end of a job's last step if all are done, or else the first event that did not come as planned."""
    steps = {each.first_name: each for each in attempts}.values()
    words = {step.name: _word_for(step, evidence, spans) for step in steps}
    for word in ("held", "failed", "running", "skipped", "waiting"):
        if step := next((each for each in steps if words[each.name] == word), None):
            return step.end if step.start in evidence.commands else step.start
    ends = (step.end for step in steps if step.end in spans)
    return max(ends, key=lambda end: spans[end].latest_ns or 0, default=next(iter(steps)).start)


def word_for(start: str, end: str, evidence: Evidence, spans: Mapping[str, Span]) -> Word:
    """As `Facts.word_for` gives it for a step of a live run."""
    step, failure = evidence.plan.activity_at.get(end), evidence.failures.get(end)
    if step and step.name in evidence.not_taken:
        return "not taken"
    if failure:
        is_held = failure.response == "hold" and not (evidence.stopped or end in evidence.grown.dropped)
        return "done" if end in evidence.confirmed else "held" if is_held else "failed"
    if end in spans and spans[end].latest_ns is not None:
        return "done"
    if end in evidence.grown.dropped or end in evidence.cancelled or evidence.stopped:
        return "skipped"
    return "running" if start in evidence.commands or evidence.has_started(end) else "waiting"


def for_its_job(word: Word, step: Activity, evidence: Evidence) -> Word:
    """A failure that the plan allows for does not count against it."""
    failure = evidence.failures.get(step.end)
    return "done" if failure and failure.response == "branch" else word


def _word_for(step: Activity, evidence: Evidence, spans: dict[str, Span]) -> Word:
    return for_its_job(word_for(step.start, step.end, evidence, spans), step, evidence)


def late_jobs(broken: Iterable[Verdict], evidence: Evidence) -> tuple[str, ...]:
    steps = (evidence.plan.activity_at.get(each.constraint.end) for each in broken if each.constraint.max_ns < INFINITY)
    return tuple(dict.fromkeys(step.job for step in steps if step and step.job))


def agents_in(evidence: Evidence) -> dict[str, str]:
    """Of the steps that were started."""
    steps = evidence.plan.activities.values()
    return {each.first_name: each.agent for each in steps if each.agent and each.start in evidence.commands}
