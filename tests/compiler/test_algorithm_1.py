"""The compiler against a line-by-line transcription of the paper's Algorithm 1."""

from collections import Counter
from copy import deepcopy
from dataclasses import dataclass
from math import inf
from random import Random

from dispatcher.compiler.algorithm_1 import Requirements, convert_links, convert_requirements, lemma_5_lag
from dispatcher.compiler.arrays import NONE, Ranges, column, scattered
from dispatcher.compiler.compile import check
from dispatcher.compiler.transform import transform
from dispatcher.model.parts import Constraint, Delay, Link
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY


@dataclass
class Edge:
    start: int
    end: int
    bounds: tuple


@dataclass
class Stnu:
    size: int
    contingent: list
    requirements: list


def convert_to_fixed_delay(stnu, least, most):
    """Each comment gives the paper's line."""
    stnu = deepcopy(stnu)  # 1
    fixed = {}  # 2
    for link in stnu.contingent:  # 3
        e = link.end  # 4
        a, b = link.bounds  # 5
        if most[e] == inf or most[e] == least[e]:  # 6
            fixed[e] = most[e]  # 7
        elif b - a <= most[e] - least[e]:  # 8
            fixed[e] = inf  # 9
        else:  # 10
            e = link.end  # 11
            a, b = link.bounds  # 12
            link.bounds = a + most[e], b + least[e]  # 13
            fixed[e] = 0  # 14
            for outgoing in [each for each in stnu.requirements if each.start == e]:  # 15
                u, v = outgoing.bounds  # 16
                outgoing.bounds = u - least[e], v - most[e]  # 17
            for incoming in [each for each in stnu.requirements if each.end == e]:  # 18
                u, v = incoming.bounds  # 19
                incoming.bounds = u + most[e], v + least[e]  # 20
    return stnu, fixed  # 21


def random_problem(seed):
    """In the paper's model. Event 0 is the origin, and link k runs from event 2k + 1 to event 2k + 2."""
    rng = Random(seed)
    links = rng.randint(1, 5)
    stnu = Stnu(2 * links + 1, [], [])
    least, most = {}, {}
    for end in range(2, stnu.size, 2):
        shortest = rng.randint(0, 4)
        stnu.contingent.append(Edge(end - 1, end, (shortest, shortest + rng.randint(1, 6))))
        least[end] = rng.randint(0, 3)
        most[end] = least[end] + rng.choice((0, 1, 1, 2, 3, 5, inf))
    for _ in range(rng.randint(1, 2 * links)):
        start, end = rng.sample(range(stnu.size), 2)
        if (start + 1) // 2 != (end + 1) // 2:
            low = rng.randint(-4, 4)
            stnu.requirements.append(Edge(start, end, (low, low + rng.randint(0, 14))))
    return stnu, least, most


def ranges(pairs):
    pairs = list(pairs)
    return Ranges(column([low for low, _ in pairs]), column([min(high, INFINITY) for _, high in pairs]))


def pairs(given):
    return list(zip(given.low.tolist(), given.high.tolist(), strict=True))


def as_plan(stnu, least, most):
    names = ["origin", *map(str, range(1, stnu.size))]
    delays = {end: Delay(min(least[end], INFINITY), min(most[end], INFINITY)) for end in least}
    return Plan(
        tuple(names),
        tuple(Link(names[each.start], names[each.end], *each.bounds, delays[each.end]) for each in stnu.contingent),
        tuple(Constraint(names[each.start], names[each.end], *each.bounds) for each in stnu.requirements),
    )


def test_links_delays_and_requirements_are_the_papers():
    branches = Counter()
    for seed in range(400):
        stnu, least, most = random_problem(seed)
        expected, fixed = convert_to_fixed_delay(stnu, least, most)
        ends = list(fixed)

        durations = ranges(each.bounds for each in stnu.contingent)
        links = convert_links(durations, ranges((least[end], most[end]) for end in ends))
        assert pairs(links.duration) == [each.bounds for each in expected.contingent], seed
        assert links.delay.tolist() == [min(fixed[end], INFINITY) for end in ends], seed

        requirements = Requirements(
            column([each.start for each in stnu.requirements]),
            column([each.end for each in stnu.requirements]),
            ranges(each.bounds for each in stnu.requirements),
        )
        lag = Ranges(*(scattered(stnu.size, column(ends), side, 0) for side in links.lag))
        assert pairs(convert_requirements(requirements, lag)) == [each.bounds for each in expected.requirements], seed
        branches.update((fixed[end] == most[end], fixed[end] == inf) for end in ends)
    assert len(branches) == 4 and min(branches.values()) > 100


def test_a_plan_and_the_papers_conversion_of_it_compile_to_the_same_network():
    verdicts = Counter()
    for seed in range(400):
        stnu, least, most = random_problem(seed)
        converted, fixed = convert_to_fixed_delay(stnu, least, most)
        plan = as_plan(stnu, least, most)
        ours = transform(plan).network
        theirs = transform(as_plan(converted, fixed, fixed)).network
        for field in ("tail", "head", "weight", "link_start"):
            assert getattr(ours, field).tolist() == getattr(theirs, field).tolist(), seed
        observed = ours.link_start != NONE
        assert ours.link_min[observed].tolist() == theirs.link_min[observed].tolist(), seed
        assert ours.link_max[observed].tolist() == theirs.link_max[observed].tolist(), seed
        verdicts[check(plan)] += 1
    assert min(verdicts[True], verdicts[False]) > 100


def test_lemma_5_gives_exactly_the_delays_that_fit_an_arrival():
    for arrival in range(12, 36):
        fitting = [delay for delay in range(2, 6) if 10 <= arrival - delay <= 30]
        lag = lemma_5_lag(ranges([(10, 30)]), ranges([(2, 5)]), column([arrival]))
        assert pairs(lag) == [(min(fitting), max(fitting))]
