"""Why, in a run that is still going: what has not happened yet may still come."""

from collections.abc import Iterator
from itertools import islice

from dispatcher.control.wire import Json
from dispatcher.model.plan import Link
from dispatcher.model.times import show_range
from dispatcher.trace.history import History
from dispatcher.trace.why import Causes, Step

_LONGEST_CHAIN = 6


def chain_from(history: History, event: str) -> list[Json]:
    return [step._asdict() for step in islice(_LiveCauses(history).back_from(event), _LONGEST_CHAIN)]


class _LiveCauses(Causes):
    def back_from(self, event: str | None) -> Iterator[Step]:
        seen = set()
        while event is not None and event not in seen:
            seen.add(event)
            step = self.step(event)
            yield step
            event = step.cause

    def _may_come(self, event: str) -> bool:
        history = self._history
        is_over = event in history.result.times or event in history.dropped_by or history.failure(event)
        return not (history.stopped or is_over)

    def _never_ran(self, event: str) -> Step:
        if not self._may_come(event):
            return super()._never_ran(event)
        waiting, cause = self._awaited_by(event)
        reasons = [line.replace("It was", "It is", 1) for line in (waiting, *self._units_lacking(event))]
        return Step(event, [f"{event} has not been dispatched yet.", *reasons], cause)

    def _end_of(self, link: Link) -> Iterator[str]:
        if self._may_come(link.end):
            yield f"{link.end} has not been reported yet."
            yield f"It comes {show_range(link.min_ns, link.max_ns)} after {link.start}."
        else:
            yield from super()._end_of(link)
