"""Whatever says "controllable" has ordered the resources."""

from pathlib import Path

import pytest

import dispatcher
from dispatcher import SECOND, NoOrder, NotControllable, PlanBuilder, check, explain, margins, repair
from dispatcher.compiler import compile as compiler
from dispatcher.model.resources import is_ordered, with_order
from dispatcher.ordering import search, verdict
from sim import Simulator, simulate
from tests.ordering.tiny import every_order, tiny_plan
from tests.support.campaign import true_times
from tests.support.command import json_lines

STEPS = "activities:\n  a: {takes: [1, 4], end_by: 7, %s}\n  b: {takes: [1, 4], end_by: 7, %s}\n"
TOO_LITTLE = {
    "listed": "resources: {arm: 1}\n" + STEPS % (("uses: arm",) * 2),
    "implied": STEPS % (("uses: arm",) * 2),
    "vehicle": "agents: {arm: {vda5050: {manufacturer: m, serial: s}}}\n" + STEPS % (("agent: arm",) * 2),
    "held": "resources: {arm: 1}\nholds: [{resource: arm, from: a, to: a}]\n" + STEPS % ("", "uses: arm"),
}
# Only b, a works, and placing tries the one with the nearer deadline first.
NEEDS_A_SEARCH = """version: 1
activities:
  a: {takes: 10, uses: arm, end_by: 14}
  b: {takes: 1, uses: arm, start_after: 3, end_by: 10}
"""


def written(text):
    Path("plan.yaml").write_text(text if text.startswith("version") else f"version: 1\n{text}")
    return "plan.yaml"


@pytest.mark.parametrize("text", TOO_LITTLE.values(), ids=TOO_LITTLE)
def test_no_order_is_a_no_everywhere(cli, text):
    plan = written(text)
    shortage = "'arm' cannot do it all" if "vda5050" in text else "too little of 'arm'"
    assert check(plan) is False and shortage in str(explain(plan))
    assert isinstance(explain(plan), dispatcher.Conflict)
    with pytest.raises(NotControllable):
        margins(plan)
    for command in (["margins"], ["compile"], ["check", "--delays", "zero"], ["simulate", "--assume", "zero"]):
        assert cli(*command, plan).returncode == 1
    done = cli("check", plan, plan, "--json", "--explain")
    answers = [(each["controllable"], each["conflict"]["resources"]) for each in json_lines(done.stdout)]
    assert (done.returncode, answers) == (1, [(False, ["arm"])] * 2)

    assert cli("repair", plan, "-o", "out.yaml").returncode == 0 and simulate("out.yaml", Simulator(durations="max")).ok
    found = repair(plan)
    assert [(each.old_ns, each.new_ns) for each in found.changes] == [(7 * SECOND, 8 * SECOND)]


def test_the_verdict_and_the_finish_agree_with_brute_force_and_with_runs():
    answers = set()
    for seed in range(25):
        plan = tiny_plan(seed)
        exists = any(compiler.check(with_order(plan, queues)) for queues in every_order(plan))
        assert check(plan) == exists, seed
        answers.add(exists)
        if exists and not plan.endless_links:
            slowest = simulate(plan, Simulator(durations="max"))
            assert max(true_times(slowest).values()) == margins(plan, []).finish_ns, seed
    assert answers == {True, False}


def test_a_search_that_gave_up_is_neither_a_yes_nor_a_no(cli, monkeypatch):
    plan = written(NEEDS_A_SEARCH)
    assert check(plan)
    monkeypatch.setattr(verdict, "ORDERING_LIMIT", 0)
    for question in (check, explain, margins, dispatcher.compile):
        with pytest.raises(NoOrder, match="one may exist") as caught:
            question(plan)
        assert caught.value.cause is None
    done = cli("check", plan, "--json")
    assert done.returncode == 1
    assert json_lines(done.stdout) == [{"plan": plan, "controllable": None, "reason": "time ran out"}]
    assert "no verdict" in cli("check", plan).stdout


def test_an_order_that_a_run_may_not_get_promises_no_finish(cli, monkeypatch):
    monkeypatch.setattr(verdict, "ORDERING_LIMIT", 0)
    found = margins(plan := written(TOO_LITTLE["listed"].replace("7", "8")))
    assert (found.finish_ns, found.order_may_differ) == (dispatcher.INFINITY, True)
    assert "may get another order" in cli("margins", plan).stdout


def test_a_verdict_needs_no_extra(cli, monkeypatch):
    monkeypatch.setattr(search, "is_available", lambda: False)
    assert check(written(NEEDS_A_SEARCH))
    assert explain(plan := written(TOO_LITTLE["listed"])).resources == ("arm",) and repair(plan).cost == 1
    assert cli("check", plan).returncode == 1
    assert margins(written(TOO_LITTLE["listed"].replace("7", "8"))).finish_ns == 8 * SECOND
    no_contention = written(TOO_LITTLE["listed"].replace("arm: 1", "arm: 2"))
    assert check(no_contention) and dispatcher.schedule(no_contention).finish_ns == 4 * SECOND


def test_the_only_order_is_explained_like_any_plan():
    builder = PlanBuilder().resource("arm").activity("a", takes=(4, 5), delay=(0, 9), uses="arm")
    plan = builder.activity("b", takes=1, uses="arm", after="a", end_by=10).build()
    conflict = explain(plan)
    assert compiler.check(plan) and "wait for the arm" in str(conflict) and conflict.bounds == ((1, "max"),)
    found = repair(plan)
    assert (found.cost, found.cheapest, is_ordered(found.plan)) == (5, True, True)


def test_a_shortage_says_whether_delay_is_to_blame(cli):
    late = explain(written(STEPS.replace("7", "8") % (("uses: arm, delay: [0, 2]",) * 2)))
    assert (late.delay_to_blame, late.timestamps_cure, late.links) == (True, False, ("a.end", "b.end"))


def test_an_assumed_delay_is_also_assumed_for_the_order(cli):
    plan = written(STEPS.replace("7", "8") % (("uses: arm, delay: [0, 2]",) * 2))
    assert cli("check", plan).returncode == 1
    assert cli("simulate", plan, "--assume", "zero", "--draw", "min").returncode == 0


def test_bounds_that_were_learnt_are_judged_with_the_resources(cli):
    plan = written(TOO_LITTLE["listed"].replace("7", "8"))
    simulate(plan, Simulator(scenario={"a": {"duration": 6}}), on_fault="continue", trace="run.jsonl")
    learnt = dispatcher.learn(plan, "run.jsonl")
    assert compiler.check(learnt.plan) and not learnt.controllable and "too little" in str(learnt.conflict)
    assert cli("learn", plan, "run.jsonl").returncode == 1


def test_a_max_of_years_does_not_overflow_the_solver():
    builder = PlanBuilder()
    for number in range(40):
        builder.activity(f"s{number}", lasts=(f"{number + 1}.000000001", "3650 d"), uses="arm")
    task = verdict.task_of(verdict.unordered(builder.build()))
    assert search.first_order(task, 600)[0]
