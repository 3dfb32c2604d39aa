from copy import deepcopy
from fractions import Fraction

import pytest
from hypothesis import given, settings

from dispatcher import INFINITY, SECOND, PlanBuilder, check, compile, explain, margins, save, schedule
from dispatcher.model.times import DAY
from sim import Simulator, simulate
from tests.support.campaign import true_times
from tests.support.command import json_lines
from tests.support.plans import CONFIGS
from tests.support.strategies import as_plan, edge_pairs


def assert_edge(plan_at, margin, outward=1):
    if margin == INFINITY:
        assert check(as_plan(plan_at(10**6)))
    else:
        assert check(as_plan(plan_at(Fraction(margin, SECOND))))
        assert not check(as_plan(plan_at(Fraction(margin + outward, SECOND))))


@settings(max_examples=120)
@given((edge_pairs() | edge_pairs(cautious=True)).map(lambda pair: pair[0]))
def test_each_margin_is_the_edge(data):
    found = margins(plan := as_plan(data))
    assert_edge(lambda jitter: data | {"jitter": jitter}, found.jitter_ns)

    def with_deadline(time):
        return data | {
            "constraints": data["constraints"] + [{"from": "origin", "to": each, "max": time} for each in plan.events]
        }

    assert_edge(with_deadline, found.earliest_deadline_ns, -1)
    for compiled, finish_ns in (
        (compile(plan, eager=True), found.earliest_deadline_ns),
        (compile(plan), found.finish_ns),
    ):
        runs = (simulate(compiled, Simulator(seed, durations="extremes")) for seed in range(4))
        assert all(max(true_times(run).values()) <= finish_ns for run in runs)

    for place, link in enumerate(plan.links):

        def with_delay(most, place=place, link=link):
            changed = deepcopy(data)
            changed["contingent"][place]["delay"] = [Fraction(link.delay.least_ns, SECOND), most]
            return changed

        if link.end in plan.links_from or link.delay.most_ns == INFINITY:
            assert found.delay_ns[link.end] == link.delay.most_ns
        else:
            assert_edge(with_delay, found.delay_ns[link.end])


def test_an_edge_that_is_no_multiple_of_the_plans_times():
    plan = PlanBuilder().constraint("a", "b", 0, 1).build()
    assert margins(plan).jitter_ns == SECOND // 2


def test_the_command(cli):
    (line,) = json_lines(cli("margins", CONFIGS / "warehouse.yaml", "--json").stdout)
    assert line == {"jitter": 15, "delay": {"fetch.end": 45, "unload.end": "inf", "collect.end": "inf"}, "finish": 260}
    assert "fetch.end 30 s 45 s 15 s" in " ".join(
        cli("margins", CONFIGS / "warehouse.yaml", "--link", "fetch").stdout.split()
    )
    assert cli("margins", CONFIGS / "warehouse-tight.yaml").returncode == 1


def test_the_finish_is_that_of_the_slowest_run_in_text_json_and_python(cli, tmp_path):
    builder = PlanBuilder().activity("a", takes=(1, 10), delay=(0, 4), confirmed=True)
    plan = builder.activity("b", lasts=1, after={"a": (6, 100)}).build()
    save(plan, tmp_path / "plan.yaml")
    slowest = simulate(plan, Simulator(scenario={"a": {"duration": 10, "delay": 4}}))
    assert (margins(plan).finish_ns, margins(plan).earliest_deadline_ns) == (slowest.end_ns, 17 * SECOND)
    assert "the last event comes at 21 s" in cli("margins", "plan.yaml").stdout
    (line,) = json_lines(cli("margins", "plan.yaml", "--json").stdout)
    assert (line["finish"], line["earliest_deadline"]) == (21, 17)


@pytest.mark.parametrize(("steps", "finish_ns"), [(20, 1200 * DAY), (70, INFINITY), (150, INFINITY)])
def test_the_bound_of_a_search_is_no_finish(steps, finish_ns):
    builder = PlanBuilder()
    for step in range(steps):
        builder.activity(f"s{step}", takes="60 days", after=f"s{step - 1}" if step else None)
    plan = builder.build()
    found = margins(plan, [])
    assert found.finish_ns == schedule(plan).finish_ns == finish_ns
    assert found.earliest_deadline_ns in (steps * 60 * DAY, INFINITY)


def test_a_shortfall_of_years_is_exact():
    plan = PlanBuilder().activity("a", takes="2000 days", end_by=0).build()
    assert explain(plan).shortfall_ns == 2000 * DAY


def test_a_report_that_frees_a_unit_cannot_be_late_at_will():
    builder = PlanBuilder().resource("arm").activity("a", takes=(1, 2), uses="arm")
    plan = builder.activity("b", takes=1, uses="arm", after="a", end_by=10).build()
    assert margins(plan).delay_ns == {"a.end": 7 * SECOND, "b.end": INFINITY}
