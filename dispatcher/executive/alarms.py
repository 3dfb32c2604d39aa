"""When time alone next moves a step."""

from heapq import heappop, heappush

from dispatcher.executive.lifecycle import Step


class Alarms:
    """Each step has at most one, whose meaning is given by its state. Outdated ones stay until they surface."""

    def __init__(self, steps: dict[str, Step]) -> None:
        self._steps = steps
        self._heap: list[tuple[int, str]] = []

    def set(self, step: Step, time_ns: int | None) -> None:
        if time_ns != step.alarm_ns:
            step.alarm_ns = time_ns
            if time_ns is not None:
                heappush(self._heap, (time_ns, step.end))

    def next_ns(self) -> int | None:
        heap = self._heap
        while heap:
            time_ns, end = heap[0]
            step = self._steps.get(end)
            if step and step.alarm_ns == time_ns:
                return time_ns
            heappop(heap)
        return None

    def take(self) -> Step:
        """The step whose alarm `next_ns` has just given."""
        step = self._steps[heappop(self._heap)[1]]
        step.alarm_ns = None
        return step

    def tidy(self) -> None:
        """Drops the outdated ones, which in a run without end might never surface."""
        self._heap = sorted((step.alarm_ns, end) for end, step in self._steps.items() if step.alarm_ns is not None)
