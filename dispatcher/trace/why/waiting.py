"""What kept an event from being dispatched, or still keeps it."""

from collections.abc import Iterator
from functools import cached_property

from dispatcher.analysis.wording import use_in_words
from dispatcher.model.parts import ORIGIN
from dispatcher.model.times import INFINITY, show_about
from dispatcher.trace import records as r
from dispatcher.trace.narration import reworded, step_of
from dispatcher.trace.occupancy import Stay
from dispatcher.trace.timeline import fate_of
from dispatcher.trace.why.explanation import Explanation
from dispatcher.trace.why.inquiry import Inquiry
from dispatcher.trace.why.phrases import what_it_waits_for
from dispatcher.trace.why.waits import Wait

_REASONS = ("{} was ", "{} failed", "it needs {}, ")
_MOST_NAMED = 4


class Waiting:
    def __init__(self, history: Inquiry) -> None:
        self._history = history
        self._plan = history.plan
        self._log = history.log

    def never_ran(self, event: str) -> Explanation:
        history = self._history
        amended, never = history.dropped_by.get(event), f"{event} was never dispatched"
        if amended and (why := history.why_not_taken(event)):
            cause = self._culprit() if amended.cause == "abort" else self._decider_in(why)
            return Explanation(event, [f"{event} was not taken, as {why}."], cause)
        if amended and amended.cause != "abort":
            followed = None if step_of(amended.event or event) == step_of(event) else amended.event
            because = f", as it had to follow {followed}" if followed else ""
            own_end = amended.event if amended.event != event and history.failure(amended.event or "") else None
            return Explanation(event, [f"{never}: it was {fate_of(history, event)}{because}."], followed or own_end)
        lines, awaited = self._waits_of(event, "It was")
        if (abort := self._log.abort) is None:
            return Explanation(event, [f"{never}; the trace ends at {show_about(history.end_ns)}.", *lines], awaited)
        stop = self._log.facts.abort or self._log.facts.clean_up
        reason = reworded(stop.reason, history.faults.values()) if stop else "no reason is on record"
        headline = f"{never}; the run was aborted at {show_about(abort.t_ns)}: {reason}."
        return Explanation(event, [headline, *lines], self._culprit() or awaited)

    def not_yet(self, event: str) -> Explanation:
        lines, cause = self._waits_of(event, "It is")
        return Explanation(event, [f"{event} has not been dispatched yet.", *lines], cause)

    def _culprit(self) -> str | None:
        """The end of the step for which the run was aborted."""
        abort = self._log.abort
        if isinstance(abort, r.Stopped):  # an earlier release names it only in words
            return next((each.event for each in self._history.faults.values() if each.reason in abort.reason), None)
        return abort.event if isinstance(abort, r.Fault | r.Aborted) else None

    def _decider_in(self, why: str) -> str | None:
        """The end of the step that the reason names."""
        steps = reversed([*self._plan.activities.values()])
        named = (each.end for each in steps if why.startswith(tuple(form.format(each.first_name) for form in _REASONS)))
        return next(named, None)

    def _waits_of(self, event: str, subject: str) -> tuple[list[str], str]:
        """With the event to ask about next."""
        history, waits = self._history, self._log.going_on(event)
        now = self._log.abort.t_ns if self._log.abort else history.end_ns
        holdup = history.holdup_at(now, event)
        endless: dict[str, Wait] = {}
        for wait in (each for each in waits if each.until_ns >= INFINITY):
            is_for_a_unit = wait.constraint is not None and wait.constraint.resource is not None
            if not (is_for_a_unit and wait.event in endless):
                endless.setdefault(wait.event, wait)
        lines = [f"{subject} waiting for {what_it_waits_for(each, history).rstrip(',')}." for each in endless.values()]
        lines[_MOST_NAMED:] = [f"There are {len(lines) - _MOST_NAMED:,} more."] * (len(lines) > _MOST_NAMED)
        lines += [f"{subject} {each}" for each in self._units_lacking(waits)]
        if endless:
            return [*lines, *([f"Also, {holdup.what}."] if holdup else ())], next(iter(endless))
        last = max(waits, key=lambda each: each.until_ns, default=Wait("order", ORIGIN, 0))
        but = f", but {holdup.what}" if holdup else ""
        if last.until_ns > now or holdup:
            return [
                f"{subject} waiting for its time, {show_about(last.until_ns)}, which {last.event} had set{but}."
            ], last.event
        return [f"{subject} waiting for the time that the strategy had set for it, to keep a later window."], last.event

    def _units_lacking(self, waits: list[Wait]) -> Iterator[str]:
        awaited = (each.constraint for each in waits if each.until_ns >= INFINITY)
        for resource in dict.fromkeys(each.resource for each in awaited if each and each.resource):
            for stay in self._still_there.get(resource, ())[:_MOST_NAMED]:
                wanted, unit = use_in_words(stay.use, self._plan)
                yield f"waiting for {wanted}: {stay.name} still had {unit}."

    @cached_property
    def _still_there(self) -> dict[str, list[Stay]]:
        found: dict[str, list[Stay]] = {}
        for stay in self._history.stays:
            if stay.use.unit and stay.possibly.until_ns > self._history.end_ns:
                found.setdefault(stay.use.resource, []).append(stay)
        return found
