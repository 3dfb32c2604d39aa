"""What became of each step and job, and who did each step, by a run's records."""

from collections.abc import Iterable, Mapping

from dispatcher.model.parts import Activity
from dispatcher.model.times import INFINITY
from dispatcher.model.words import JobState, Word, state_of_a_job
from dispatcher.trace.evidence import Evidence, Span
from dispatcher.trace.verdicts import Verdict


def latest_attempts(attempts: Iterable[Activity]) -> list[Activity]:
    return [*{each.first_name: each for each in attempts}.values()]


def jobs_in(evidence: Evidence, spans: dict[str, Span]) -> dict[str, JobState]:
    jobs = evidence.plan.jobs.items()
    return {job: job_of(_words_for(attempts, evidence, spans), evidence, spans) for job, attempts in jobs}


def job_of(words: list[tuple[Activity, Word]], evidence: Evidence, spans: Mapping[str, Span]) -> JobState:
    """From the word for the latest attempt at each of its steps."""
    state = state_of_a_job(_for_its_job(word, step, evidence) for step, word in words)
    ends = (spans[step.end].latest_ns or 0 for step, _ in words if step.end in spans)
    return JobState(state, max(ends, default=None) if state == "done" else None)


def deciding_event(evidence: Evidence, attempts: list[Activity], spans: dict[str, Span]) -> str:
    """The end of a job's last step if all are done, or else the first event that did not come as planned."""
    words = _words_for(attempts, evidence, spans)
    for word in ("held", "failed", "running", "skipped", "waiting"):
        if step := next((each for each, own in words if _for_its_job(own, each, evidence) == word), None):
            return step.end if step.start in evidence.commands else step.start
    ends = (step.end for step, _ in words if step.end in spans)
    return max(ends, key=lambda end: spans[end].latest_ns or 0, default=words[0][0].start)


def word_for(start: str, end: str, evidence: Evidence, spans: Mapping[str, Span]) -> Word:
    """As `Facts.word_for` gives it for a step of a live run."""
    step, failure = evidence.plan.activity_at.get(end), evidence.failures.get(end)
    if step and step.name in evidence.not_taken:
        return "not taken"
    if failure:
        is_held = failure.response == "hold" and not (evidence.stopped or end in evidence.grown.dropped)
        return "done" if end in evidence.confirmed else "held" if is_held else "failed"
    if end in spans and (latest_ns := spans[end].latest_ns) is not None:
        cancel = None if end in evidence.reports or end in evidence.commands else evidence.cancelled.get(end)
        if cancel is None or latest_ns <= cancel.t_ns:  # or else its bounds only say when it would have ended
            return "done"
    if end in evidence.grown.dropped or end in evidence.cancelled or evidence.stopped:
        return "skipped"
    return "running" if start in evidence.commands or evidence.has_started(end) else "waiting"


def _for_its_job(word: Word, step: Activity, evidence: Evidence) -> Word:
    """A failure that the plan allows for does not count against it."""
    failure = evidence.failures.get(step.end)
    return "done" if failure and failure.response == "branch" else word


def _words_for(attempts: list[Activity], evidence: Evidence, spans: dict[str, Span]) -> list[tuple[Activity, Word]]:
    return [(step, word_for(step.start, step.end, evidence, spans)) for step in latest_attempts(attempts)]


def late_jobs(broken: Iterable[Verdict], evidence: Evidence) -> tuple[str, ...]:
    steps = (evidence.plan.activity_at.get(each.constraint.end) for each in broken if each.constraint.max_ns < INFINITY)
    return tuple(dict.fromkeys(step.job for step in steps if step and step.job))


def agents_in(evidence: Evidence) -> dict[str, str]:
    """Of the steps that were started."""
    steps = evidence.plan.activities.values()
    return {each.first_name: each.agent for each in steps if each.agent and each.start in evidence.commands}
