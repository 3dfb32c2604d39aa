"""`schedule`, and the other commands on a plan with resources."""

import json
from pathlib import Path

import pytest

import dispatcher
from dispatcher import SECOND, InputError, PlanBuilder
from dispatcher.model.resources import uses_of
from dispatcher.ordering import search
from sim import Simulator, simulate
from tests.support.plans import CONFIGS, pin

LAB, LIFTS = CONFIGS / "lab.yaml", CONFIGS / "warehouse-lifts.yaml"
TIGHT = """version: 1
resources: {arm: 1}
activities:
  a: {takes: [1, 4], uses: arm}
  b: {takes: [1, 4], uses: arm}
constraints:
  - {from: origin, to: a.end, max: 7}
  - {from: origin, to: b.end, max: 7}
"""


@pytest.mark.parametrize("path", [LAB, LIFTS], ids=lambda path: path.stem)
def test_the_order_is_repeatable_and_keeps_every_capacity_on_true_times(cli, path):
    done = cli("schedule", path, "-o", "one.yaml", "--json", "--time-limit", "10 min")
    answer = json.loads(done.stdout)
    assert (done.returncode, answer["ok"], answer["best"]) == (0, True, True) and "found an order" in done.stderr
    cli("schedule", path, "-o", "two.yaml", "--time-limit", "10 min")
    assert Path("one.yaml").read_text() == Path("two.yaml").read_text()

    plan = dispatcher.load(path)
    for seed in range(10):
        result = simulate("one.yaml", Simulator(seed))
        times = {event: time.latest_ns for event, time in result.times.items()}
        assert result.ok and max(times.values()) <= answer["finish"] * SECOND
        for use in uses_of(plan):
            rivals = [each for each in uses_of(plan) if each.resource == use.resource]
            inside = [each for each in rivals if times[each.start] <= times[use.start] < times[each.end]]
            assert len(inside) <= plan.resources[use.resource]


def test_it_says_whether_no_order_exists_or_the_time_ran_out(cli):
    Path("tight.yaml").write_text(TIGHT)
    done = cli("schedule", "tight.yaml", "-o", "out.yaml")
    assert done.returncode == 1 and not Path("out.yaml").exists()
    assert "too little of 'arm'" in done.stdout and "line 8  b.end must come by 7 s" in done.stdout
    assert json.loads(cli("schedule", "tight.yaml", "--json").stdout)["reason"] == "none exists"
    Path("hard.yaml").write_text(
        TIGHT.replace("  b:", "  c: {takes: [1, 4], uses: arm, end_by: 8}\n  b:").replace("max: 7", "max: 9")
    )
    done = cli("schedule", "hard.yaml", "--time-limit", 0, "--json")
    assert (done.returncode, json.loads(done.stdout)["reason"]) == (1, "time ran out")
    done = cli("simulate", "tight.yaml")
    assert done.returncode == 1 and "'dispatcher schedule' says more" in done.stderr


def test_a_plan_that_fails_without_resources_gets_the_usual_story(cli):
    Path("tight.yaml").write_text(TIGHT.replace("max: 7", "max: 3"))
    done = cli("schedule", "tight.yaml")
    assert done.returncode == 1 and "even with no limit on resources" in done.stdout and "1 s short" in done.stdout


def test_compile_orders_a_plan_once(monkeypatch):
    builder = PlanBuilder().resource("bay").activity("a", takes=2).activity("b", takes=3, after="a")
    plan = builder.hold("bay", "a", "b").activity("c", takes=4, uses="bay").build()
    compiled = dispatcher.compile(plan)
    assert simulate(compiled).end_ns == 9 * SECOND
    monkeypatch.setattr(search, "is_available", lambda: False)
    assert dispatcher.compile(compiled.plan).plan == compiled.plan
    found = dispatcher.schedule(plan)
    assert (found.finish_ns, found.best, found.timed_out) == (9 * SECOND, False, False)


def test_the_finish_allows_for_a_gap_that_counts_from_a_confirmed_report():
    builder = PlanBuilder().resource("arm").activity("a", takes=(3, 5), delay=(0, 2), confirmed=True, uses="arm")
    found = dispatcher.schedule(builder.activity("b", takes=4, uses="arm").constraint("a.end", "b.start", 1).build())
    slowest = simulate(found.plan, Simulator(scenario={"a.end": pin(5, 2)}))
    assert found.finish_ns == slowest.times["b.end"].latest_ns


def test_each_finish_that_is_told_allows_for_that_gap_and_is_not_called_best():
    builder = (
        PlanBuilder()
        .activity("a", takes=(3, 5), delay=(0, 2), confirmed=True)
        .activity("b", takes=4, uses="arm", after={"a": (2, "inf")})
    )
    told = []
    found = dispatcher.schedule(builder.activity("c", takes=1, uses="arm", after="a").build(), progress=told.append)
    assert told[-1] == found.finish_ns == simulate(found.plan, Simulator(durations="max")).end_ns and not found.best


def test_a_hold_that_may_end_before_it_starts_is_refused():
    plan = PlanBuilder().resource("bay").activity("a", takes=2).activity("b", takes=3).hold("bay", "a", "b").build()
    with pytest.raises(InputError, match=r"put 'b\.end' after 'a\.start'"):
        dispatcher.schedule(plan)


def test_graphml_remarks_on_resources(tmp_path):
    assert any("nothing keeps their users apart" in each for each in dispatcher.save(LAB, tmp_path / "lab.stnu"))
