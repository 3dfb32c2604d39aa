"""Recipes and jobs as they are written, refused and saved."""

import json
from pathlib import Path

import pytest

import dispatcher
from dispatcher import SECOND, InputError, PlanBuilder, load, messages
from dispatcher.model.resources import is_ordered
from dispatcher.model.times import seconds
from sim import Simulator, simulate
from tests.support.plans import CONFIGS
from tests.support.shared import ROOT

SAMPLE = ROOT / "tests/samples/plan-v1-jobs.yaml"
TWO_STEPS = {"activities": {"fill": {"takes": 10}, "cap": {"takes": 5, "after": "fill"}}}


def plan(jobs, recipe=TWO_STEPS, **more):
    return {"version": 1, "recipes": {"r": recipe}, "jobs": {k: {"recipe": "r"} | v for k, v in jobs.items()}} | more


def starts(result):
    return {e.removesuffix(".start"): t.earliest_ns / SECOND for e, t in result.times.items() if e.endswith(".start")}


def commands_of(plan):
    sent = []

    class Watched(Simulator):
        def send(self, message):
            sent.append(message)
            super().send(message)

    assert simulate(plan, Watched(0, None, "max")).ok
    return {each.activity: each for each in sent if isinstance(each, messages.Dispatch)}


def test_a_blank_keeps_its_type_only_as_a_whole_value():
    action = {"wells": "{wells}", "label": "plate {n} of {wells}", "code": "{{n}} {1 + 1} {n.real}", "{key}": "{n}"}
    recipe = {"activities": {"read": {"takes": "{time}", "action": action}}}
    sent = commands_of(plan({"p": {"count": 2, "with": {"wells": [1, 2], "time": [3, 4], "key": "no"}}}, recipe))
    assert sent["p2.read"].action == {
        "wells": [1, 2],
        "label": "plate 2 of [1, 2]",
        "code": "{n} {1 + 1} {n.real}",
        "no": 2,
    }
    assert sent["p2.read"].job == "p2"


def test_the_keys_of_a_job_bind_all_of_its_steps():
    jobs = {
        "a": {"count": 2, "in_turn": True, "start_after": 3},
        "b": {"after": {"a": [7, 9]}},
        "c": {"count": 3, "every": 100},
    }
    result = simulate(plan(jobs, activities={"last": {"takes": 1, "after": ["b", "c2"]}}))
    fills = {name: time for name, time in starts(result).items() if not name.endswith("cap")}
    assert fills == {
        "a1.fill": 3,
        "a2.fill": 18,
        "b.fill": 40,
        "c1.fill": 0,
        "c2.fill": 100,
        "c3.fill": 200,
        "last": 115,
    }
    assert result.jobs["b"] == ("done", 55 * SECOND)
    assert [dispatcher.check(plan({"a": {"count": 2, "every": 50, "end_by": by}})) for by in (14, 15)] == [False, True]


def test_times_in_a_recipe_count_from_its_job():
    recipe = {"activities": {"fill": {"takes": 10, "start_after": 5, "end_by": 15}}}
    change = {"add": {"jobs": {"late": {"recipe": "r"}}}}
    result = simulate(plan({"a": {}, "b": {"start_after": 100}}, recipe), Simulator(amendments=[(50, change)]))
    assert result.ok and starts(result) == {"a.fill": 5, "b.fill": 105, "late.fill": 55}


@pytest.mark.parametrize(("values", "rounds"), [(["good"], 1), (["bad", "good"], 2), (["bad", "bad", "bad"], 3)])
def test_a_job_is_done_again_and_the_verdict_covers_every_round(values, rounds):
    recipe = {
        "activities": {"make": {"takes": 10}, "check": {"takes": 1, "after": "make", "outcomes": ["good", "bad"]}}
    }
    job = {"again": {"when": {"check": "bad"}, "max": 2}}
    scenario = {
        f"a{again}.check": {"value": value} for again, value in zip(("", ".again1", ".again2"), values, strict=False)
    }
    ship = {"ship": {"takes": 1, "after": {"a": [4, None]}}}
    result = simulate(plan({"a": job}, recipe, activities=ship), Simulator(0, scenario))
    assert result.ok and starts(result)["ship"] == 11 * rounds + 4
    assert [dispatcher.check(plan({"a": job | {"end_by": by}}, recipe)) for by in (32, 33)] == [False, True]


@pytest.mark.parametrize(("end_by", "state"), [(16, "done"), (12, "not taken")])
def test_an_optional_job_goes_whole_or_not_at_all(end_by, state):
    result = simulate(
        plan({"a": {"optional": True}}, activities={"home": {"takes": 1, "after": "a", "end_by": end_by}})
    )
    assert (result.ok, result.jobs["a"].state, "a.fill" in starts(result)) == (True, state, state == "done")


