"""The world's time, which goes on while the dispatcher is stalled or dead."""

from functools import partial
from heapq import heappop, heappush
from itertools import count

from dispatcher import INFINITY, SECOND


def ns(seconds):
    return INFINITY if seconds in ("inf", "never") else round(seconds * SECOND)


class Timeline:
    def __init__(self):
        self.now = 0
        self._timers = []
        self._order = count()

    @property
    def next_ns(self):
        return self._timers[0][0] if self._timers else INFINITY

    def at(self, time_ns, callback, *arguments):
        heappush(self._timers, (time_ns, next(self._order), partial(callback, *arguments)))

    def after(self, delay_ns, callback, *arguments):
        self.at(self.now + delay_ns, callback, *arguments)

    def run_to(self, time_ns):
        while self.next_ns <= time_ns:
            due_ns, _, callback = heappop(self._timers)
            self.now = max(self.now, due_ns)
            callback()
        self.now = time_ns
