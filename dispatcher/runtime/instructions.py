"""Whether an operator's instruction makes sense for its step, and would still do what the operator saw."""

from dataclasses import replace

from dispatcher.executive.delivery.commands import Key
from dispatcher.executive.delivery.receipts import is_in_doubt
from dispatcher.executive.lifecycle import UNSTARTED
from dispatcher.model.errors import quote, refusal, suggestion
from dispatcher.model.parts import Activity
from dispatcher.replan.consequences import Consequences
from dispatcher.replan.situation import Situation, TooLate
from dispatcher.runtime.amendment import Amendment
from dispatcher.runtime.requests import Instruction


class SeenCheck:
    """Checks one request against what its sender has `seen`, each time that it is worked out."""

    def __init__(self, seen: str | None) -> None:
        self._seen = seen
        self._found: Consequences | None = None
        self._is_outdated = False

    def check_question(self, question: str) -> None:
        """Raises TooLate, and so does `check`."""
        if self._seen is not None and self._seen.partition("/")[0] != question:
            self._refuse("the step has changed since it was seen: someone else may have answered")

    def check(self, consequences: Consequences) -> None:
        self._found = consequences
        if self._seen not in (None, consequences.question, consequences.seen):
            self._refuse("what it would do has changed since that was seen")

    def on(self, answer: Amendment) -> Amendment:
        return replace(answer, consequences=self._found, is_outdated=self._is_outdated)

    def _refuse(self, reason: str) -> None:
        self._is_outdated = True
        raise TooLate(reason)


def check_value(instruction: Instruction, step: Activity | None) -> None:
    if instruction.value is None:
        return
    if instruction.verb != "confirm":
        raise refusal("", f"'{instruction.verb}' takes no value: only 'confirm' does")
    if step is None or not step.outcomes:
        raise refusal("", f"{quote(instruction.activity)} has no outcomes, so it takes no value")
    if isinstance(instruction.value, dict) or step.outcome_in(instruction.value) is None:
        hint = suggestion(str(instruction.value), step.outcomes) or f"; it has {', '.join(step.outcomes)}"
        raise refusal("", f"{quote(instruction.activity)} has no outcome {quote(instruction.value)}{hint}")


def _taker_of_result(end: str, situation: Situation) -> str | None:
    """A manual step has no result to give."""
    source = situation.plan.activity_at.get(end)
    if source is None or source.manual is not None or situation.facts.value_of(end) is not None:
        return None
    waiting = (each for each in situation.plan.activities.values() if each.start not in situation.past)
    return next((each.name for each in waiting if source.name in dict(each.inputs).values()), None)


def objection_to(instruction: Instruction, end: str, situation: Situation) -> str | None:
    facts, verb = situation.facts, instruction.verb
    is_unstopped = end in facts.stopping and is_in_doubt(facts, Key(end, cancel=True))
    if verb == "confirm" and is_unstopped and end not in facts.undecided:
        return None
    if verb == "confirm" and facts.is_no_go(end) and not instruction.force:
        return "was a NO GO. To confirm it after all, force that"
    step = situation.plan.activity_at.get(end)
    is_open = end in facts.undecided or end in facts.awaited
    if verb == "confirm" and step and step.outcomes and is_open and instruction.value is None:
        return f"has outcomes, so its confirmation needs one as its value: {', '.join(step.outcomes)}"
    if verb == "confirm" and instruction.value is None and (taker := _taker_of_result(end, situation)):
        return f"gives its result to {quote(taker)}, and a confirmation has none: retry or skip it"
    if end in facts.undecided:
        return "has failed already" if verb == "fail" and facts.steps[end].failure is not None else None
    if end not in situation.plan.index or end in situation.past:
        return "is over"
    if facts.state_of(end) in UNSTARTED and verb != "skip":
        return "has not started"
    if verb == "confirm" and end not in facts.awaited:
        return "is ended by the dispatcher, not by a report"
    if verb == "retry" and facts.word_for(end) == "running" and end not in facts.overdue:
        return "is running: only a step that is held or overdue can start again"
    return None
