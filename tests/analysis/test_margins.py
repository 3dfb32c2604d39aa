from copy import deepcopy
from fractions import Fraction

import pytest
from hypothesis import given, settings

from dispatcher import INFINITY, SECOND, PlanBuilder, check, compile, margins, save
from dispatcher.analysis.resources import resource_clashes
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

    assert_edge(with_deadline, found.finish_ns, -1)
    # Without eager, a gap after a confirmed step may count from its report.
    is_confirmed = any(link.confirmed for link in plan.links)
    for compiled in compile(plan, eager=True), *[compile(plan)] * (not is_confirmed):
        runs = (simulate(compiled, Simulator(seed, durations="extremes")) for seed in range(4))
        assert all(max(true_times(run).values()) <= found.finish_ns for run in runs)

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


def test_the_command_says_when_a_run_may_end_later_than_the_finish(cli, tmp_path):
    builder = PlanBuilder().link("origin", "E", 0, 4, delay=(1, 2), confirmed=True).constraint("E", "X", 5)
    save(builder.build(), tmp_path / "plan.json")
    run = simulate(builder.build(), Simulator(durations="max"))
    assert (margins(builder.build()).finish_ns, true_times(run)["X"]) == (9 * SECOND, 10 * SECOND)
    assert "as late as 10 s" in cli("margins", "plan.json").stdout


def test_the_command(cli):
    (line,) = json_lines(cli("margins", CONFIGS / "warehouse.yaml", "--json").stdout)
    assert line == {"jitter": 15, "delay": {"fetch.end": 45, "unload.end": "inf", "collect.end": "inf"}, "finish": 260}
    assert "fetch.end 30 s 45 s 15 s" in " ".join(
        cli("margins", CONFIGS / "warehouse.yaml", "--link", "fetch").stdout.split()
    )
    assert cli("margins", CONFIGS / "warehouse-tight.yaml").returncode == 1


@pytest.mark.parametrize(
    ("first", "second", "apart"),
    [
        ({}, {}, False),
        ({}, {"after": "a"}, True),
        ({"after": "b"}, {}, True),
        ({}, {"after": "between"}, True),
        ({}, {"after": {"a": (-1, 50)}}, False),
        ({"end_by": 20}, {"start_after": 20}, True),
        ({"end_by": 21}, {"start_after": 20}, False),
        ({}, {"start_after": 1000}, False),
    ],
)
def test_a_shared_resource_draws_a_warning_unless_the_constraints_keep_its_users_apart(first, second, apart):
    builder = PlanBuilder().activity("a", takes=(5, 10), uses="dock", **first).activity("between", lasts=1, after="a")
    clashes = resource_clashes(builder.activity("b", lasts=(5, 10), uses=["arm", "dock"], **second).build())
    assert len(clashes) == (not apart) and all("both use 'dock'" in each.cause for each in clashes)


def test_check_shows_that_warning_with_its_line(cli, tmp_path):
    (tmp_path / "plan.yaml").write_text(
        "version: 1\nactivities:\n  a: {takes: 1, uses: arm}\n  b: {takes: 2, uses: arm}\n"
    )
    done = cli("check", "plan.yaml")
    assert done.returncode == 0 and "plan.yaml:4: 'a' and 'b' both use 'arm'" in done.stderr
    others = cli("check", *CONFIGS.glob("*.yaml")).stderr.splitlines()
    assert [line for line in others if "its resources are not ordered yet" not in line] == []


def test_text_json_and_python_all_say_when_a_run_can_end_after_its_finish(cli, tmp_path):
    builder = PlanBuilder().activity("a", takes=(1, 10), delay=(0, 4), confirmed=True)
    plan = builder.activity("b", lasts=1, after={"a": (6, 100)}).build()
    save(plan, tmp_path / "plan.yaml")
    slowest = simulate(plan, Simulator(scenario={"a": {"duration": 10, "delay": 4}}))
    assert (margins(plan).finish_ns, margins(plan).late_finish_ns) == (17 * SECOND, slowest.end_ns)
    assert "as late as 21 s" in cli("margins", "plan.yaml").stdout
    assert json_lines(cli("margins", "plan.yaml", "--json").stdout)[0]["late_finish"] == 21
    assert "late_finish" not in cli("margins", CONFIGS / "warehouse.yaml", "--json").stdout
