"""The generated plans that are at the edge of controllability."""

from dataclasses import replace
from random import Random

from msgspec import structs

from dispatcher import INFINITY, SECOND, check, compile
from sim.generators import tight_plan
from tests.support.plans import rehearse


def test_the_plans_are_at_the_edge():
    def tighter(plan, index):
        each = plan.constraints[index]
        bound = {"max_ns": each.max_ns - SECOND} if each.max_ns < INFINITY else {"min_ns": each.min_ns + SECOND}
        return replace(plan, constraints=(*plan.constraints, structs.replace(each, **bound)))

    for plan in map(tight_plan, range(30)):
        assert check(plan)
        assert not all(check(tighter(plan, index)) for index in range(len(plan.constraints)))


def test_two_worlds_whose_reports_arrive_together_get_the_same_schedule():
    differing = 0
    for seed in range(150):
        plan, rng, worlds = tight_plan(seed), Random(seed), ({}, {})
        for link in plan.links:
            (a, b), least, most = (
                (link.min_ns // SECOND, link.max_ns // SECOND),
                link.delay.least_ns,
                link.delay.most_ns,
            )
            if most >= INFINITY:
                splits = [(duration, "inf") for duration in range(a, b + 1)]
            else:
                arrival = rng.randint(a + least // SECOND, b + most // SECOND)
                splits = [(d, arrival - d) for d in range(a, b + 1) if least <= (arrival - d) * SECOND <= most]
            for world, (duration, delay) in zip(
                worlds, (splits[0], splits[0 if link.timestamped else -1]), strict=True
            ):
                world[link.end] = {"duration": duration, "delay": delay}
        differing += worlds[0] != worlds[1]
        compiled = compile(plan)
        assert rehearse(compiled, worlds[0])[1].dispatched() == rehearse(compiled, worlds[1])[1].dispatched(), seed
    assert differing > 75
