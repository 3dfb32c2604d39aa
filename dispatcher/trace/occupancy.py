"""Who had each resource when, by what happened. It looks at no handover."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from dispatcher.executive.records import Amended
from dispatcher.model.edits import holds_within
from dispatcher.model.parts import Activity, Use
from dispatcher.model.resources import own_uses
from dispatcher.model.times import INFINITY
from dispatcher.trace.evidence import Evidence, Span
from dispatcher.trace.tolerance import Tolerance


class Period(NamedTuple):
    from_ns: int
    until_ns: int  # INFINITY if it is not known to have ended


class Stay(NamedTuple):
    """A use that began."""

    use: Use
    surely: Period  # it may be empty
    possibly: Period
    cleared_ns: int | None  # when an operator or a change freed the unit, if its own end did not

    @property
    def name(self) -> str:
        first, last = self.use.first, self.use.last
        return first if first == last else f"{first} to {last}"


def stays_of(evidence: Evidence, spans: dict[str, Span]) -> list[Stay]:
    """In the order in which they began."""
    if not evidence.plan.resources:
        return []
    return sorted(_Ledger(evidence).stays(spans), key=lambda stay: stay.possibly)


@dataclass
class _Entry:
    use: Use
    since_ns: int  # it was in the plan between these times
    until_ns: int = INFINITY
    shrunk_ns: int = 0  # it was waiting for another activity until then


_Entries = dict[tuple[str, str, int], _Entry]  # by resource, first activity and part


class _Ledger:
    """Follows each use through the run's changes."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._entries: list[_Entry] = []
        self._own: dict[str, _Entries] = {}
        self._holds: _Entries = {}
        self._dropped: dict[str, int] = {}
        self._retried: dict[tuple[str, str], int] = {}  # when a later attempt took a resource over, by its start too
        first = evidence.first_plan
        self._define(first.activities.values(), 0)
        self._holds = self._restated({}, first.holds, 0)
        for each in evidence.amendments:
            if isinstance(each, Amended):
                self._follow(each)

    def _follow(self, amended: Amended) -> None:
        delta = amended.delta
        now = amended.t_ns
        for event in delta.events:
            self._dropped.pop(event, None)
        self._dropped |= dict.fromkeys(delta.dropped, now)
        if amended.cause == "retry":
            name = (amended.event or "").removesuffix(".end")
            for resource, first, _ in (*self._own.get(name, ()), *self._holds):
                start = f"{first}.start"
                if first == name and (start in self._evidence.commands or (resource, start) in self._retried):
                    self._retried |= {(resource, event): now for event in delta.events}
        self._define(delta.activities, now)
        if delta.dropped or delta.holds is not None:
            holds = [each.use for each in self._holds.values()] if delta.holds is None else delta.holds
            staying = {
                name
                for hold in holds
                for name in (hold.first, *hold.steps, hold.last)
                if self._is_kept(f"{name}.start")
            }
            self._holds = self._restated(self._holds, holds_within(holds, staying), now)

    def _is_kept(self, start: str) -> bool:
        """A step that was dropped while it ran still counts as one end of a hold."""
        return start not in self._dropped or start in self._evidence.commands

    def _define(self, activities: Iterable[Activity], now: int) -> None:
        for each in activities:
            if each.uses or each.name in self._own:
                self._own[each.name] = self._restated(self._own.get(each.name, {}), own_uses(each), now)

    def _restated(self, old: _Entries, uses: Iterable[Use], now: int) -> _Entries:
        new: _Entries = {}
        for use in uses:
            key = use.resource, use.first, use.part
            if key not in old:
                self._entries.append(_Entry(use, now))
            entry = new[key] = old.get(key) or self._entries[-1]
            if entry.use.last != use.last:
                entry.shrunk_ns = now
            entry.use = use
        for key in old.keys() - new.keys():
            old[key].until_ns = now
        return new

    def stays(self, spans: dict[str, Span]) -> Iterator[Stay]:
        evidence = self._evidence
        for entry in self._entries:
            use = entry.use
            taken = self._taking(use, spans) if use.resource in evidence.plan.resources else None
            if taken is None:
                continue
            # A step that failed has no end, and keeps its unit.
            ended = Span(INFINITY, None) if use.end in evidence.failures else spans.get(use.end, Span(INFINITY, None))
            cleared_ns = min(self._dropped.get(use.end, INFINITY), evidence.cleared.get(use.end, INFINITY))
            surely = _period(entry, _latest(taken), min(ended.earliest_ns, cleared_ns))
            possibly = _period(entry, taken.earliest_ns, min(_latest(ended), cleared_ns))
            if possibly.from_ns <= possibly.until_ns:
                yield Stay(use, surely, possibly, None if possibly.until_ns == _latest(ended) else possibly.until_ns)

    def _taking(self, use: Use, spans: dict[str, Span]) -> Span | None:
        start = use.start
        if (retried_ns := self._retried.get((use.resource, start))) is not None:
            return Span(retried_ns, retried_ns)
        span = spans.get(start)
        if command := self._evidence.commands.get(start):
            return span or Span(command.t_ns, None)
        return span if span and span.latest_ns is not None else None


def _latest(span: Span) -> int:
    return INFINITY if span.latest_ns is None else span.latest_ns


def _period(entry: _Entry, from_ns: int, until_ns: int) -> Period:
    return Period(max(from_ns, entry.since_ns), min(max(until_ns, entry.shrunk_ns), entry.until_ns))


def crowds(stays: Iterable[Stay], period: Callable[[Stay], Period], tolerance: Tolerance) -> Iterator[list[Stay]]:
    """As each stay begins, all that are under way, with that one last."""

    def overlaps(earlier: Stay, later: Stay) -> bool:
        overlap_ns = period(earlier).until_ns - period(later).from_ns
        return overlap_ns > 0 and overlap_ns > tolerance.of_bound(0, earlier.use.end, later.use.start)

    present: list[Stay] = []
    for stay in sorted(stays, key=period):
        from_ns, until_ns = period(stay)
        if from_ns < until_ns:
            present = [*(each for each in present if overlaps(each, stay)), stay]
            yield present
