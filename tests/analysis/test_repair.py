import json
from copy import deepcopy
from fractions import Fraction
from itertools import combinations_with_replacement

import pytest
from hypothesis import given, settings

from dispatcher import SECOND, NotControllable, PlanBuilder, check, load, repair, save
from tests.support.command import json_lines
from tests.support.orders import implied_orders, path_orders, single_orders, with_orders
from tests.support.plans import CONFIGS, survey
from tests.support.shared import shared
from tests.support.strategies import as_plan, edge_pairs, tiny_plans

pytest.importorskip("scipy")


def repaired(data):
    """None only if the orders alone are not controllable."""
    try:
        found = repair(plan := as_plan(data))
    except NotControllable:
        bare = [
            {key: data["constraints"][at][key] for key in ("from", "to")} | {side: 0}
            for at, side in single_orders(data)
        ]
        assert not check(as_plan(with_orders(data | {"constraints": bare}, path_orders(data))))
        return None
    assert_only_loosened(plan, found)
    loose = deepcopy(data)
    for (index, side), _, new_ns in found.changes:
        loose["constraints"][index][side] = Fraction(new_ns, SECOND)
    assert set(found.kept) <= set(path_orders(data)) <= implied_orders(with_orders(loose, found.kept)).keys()
    return found


def cheaper_repairs(data, cost):
    """Every controllable plan that whole-second steps reach for less than `cost`, with its orders kept."""
    bounds = [
        (index, side) for index, each in enumerate(data["constraints"]) for side in ("min", "max") if side in each
    ]
    implied = path_orders(data)
    for steps in range(int(cost) + 1):
        for chosen in combinations_with_replacement(bounds, steps):
            if sum(data["constraints"][index].get("cost", 1) for index, _ in chosen) < cost:
                loose = deepcopy(data)
                for index, side in chosen:
                    loose["constraints"][index][side] += 1 if side == "max" else -1
                if single_orders(data) <= single_orders(loose) and check(as_plan(with_orders(loose, implied))):
                    yield chosen


def assert_only_loosened(plan, found):
    own, stated = found.plan.constraints[: len(plan.constraints)], found.plan.constraints[len(plan.constraints) :]
    assert [(each.start, each.end, each.min_ns) for each in stated] == [(*order, 0) for order in found.kept]
    moves = [(old.min_ns - new.min_ns, new.max_ns - old.max_ns) for old, new in zip(plan.constraints, own, strict=True)]
    assert check(found.plan) and found.plan.links == plan.links
    assert all(min(move) >= 0 for move in moves) and sum(map(sum, moves)) == found.relaxed_ns


@settings(max_examples=150)
@given(tiny_plans() | edge_pairs().map(lambda pair: pair[1]))
def test_no_repair_in_whole_seconds_is_cheaper(data):
    for index, constraint in enumerate(data["constraints"]):
        constraint["cost"] = 1 + (index + len(data["events"])) % 3 // 2
    if found := repaired(data):
        assert found.cheapest and next(cheaper_repairs(data, min(found.cost, 5)), None) is None


def test_on_the_corpus():
    rows = map(json.loads, shared("corpus/verdicts.jsonl").read_text().splitlines())
    for data in [row["plan"] for row in rows if not row["controllable"]][::4]:
        if found := repaired(data):
            assert found.cheapest and found.changes


def test_one_shared_bound_is_cheaper_than_two_greedy_ones():
    builder = PlanBuilder().constraint("a", "b", min=10, cost=1.5)
    plan = builder.constraint("a", "c", max=5).constraint("a", "d", max=5)
    found = repair(plan.constraint("b", "c", min=0, fixed=True).constraint("b", "d", min=0, fixed=True).build())
    assert (found.cost, [change.bound for change in found.changes]) == (7.5, [(0, "min")])


def test_a_cycle_found_after_a_first_loosening_keeps_all_its_ways():
    plan = PlanBuilder().link("a", "A", 0, 2).link("b", "B", 1, 2, delay=1)
    plan.constraint("A", "b", min=-0.5).constraint("a", "b", min=-0.5).constraint("B", "A", min=-0.5)
    found = repair(plan.build())
    assert (found.cost, found.cheapest) == (1.5, True)


def test_decimals_stay_exact():
    found = repair(PlanBuilder().link("a", "b", 0.1, 0.3).constraint("a", "b", max="0.199999999").build())
    assert (found.relaxed_ns, found.plan.constraints[0].max_ns) == (100_000_001, 300_000_000)


def test_at_an_equal_cost_a_deadline_gives_and_not_an_order():
    assert [change.bound.side for change in repair(survey((0, 30))).changes] == ["max"]


def test_an_activity_never_ends_before_it_starts_and_a_confirmation_is_kept():
    lasts = PlanBuilder().activity("a", lasts=(2, 3)).constraint("a.start", "a.end", max=-1, cost=100)
    assert repair(lasts.build()).plan.constraints[1].min_ns == 0
    confirmed = repair(survey((0, 10), confirmed=True)).plan.constraints[0]
    assert (confirmed.min_ns, confirmed.max_ns) == (0, 49 * SECOND)


def test_fixed_constraints_can_make_a_repair_impossible():
    with pytest.raises(NotControllable, match=r"cannot be repaired.*b must come within 3 s after a"):
        repair(PlanBuilder().constraint("a", "b", 5, 3, fixed=True).constraint("b", "c", 0, 1).build())


def test_out_of_time_the_plan_is_still_controllable_but_not_proved_cheapest():
    builder = PlanBuilder()
    for number in range(40):
        builder.constraint(f"a{number}", f"b{number}", 5, 3)
    found = repair(builder.build(), time_limit=0)
    assert check(found.plan) and not found.cheapest


def test_the_command_prints_the_changes_and_writes_the_plan(cli):
    shown = cli("repair", CONFIGS / "warehouse-tight.yaml", "-o", "out.yaml")
    assert shown.returncode == 0 and "No repair is cheaper" in shown.stdout
    assert "19 fetch.end conveyor.start max 20 s 30 s" in " ".join(shown.stdout.split())
    assert check("out.yaml") and load("out.yaml").activities == load(CONFIGS / "warehouse.yaml").activities
    for plan, cost in (("warehouse-tight.yaml", 10), ("warehouse.yaml", 0)):
        assert json_lines(cli("repair", CONFIGS / plan, "-o", "out.json", "--json").stdout)[0]["cost"] == cost


@pytest.mark.parametrize("least_cost", [1e-12, 1e-320])
def test_a_solver_that_gives_up_is_not_taken_for_the_time_limit(cli, least_cost):
    builder = PlanBuilder().constraint("a", "b", min=5, cost=least_cost).constraint("a", "b", max=3)
    save(builder.constraint("c", "d", min=5, max=3, cost=1e9).build(), "plan.json")
    done = cli("repair", "plan.json", "--time-limit", "1 h")
    assert done.returncode == 0 and "solver gave up" in done.stdout and "time limit" not in done.stdout
    assert repair("plan.json", time_limit=0).timed_out
