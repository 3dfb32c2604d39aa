"""The world's choices: how long each link takes, how late its report is, and how late each command acts."""

from collections.abc import Callable
from random import Random
from typing import NamedTuple

from dispatcher import INFINITY, SECOND, Plan
from dispatcher.model.errors import quote, refusal, suggestion
from dispatcher.model.plan import Link
from dispatcher.model.times import MINUTE
from sim.scenarios import Outcome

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


def check_fail_rate(rate: float) -> None:
    if isinstance(rate, bool) or not (isinstance(rate, int | float) and 0 <= rate <= 1):
        raise refusal("", f"the fail rate is a number from 0 to 1, not {quote(rate)}")


class _Places(NamedTuple):
    """Draws are kept as places in their ranges, as a change may move the ranges."""

    duration: float
    delay: float  # of a link's report, or of a command's effect


class Draws:
    """No draw depends on the schedule, on a pinned value, on the fail rate, or on what changes add.

    The first plan's events share one stream of numbers. Each later event has its own, seeded by its name.
    """

    def __init__(self, first_plan: Plan, seed: int, durations: str, delays: str, fail_rate: float = 0) -> None:
        check_fail_rate(fail_rate)
        self._seed = seed
        self._duration_place = distribution(durations)
        self._delay_place = distribution(delays)
        self._fail_rate = fail_rate
        rng = Random(seed)
        self._first = {link.end: self._places_from(rng) for link in first_plan.links}
        if first_plan.has_jitter:
            for event in filter(first_plan.jitter_of, first_plan.events):
                self._first[event] = _Places(0, self._delay_place(rng))

    def of_link(self, link: Link) -> Outcome:
        places = self._places_of(link.end)
        # A person who has no limit takes up to twice the minimum, or a minute more than it.
        longest = link.max_ns if link.max_ns < INFINITY else link.min_ns + max(link.min_ns, MINUTE)
        least = link.delay.least_ns
        most = link.delay.most_ns
        if most < INFINITY:
            delay = _between(least, most, places.delay)
        elif places.delay > 0.5:  # the upper half of an endless range stands for "never"
            delay = INFINITY
        else:
            delay = min(_between(least, least + longest, 2 * places.delay), INFINITY)
        fails = self._fail_rate and Random(f"{self._seed} fails {link.end}").random() < self._fail_rate
        duration = _between(link.min_ns, longest, places.duration)
        return Outcome(duration, delay, fail="a simulated failure" if fails else None)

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
