"""Conflicts are judged by the brute-force game, which shares nothing with the search."""

import json
from dataclasses import replace

import pytest
from hypothesis import given, settings

from dispatcher import SECOND, PlanBuilder, check, explain, load
from dispatcher.analysis import conflict as trimming
from dispatcher.model.parts import Constraint
from tests.support import game
from tests.support.command import json_lines
from tests.support.plans import CONFIGS, survey
from tests.support.shared import ROOT, shared
from tests.support.strategies import as_plan, edge_pairs, tiny_plans


def keeping(data, bounds):
    whole = data["constraints"]
    return data | {"constraints": [{key: whole[index][key] for key in ("from", "to", side)} for index, side in bounds]}


def assert_real_and_minimal(data, judge):
    conflict = explain(as_plan(data))
    assert (conflict is None) == judge(data)
    if conflict:
        assert not judge(keeping(data, conflict.bounds))
        for dropped in conflict.bounds:
            assert judge(keeping(data, [each for each in conflict.bounds if each != dropped]))
        assert conflict.shortfall_ns > 0 and "short." in str(conflict)


@settings(max_examples=150)
@given(edge_pairs().map(lambda pair: pair[1]) | tiny_plans())
def test_a_conflict_is_real_and_minimal_by_the_game(data):
    assert_real_and_minimal(data, game.controllable)


@settings(max_examples=200)
@given(edge_pairs(cautious=True).map(lambda pair: pair[1]))
def test_with_jitter_and_confirmation_too(data):
    assert_real_and_minimal(data, lambda each: check(as_plan(each)))


def test_on_the_corpus():
    for line in shared("corpus/verdicts.jsonl").read_text().splitlines():
        if not (row := json.loads(line))["controllable"]:
            assert_real_and_minimal(row["plan"], lambda each: check(as_plan(each)))


def test_a_long_chain_is_trimmed_in_a_few_checks(monkeypatch):
    builder, checks, cycle_bounds = PlanBuilder(), [], trimming._cycle_bounds
    for number in range(500):
        builder.activity(f"a{number}", takes=(1, 2), after=f"a{number - 1}" if number else None)
    monkeypatch.setattr(trimming, "_cycle_bounds", lambda plan: checks.append(plan) or cycle_bounds(plan))
    conflict = explain(builder.constraint("origin", "a499.end", max=999).build())
    assert (len(conflict.bounds), conflict.shortfall_ns) == (500, SECOND) and len(checks) < 30
    assert str(conflict).startswith("a499.end must come by 999 s, but in the worst case the steps below need 1000 s")


def test_the_docs_show_what_the_uncontrollable_mission_prints(cli, monkeypatch):
    monkeypatch.chdir(ROOT)
    done = cli("check", "configs/warehouse-tight.yaml")
    assert "within 20 s after fetch.end, but the report of fetch.end can be 30 s late: 10 s short" in done.stdout
    assert done.returncode == 1 and done.stdout in (ROOT / "docs/guides/checking.md").read_text()


def test_the_json_counts_the_core_forms_constraints(cli):
    (line,) = json_lines(cli("check", "--explain", "--json", CONFIGS / "warehouse-tight.yaml").stdout)
    index = load(CONFIGS / "warehouse-tight.yaml").constraints.index(
        Constraint("fetch.end", "conveyor.start", 0, 20 * SECOND)
    )
    assert line["conflict"]["constraints"] == [{"index": index, "bound": "min"}, {"index": index, "bound": "max"}]
    assert (line["conflict"]["links"], line["conflict"]["shortfall"]) == (["fetch.end"], 10)
    assert "conflict" not in json_lines(cli("check", "--json", CONFIGS / "warehouse-tight.yaml").stdout)[0]


@pytest.mark.parametrize(
    ("plan", "delay", "stamps", "says"),
    [
        (survey((60, 70)), True, True, "Timestamped reports would cure it"),
        (survey((0, 30)), True, False, "have surveyed reported within 30 s"),
        (survey((-20, -10)), False, False, "cannot be foreseen"),
        (survey((0, 30), delay="never"), True, False, "may never be reported"),
        (survey((5, 3)), False, False, "within 3 s after surveyed, but also follow must come at least 5 s after"),
        (replace(survey((0, 50)), jitter_ns=2 * SECOND), True, False, "Jitter costs the time"),
        (survey((0, 47), delay=(40, 49), confirmed=True), True, False, "short"),
        (PlanBuilder().constraint("a", "a", min=1).build(), False, False, "a must come 1 s after itself: 1 s short"),
        (PlanBuilder().constraint("origin", "a", max=-1).build(), False, False, "nothing precedes the origin"),
    ],
)
def test_what_is_to_blame(plan, delay, stamps, says):
    conflict = explain(plan)
    assert (conflict.delay_to_blame, conflict.timestamps_cure) == (delay, stamps)
    assert says in str(conflict)


def linked(least=1, most=3):
    return PlanBuilder().link("a", "b", least, most)


@pytest.mark.parametrize(
    ("plan", "headline"),
    [
        (
            linked().constraint("origin", "b", max=-5),
            "b must come by -5 s, but in the worst case the steps below leave no room for that: 8 s short.",
        ),
        (
            linked().constraint("b", "origin", min=-2),
            "b must come by 2 s, but in the worst case the steps below need 3 s: 1 s short.",
        ),
        (
            linked().constraint("b", "a", min=0),
            "a must come no sooner than b, but in the worst case the steps below leave no room for that: 3 s short.",
        ),
        (
            linked(3, 3).constraint("origin", "b", 1, 2),
            "b must come by 2 s, but in the worst case the steps below need 3 s: 1 s short.",
        ),
        (
            PlanBuilder(jitter=1).constraint("a", "b", 2, 1),
            "b must come within 1 s after a, but also b must come at least 2 s after a: with jitter, 3 s short.",
        ),
        (
            PlanBuilder().link("a", "b", 3, 10, delay=(0, 50)).constraint("b", "c", 2, 5),
            "c must come within 5 s after b, but the report of b can be 50 s late, "
            "and its time varies by 7 s: 4 s short.",
        ),
    ],
)
def test_the_headline_adds_up(plan, headline):
    assert str(explain(plan.build())).splitlines()[0] == headline


def test_a_second_conflict_is_mentioned():
    plan = PlanBuilder().constraint("a", "b", 5, 3).constraint("c", "d", 5, 3).build()
    assert "other conflicts remain" in str(explain(plan))


def test_delays_can_be_replaced(cli):
    verdicts = {
        each: cli("check", CONFIGS / "warehouse-tight.yaml", "--delays", each).returncode
        for each in ("zero", "min", "mean", "max", "never")
    }
    assert verdicts == {"zero": 0, "min": 0, "mean": 0, "max": 1, "never": 1}
