"""What an event that has not been dispatched waits for."""

from collections.abc import Iterator
from functools import cached_property

from dispatcher.analysis.wording import use_in_words
from dispatcher.compiler.strategy import Rule
from dispatcher.model.parts import ORIGIN
from dispatcher.model.times import INFINITY, show_about
from dispatcher.trace.history import History
from dispatcher.trace.narration import listed, reworded, step_of
from dispatcher.trace.occupancy import Stay
from dispatcher.trace.records import Amended
from dispatcher.trace.timeline import fate_of
from dispatcher.trace.why.explanation import Explanation
from dispatcher.trace.why.rules import Restraint, Rules

_REASONS = ("{} was ", "{} failed", "it needs {}, ")


class Waiting:
    def __init__(self, history: History, rules: Rules) -> None:
        self._history = history
        self._plan = history.plan
        self._rules = rules

    def never_ran(self, event: str) -> Explanation:
        amended = self._history.dropped_by.get(event)
        if amended and (why := self._history.why_not_taken(event)):
            return Explanation(event, [f"{event} was not taken, as {why}."], self._decider_of(event, amended))
        if amended and amended.cause == "abort":
            return Explanation(
                event, [f"{event} was never dispatched: the run was aborted, and it was not owed."], None
            )
        if amended:
            followed = None if step_of(amended.event or event) == step_of(event) else amended.event
            because = f", as it had to follow {followed}" if followed else ""
            fate = fate_of(self._history, event)
            return Explanation(event, [f"{event} was never dispatched: it was {fate}{because}."], followed)
        stopped = self._history.stopped
        end = show_about(self._history.end_ns)
        reason = stopped and reworded(stopped.reason, self._history.faults.values())
        ended = f"the run was aborted at {end}: {reason}" if stopped else f"the trace ends at {end}"
        return self._explain(event, f"{event} was never dispatched; {ended}.", "It was")

    def _decider_of(self, event: str, amended: Amended) -> str | None:
        """The end of the step that the reason names."""
        why = self._history.why_not_taken(event) or ""
        steps = reversed([*self._plan.activities.values()])
        named = (each.end for each in steps if why.startswith(tuple(form.format(each.first_name) for form in _REASONS)))
        return None if amended.cause == "abort" else next(named, None)

    def not_yet(self, event: str) -> Explanation:
        return self._explain(event, f"{event} has not been dispatched yet.", "It is")

    def _explain(self, event: str, headline: str, subject: str) -> Explanation:
        state, cause = self._awaited_by(event)
        return Explanation(
            event, [headline, *(f"{subject} {each}" for each in (state, *self._units_lacking(event)))], cause
        )

    def _units_lacking(self, event: str) -> Iterator[str]:
        for resource in self._resources_awaited.get(event, ()):
            for stay in self._still_there.get(resource, ()):
                wanted, unit = use_in_words(stay.use, self._plan)
                yield f"waiting for {wanted}: {stay.name} still had {unit}."

    @cached_property
    def _resources_awaited(self) -> dict[str, dict[str, None]]:
        awaited: dict[str, dict[str, None]] = {}
        for number, each in enumerate(self._plan.constraints):
            if (
                each.resource
                and number not in self._history.grown.withdrawn
                and each.start not in self._history.reports
            ):
                awaited.setdefault(each.end, {})[each.resource] = None
        return awaited

    @cached_property
    def _still_there(self) -> dict[str, list[Stay]]:
        found: dict[str, list[Stay]] = {}
        for stay in self._history.stays:
            if stay.use.unit and stay.possibly.until_ns > self._history.end_ns:
                found.setdefault(stay.use.resource, []).append(stay)
        return found

    def _awaited_by(self, event: str) -> tuple[str, str]:
        """What it is held or waiting for, and the event to ask about next."""
        history = self._history
        rules = self._rules.restraints_on(event)
        holding = (each.event for each in history.faults.values() if event in each.held)
        if held := [end for end in holding if end not in history.reports and self._rules.counts_ns(end) is None]:
            cause = "the failure of" if history.failure(held[0]) else "the overdue report of"
            return f"held for {cause} {listed(held)}.", held[0]
        if missing := list(dict.fromkeys(each.source for each in rules if self._rules.counts_ns(each.source) is None)):
            names = [f"the report of {each}" if each in self._plan.link_to else each for each in missing]
            return f"waiting for {' and for '.join(names) if len(names) == 2 else listed(names)}.", missing[0]

        def due(rule: Restraint) -> int:
            lapsed = self._rules.counts_ns(rule.other) if rule.rule == Rule.WAIT else None
            return min((self._rules.counts_ns(rule.source) or 0) + rule.gap_ns, INFINITY if lapsed is None else lapsed)

        last = max(rules, key=due, default=Restraint(Rule.AFTER, ORIGIN, 0, ORIGIN))
        time = show_about(due(last))
        if last.rule == Rule.WAIT and self._rules.counts_ns(last.other) is None:
            return f"waiting for the report of {last.other}, until {time} at most.", last.other
        holdup = history.holdup_between(due(last), due(last) + 1, event)
        but = f", but {holdup.what}" if holdup else ""
        return f"waiting for its time, {time}, which {last.source} had set{but}.", last.source
