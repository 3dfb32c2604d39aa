"""Ends a timed step at its longest duration, whatever blocks its end. The steps during it stop first."""

from collections.abc import Iterator

from dispatcher.executive import faults, stops
from dispatcher.executive import records as r
from dispatcher.executive.alarms import Alarms
from dispatcher.executive.facts import Facts, Trouble
from dispatcher.executive.lifecycle import FAILED, PRESUMED, RUNNING
from dispatcher.executive.strategy.schedule import Schedule


class Limits:
    """It serves one schedule."""

    def __init__(self, facts: Facts, schedule: Schedule) -> None:
        self.alarms = Alarms()
        self.reached: set[str] = set()
        self._facts = facts
        self._schedule = schedule

    def watch_all(self) -> None:
        self.alarms, self.reached = Alarms(), set()
        for end in self._facts.on:
            self.watch(end)

    def watch(self, event: str) -> None:
        facts = self._facts
        activity = facts.plan.activity_at.get(event) if facts.plan.lasts else None
        if activity is not None and activity.end in facts.plan.lasts:
            self.alarms.set(activity.end, stops.limit_of(facts, facts.steps[activity.end]))

    def is_due(self, now: int) -> bool:
        while (end := self.alarms.take(now)) is not None:
            self.reached.add(end)
        return bool(self.reached)

    def decide(self, now: int, is_anything_blocked: bool) -> Iterator[r.Record]:
        """Each record must be applied before the next is asked for."""
        facts = self._facts
        for end in sorted(self.reached):
            step, times = facts.steps[end], self._times(end, is_anything_blocked)
            if not times:
                self.reached.remove(end)
            elif now >= times[1] and (inners := stops.inners_at_work(facts, step, now)):
                fault = stops.outer_fault(inners[0], step, "has lasted its longest", now)
                yield faults.answered(Trouble(fault), facts, now)
            elif now >= times[any(map(self._is_unaccounted_for, step.inners))]:
                is_kept = stops.waits_for_an_inner(facts, step, now) or facts.contact.outage_before(end, facts.plan)
                yield from () if is_kept else [stops.end_at_limit(facts, step, times[0], now)]

    def times_to_look(self, now: int, is_anything_blocked: bool) -> Iterator[int]:
        """When an end or a cancel that waits may go, by the clock alone."""
        facts = self._facts
        for end in (*facts.owed, *self.reached):
            yield from self._times(end, is_anything_blocked)
            yield from (
                stops.at_rest_by(facts, inner, now) or 0 for inner in stops.inners_told(facts, facts.steps[end])
            )

    def _times(self, end: str, is_anything_blocked: bool) -> tuple[int, ...]:
        """When it is ended, and when that happens even though a step during it is still going."""
        facts = self._facts
        if (limit_ns := stops.limit_of(facts, facts.steps[end])) is None:
            return ()
        # With nothing held the schedule is about to end it, and may be as late as any command.
        return limit_ns + (0 if is_anything_blocked else facts.leeway_ns + 1), limit_ns + facts.terms.tolerance_ns + 1

    def _is_unaccounted_for(self, inner: str) -> bool:
        state = self._facts.on[inner].state if inner in self._facts.on else None
        return not (state in (None, PRESUMED, FAILED) or (state is RUNNING and self._schedule.has_time(inner)))
