"""Runs plans at the edge of controllability in hostile worlds, and judges them without the project's audit."""

from dataclasses import replace
from random import Random

from msgspec import structs

from dispatcher import INFINITY, SECOND, VirtualClock, check, compile
from dispatcher.model.variations import with_eager, without_eager
from sim import Simulator, simulate
from sim.generators import tight_plan

TOLERANCE = SECOND // 10


class LateClock(VirtualClock):
    """Every timer fires late, by whatever `lateness` returns."""

    def __init__(self, lateness, utc_ns=0):
        super().__init__(utc_ns)
        self.lateness = lateness

    def fire(self):
        self.advance(self.lateness())
        super().fire()


def true_times(result):
    assert all(span.earliest_ns == span.latest_ns for span in result.times.values())
    return {event: span.earliest_ns for event, span in result.times.items()}


def misses(plan, times, tolerance=0):
    gaps = [(each, times[each.end] - times[each.start]) for each in plan.constraints]
    return [(each, gap) for each, gap in gaps if not each.min_ns - tolerance <= gap <= each.max_ns + tolerance]


def early_commands(plan, times, tolerance):
    """The bounds that hold a command back, and were cut short. No stall excuses those."""
    return [
        (each, gap)
        for each, gap in misses(plan, times, tolerance)
        if (later := each.end if gap < each.min_ns else each.start) != "origin"
        and later not in plan.link_to
        and (each.min_ns >= 0 if gap < each.min_ns else each.max_ns <= 0)
    ]


def faults_of_plan(seed, runs, variant=lambda plan: plan):
    """Of every four runs, two are punctual, one is always a little late, and one stalls for seconds.

    A punctual eager run must also have no event later than Theorem 9 has it in the same world.
    """
    plan = variant(tight_plan(seed))
    compiled, rng = compile(plan), Random(seed)
    patient = compile(without_eager(plan)) if plan.eager else None
    lateness = [
        None,
        None,
        lambda: rng.choice((0, TOLERANCE // 4)),
        lambda: rng.choice((0, 0, 0, TOLERANCE // 4, SECOND // 2, 7 * SECOND)),
    ]
    for run in range(runs):
        kind = run % 4
        options = {"clock": LateClock(lateness[kind]), "tolerance": "0.1"} if lateness[kind] else {}
        result = simulate(compiled, Simulator(seed * runs + run, durations="extremes"), **options)
        if len(result.times) != len(plan.events) or result.faults:
            yield seed, run, result.reason, result.faults
            continue
        times = true_times(result)
        assert all(0 <= time < INFINITY for time in times.values())
        broken = misses(plan, times, TOLERANCE if options else 0)
        if (early_commands(plan, times, TOLERANCE) if kind == 3 else broken) or result.ok == bool(broken):
            yield seed, run, result.reason, broken
        if patient and not options:
            rival = true_times(simulate(patient, Simulator(seed * runs + run, durations="extremes")))
            if later := [event for event in plan.events if times[event] > rival[event]]:
                yield seed, run, "later than under Theorem 9", later


def with_wrong_clocks(plan):
    wrong = replace(plan, links=tuple(structs.replace(link, clock_error_ns=SECOND // 2) for link in plan.links))
    return wrong if check(wrong) else plan


def eager_faults_of_plan(seed, runs):
    """Every second plan has wrong clocks, if it can bear them."""
    return faults_of_plan(seed, runs, lambda plan: with_eager(with_wrong_clocks(plan) if seed % 2 else plan))
