"""An independent judge: plays out the game on a tiny plan in whole seconds. It shares no logic with the compiler.

A *world* fixes every duration, report delay and command lateness. The dispatcher does not know which one it is in.
It wins if it can meet every constraint in all the worlds that fit the reports it has seen.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

FOREVER = 10**6


class State(NamedTuple):
    """What the dispatcher knows at `now`. A report that it has not heard comes at `now` or later."""

    now: int
    sent: dict  # when each command went
    reports: dict  # when each report came
    stamps: dict  # the true times that came with them
    past: frozenset  # a constraint between two of these events is not judged


START = State(0, {}, {}, {}, frozenset())


class Report(NamedTuple):
    cause: int  # the command that it comes of
    comes: np.ndarray  # in each world: how long after that command
    says: np.ndarray


class Impossible(Exception):
    """No world within the plan's bounds leads to this state."""


def controllable(plan, blind=False, state=START):
    """`plan` is the data of a core-form file. A `blind` dispatcher hears no report."""
    links = {link["to"]: link for link in plan["contingent"]}
    commands = ["origin", *(event for event in plan["events"] if event not in links)]
    sent = {"origin": 0, **state.sent}
    first_ages = tuple(state.now - sent[event] if event in sent else None for event in commands)
    cause, happens, reported = _worlds(plan, links, commands, state)
    happens, reported = _those_that_fit(state, links, first_ages, cause, happens, reported)
    gaps = _allowed_gaps(plan, links, len(commands), cause, happens, reported, state)
    if (np.diagonal(gaps, axis1=1, axis2=2) < 0).any():
        return False
    gone = [(each, age) for each, age in enumerate(first_ages) if age is not None]
    if any(age - other_age > gaps[:, each, other].min() for each, age in gone for other, other_age in gone):
        return False
    heard = [
        Report(cause[end], reported[end], happens[end] if links[end].get("timestamped") else np.zeros(len(gaps)))
        for end in ([] if blind else links)
    ]
    return can_win(gaps, heard, first_ages, np.full(gaps.shape[:2], True))


def can_win(gaps, reports, first_ages, is_wanted):
    """gaps[world, p, q] is the most that command q may come after p. A command goes in just the worlds that want it."""
    heard = [each for each in reports if each.comes.min() < FOREVER]
    # This long after the last command no report is due and no minimum gap is open, so waiting gains nothing.
    patience = max([-gaps.min(), *(each.comes[each.comes < FOREVER].max() for each in heard)])

    def survives(ages, worlds):
        """The world moves: reports due now arrive. `ages` has the time since each command, or None if unsent."""
        groups = {}
        due = [(each, ages[each.cause]) for each in heard if ages[each.cause] is not None]
        for world in worlds:
            news = tuple(each.says[world] if each.comes[world] <= age else "silent" for each, age in due)
            groups.setdefault(news, []).append(world)
        return all(wins(ages, tuple(group)) for group in groups.values())

    @cache
    def wins(ages, worlds):
        """The dispatcher moves: it sends one command now, or lets a second pass."""
        sent = [each for each, age in enumerate(ages) if age is not None]
        wanted = is_wanted[list(worlds)]
        unsent = [each for each, age in enumerate(ages) if age is None and wanted[:, each].any()]
        if not unsent:
            return True
        most = gaps[list(worlds)].min(axis=0).tolist()
        if any(ages[past] > most[past][future] for past in sent for future in unsent):
            return False
        for each in unsent:
            allowed = all(-(age or 0) <= most[each][other] for other, age in enumerate(ages))
            if allowed and wanted[:, each].all() and survives((*ages[:each], 0, *ages[each + 1 :]), worlds):
                return True
        older = tuple(None if age is None else age + 1 for age in ages)
        return min(ages[each] for each in sent) < patience and survives(older, worlds)

    return survives(first_ages, range(len(gaps)))


def _delays(link, state=START):
    delay = link.get("delay", 0)
    if delay == "never":
        return [FOREVER]
    least, most = delay if isinstance(delay, list) else (delay, delay)
    if most == "inf" and link["to"] in state.reports:
        most = state.now
    return [least, least + 1, FOREVER] if most == "inf" else range(least, most + 1)


def _worlds(plan, links, commands, state):
    """The command behind each event, and how long after it the event happens and is reported, in every world."""
    stops = {f"{name}.end": label["stops_in"] for name, label in plan.get("labels", {}).items() if "stops_in" in label}
    choices = {("late", event): range(stops.get(event, plan.get("jitter", 0)) + 1) for event in commands[1:]}
    choices["late", "origin"] = [0]
    for end, link in links.items():
        choices["takes", end], choices["delay", end] = range(link["min"], link["max"] + 1), _delays(link, state)
    picked = dict(zip(choices, np.array(list(product(*choices.values()))).T, strict=True))
    cause = {event: number for number, event in enumerate(commands)}
    happens = {event: picked["late", event] for event in commands}
    for end, link in links.items():  # a chained link is listed after the one that it follows
        cause[end], happens[end] = cause[link["from"]], happens[link["from"]] + picked["takes", end]
    return cause, happens, {end: happens[end] + picked["delay", end] for end in links}


def _those_that_fit(state, links, ages, cause, happens, reported):
    """Keeps the worlds in which the dispatcher would have heard just what it has."""
    fits = np.full(len(happens["origin"]), True)
    for end in links:
        if (age := ages[cause[end]]) is None:
            continue
        began = state.now - age
        if end in state.reports:
            fits &= began + reported[end] == state.reports[end]
        else:
            fits &= began + reported[end] >= state.now
        if end in state.stamps:
            fits &= began + happens[end] == state.stamps[end]
    if not fits.any():
        raise Impossible
    return ({event: times[fits] for event, times in each.items()} for each in (happens, reported))


def _allowed_gaps(plan, links, size, cause, happens, reported, state):
    gaps = np.full((len(happens["origin"]), size, size), FOREVER)
    gaps[:, :, 0] = gaps[:, range(size), range(size)] = 0

    def limit(p, q, most):
        gaps[:, cause[p], cause[q]] = np.minimum(gaps[:, cause[p], cause[q]], most)

    for each in plan["constraints"]:
        if {each["from"], each["to"]} <= state.past:
            continue
        for p, q, most in (
            (each["from"], each["to"], each.get("max", FOREVER)),
            (each["to"], each["from"], -each.get("min", -FOREVER)),
        ):
            limit(p, q, most - happens[q] + happens[p])
            awaits_report = most <= 0 and links.get(q, {}).get("confirmed") and max(_delays(links[q])) > 0
            if awaits_report and p not in links and p != "origin" and p not in state.sent:
                limit(p, q, -reported[q])
    return closed(gaps)


def closed(gaps):
    """Closing each world's bounds only shows a lost position sooner."""
    for via in range(gaps.shape[1]):
        gaps = np.minimum(gaps, gaps[:, :, via, None] + gaps[:, None, via, :])
    return gaps
