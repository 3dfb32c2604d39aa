"""The world's choices: how long each link takes, how late its report is, and how late each command acts."""

from collections.abc import Callable
from random import Random
from typing import NamedTuple

from dispatcher import INFINITY, SECOND, Plan
from dispatcher.model.errors import quote, refusal, suggestion
from dispatcher.model.parts import Link
from dispatcher.model.times import MINUTE
from sim.scenarios import Outcome

LOSS_RATE = 0.1  # of the reports that are lossy

# Each gives a place in a range: 0 is its minimum, and 1 its maximum.
DISTRIBUTIONS: dict[str, Callable[[Random], float]] = {
    "uniform": lambda rng: rng.random(),
    "extremes": lambda rng: rng.getrandbits(1),
    "min": lambda rng: 0,
    "max": lambda rng: 1,
    "normal": lambda rng: min(max(rng.gauss(1 / 2, 1 / 6), 0), 1),
    "triangular": lambda rng: rng.triangular(),
    "overshoot": lambda rng: max(rng.gauss(1 / 2, 1 / 3), 0),  # past the maximum one time in 15
}


def distribution(name: str) -> Callable[[Random], float]:
    if name not in DISTRIBUTIONS:
        choices = suggestion(name, DISTRIBUTIONS) or f"; there are {', '.join(DISTRIBUTIONS)}"
        raise refusal("", f"there is no distribution {quote(name)}{choices}")
    return DISTRIBUTIONS[name]


def check_rate(rate: float, of: str) -> None:
    if isinstance(rate, bool) or not (isinstance(rate, int | float) and 0 <= rate <= 1):
        raise refusal("", f"the {of} rate is a number from 0 to 1, not {quote(rate)}")


class _Places(NamedTuple):
    """Draws are kept as places in their ranges, as a change may move the ranges."""

    duration: float
    delay: float  # of a link's report, or of a command's effect


class Draws:
    """No draw depends on the schedule, on a pinned value, on the fail rate, or on what changes add.

    The first plan's events share one stream of numbers. Each later event has its own, seeded by its name.
    """

    def __init__(
        self,
        first_plan: Plan,
        seed: int,
        durations: str,
        delays: str,
        fail_rate: float = 0,
        loss_rate: float = LOSS_RATE,
    ) -> None:
        check_rate(fail_rate, "fail")
        check_rate(loss_rate, "loss")
        self._loss_rate = loss_rate
        self._seed = seed
        self._duration_place = distribution(durations)
        self._delay_place = distribution(delays)
        self._fail_rate = fail_rate
        rng = Random(seed)
        self._first = {link.end: self._places_from(rng) for link in first_plan.links}
        if first_plan.has_jitter:
            for event in filter(first_plan.jitter_of, first_plan.events):
                self._first[event] = _Places(0, self._delay_place(rng))

    def of_link(self, link: Link, plan: Plan) -> Outcome:
        places = self._places_of(link.end)
        # A person who has no limit takes up to twice the minimum, or a minute more than it.
        longest = link.max_ns if link.max_ns < INFINITY else link.min_ns + max(link.min_ns, MINUTE)
        step, delays = plan.activity_at.get(link.end), link.delay_if_heard
        if link.timeout_ns is not None:  # where the plan allows for that, it may take twice as long
            is_planned = step and (step.name in plan.may_fail or step.has_proved_retry)
            limit_ns = link.timeout_ns - plan.jitter_of(link.start)
            is_last = step and step.name not in plan.may_fail and step.retry and step.attempt > step.retry.most
            overtime_ns = link.cutoff_ns if is_planned and not is_last else 0
            longest = max(link.min_ns, min(link.max_ns, limit_ns + overtime_ns))
        least, most = delays.least_ns, delays.most_ns
        if most < INFINITY:
            delay = _between(least, most, places.delay)
        elif places.delay > 0.5:  # the upper half of an endless range stands for "never"
            delay = INFINITY
        else:
            delay = min(_between(least, least + longest, 2 * places.delay), INFINITY)
        fails = self._fail_rate and Random(f"{self._seed} fails {link.end}").random() < self._fail_rate
        duration = _between(link.min_ns, longest, places.duration)
        if link.lossy and not fails and Random(f"{self._seed} loses {link.end}").random() < self._loss_rate:
            delay = INFINITY
        value = Random(f"{self._seed} decides {link.end}").choice(step.outcomes) if step and step.outcomes else None
        return Outcome(duration, delay, fail="a simulated failure" if fails else None, value=value)

    def of_command(self, event: str, jitter_ns: int) -> Outcome:
        return Outcome(jitter_ns=_between(0, jitter_ns, self._places_of(event).delay) if jitter_ns else None)

    def stamp_error(self, link: Link) -> int:
        """How wrong the clock is that stamps this link's report."""
        if not link.clock_error_ns:
            return 0
        place = min(self._delay_place(Random(f"{self._seed} stamps {link.end}")), 1)
        return _between(-link.clock_error_ns, link.clock_error_ns, place)

    def _places_of(self, event: str) -> _Places:
        return self._first.get(event) or self._places_from(Random(f"{self._seed} draws {event}"))

    def _places_from(self, rng: Random) -> _Places:
        return _Places(self._duration_place(rng), self._delay_place(rng))


def _between(least: int, most: int, place: float) -> int:
    if place == 1:
        return most
    offset = int((most - least) * place)
    if most - least >= SECOND:
        offset -= offset % 10**6  # whole milliseconds are easier to read
    return least + offset if place > 1 else min(least + offset, most)
