"""What else befell an event: changes, faults and an operator's word."""

from collections.abc import Iterator
from functools import cached_property

from dispatcher.model.times import show_about
from dispatcher.trace.history import History
from dispatcher.trace.narration import describe_amendment, describe_fault
from dispatcher.trace.records import Amended


class Remarks:
    def __init__(self, history: History) -> None:
        self._history = history
        self._plan = history.plan

    def on(self, event: str) -> list[str]:
        """In order of time. Of those at one time, a cause comes before its effect."""
        return [line for _, line in sorted(self._timed(event), key=lambda each: each[0])]

    def _timed(self, event: str) -> Iterator[tuple[int, str]]:
        history = self._history
        added = history.added_by.get(event)
        link = self._plan.link_to.get(event)
        if added and not (link and history.added_by.get(link.start) is added):  # or its start will say so
            yield added.t_ns, f"It came into the plan at {show_about(added.t_ns)}: {describe_amendment(added)}."
        for amended in self._changes.get(event, ()):
            yield amended.t_ns, f"It was changed at {show_about(amended.t_ns)}: {describe_amendment(amended)}."
        for told in history.told.get(event, ()):
            yield told.t_ns, f"At {show_about(told.t_ns)}, {told.by or 'an operator'} said '{told.verb}'."
        for fault in history.faults_of.get(event, ()):
            word = "Failed" if fault.response == "branch" else "Fault"
            yield fault.t_ns, f"{word} at {show_about(fault.t_ns)}: {describe_fault(fault)}."
            yield from ((fault.t_ns, line) for line in (fault.details or "").splitlines())
        activity = self._plan.activity_at.get(event)
        if activity and event == activity.start and event in history.commands:
            if failure := history.failure(activity.end):
                yield failure.t_ns, f"Its step failed at {show_about(failure.t_ns)}: {describe_fault(failure)}."
            elif cancelled := history.cancelled.get(activity.end):
                yield cancelled.t_ns, f"Its step was cancelled at {show_about(cancelled.t_ns)}."
            for told in history.told.get(activity.end, ()) if activity.end in history.confirmed else ():
                yield told.t_ns, f"At {show_about(told.t_ns)}, {told.by or 'an operator'} said '{told.verb}'."
        if silence := history.silent.get(event):
            taken_as = f"the plan takes that as {silence.outcome}"
            yield silence.t_ns, f"At {show_about(silence.t_ns)} its report was known to be lost: {taken_as}."
        left = history.dropped_by.get(event)
        if left and left.cause not in ("branch", "option"):
            subject = "Its step" if event in history.commands else "It"
            yield left.t_ns, f"{subject} left the plan at {show_about(left.t_ns)}: {describe_amendment(left)}."
        if cancelled := history.cancelled.get(event):
            aborted = history.stopped and history.stopped.blame and history.stopped.t_ns == cancelled.t_ns
            cause = ", as the run was aborted" if aborted or cancelled.reason == "abort" else ""
            yield cancelled.t_ns, f"A cancel was sent at {show_about(cancelled.t_ns)}{cause}."

    @cached_property
    def _changes(self) -> dict[str, list[Amended]]:
        """For each event, the changes that gave it new bounds."""
        changes: dict[str, list[Amended]] = {}
        for each in self._history.amendments:
            if isinstance(each, Amended) and each.cause == "change":
                bounded = {link.end for link in each.delta.links}
                bounded.update(bound.end for bound in each.delta.constraints if bound.resource is None)
                for event in bounded.difference(each.delta.events):
                    changes.setdefault(event, []).append(each)
        return changes
