"""Robots that outlive the dispatcher, keep their bounds, and know when everything truly happened."""

from fractions import Fraction
from functools import partial

from dispatcher import INFINITY, SECOND, World, messages


class Fleet(World):
    """Each duration, delay and lateness is at one end of its range. Times are in seconds.

    `step_named` gives an activity as it now stands. `at` sets a timer that survives a crash.
    """

    def __init__(self, rng, step_named, at, fail_rate, jitter):
        self.times = {"origin": 0}  # of events to come too
        self.commanded = {}  # when each command came
        self.answered = {}  # when each end was first reported, or said to have failed
        self.failing = set()
        self.told_to_stop = set()
        self.cancelled = set()  # those of them that had not ended
        self.started_twice = []
        self.on_accept = self.on_send = lambda: None
        self._clock_errors = {}  # by end
        self._rng = rng
        self._step_named = step_named
        self._at = at
        self._fail_rate = fail_rate
        self._jitter = jitter

    @property
    def now(self):
        return Fraction(self.port.clock.now_ns(), SECOND)

    def accept(self, plan):
        self.on_accept()

    def send(self, message):
        self.on_send()
        if isinstance(message, messages.Cancel):
            self._cancel(message.event)
        elif isinstance(message, messages.Dispatch) and message.event in self.commanded:
            if not message.repeat:
                self.started_twice.append(message.event)
            for end in filter(self.answered.__contains__, message.report):
                self._answer(end)
        elif isinstance(message, messages.Dispatch):
            self._carry_out(message)

    def _carry_out(self, command):
        self.commanded[command.event] = self.now
        start = self.times[command.event] = self.now + self._rng.choice((0, self._jitter))
        step = self._step_named(command.activity)
        if command.phase == "end" or "takes" not in step:
            return
        end = f"{command.step}.end"
        happens = start + self._rng.choice(step["takes"])
        delay = INFINITY if step["delay"] == "never" else self._rng.choice(step["delay"])
        if "clock_error" in step:
            self._clock_errors[end] = Fraction(step["clock_error"]) * self._rng.choice((-1, 1))
        if delay < INFINITY and self._rng.random() < self._fail_rate:
            self.failing.add(end)
        else:
            self.times[end] = happens
        if delay < INFINITY:
            self._at(happens + delay, partial(self._answer, end))

    def _answer(self, end):
        if end in self.cancelled:
            return
        self.answered.setdefault(end, self.now)
        if end in self.failing:
            self.port.fail(end, "jammed")
        else:
            self.port.report(end, self.times[end] + self._clock_errors.get(end, 0))

    def _cancel(self, end):
        self.told_to_stop.add(end)
        if end not in self.answered and self.times.get(end, INFINITY) > self.now:
            self.cancelled.add(end)
            self.times.pop(end, None)
