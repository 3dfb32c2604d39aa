"""The world's choices: how long each link takes, how late its report is, and how late each command acts."""

from collections.abc import Callable
from random import Random

from dispatcher import INFINITY, SECOND, Plan
from dispatcher.model.errors import quote, refusal, suggestion
from sim.scenarios import Outcome, Scenario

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


def draw(plan: Plan, seed: int, durations: str, delays: str, pinned: Scenario) -> Scenario:
    """Everything is drawn up front, so neither the schedule nor a pinned value changes the other draws."""
    rng = Random(seed)
    duration_place = distribution(durations)
    delay_place = distribution(delays)
    drawn = {}
    for link in plan.links:
        duration = _between(link.min_ns, link.max_ns, duration_place(rng))
        least = link.delay.least_ns
        most = link.delay.most_ns
        place = delay_place(rng)
        if most < INFINITY:
            delay = _between(least, most, place)
        else:  # the upper half of an endless range stands for "never"
            delay = INFINITY if place > 0.5 else min(_between(least, least + link.max_ns, 2 * place), INFINITY)
        drawn[link.end] = Outcome(duration, delay)
    if plan.has_jitter:
        for event in plan.events:
            if jitter := plan.jitter_of(event):
                drawn[event] = Outcome(jitter_ns=_between(0, jitter, delay_place(rng)))
    for event, pin in pinned.items():
        unpinned = drawn.get(event, pin)
        drawn[event] = Outcome._make(other if own is None else own for own, other in zip(pin, unpinned, strict=True))
    return drawn


def _between(least: int, most: int, place: float) -> int:
    if place == 1:
        return most
    offset = int((most - least) * place)
    if most - least >= SECOND:
        offset -= offset % 10**6  # whole milliseconds are easier to read
    return least + offset if place > 1 else min(least + offset, most)
