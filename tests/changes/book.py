"""The tests' own account of a changing plan: which constraints stood when. It shares no logic with the dispatcher.

A plan here is a mapping from names to activities as a file gives them, with times in whole seconds or `Fraction`s.
"""

import itertools
import math
from typing import NamedTuple


class Rule(NamedTuple):
    start: str
    end: str
    least: float
    most: float


class Term(NamedTuple):
    """A rule stood until this time. `settled` is whether both its events were past as it began."""

    rule: Rule
    until: float
    settled: bool


class Book:
    def __init__(self, steps, is_past):
        self.steps = {}  # those that have not been dropped or skipped
        self.attempts = {}
        self.is_past = is_past
        self.is_promised = True  # whether the rules are meant to hold from here on
        self._standing = {}
        self._ended = []
        self._stated = set()  # also while nothing is promised
        self._too_late = set()  # those that were stated only after both of their events
        self.revise(0, steps)

    def event(self, name, phase):
        """Of the latest attempt."""
        attempt = self.attempts.get(name, 1)
        return f"{name}.{phase}" if attempt == 1 else f"{name}@{attempt}.{phase}"

    def revise(self, now, steps):
        self.steps = steps
        stated = set(self._rules())
        self._too_late |= {rule for rule in stated - self._stated if self._is_over(rule, now)}
        self._stated = stated
        rules = stated if self.is_promised else set()
        for rule in self._standing.keys() - rules:
            self._ended.append(self._standing.pop(rule)._replace(until=now))
        for rule in rules - self._standing.keys():
            self._standing[rule] = Term(rule, math.inf, rule in self._too_late or self._is_over(rule, now))

    def _is_over(self, rule, now):
        return self.is_past(rule.start, now) and self.is_past(rule.end, now)

    def promise(self, now, is_promised):
        """Nothing is owed from the start of a pause or stall until the run says that it is guaranteed."""
        self.is_promised = is_promised
        self.revise(now, self.steps)

    def retry(self, now, name):
        """A rule that came too late for the last attempt is not owed to the next."""
        settled = self._too_late | {rule for rule, term in self._standing.items() if term.settled}
        too_late = [rule in settled for rule in self._rules()]
        self.attempts[name] = self.attempts.get(name, 1) + 1
        self._too_late.update(itertools.compress(self._rules(), too_late))
        self.revise(now, self.steps)

    def broken(self, times):
        """Each rule is judged if it stood when its last event happened."""
        for rule, until, settled in (*self._ended, *self._standing.values()):
            if rule.start in times and rule.end in times and not settled:
                gap = times[rule.end] - times[rule.start]
                if max(times[rule.start], times[rule.end]) < until and not rule.least <= gap <= rule.most:
                    yield rule, gap

    def _rules(self):
        for name, step in self.steps.items():
            start = self.event(name, "start")
            end = self.event(name, "end")
            if "lasts" in step:
                yield Rule(start, end, *step["lasts"])
            for other, (least, most) in step.get("after", {}).items():
                yield Rule(self.event(other, "end"), start, least, most)
            for other in step.get("during", ()):
                yield Rule(self.event(other, "start"), start, 0, math.inf)
                yield Rule(end, self.event(other, "end"), 0, math.inf)
            if "start_after" in step:
                yield Rule("origin", start, step["start_after"], math.inf)
            if "end_by" in step:
                yield Rule("origin", end, -math.inf, step["end_by"])


def without(steps, names):
    """The other steps, with no mention of these."""
    return {
        name: step
        | {
            "after": {other: gap for other, gap in step.get("after", {}).items() if other not in names},
            "during": [other for other in step.get("during", ()) if other not in names],
        }
        for name, step in steps.items()
        if name not in names
    }


def dropping(steps, dropped):
    """What followed the dropped step still follows what that followed."""
    inherited = dict.fromkeys(steps[dropped].get("after", ()), (0, math.inf))
    bridged = {
        name: step | {"after": inherited | step["after"]} if dropped in step.get("after", ()) else step
        for name, step in steps.items()
    }
    return without(bridged, {dropped})


def followers(steps, first, may_be_skipped):
    """All that come `after` this step, directly or through other steps that may be skipped."""
    found = {first}
    while (
        more := {name for name, step in steps.items() if may_be_skipped(name) and found & step.get("after", {}).keys()}
        - found
    ):
        found |= more
    return found - {first}
