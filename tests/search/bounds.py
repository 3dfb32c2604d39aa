"""How far the search goes. docs/internals/testing.md states these bounds."""

from collections.abc import Iterable
from itertools import combinations_with_replacement, cycle, product

from tests.search.plans import PLANS
from tests.search.scenarios import MISHAPS, Scenario

POLICIES = ("abort", "continue", "skip", "hold")
_EITHER = (False, True)
_SPELLS = ("delay", "absence", "outage", "crash")  # each can end at any instant, so these cost the most
_BRIEF = tuple(kind for kind in MISHAPS if kind not in (*_SPELLS, "pause", "duplicate"))
_FAULTS = ("loss", "failure", "overrun", "reboot", "skip")


def scenario(plan: str, on_fault: str, *budgets: str, acks: bool = True, **settings) -> Scenario:
    return Scenario(plan, PLANS[plan], acks, on_fault, budgets, **settings)


def _any(count: int, kinds: Iterable[str]) -> list[str]:
    return [" ".join(each) for each in combinations_with_replacement(kinds, count)]


def _each(plans: Iterable[str], policies: Iterable[str], budgets: Iterable[str], acks=_EITHER, **settings):
    return [
        scenario(plan, policy, *budgets, acks=has_acks, **settings)
        for plan, policy, has_acks in product(plans, policies, acks)
    ]


def _beside(kind: str, others: Iterable[str]) -> list[str]:
    return [f"{kind} {other}" for other in others]


_ONE_STEP = ("dose", "weigh", "heat")
_TWO_STEPS = tuple(plan for plan in PLANS if plan not in _ONE_STEP)

FULL = {
    "any one mishap": _each(PLANS, ["abort"], MISHAPS),
    "any one mishap, with no broker": _each(["dose", "heat", "mill", "laser"], ["skip"], MISHAPS, has_broker=False),
    "any two brief mishaps, without acks": _each(PLANS, POLICIES, _any(2, _BRIEF), acks=[False]),
    "any two brief mishaps, with acks": [
        *_each(_ONE_STEP, POLICIES, _any(2, _BRIEF), acks=[True]),
        *(
            scenario(plan, policy, *_any(2, _BRIEF))
            for plan, policy in zip(_TWO_STEPS, cycle(("continue", "skip", "hold")))
        ),
    ],
    "one fault, with acks": _each(_TWO_STEPS, POLICIES[1:], _FAULTS, acks=[True]),
    "any two mishaps, without acks": _each(["dose", "heat"], ["hold"], _any(2, MISHAPS), acks=[False]),
    "a crash or a pause beside a brief mishap, with acks": _each(
        ["dose", "heat"], ["skip"], _beside("crash", _BRIEF) + _beside("pause", _BRIEF), acks=[True]
    ),
    "any three losses, failures and reboots": _each(["dose", "heat"], ["skip"], _any(3, ("loss", "failure", "reboot"))),
    "an absence that outlasts the patience": _each(
        ["heat", "mill", "laser", "arm"], POLICIES[1:], ["absence"], acks=[False], patience=0.5
    ),
    "an absence that outlasts an abort": _each(["heat", "laser"], ["abort"], ["absence abort"], acks=[False], spell=6),
    "no stated patience": _each(
        ["dose", "mill", "arm"], ["continue", "hold"], _beside("retry", _FAULTS), patience=None
    ),
}

SHARE = [
    *_each(PLANS, ["abort"], [*_BRIEF, "duplicate", "pause"]),
    *_each(["dose", "heat"], ["abort"], MISHAPS),
    *_each(["dose", "heat"], ["skip"], _any(2, (*_BRIEF, "pause"))),
    *_each(["mill", "laser", "arm", "drill"], POLICIES[1:], _FAULTS),
    *_each(["laser", "arm"], ["hold"], ["crash", "outage"], acks=[False]),
    *_each(["dose", "heat"], ["hold"], ["crash reboot", "crash failure"], acks=[False]),
]
