"""The state of a step or a job, as an operator is told it."""

from collections.abc import Container, Iterable, Mapping
from typing import Any, Literal, NamedTuple

from dispatcher.model.times import seconds

Word = Literal["waiting", "running", "done", "failed", "held", "skipped", "not taken"]
AskKind = Literal["go", "held", "no go", "not stopped"]  # what a person is wanted for
ANSWERS: dict[AskKind, tuple[str, ...]] = {
    "go": ("confirm", "fail"),
    "held": ("retry", "skip", "confirm"),
    "no go": ("retry", "skip"),
    "not stopped": ("confirm",),
}
_MOST_PRESSING_FIRST: tuple[Word, ...] = "held", "running", "waiting", "failed", "skipped", "done", "not taken"


class JobState(NamedTuple):
    state: Word
    end_ns: int | None  # when it ended, or will have at the latest. None if that is not known.


def state_of_a_job(of_its_steps: Iterable[Word]) -> Word:
    words = {*of_its_steps}
    if "waiting" in words and words & {"done", "failed"}:
        words.add("running")
    return min(words, key=_MOST_PRESSING_FIRST.index, default="not taken")


def urgency(word: Word, is_late: bool = False) -> tuple[bool, bool, int]:
    """A sort key: what needs a person, then what is late, then the rest."""
    return word != "held", not is_late, _MOST_PRESSING_FIRST.index(word)


def most_pressing_first(jobs: Mapping[str, JobState], late: Container[str]) -> list[tuple[str, JobState]]:
    return sorted(jobs.items(), key=lambda each: urgency(each[1].state, each[0] in late))


def jobs_json(jobs: Mapping[str, JobState]) -> dict[str, Any]:
    return {name: {"state": state, "end": None if end is None else seconds(end)} for name, (state, end) in jobs.items()}
