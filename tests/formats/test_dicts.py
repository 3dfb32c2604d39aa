"""A dict is taken wherever a plan is."""

import copy
import json
from types import MappingProxyType

import pytest

import dispatcher
import sim

PLAN = {"version": 1, "activities": {"mix": {"takes": [1, 2], "uses": "bowl"}, "pour": {"lasts": 3, "after": "mix"}}}


def test_every_function_takes_one_and_leaves_it_alone(tmp_path):
    plan = copy.deepcopy(PLAN)
    assert dispatcher.check(plan) and dispatcher.explain(plan) is None
    assert dispatcher.margins(plan).finish_ns == dispatcher.schedule(plan).finish_ns == 5 * dispatcher.SECOND
    assert not dispatcher.repair(plan).changes
    assert sim.simulate(plan, trace=tmp_path / "run.jsonl").ok and sim.Campaign(plan).run(3).outcome == "ok"
    assert dispatcher.Dispatcher(plan, sim.Simulator(), clock=dispatcher.VirtualClock()).rehearse().ok
    dispatcher.learn(plan, tmp_path / "run.jsonl").save(tmp_path / "learnt.yaml")
    dispatcher.save(plan, tmp_path / "plan.json")
    assert dispatcher.load(tmp_path / "plan.json") == dispatcher.load(MappingProxyType(plan))
    assert plan == PLAN


def test_a_compiled_plans_content_is_taken_too(tmp_path):
    dispatcher.compile(PLAN).save(tmp_path / "compiled.json")
    assert sim.simulate(json.loads((tmp_path / "compiled.json").read_text())).ok


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"version": 1, "activities": {"mix": {"taks": 1}}}, "<dict>: activities.mix.taks: unknown key"),
        ({"activities": {}}, "'version' is missing"),
        ({"add": {}}, "is a change to a run"),
        ([PLAN], "not a list"),
        (None, "not a NoneType"),
    ],
)
def test_a_wrong_one_is_told_why(given, cause):
    with pytest.raises(dispatcher.InputError, match=cause):
        dispatcher.check(given)


def test_one_that_holds_itself_is_refused():
    plan = {"version": 1}
    plan["notes"] = plan
    with pytest.raises(dispatcher.InputError, match="nesting"):
        dispatcher.check(plan)
