"""Why an event happened when it did, or did not happen."""

from collections.abc import Iterator

from dispatcher.formats.document import name
from dispatcher.formats.files import FilePath
from dispatcher.model.errors import quote, refusal, suggestion
from dispatcher.model.parts import ORIGIN
from dispatcher.model.times import shown_in
from dispatcher.trace.states import deciding_event
from dispatcher.trace.why.commands import Commands
from dispatcher.trace.why.ends import end_of, end_to_come, failed_end
from dispatcher.trace.why.explanation import Explanation
from dispatcher.trace.why.inquiry import Inquiry
from dispatcher.trace.why.remarks import Remarks
from dispatcher.trace.why.waiting import Waiting

__all__ = ["Causes", "Inquiry", "why"]


def why(trace: FilePath, event: str) -> list[Explanation]:
    """The chain of causes from an event back toward the origin.

    An activity's name stands for its start, and a job's for the event that decided it.
    """
    history = Inquiry(trace)
    plan = history.plan
    event = name(event) if event else event
    if event not in plan.index and event in plan.activities:
        event = plan.activities[event].start
    if event not in plan.index and (steps := [e for e in plan.activities.values() if event in (e.job, e.batch)]):
        event = deciding_event(history, steps, history.spans())
    if event not in plan.index:
        names = [*plan.index, *plan.activities, *plan.jobs]
        raise refusal(trace, f"the plan has no event {quote(event)}{suggestion(event, names)}")
    return list(Causes(history).back_from(event))


class Causes:
    """In a run that `is_live`, what has not happened yet may still come."""

    def __init__(self, history: Inquiry, is_live: bool = False) -> None:
        self._history = history
        self._plan = history.plan
        self._is_live = is_live
        self._commands = Commands(history)
        self._waiting = Waiting(history)
        self._remarks = Remarks(history)

    def back_from(self, event: str | None) -> Iterator[Explanation]:
        seen = set()
        while event is not None and event not in seen:
            seen.add(event)
            explanation = self.explain(event)
            yield explanation
            event = explanation.cause

    def explain(self, event: str) -> Explanation:
        with shown_in(self._plan.unit_ns):
            explanation = self._outcome_of(event)
            explanation.lines.extend(self._remarks.on(event))
        if event == ORIGIN and self._history.is_simulated:
            explanation.lines.append("This run was simulated.")
        return explanation

    def _outcome_of(self, event: str) -> Explanation:
        history = self._history
        if event == ORIGIN:
            return Explanation(event, ["origin is time 0."], None)
        if link := self._plan.link_to.get(event):
            lines = end_to_come(link) if self._may_come(event) else end_of(history, link)
            return Explanation(event, list(lines), link.start)
        if failed := failed_end(history, event):
            return failed
        if command := history.commands.get(event):
            return self._commands.explain(command)
        return self._waiting.not_yet(event) if self._may_come(event) else self._waiting.never_ran(event)

    def _may_come(self, event: str) -> bool:
        history = self._history
        if not self._is_live or history.stopped:
            return False
        return not (event in history.result.times or event in history.dropped_by or history.failure(event))
