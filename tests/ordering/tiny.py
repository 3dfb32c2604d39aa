"""Tiny random plans with resources, and every order that they could be given."""

from itertools import combinations_with_replacement, pairwise, permutations, product
from random import Random

from dispatcher import PlanBuilder
from dispatcher.model.resources import Unit, uses_of


def tiny_plan(seed):
    random = Random(seed)
    builder = PlanBuilder(jitter=random.choice([0, 0, 0, 1]))
    builder.resource("arm", random.choice([1, 1, 2])).resource("bay")
    names = "abcd"[: random.randint(2, 4)]
    for name in names:
        least = random.randint(0, 3)
        takes = [least, least + random.randint(0, 4)]
        keys = random.choice(
            [
                {"takes": takes},
                {"takes": takes},
                {"takes": takes, "delay": [random.randint(0, 1), random.randint(1, 3)]},
                {"takes": takes, "delay": [0, 2], random.choice(["confirmed", "timestamped"]): True},
                {"takes": takes, "delay": "never"},
                {"lasts": takes},
                {"lasts": least},
                random.choice([{"takes": 0}, {"takes": [least, "inf"], "manual": "Done?"}]),
            ]
        )
        if name == "b" and (is_held := random.random() < 0.3):
            keys["after"] = "a"
        builder.activity(name, uses=random.choice([["arm"], ["arm"], ["arm"], []]), **keys)
    if is_held:
        builder.hold("bay", "a", "b").hold("bay", names[-1], names[-1])
    events = [f"{name}.{side}" for name in names for side in ("start", "end")]
    for _ in range(random.randint(1, 3)):
        first, second = random.sample(names, 2)
        least = random.randint(0, 3)
        match random.randrange(3):
            case 0:
                builder.constraint("origin", random.choice(events), max=random.randint(2, 14))
            case 1:
                builder.constraint(f"{first}.end", f"{second}.start", least, least + random.randint(0, 5))
            case 2:
                builder.constraint(f"{first}.start", f"{second}.{random.choice(['start', 'end'])}", -least, 6)
    return builder.build()


def every_order(plan):
    def orders_of(resource, capacity):
        uses = [use for use in uses_of(plan) if use.resource == resource]
        for row in permutations(uses):
            for cuts in combinations_with_replacement(range(len(uses) + 1), capacity - 1):
                ends = [0, *cuts, len(uses)]
                yield {Unit(resource, number): row[low:high] for number, (low, high) in enumerate(pairwise(ends), 1)}

    for parts in product(*(orders_of(*each) for each in plan.resources.items())):
        yield {unit: queue for part in parts for unit, queue in part.items()}
