"""A repair loosens times, and never who goes before whom. The judge is a run of the repaired plan."""

from itertools import combinations
from pathlib import Path
from random import Random

import pytest

from dispatcher import SECOND, NoOrder, NotControllable, PlanBuilder, check, compile, explain, repair, save
from sim import Simulator, simulate
from tests.support.campaign import true_times
from tests.support.strategies import as_plan

pytest.importorskip("scipy")


def hurried_plan(random):
    """Steps with every kind of order, and deadlines that are too soon. The last may be fixed."""
    steps = {}
    for name in "abcde"[: random.randint(3, 5)]:
        takes = [least := random.randint(1, 4), least + random.randint(0, 6)]
        kinds = [{}, {"delay": [0, 3]}, {"delay": [1, 3], "confirmed": True}, {"manual": "GO?"}]
        keys = {"lasts": [1, 5]} if random.random() < 0.15 else {"takes": takes, **random.choice(kinds)}
        if steps:
            other = random.choice(list(steps))
            orders = [{}, {"after": {other: random.choice([[0, "inf"], [2, "inf"], [0, 0], [1, 2]])}}] * 2
            orders += [{"during": other}] * 4 if "lasts" in steps[other] else [{"inputs": {"x": other}}]
            keys |= random.choice(orders)
        steps[name] = keys | ({"uses": "arm"} if "lasts" not in keys and random.random() < 0.4 else {})
    deadlines = [{"from": "origin", "to": f"{name}.end", "max": random.randint(3, 16)} for name in list(steps)[-2:]]
    deadlines[-1] |= random.choice([{"fixed": True}, {"cost": 100}])
    return {"version": 1, "resources": {"arm": 1}, "activities": steps, "constraints": deadlines}


def assert_in_order(steps, times, delays):
    for name, keys in steps.items():
        for other in (*keys.get("after", ()), *keys.get("inputs", {}).values()):
            is_awaited = "inputs" in keys or steps[other].keys() & {"confirmed", "manual"}
            assert times[f"{name}.start"] >= times[f"{other}.end"] + (delays[other] * SECOND if is_awaited else 0)
        if around := keys.get("during"):
            assert times[f"{around}.start"] <= times[f"{name}.start"] and times[f"{name}.end"] <= times[f"{around}.end"]
        assert times[f"{name}.start"] <= times[f"{name}.end"]
    for one, other in combinations([name for name, keys in steps.items() if "uses" in keys], 2):
        assert times[f"{one}.end"] <= times[f"{other}.start"] or times[f"{other}.end"] <= times[f"{one}.start"]


def with_orders_only(data):
    def bare(keys):
        after = {"after": list(keys["after"])} if "after" in keys else {}
        return keys | after | ({"lasts": [0, "inf"]} if "lasts" in keys else {})

    fixed = [each for each in data["constraints"] if "fixed" in each]
    return data | {"activities": {name: bare(keys) for name, keys in data["activities"].items()}, "constraints": fixed}


def judge(seed):
    random = Random(seed)
    data = hurried_plan(random)
    try:
        found = repair(as_plan(data))
    except NotControllable:
        assert not check(as_plan(with_orders_only(data))), seed
        return "none"
    compiled = compile(found.plan)
    links = {name: keys for name, keys in data["activities"].items() if "takes" in keys}
    for pick in (min, max, *[random.choice] * 4):
        delays = {name: pick(keys.get("delay", [0])) for name, keys in links.items()}
        scenario = {name: {"duration": pick(keys["takes"]), "delay": delays[name]} for name, keys in links.items()}
        result = simulate(compiled, Simulator(scenario=scenario))
        assert result.ok, seed
        assert_in_order(data["activities"], true_times(result), delays)
    return "repaired" if found.changes else "fine"


def test_runs_of_a_repaired_plan_keep_every_order_and_a_refusal_has_grounds():
    assert {judge(seed) for seed in range(60)} == {"none", "repaired", "fine"}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"manual": "GO?"}, {"after": "a"}),
        ({"manual": "GO?"}, {"after": {"a": (0, 0)}}),
        ({"delay": (0, 5), "confirmed": True}, {"after": "a"}),
        ({}, {"after": {"a": (10, "inf")}}),
        ({}, {"after": {"a": (-5, "inf")}}),
        ({}, {"inputs": {"x": "a"}}),
    ],
    ids=str,
)
def test_where_only_overtaking_would_help_nothing_is_written(cli, first, second):
    builder = PlanBuilder().activity("a", takes=(0, 600), **first).activity("b", takes=20, **second)
    save(builder.constraint("origin", "b.end", max=300, fixed=True).build(), "plan.json")
    done = cli("repair", "plan.json", "-o", "out.json")
    assert done.returncode == 1 and "cannot be repaired" in done.stderr and not Path("out.json").exists()


@pytest.mark.parametrize("bounds", [{"max": 0}, {"min": -5, "max": 0}, {"min": 0, "max": 0}], ids=str)
def test_an_order_may_be_written_as_a_max(bounds):
    builder = PlanBuilder().activity("go", takes=(0, 600), manual="GO?").constraint("drill", "go.end", **bounds)
    with pytest.raises(NotControllable):
        repair(builder.constraint("origin", "drill", max=300, fixed=True).build())


def test_a_window_of_no_width_is_widened():
    plan = PlanBuilder().activity("a", takes=(0, 60), delay=(0, 5)).activity("b", takes=1, after={"a": (0, 0)}).build()
    assert [(each.bound.side, each.new_ns) for each in repair(plan).changes] == [("max", 5 * SECOND)]


def test_no_remedy_reverses_an_order():
    plan = PlanBuilder().activity("a", takes=1, after="b").activity("b", takes=1, after="a").build()
    assert "ask only" not in str(explain(plan))


def test_a_shortage_behind_fixed_deadlines_has_no_repair_and_a_guess_is_not_called_cheapest():
    def plan(fixed):
        builder = PlanBuilder().activity("a", takes=4, uses="arm").activity("b", takes=4, uses="arm")
        builder.constraint("origin", "a.end", max=7, fixed=True)
        return builder.constraint("origin", "b.end", max=5, fixed=fixed).build()

    with pytest.raises(NoOrder, match="cannot be repaired") as caught:
        repair(plan(True))
    assert caught.value.cause
    assert (repair(plan(False)).cost, repair(plan(False)).cheapest) == (3, False)
