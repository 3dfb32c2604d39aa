"""An order may follow from a path of bounds and from no single one. The judges are Floyd-Warshall and a run."""

from itertools import permutations, product
from math import inf
from pathlib import Path
from random import Random

import pytest

from dispatcher import INFINITY, SECOND, NotControllable, PlanBuilder, check, compile, explain, load, repair, save
from sim import Simulator, simulate
from tests.support.campaign import true_times
from tests.support.command import json_lines

pytest.importorskip("scipy")

# Each keeps the drill after a GO that takes up to 600 s.
PATHS = {
    "a negative min": [("go.end", "mark", {"min": 10, "fixed": True}), ("mark", "drill.start", {"min": -10})],
    "a max": [("go.end", "mark", {"min": 10, "fixed": True}), ("drill.start", "mark", {"max": 10})],
    "the overlap first": [("go.end", "mark", {"min": -10}), ("mark", "drill.start", {"min": 10})],
    "a tie": [("go.end", "mark", {"min": 0}), ("drill.start", "mark", {"min": 0, "max": 0})],
    "the link's max": [("go.start", "drill.start", {"min": 600})],
    "three bounds": [("go.end", "a", {"min": 30}), ("a", "b", {"min": -10}), ("drill.start", "b", {"max": 10})],
    "bounds that cross": [("go.end", "mark", {"min": 10}), ("drill.start", "mark", {"min": 20, "max": 10})],
}


def drilling(path, uses=None, **deadline):
    keys = {"uses": uses} if uses else {}
    builder = PlanBuilder().activity("go", takes=(0, 600), manual="GO?").activity("drill", takes=20, **keys)
    if uses:
        builder.activity("other", takes=20, end_by=20, **keys).activity("third", takes=20, end_by=20, **keys)
    for start, end, bounds in PATHS[path]:
        builder.constraint(start, end, **bounds)
    return builder.constraint("origin", "drill.end", max=300, **deadline).build()


@pytest.mark.parametrize("uses", [None, "arm"])
@pytest.mark.parametrize("path", PATHS)
def test_the_drill_never_goes_before_its_go(path, uses):
    with pytest.raises(NotControllable, match="cannot be repaired"):
        repair(drilling(path, uses, fixed=True))
    compiled = compile(repair(drilling(path, uses, cost=100)).plan)
    for duration in (0, 300, 600):
        times = true_times(simulate(compiled, Simulator(scenario={"go": {"duration": duration}})))
        assert times["go.end"] <= times["drill.start"]


@pytest.mark.parametrize("path", [each for each in PATHS if each != "bounds that cross"])
def test_the_only_remedy_is_a_later_deadline(path):
    remedies = [line for line in str(explain(drilling(path))).splitlines() if "ask only" in line]
    assert len(remedies) == 1 and "drill.end" in remedies[0]


def test_a_deadline_that_contradicts_the_path_does_not_cost_the_go():
    builder = PlanBuilder().activity("go", takes=(100, 600), manual="GO?").activity("drill", takes=20)
    builder.constraint("go.end", "mark", min=10).constraint("drill.start", "mark", max=10)
    with pytest.raises(NotControllable):
        repair(builder.constraint("go.start", "drill.end", max=5, fixed=True).build())


def test_behind_an_endless_step_the_advice_is_not_to_drop_the_order():
    builder = PlanBuilder().activity("go", takes=(0, "inf"), manual="GO?").constraint("go.end", "mark", min=10)
    builder.constraint("drill", "mark", max=10).constraint("go.start", "drill", max=300)
    assert "do not ask that mark" not in str(explain(builder.build()))


WINDOW = """\
version: 1
activities:
  glue: {takes: [0, 60], delay: [0, 30]}  # a slow link
  clamp: {takes: 5, after: {glue: [0, 20]}}
  paint: {takes: 5, after: {glue: [25, inf]}}
"""