def test_commands_name_the_member_and_list_the_units():
    sent = commands_of(SAMPLE)
    assert sent["small1.glue"].agent == sent["small1.load"].agent in ("left", "right")
    assert len({*sent["small1.load"].units["clamps"]}) == 2 and sent["small1.load"].units["oven"] in (1, 2)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("{bake: [20, 50]}", "{}"), r":18: jobs.small: .* needs 'bake'"),
        (("{bake: [20, 50]}", "{bake: [20, 50], bak: 1}"), r":18: jobs.small.with.bak: .*did you mean 'bake'"),
        (("{bake: [20, 50]}", "{bake: soon}"), r":12: recipes.part.activities.check.after: .*\(in the job 'small1'\)$"),
        (('"{bake}"', "{bake}"), "needs quotes"),
        (("{glue: [5, 30]}", "{glu: [5, 30]}"), r":11: .*no activity 'glu'.*\(in the job 'small1'\)$"),
        (("recipe: part", "recipe: prat"), "did you mean 'part'"),
        (("count: 2", "count: 100000"), "limit of 250,000 events"),
        (("{clamps: 2}", "{clamps: 4}"), "needs 4 units of 'clamps'"),
        (("{clamps: 2}", "[clamps, clamps]"), "named twice"),
        (("right: [6, 9]", "rihgt: [6, 9]"), "'rihgt' is not in 'arm'"),
        (("uses: {clamps: 2}", "uses: arm"), "is a pool"),
        (("{check: bad}", "{chek: bad}"), "has no activity 'chek'"),
        (("  polish:", "  small1:"), "'small1' is taken"),
        (("order: {}", "order: {oven: [nobody]}"), "'nobody' does not use it"),
    ],
)
def test_an_error_names_the_line_the_job_and_the_cause(tmp_path, change, words):
    (tmp_path / "p.yaml").write_text(SAMPLE.read_text().replace(*change))
    with pytest.raises(InputError, match=words):
        load(tmp_path / "p.yaml")


def test_a_value_that_many_blanks_repeat_is_refused_before_it_is_filled_in():
    recipe = {"activities": {"a": {"takes": 1, "action": ["{x}"] * 1000}}}
    with pytest.raises(InputError, match="written out in full"):
        load(plan({"a": {"count": 1000, "with": {"x": "y" * 1000}}}, recipe))


@pytest.mark.parametrize("path", [SAMPLE, CONFIGS / "cell.yaml"], ids=["sample", "cell"])
def test_a_saved_plan_keeps_its_recipes_and_its_order(cli, path):
    Path("plan.yaml").write_text(text := path.read_text().replace("order: {}\n", ""))
    done = cli("schedule", "plan.yaml", "-o", "ordered.yaml", "--time-limit", 2, "--json")
    ordered = load("ordered.yaml")
    assert seconds(dispatcher.margins(ordered, []).finish_ns) == json.loads(done.stdout)["finish"]
    assert Path("ordered.yaml").read_text().startswith(text.rstrip()) and is_ordered(ordered)
    dispatcher.save(ordered, "core.json")
    dispatcher.compile(ordered).save("compiled.json")
    assert load("core.json") == load("compiled.json") == ordered and ordered.recipes


def test_the_builder_has_the_same_keys():
    recipe = PlanBuilder().activity("move", agent="arm", takes="{time}").hold("clamps", "move", "move", amount=2)
    builder = PlanBuilder().pool("arm", ["left", "right"]).resource("clamps", 3).recipe("r", recipe)
    assert simulate(builder.job("a", "r", {"time": 4}, count=2).build()).end_ns == 8 * SECOND


def test_a_misspelt_pool_is_no_new_agent():
    with pytest.raises(InputError, match="did you mean 'fleet'"):
        load({"version": 1, "pools": {"fleet": ["a", "b"]}, "activities": {"x": {"agent": "flet", "takes": 1}}})


def test_margins_are_those_of_the_member_that_gets_each_step():
    steps = {name: {"takes": {"a": [1, 2], "b": [2, 3]}} for name in "xy"}
    assert dispatcher.margins({"version": 1, "activities": steps}).finish_ns == 3 * SECOND


def test_learn_reads_each_timing_through_the_delay_of_the_member_that_did_it(tmp_path):
    more = {"agents": {"a": {"delay": 0}, "b": {"delay": [5, 8]}}, "pools": {"p": ["a", "b"]}}
    jobs = plan({"j": {"count": 30}}, {"activities": {"x": {"agent": "p", "takes": [10, 20]}}}, **more)
    simulate(jobs, Simulator(0), trace=tmp_path / "t.jsonl")
    learnt = dispatcher.learn(jobs, tmp_path / "t.jsonl", margin=0).plan
    assert max(link.max_ns for link in learnt.links) <= 23 * SECOND  # a delay of b is known to within 3 s


GATE = {"activities": {"gate": {"takes": 5, "outcomes": ["open", "shut"]}}}
FIRST_IF_OPEN = {"activities": TWO_STEPS["activities"] | {"fill": {"takes": 10, "when": {"gate": "open"}}}}


@pytest.mark.parametrize("keys", [{"start_after": 50}, {"after": {"gate": [45, "inf"]}}])
def test_a_job_keeps_its_times_without_its_first_step(keys):
    result = simulate(plan({"j": keys}, FIRST_IF_OPEN, **GATE), Simulator(0, {"gate": {"value": "shut"}}))
    assert result.ok and starts(result)["j.cap"] == 50


def test_each_step_of_a_job_has_its_deadline():
    bounds = load(plan({"j": {"end_by": 99}})).constraints
    assert {each.end for each in bounds if each.max_ns == 99 * SECOND} == {"j.fill.end", "j.cap.end"}


def test_an_optional_job_is_not_decided_at_a_step_that_may_not_be_taken():
    with pytest.raises(InputError, match=r"decided at 'j\.fill', which may not be taken"):
        load(plan({"j": {"optional": True}}, FIRST_IF_OPEN, **GATE))


def test_no_maximum_counts_from_a_job_whose_last_round_may_not_be_taken():
    jobs = {"j": {"again": {"when": {"cap": "failed"}}}, "next": {"after": {"j": [0, 5]}}}
    with pytest.raises(InputError, match="may end without its last step"):
        load(plan(jobs))
