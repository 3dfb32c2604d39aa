"""Resources and holds in plans and in changes."""

import pytest
import yaml

from dispatcher import InputError, PlanBuilder, load
from dispatcher.model.delta import Delta
from dispatcher.model.edits import apply
from dispatcher.model.parts import Constraint, Use
from tests.formats.test_changes import resolved

STEPS = {
    "load": {"takes": [2, 4], "uses": "arm"},
    "unload": {"takes": [2, 4], "after": "load", "uses": "arm"},
    "wipe": {"takes": [1, 2], "uses": "arm"},
}
HOLD = {"resource": "reader", "from": "load", "to": "unload"}
RESOURCES = {"arm": 2, "reader": 2}


def written(steps=STEPS, holds=(HOLD,), resources=RESOURCES, **more):
    return PlanBuilder(resources=resources, holds=list(holds), activities=steps, **more).build()


def ordered(unit=2, turns=("load", "unload", "wipe")):
    steps = {name: keys | {"units": {"arm": unit}} for name, keys in STEPS.items()}
    handovers = [
        {"from": f"{turns[at]}.end", "to": f"{turns[at + 1]}.start", "min": 0, "resource": "arm"} for at in (0, 1)
    ]
    return written(steps, [HOLD | {"unit": unit}], constraints=handovers)


LIVE = ordered()


def changed(change, **run):
    return apply(LIVE, resolved(change, LIVE, **run))


def handovers(plan):
    return [each for each in plan.constraints if each.resource]


def test_a_change_adds_resources_and_holds():
    plan = changed(
        "add: {resources: {oven: 1, arm: 3}, activities: {bake: {takes: 5, uses: oven}},"
        " holds: [{resource: reader, from: wipe, to: bake}]}"
    )
    assert plan.resources == {"arm": 3, "reader": 2, "oven": 1}
    assert plan.holds == (Use("reader", "load", "unload", 2), Use("reader", "wipe", "bake"))
    assert handovers(plan) == handovers(LIVE)


def test_a_hold_names_the_latest_attempt():
    live = written({"load@2" if name == "wipe" else name: keys for name, keys in STEPS.items()}, ())
    delta = resolved({"add": {"holds": [HOLD]}}, live, attempts={"load": "load@2"})
    assert delta.holds == (Use("reader", "load@2", "unload"),)


@pytest.mark.parametrize(("uses", "units"), [(["arm", "reader"], (("arm", 2),)), ("reader", ()), (None, ())])
def test_new_uses_keep_the_units_that_still_apply(uses, units):
    assert changed({"set": {"wipe": {"uses": uses}}}).activities["wipe"].units == units


def test_handovers_are_not_the_authors_constraints():
    plan = changed({"set": {"unload": {"after": None}, "wipe": {"inputs": {"plate": "unload"}}}})
    assert handovers(plan) == handovers(LIVE)
    assert [each for each in plan.constraints if not each.resource] == [Constraint("unload.end", "wipe.start", 0)]


@pytest.mark.parametrize(
    "plan", [written(), ordered(1, ("wipe", "load", "unload"))], ids=["unordered", "another order"]
)
def test_a_whole_plan_leaves_the_order_to_the_run(plan):
    assert resolved(plan, LIVE) == Delta()


def test_a_whole_plan_carries_resources_and_holds():
    other = {"resource": "oven", "from": "unload", "to": "wipe", "unit": 1}
    delta = resolved(written(holds=[HOLD, other], resources=RESOURCES | {"oven": 1}), LIVE)
    holds = Use("reader", "load", "unload", 2), Use("oven", "unload", "wipe")
    assert delta == Delta(resources=(("oven", 1),), holds=holds)


def test_a_whole_plan_follows_a_hold_to_its_latest_attempt():
    steps = {"load@2": STEPS["load"], "unload": STEPS["unload"] | {"after": "load@2"}, "wipe": STEPS["wipe"]}
    live = written(steps, [HOLD | {"from": "load@2", "unit": 2}])
    assert apply(live, resolved(written(), live, attempts={"load": "load@2"})).holds == live.holds


def test_a_unit_stays_taken_if_the_step_that_took_it_is_left_out():
    rest = written({"unload": {"takes": [2, 4], "uses": "arm"}, "wipe": STEPS["wipe"]}, ())
    assert resolved(rest, LIVE).holds is None
    assert resolved(written(), LIVE, gone={"load"}).holds is None
    assert resolved(written(holds=()), LIVE).holds == ()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("set: {wipe: {uses: arms}}", "set.wipe.uses: 'arms' is not in resources; did you mean 'arm'?"),
        ("set: {load: {uses: reader}}", "set.load: 'load' takes a unit of 'reader' already"),
        ("set: {wipe: {units: {arm: 1}}}", "set.wipe.units: a run chooses the units"),
        ("add: {holds: [{resource: reader, from: wipe, to: wipe, unit: 1}]}", "unit: a run chooses the units"),
        ("add: {constraints: [{from: wipe.end, to: load.start, resource: arm}]}", "resource: a run chooses"),
        ("add: {holds: [{resource: reader, from: load, to: wipe}]}", "'load' takes a unit of 'reader' already"),
        ("{drop: wipe, add: {holds: [{resource: reader, from: unload, to: wipe}]}}", "dropped by this same change"),
        ("add: {resources: {oven: 0}}", "add.resources.oven: expected a whole number from 1"),
    ],
)
def test_a_bad_change(change, words):
    with pytest.raises(InputError) as caught:
        resolved(change, LIVE)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("resources: [arm]", "resources: expected a mapping"),
        ("resources: {arm: 1.5}", "resources.arm: expected a whole number from 1"),
        ("resources: {arm: true}", "resources.arm: expected a whole number from 1"),
        ("holds: [{resource: arm, from: a}]", "'to'"),
        ("holds: [{resource: arn, from: a, to: a}]", "holds[0].resource: 'arn' is not in resources"),
        ("holds: [{resource: arm, from: a, to: z}]", "holds[0].to: there is no activity 'z'"),
        ("activities: {a: {takes: 1, units: {arm: 1}}}", "a.units: 'arm' is not in its uses"),
        ("activities: {a: {takes: 1, uses: arm, units: 1}}", "a.units: expected a mapping"),
        ("{resources: {}, activities: {a: {takes: 1, uses: arm, units: {arm: 1}}}}", "'arm' is not in resources"),
        ("constraints: [{from: a.end, to: x, min: 0, resource: arn}]", "resource: 'arn' is not in resources"),
    ],
)
def test_a_bad_plan(tmp_path, keys, words):
    plan = {"version": 1, "resources": {"arm": 1}, "activities": {"a": {"takes": 1}}} | yaml.safe_load(keys)
    (tmp_path / "plan.yaml").write_text(yaml.safe_dump(plan))
    with pytest.raises(InputError) as caught:
        load(tmp_path / "plan.yaml")
    assert words in str(caught.value)
