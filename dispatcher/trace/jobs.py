"""What became of each job, and who did each step, by a run's records."""

from dispatcher.model.parts import Activity
from dispatcher.model.words import JobState, Word, state_of_a_job
from dispatcher.trace.evidence import Evidence, Span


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
    for word in ("failed", "running", "skipped", "waiting"):
        if step := next((each for each in steps if words[each.name] == word), None):
            return step.end if step.start in evidence.commands else step.start
    ends = (step.end for step in steps if step.end in spans)
    return max(ends, key=lambda end: spans[end].latest_ns or 0, default=next(iter(steps)).start)


def _word_for(step: Activity, evidence: Evidence, spans: dict[str, Span]) -> Word:
    end, failure = step.end, evidence.failures.get(step.end)
    if step.name in evidence.not_taken:
        return "not taken"
    if failure:
        return "done" if failure.response == "branch" or end in evidence.confirmed else "failed"
    if end in spans and spans[end].latest_ns is not None:
        return "done"
    if end in evidence.grown.dropped or end in evidence.cancelled or evidence.stopped:
        return "skipped"
    return "running" if step.start in evidence.commands else "waiting"


def agents_in(evidence: Evidence) -> dict[str, str]:
    """Of the steps that were started."""
    steps = evidence.plan.activities.values()
    return {each.first_name: each.agent for each in steps if each.agent and each.start in evidence.commands}
