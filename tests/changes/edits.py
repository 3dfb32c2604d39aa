"""Random changes, each of which can be made looser until it is accepted."""

import math
from collections.abc import Callable
from typing import NamedTuple

from tests.changes.book import dropping, without


class Edit(NamedTuple):
    change: dict  # as the dispatcher gets it
    applied: Callable  # what it makes of the book's steps
    kind: str
    dropped: str | None


def random_step(rng, earlier, lamps=()):
    """It has no upper limit but that of a `lasts`."""
    shortest = rng.choice((0, 1, 1, 2, 4))
    if rng.random() < 0.2:
        step = {"lasts": (shortest, shortest + rng.choice((2, 5, 40)))}
    else:
        least = rng.choice((0, 0, 1))
        delay = rng.choice([(0, 0), (0, 0), (1, 1), (least, least + 1), (least, least + 2), (0, 5), "never"])
        step = {"takes": (shortest, shortest + rng.choice((0, 1, 3, 6))), "delay": delay}
        if delay != "never":
            step |= rng.choice(({}, {}, {}, {"timestamped": True}, {"confirmed": True}))
            if "timestamped" in step and shortest == 1:
                step["clock_error"] = 0.5
            step["retry"] = rng.choice((0, 1, 2, {"max": 2, "wait": 1}))
        if lamps and rng.random() < 0.3:
            step["during"] = [rng.choice(lamps)]
    before = rng.sample(earlier, min(len(earlier), rng.choice((0, 1, 1, 2))))
    return step | {"after": {other: (rng.choice((0, 0, 1)), math.inf) for other in before}}


class Editor:
    """Chooses a change for the run as it stands. `at(room)` gives it with that many seconds more room."""

    def __init__(self, rng, book, fleet, name, jitter, may_say_now):
        self._rng = rng
        self._fleet = fleet
        self._now = fleet.now
        self._jitter = jitter
        self._steps = steps = book.steps
        self._waiting = [each for each in steps if book.event(each, "start") not in fleet.commanded]
        open_steps = [each for each in steps if not book.is_past(book.event(each, "end"), fleet.now)]
        self._is_whole = rng.random() < 0.3
        self._is_relative = may_say_now and rng.random() < 0.5
        self._dropped = None
        self._new = None
        self._fields = {}
        self._kind = rng.choice(("add", "add", "set", "set", "drop")) if open_steps else "add"
        if self._kind == "add":
            self._target = name
            self._new = random_step(rng, [*steps], [each for each in open_steps if "lasts" in steps[each]])
        elif self._kind == "set":
            self._target = rng.choice(open_steps)
            self._fields = self._random_fields(steps[self._target])
        else:
            self._dropped = rng.choice(open_steps)
            self._is_whole &= self._dropped in self._waiting
            self._target = rng.choice([each for each in open_steps if each != self._dropped] or [None])
        after = (self._new or steps.get(self._target, {})).get("after", {})
        may_wait = after and (self._new or self._target in self._waiting) and not self._dropped
        self._window = rng.choice([*after]) if may_wait and rng.random() < 0.5 else None
        if self._is_whole:
            self._left_out = {each for each in steps if rng.random() < 0.3}
            over = (fleet.answered.keys() - fleet.failing) | fleet.commanded.keys()
            self._left_out &= {each for each in steps if book.event(each, "end") in over}
            self._left_out.discard(self._window)

    def _random_fields(self, step):
        if "takes" in step and self._rng.random() < 0.3:  # only wider, as its robot may have begun
            return {"takes": (max(0, step["takes"][0] - 1), step["takes"][1] + 2)}
        if self._target in self._waiting and self._rng.random() < 0.3:
            return {"start_after": self._now + self._rng.randint(0, 4)}
        return {}

    def at(self, room):
        fields = dict(self._fields)
        if self._window:
            after = (self._new or self._steps[self._target])["after"]
            least = after[self._window][0]
            fields["after"] = after | {self._window: (least, least + room)}
        else:
            # After an outage the last answer may have taken time, and `now` is when this one is offered.
            fields["end_by"] = (self._fleet.now if self._is_relative else self._now) + room

        def applied(steps):
            if self._target:
                steps = steps | {self._target: (self._new or steps[self._target]) | fields}
            return dropping(steps, self._dropped) if self._dropped else steps

        if self._is_whole:
            steps = without(applied(self._steps), self._left_out)
            change = {"version": 1, "jitter": self._jitter, "activities": steps}
            return Edit(change, lambda left: without(steps, self._steps.keys() - left.keys()), "whole", self._dropped)
        written = fields | ({"end_by": f"now + {float(room)}"} if self._is_relative and not self._window else {})
        if self._new:
            change = {"add": {"activities": {self._target: self._new | written}}}
        else:
            change = {"set": {self._target: written} if self._target else {}}
        change["drop"] = [self._dropped] if self._dropped else []
        return Edit({"version": 1, "change": change}, applied, self._kind, self._dropped)