def test_a_window_is_widened_and_the_order_that_it_gave_is_stated(cli):
    Path("plan.yaml").write_text(WINDOW)
    found = repair("plan.yaml")
    assert (found.cost, found.cheapest) == (10, True) and ("clamp.end", "paint.start") in found.kept
    assert "and keep paint.start no sooner than clamp.end" in str(explain("plan.yaml"))
    shown = cli("repair", "plan.yaml", "-o", "out.yaml")
    assert "paint.start clamp.end" in " ".join(shown.stdout.split()) and not shown.stderr
    assert "# a slow link" in Path("out.yaml").read_text()
    assert set(load("out.yaml").constraints) == set(found.plan.constraints)
    assert {"from": "clamp.end", "to": "paint.start"} in json_lines(cli("repair", "plan.yaml", "--json").stdout)[0][
        "kept"
    ]


def test_an_order_that_is_kept_by_waiting_for_a_report_is_not_called_cheapest(cli):
    builder = PlanBuilder().activity("go", takes=(0, 600), manual="GO?", delay=(0, 30))
    builder.constraint("go.start", "drill", min=600).constraint("origin", "drill", max=300, cost=100)
    save(builder.build(), "plan.json")
    assert not repair("plan.json").cheapest and "waiting for a report" in cli("repair", "plan.json").stdout


def test_times_on_the_clock_are_no_order():
    plan = PlanBuilder().activity("a", takes=60, end_by=10).activity("b", takes=1, start_after=20).build()
    assert (repair(plan).cost, repair(plan).kept) == (50, ())


def tangled_plan(random):
    """Bounds of either sign around one possible run, so that they agree, and deadlines that it misses."""
    builder = PlanBuilder()
    times = {mark: random.randint(0, 20) for mark in "mn"}
    for name in "abc":
        least, start = random.randint(0, 4), random.randint(0, 20)
        kind = random.choice([{}, {"manual": "GO?"}, {"delay": (0, 3)}])
        builder.activity(name, takes=(least, least + random.randint(0, 6)), **kind)
        times |= {f"{name}.start": start, f"{name}.end": start + least}
    for _ in range(random.randint(4, 8)):
        start, end = random.sample(list(times), 2)
        gap = times[end] - times[start]
        sides = {"min": gap - random.randint(1, 3), "max": gap + random.randint(1, 3)}
        chosen = random.choice([["min"], ["max"], sides])
        builder.constraint(start, end, **{side: sides[side] for side in chosen}, cost=random.choice([1, 2]))
    for name in random.sample("abc", 2):
        builder.constraint("origin", f"{name}.end", max=random.randint(5, 15), cost=20)
    return builder.build()


def floyd_warshall(plan):
    """Each (earlier, later) that the bounds between events imply."""
    events = plan.events[1:]
    most = {(p, q): 0 if p == q else inf for p, q in product(plan.events, repeat=2)}
    for each in plan.ranges():
        for pair, limit in (((each.start, each.end), each.max_ns), ((each.end, each.start), -each.min_ns)):
            most[pair] = min(most[pair], limit if limit < INFINITY else inf)
    for via, p, q in product(events, repeat=3):
        most[p, q] = min(most[p, q], most[p, via] + most[via, q])
    return {(earlier, later) for earlier, later in permutations(events, 2) if most[later, earlier] <= 0}


def judge(seed):
    plan = tangled_plan(Random(seed))
    before = floyd_warshall(plan)
    orders = {(earlier, later) for earlier, later in before if (later, earlier) not in before}
    try:
        found = repair(plan)
    except NotControllable:
        bare = PlanBuilder()
        for link in plan.links:
            bare.link(
                link.start,
                link.end,
                link.min_ns // SECOND,
                link.max_ns // SECOND,
                delay=(0, link.delay.most_ns // SECOND),
            )
        for earlier, later in orders:
            bare.constraint(earlier, later, min=0)
        for each in plan.constraints:  # an overlap may not grow either
            if each.start.endswith(".end") and each.end.endswith(".start") and -INFINITY < each.min_ns < 0:
                bare.constraint(each.start, each.end, min=each.min_ns // SECOND)
        assert not check(bare.build()), seed
        return "none"
    assert check(found.plan) and orders <= floyd_warshall(found.plan) and set(found.kept) <= before, seed
    return "stated" if found.kept else "loosened"


def test_a_repair_keeps_every_implied_order_and_a_refusal_has_grounds():
    assert {judge(seed) for seed in range(240)} == {"stated", "loosened", "none"}
