"""The game of tests/support/game.py, where a world also fixes each outcome, planned failure and lost report.

It reads activities as a file gives them, and knows only what docs/guides/trouble.md says of them.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from tests.support.game import FOREVER, Report, can_win, closed


class Fate(NamedTuple):
    outcome: str
    takes: int
    known: int  # how long after its start the outcome is known
    comes: int  # the same for its report


def controllable(steps):
    """Each step is listed after those that it follows."""
    attempts = [(name, each) for name, keys in steps.items() for each in range(_retries(keys) + 1)]
    place = {attempt: number for number, attempt in enumerate(attempts, 1)}
    worlds = [*_worlds(steps, attempts, {})]
    gaps = np.full((len(worlds), len(place) + 1, len(place) + 1), FOREVER)
    gaps[:, :, 0] = gaps[:, range(len(place) + 1), range(len(place) + 1)] = 0
    for own, world in zip(gaps, worlds, strict=True):
        for earlier, later, least, most in _bounds(steps, world):
            p, q = place.get(earlier, 0), place[later]
            own[p, q], own[q, p] = min(own[p, q], most), min(own[q, p], -least)
    gaps = closed(gaps)
    if (np.diagonal(gaps, axis1=1, axis2=2) < 0).any():
        return False
    unsent = Fate("", 0, FOREVER, FOREVER)
    fates = {each: [world.get(each, unsent) for world in worlds] for each in attempts}
    reports = [Report(place[a], np.array([f.comes for f in fates[a]]), [f.outcome for f in fates[a]]) for a in attempts]
    is_wanted = np.array([[True, *(each in world for each in attempts)] for world in worlds])
    return can_win(gaps, reports, (0, *[None] * len(attempts)), is_wanted)


def _retries(keys):
    return keys.get("retry", {}).get("max", 0)


def _last(world, name):
    """Its last attempt, or None if it is not taken."""
    return max((each for each in world if each[0] == name), default=None)


def _worlds(steps, attempts, world):
    """Each has the fate of every attempt that is taken."""
    if not attempts:
        yield world
        return
    (name, number), *rest = attempts
    if number:
        is_taken = (name, number - 1) in world and world[name, number - 1].outcome == "failed"
    else:
        is_taken = _is_taken(steps, name, world)
    may_fail = number < _retries(steps[name]) or bool(_handlers(steps, name))
    for fate in dict.fromkeys(_fates(steps[name], may_fail)) if is_taken else [None]:
        yield from _worlds(steps, rest, world | {(name, number): fate} if fate else world)


def _fates(keys, may_fail):
    (least, most), (soonest, latest) = keys["takes"], keys.get("delay", (0, 0))
    cutoff = keys.get("timeout", FOREVER) + latest
    most = cutoff + 1 if most == "inf" else most
    for takes, delay in product(range(least, most + 1), range(soonest, latest + 1)):
        if takes + delay <= cutoff:
            outcomes = (*keys.get("outcomes", ["done"]), *["failed"] * may_fail)
            yield from (Fate(each, takes, takes + delay, takes + delay) for each in outcomes)
        elif may_fail:
            yield Fate("failed", 0, cutoff, cutoff)
        if keys.get("lossy"):
            yield Fate(keys.get("if_silent", "done"), takes, most + latest, FOREVER)
    if may_fail:
        yield Fate("failed", 0, soonest, soonest)


def _handlers(steps, name):
    return [other for other, keys in steps.items() if "failed" in keys.get("when", {}).get(name, ())]


def _before(steps, name):
    direct = {*steps[name].get("after", ()), *steps[name].get("when", ())}
    return direct.union(*(_before(steps, each) for each in direct))


def _is_taken(steps, name, world):
    outcomes = {each: world[last].outcome for each in steps if (last := _last(world, each))}
    for other, wanted in steps[name].get("when", {}).items():
        outcome = outcomes.get(other)
        if not (outcome in wanted or ("done" in wanted and outcome not in (None, "failed"))):
            return False
    before = _before(steps, name)
    failed = (other for other in before if outcomes.get(other) == "failed")
    return steps[name].get("always") or all({name, *before} & {*_handlers(steps, other)} for other in failed)


def _bounds(steps, world):
    """Between the start commands of two attempts, of which the first may be the origin."""
    for attempt, fate in world.items():
        name, number = attempt
        keys = steps[name]
        yield None, attempt, keys.get("start_after", 0), FOREVER
        if "end_by" in keys and fate.outcome != "failed":
            yield None, attempt, 0, keys["end_by"] - fate.takes
        if number:
            yield (name, number - 1), attempt, world[name, number - 1].known, FOREVER
        for other in keys.get("when", ()):
            yield (last := _last(world, other)), attempt, world[last].known, FOREVER
        for other, window in keys.get("after", {}).items():
            yield from _following(steps, world, attempt, other, *window)
        for other, (least, most) in keys.get("starts", {}).items():
            if (other, 0) in world:
                yield (other, 0), attempt, least, most


def _following(steps, world, attempt, other, least, most):
    if (last := _last(world, other)) is None:
        for earlier in (*steps[other].get("after", ()), *steps[other].get("when", ())):
            yield from _following(steps, world, attempt, earlier, 0, "inf")
    elif (fate := world[last]).outcome == "failed":
        yield last, attempt, fate.known, FOREVER
    else:
        yield last, attempt, fate.takes + least, FOREVER if most == "inf" else fate.takes + most
