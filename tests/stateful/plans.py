"""Small controllable plans with every kind of step and delay."""

from functools import lru_cache
from random import Random

from dispatcher import PlanBuilder, check, compile

AGENTS = ("arm", "oven")
REPORTS = (
    {"delay": 0},
    {"delay": 0},
    {"delay": 1},
    {"delay": (0, 2)},
    {"delay": (1, 3)},
    {"delay": (0, 2), "timestamped": True},
    {"delay": (0, 2), "confirmed": True},
    {"delay": "never"},
    {"delay": (0, "inf")},
)


@lru_cache(maxsize=1)
def random_plan(seed):
    """Each part is kept only if the plan stays controllable with it."""
    rng = Random(seed)
    jitter = rng.choice((0, 0, 0.5))
    parts = [("agent", (name,), {"acks": rng.random() < 0.6, "delay": rng.choice((0, 0, 0.5))}) for name in AGENTS]

    def plan_of(parts):
        builder = PlanBuilder(jitter=jitter)
        for method, arguments, keys in parts:
            getattr(builder, method)(*arguments, **keys)
        return builder.build()

    plan = plan_of(parts)
    for number in range(rng.randint(3, 9)):
        kind = rng.choice((_activity, _activity, _activity, _event, _link, _bound, _bound)) if number else _activity
        more = kind(rng, plan, number)
        if check(larger := plan_of(parts + more)):
            parts += more
            plan = larger
    return compile(plan)


def _span(rng):
    least = rng.choice((0, 1, 2, 4))
    return least, least + rng.choice((0, 1, 3, 8))


def _activity(rng, plan, number):
    keys = {"agent": rng.choice((*AGENTS, *AGENTS, None)), "action": "work"}
    keys |= {"takes": _span(rng), **rng.choice(REPORTS)} if rng.random() < 0.6 else {"lasts": _span(rng)}
    if plan.activities and rng.random() < 0.8:
        other = rng.choice([*plan.activities])
        keys |= rng.choice(({"after": other}, {"after": other}, {"after": {other: _span(rng)}}, {"during": other}))
    keys |= rng.choice(({}, {}, {}, {}, {"on_stale": "fail"}, {"on_fault": "continue"}, {"start_after": 2}))
    return [("activity", (f"a{number}",), {key: value for key, value in keys.items() if value is not None})]


def _event(rng, plan, number):
    least, most = _span(rng)
    return [("constraint", (rng.choice(plan.events), f"e{number}", least, rng.choice((most, None))), {})]


def _link(rng, plan, number):
    """From the origin or an event of its own, with up to two more chained on."""
    parts = _event(rng, plan, number) if rng.random() < 0.8 else []
    start = f"e{number}" if parts else "origin"
    for left in reversed(range(rng.choice((1, 1, 2, 3)))):
        end = f"l{number}-{left}"
        parts.append(("link", (start, end, *_span(rng)), {} if left else rng.choice(REPORTS)))
        start = end
    return parts


def _bound(rng, plan, number):
    first, second = sorted(rng.choices(plan.events, k=2), key=plan.events.index)
    least, most = _span(rng)
    return [("constraint", (first, second, rng.choice((least, None)), most + rng.choice((0, 5))), {})]
