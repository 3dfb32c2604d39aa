"""Tiny whole-number plans, as the data of core-form files."""

from copy import deepcopy

from hypothesis import strategies as st

from dispatcher.compiler.compile import check
from dispatcher.formats import native
from dispatcher.formats.document import Document


def as_plan(data):
    return native.read(Document("<test>", data))


def tiny_plans(cautious=False):
    """The paper's model; if `cautious`, with jitter and confirmed links too."""
    return st.randoms(use_true_random=True).map(lambda random: random_plan(random, cautious))


def edge_pairs(cautious=False):
    return st.randoms(use_true_random=True).map(lambda random: edge_pair(random, cautious))


def edge_pair(random, cautious=False, commands=3, links=3, jitter=True):
    """A plan that the compiler accepts, and one that it rejects with a single bound tightened."""
    while not check(as_plan(loose := random_plan(random, cautious, commands, links, jitter))):
        pass
    for _ in range(200):
        tight = deepcopy(loose)
        bounds = random.choice(tight["constraints"])
        side, step = random.choice((("min", 1), ("max", -1)))
        bounds[side] = bounds.setdefault(side, bounds.get("min", bounds.get("max")) - 4 * step) + step
        if check(as_plan(tight)):
            loose = tight
        elif random.random() < 0.3:  # mostly go on, so that several bounds end up tight
            return loose, tight
    raise AssertionError("the compiler accepts bounds that crossed long ago")


def random_plan(random, cautious=False, commands=3, links=3, jitter=True):
    """Bounds are drawn around one possible run, so most verdicts turn on what the dispatcher can know."""
    events = [f"C{number}" for number in range(random.randint(1, commands))]
    times = {"origin": 0} | {event: random.randint(0, 6) for event in events}
    starts, contingent = list(times), []
    for number in range(random.randint(1, links)):
        link = _link(random, random.choice(starts), f"E{number}", cautious)
        times[link["to"]] = times[link["from"]] + random.randint(link["min"], link["max"])
        starts += [link["to"]] * 2 * (link["delay"] == 0)
        contingent.append(link)
    constraints = []
    for _ in range(random.randint(1, len(events) + 1)):
        start, end = random.sample(list(times), 2)
        if random.random() < 0.5:
            start, end = random.choice(contingent)["to"], random.choice(events)
        elif random.random() < 0.1:
            end = start
        gap = times[end] - times[start]
        bounds = {"min": gap - random.randint(0, 3), "max": gap + random.randint(0, 3)}
        if random.random() < 0.2:
            bounds = {"min": 0, "max": random.choice((0, 0, 1, 2))}
        sides = random.choice((["min"], ["max"], ["min", "max"], ["min", "max"], ["min", "max"]))
        constraints.append({"from": start, "to": end} | {side: bounds[side] for side in sides})
    late = random.randint(0, 1) if cautious and jitter else 0
    return {"version": 1, "jitter": late, "events": events, "contingent": contingent, "constraints": constraints}


def _link(random, start, end, cautious):
    shortest, least = random.randint(0, 2), random.randint(0, 2)
    variable = [least, least + random.randint(1, 2)]
    delay = random.choice((0, 0, 0, least, variable, variable, variable, "never", [least, "inf"]))
    finite = delay not in ("never", [least, "inf"])
    return {
        "from": start,
        "to": end,
        "min": shortest,
        "max": shortest + random.choice((0, 1, 2, 3, 3, 4, 4)),
        "delay": delay,
        "timestamped": random.random() < 0.25,
        "confirmed": cautious and finite and random.random() < 0.5,
    }
