"""Seeded families of plans, for tests, experiments and benchmarks."""

from itertools import combinations
from random import Random
from typing import Any

from dispatcher import Plan, PlanBuilder, check

_Bound = tuple[str, str, int]  # time(second) - time(first) <= limit


def tight_plan(seed: int) -> Plan:
    """A small plan at the edge of controllability, with every kind of link. Its times are whole seconds.

    Bounds are added one at a time, and most are made as tight as the plan will bear.
    """
    rng = Random(seed)
    commands = [f"c{number}" for number in range(rng.randint(2, 7))]
    jitter = rng.choice((0, 0, 0, 1))
    links: list[dict[str, Any]] = []
    for number in range(rng.randint(1, 5)):
        starts = ["origin", *commands, *commands, *(link["end"] for link in links if link["delay"] == 0)]
        links.append(_random_link(rng, rng.choice(starts), f"e{number}"))
    events = ["origin", *commands, *(link["end"] for link in links)]

    def plan_with(bounds: list[_Bound]) -> Plan:
        builder = PlanBuilder(jitter=jitter)
        for event in commands:
            builder.event(event)
        for link in links:
            builder.link(**link)
        for first, second, limit in bounds:
            if limit <= 0:
                builder.constraint(second, first, min=-limit)
            else:
                builder.constraint(first, second, max=limit)
        return builder.build()

    bounds: list[_Bound] = []
    for attempt in range(2 * len(events)):
        first, second = rng.sample(events, 2)
        # First some ordering, then bounds that are pushed as far as they will go.
        too_tight = -rng.choice((1, 1, 2, 4, 9))
        loose = 64 if attempt >= len(events) // 2 else 0
        if not check(plan_with([*bounds, (first, second, loose)])):
            continue
        while loose - too_tight > 1:
            middle = (loose + too_tight) // 2
            if check(plan_with([*bounds, (first, second, middle)])):
                loose = middle
            else:
                too_tight = middle
        bounds.append((first, second, loose))
    return plan_with(bounds)


def _random_link(rng: Random, start: str, end: str) -> dict[str, Any]:
    shortest = rng.choice((0, 0, 1, 2, 5))
    least = rng.choice((0, 0, 1, 3))
    finite = rng.choice((0, 0, least + 1, [least, least + 1], [least, least + 2], [least, least + 5]))
    link = {"start": start, "end": end, "min": shortest, "max": shortest + rng.choice((0, 1, 2, 3, 6, 10))}
    kinds: list[dict[str, Any]] = [{}] * 6 + [{"timestamped": True}, {"confirmed": True}] * 2
    return link | {"delay": finite} | rng.choice([*kinds, {"delay": "never"}, {"delay": [least, "inf"]}])


def paper_plan(rng: Random, rate: float, minimums: bool = False) -> Plan:
    """A plan as in section 5 of "Variable-Delay Controllability": ten links, with delays drawn at this rate.

    With `minimums`, each link and constraint also gets a minimum of 1 to 4, and its range moves up by as much.
    """

    def bounds() -> tuple[int, int]:
        least = rng.randint(1, 4) if minimums else 0
        return least, least + rng.randint(1, 4)

    builder = PlanBuilder()
    events = []
    for number in range(10):
        events += [f"a{number}", f"e{number}"]
        builder.link(events[-2], events[-1], *bounds(), delay=(0, round(rng.expovariate(rate), 6)))
    for pair in combinations(events, 2):
        if pair[0][1:] != pair[1][1:] and rng.random() < 1 / 40:
            first, second = rng.sample(pair, 2)
            builder.constraint(first, second, *bounds())
    return builder.build()


def fleet_plan(robots: int, steps: int, seed: int = 0) -> Plan:
    """Robots that each do a chain of steps. About a third of the steps also wait for another robot's last one."""
    rng = Random(seed)
    builder = PlanBuilder()
    for step in range(steps):
        for robot in range(robots):
            start = f"r{robot}s{step}.start"
            shortest = rng.randint(1, 10)
            least = rng.randint(0, 3)
            delay = least, least + rng.choice((0, 1, 2, 3, 5))
            builder.link(start, f"r{robot}s{step}.end", shortest, shortest + rng.randint(1, 12), delay=delay)
            if step:
                window = rng.randint(0, 2), rng.randint(10, 30) if rng.random() < 0.35 else None
                builder.constraint(f"r{robot}s{step - 1}.end", start, *window)
            if step and (other := rng.randrange(3 * robots)) < robots and other != robot:
                window = rng.randint(0, 2), rng.randint(40, 90) if rng.random() < 0.3 else None
                builder.constraint(f"r{other}s{step - 1}.end", start, *window)
    for robot in range(robots):
        builder.constraint("origin", f"r{robot}s{steps - 1}.end", max=18 * steps + 60)
    return builder.build()
