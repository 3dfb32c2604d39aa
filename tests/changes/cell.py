"""One run of a cell with shared resources, faults, an operator and changes, judged on the robots' true times."""

from collections import Counter
from contextlib import nullcontext
from functools import partial
from random import Random
from unittest.mock import patch

from dispatcher import INFINITY, SECOND, Dispatcher, compile, replay
from dispatcher.model.resources import Unit, uses_of, with_order
from dispatcher.ordering import search
from tests.changes.fleet import Fleet
from tests.changes.stepping import LimitedClock, proofs_off_the_loop, short_memory
from tests.support.strategies import as_plan


class Cell:
    """Each job is a chain of three steps. Times are in seconds."""

    def __init__(self, seed, path, may_search):
        self.tally = Counter()
        self._rng = rng = Random(seed)
        self._path = path
        self._may_search = may_search
        self._capacities = {"arm": 1, "lift": rng.randint(1, 2)}
        self._steps = {}
        self._uses = []
        self._freed = {}  # the steps that a person or a change gave up or vouched for: when
        self._jitter = rng.choice((0, 0, 1))
        jobs = [self._job(f"j{number}") for number in range(rng.randint(2, 4))]
        self._plan = self._in_turn(jobs)
        self._changes_left = rng.randint(0, 2)
        self._clock = LimitedClock()
        self._fleet = Fleet(rng, self._as_it_goes, self._at, rng.choice((0, 0.15, 0.3)), self._jitter)

    def run(self):
        rng = self._rng
        options = {"tolerance": 0, "on_fault": rng.choice(("skip", "hold", "continue")), "trace": self._path}
        if options["on_fault"] == "continue":
            options["patience"] = 10_000
        self._run = Dispatcher(compile(self._plan), self._fleet, clock=self._clock, stay_open=True, **options)
        self._at(rng.randint(1, 6), self._look_in)
        with (
            nullcontext() if self._may_search else patch.object(search, "is_available", lambda: False),
            proofs_off_the_loop(self._clock, lambda: rng.choice((1, 5, 10)) * SECOND // 10)
            if rng.random() < 0.3
            else nullcontext(),
            short_memory() if rng.random() < 0.3 else nullcontext(),
        ):
            self._run.rehearse()
            assert '"the plan ran to its end"' in self._path.read_text()
            assert replay(self._path).difference is None
        self._judge()
        self.tally["reorders"] = self._path.read_text().count('"reorder"')
        return self.tally

    def _job(self, name):
        rng = self._rng
        names = [f"{name}{letter}" for letter in "abc"]
        holds = [{"resource": "lift", "from": names[0], "to": names[2]}] if rng.random() < 0.4 else []
        for before, each in zip([None, *names], names, strict=False):
            shortest, least = rng.randint(1, 3), rng.randint(0, 2)
            delay = rng.choice(([0, 0], [least, least], [least, least + 3], [least, least + 1], "never"))
            step = {"takes": [shortest, shortest + rng.randint(0, 4)], "delay": delay, "retry": rng.choice((0, 0, 1))}
            step = {"lasts": shortest + 1} if rng.random() < 0.1 else step
            uses = rng.choice(([], ["arm"]) if holds else ([], ["arm"], ["lift"], ["arm", "lift"]))
            self._steps[each] = step | {"uses": uses} | ({"after": before} if before else {})
            self._uses += [(resource, each, each) for resource in uses]
        self._uses += [("lift", names[0], names[2]) for _ in holds]
        return {"activities": {each: self._steps[each] for each in names}, "holds": holds}

    def _in_turn(self, jobs):
        """One job after the other, which needs no search."""
        activities = {name: step for job in jobs for name, step in job["activities"].items()}
        holds = [hold for job in jobs for hold in job["holds"]]
        top = {"version": 1, "jitter": self._jitter, "eager": self._rng.random() < 0.3, "resources": self._capacities}
        plan = as_plan(top | {"activities": activities, "holds": holds})
        queues = {}
        for use in sorted(uses_of(plan), key=lambda use: use.first):
            queues.setdefault(Unit(use.resource, self._rng.randint(1, plan.resources[use.resource])), []).append(use)
        return with_order(plan, queues)

    def _as_it_goes(self, name):
        """Now and then a step that is going to report jams, for far longer than its bounds."""
        step = self._steps[name]
        if step.get("delay", "never") != "never" and self._rng.random() < 0.08:
            self.tally["jams"] += 1
            return step | {"takes": [40, 40]}
        return step

    def _at(self, time, callback):
        self._clock.call_at(int(time * SECOND), callback)

    def _look_in(self):
        rng, status = self._rng, self._run.status()
        held = [name for name, word in status.activities.items() if word == "held"]
        if held and rng.random() < 0.6:
            self._deal_with(rng.choice(held))
        elif self._changes_left:
            self._changes_left -= 1
            job = self._job(f"n{self._changes_left}")
            self._ask(self._run.propose({"version": 1, "change": {"add": job}}), "added", ())
        else:
            self._run.tell("close")
        self._at(self._fleet.now + rng.randint(1, 9), self._look_in)

    def _deal_with(self, name):
        verb = self._rng.choice(("skip", "confirm", "retry", "drop"))
        if verb == "drop":
            self._ask(self._run.propose({"version": 1, "change": {"drop": [name]}}), verb, [name])
        else:
            later = [each for each in self._steps if each[:2] == name[:2] and each >= name]
            self._ask(self._run.tell(verb, name), verb, {"skip": later, "confirm": [name], "retry": []}[verb])

    def _ask(self, answer, what, freed):
        answer.add_done_callback(partial(self._answered, what, freed))

    def _answered(self, what, freed, answer):
        self.tally[what if answer.result().ok else f"{what} refused"] += 1
        for name in freed if answer.result().ok else ():
            self._freed.setdefault(name, self._fleet.now)

    def _judge(self):
        assert not self._fleet.started_twice
        for resource, capacity in self._capacities.items():
            stays = [
                (self._entry(first), self._exit(last), first) for each, first, last in self._uses if each == resource
            ]
            stays = [stay for stay in stays if stay[0] is not None]
            for moment, _, name in stays:
                inside = [stay for stay in stays if stay[0] <= moment < stay[1]]
                assert len(inside) <= capacity, f"{name} was sent into the {resource} at {moment}: {inside}"
            self.tally["uses"] += len(stays)

    def _entry(self, name):
        return self._fleet.times.get(f"{name}.start")

    def _exit(self, name):
        """A robot has left once it has said so, or truly has if it never says. After a fault, a person must tell."""
        fleet = self._fleet
        attempts = [name, *(f"{name}@{number}" for number in range(2, 50) if f"{name}@{number}.start" in fleet.times)]
        end = f"{attempts[-1]}.end"
        left = INFINITY
        if end in fleet.times:
            is_silent = self._steps[name].get("delay", "never") == "never"
            left = fleet.times[end] if is_silent else fleet.answered.get(end, INFINITY)
        return min(left, self._freed.get(name, INFINITY))
