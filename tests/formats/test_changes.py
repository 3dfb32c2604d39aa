"""Changes, judged against the plan that their author would have written instead."""

from collections import Counter
from random import Random

import msgspec
import pytest
import yaml

import dispatcher
from dispatcher.formats.builder import PlanBuilder
from dispatcher.formats.change import ChangeText, read_change
from dispatcher.model.delta import Delta
from dispatcher.model.edits import apply
from dispatcher.model.errors import InputError
from dispatcher.model.parts import Activity, Constraint
from dispatcher.model.plan import Plan
from dispatcher.model.times import MINUTE

AGENTS = {"rover": {"delay": [0, 1]}, "arm": {"delay": 2, "timestamped": True, "jitter": "1 s"}}
STEPS = {
    "drive": {"agent": "rover", "takes": [2, 3], "action": "drive"},
    "lamp": {"lasts": 60, "start_after": 1},
    "drill": {"agent": "rover", "takes": [5, 9], "after": "drive", "during": "lamp", "retry": 2},
    "pano": {"takes": [1, 2], "after": {"drill": [1, 30]}},
    "uplink": {"takes": 4, "after": "pano", "end_by": 300, "inputs": {"core": "drill"}},
}


def written(steps=STEPS, **more):
    return PlanBuilder(unit="min", agents=AGENTS, activities=steps, **more).build()


def content(plan):
    """All but the order."""
    constraints = Counter(map(repr, plan.constraints))
    return set(plan.events), plan.link_to, constraints, dict(plan.activities), dict(plan.agents), plan.jitter_ns


def resolved(change, plan=None, attempts=(), gone=()):
    change = read_change(ChangeText(change, "change.yaml") if isinstance(change, str) else change)
    delta = change.resolve(plan or written(), 10 * MINUTE, lambda key: dict(attempts).get(key, key), gone)
    assert msgspec.json.decode(msgspec.json.encode(delta), type=Delta) == delta
    return delta


def changed(change, plan=None, **run):
    plan = plan or written()
    return content(apply(plan, resolved(change, plan, **run)))


def random_plan(rng):
    builder = PlanBuilder(jitter=rng.choice([0, 1])).agent("r", delay=rng.choice([0, 2]))
    events = ["origin", *rng.sample("wxyz", 2)]
    reported = []
    for key in rng.sample("abcdef", rng.randint(0, 5)):
        keys = {rng.choice(["takes", "lasts"]): rng.choice([1, (1, 2)]), "notes": rng.choice([None, [1]])}
        if reported and rng.random() < 0.3:
            keys["inputs"] = {"value": rng.choice(reported)}
        builder.activity(key, **keys, **rng.choice([{}, {"agent": "r"}, {"retry": 1}]))
        reported += [key] * ("takes" in keys)
        events += [f"{key}.start", f"{key}.end"]
    if rng.random() < 0.5:
        builder.link(rng.choice(events[:2]), events[2], 1, rng.randint(1, 2))
    for _ in range(rng.randint(0, 8)):
        builder.constraint(rng.choice(events), rng.choice(events), 0, notes=rng.choice([None, {"a": 1}]))
    return builder.build()


def test_a_whole_plan_turns_any_plan_into_itself_by_the_least_delta():
    rng = Random(12)
    for _ in range(500):
        old, new = random_plan(rng), random_plan(rng)
        delta = resolved(new, old)
        assert content(apply(old, delta)) == content(new)
        assert len(delta.constraints) == (content(new)[2] - content(old)[2]).total()
        assert sorted(apply(old, delta).events) == sorted(new.events)
        assert resolved(old, old) == Delta()


@pytest.mark.parametrize(
    ("step", "keys"),
    [
        ("uplink", {"end_by": 400}),
        ("uplink", {"end_by": None}),
        ("uplink", {"after": ["drive", "lamp"]}),
        ("uplink", {"after": None}),
        ("uplink", {"inputs": {"core": "drill", "view": "pano"}}),
        ("lamp", {"start_after": 7}),
        ("lamp", {"lasts": [5, 70]}),
        ("lamp", {"lasts": None, "takes": [5, 70], "delay": 1}),
        ("lamp", {"jitter": "2 s"}),
        ("lamp", {"agent": "arm"}),
        ("pano", {"takes": None, "lasts": 3}),
        ("pano", {"after": {"drive": [2, 3]}, "during": "lamp"}),
        ("pano", {"manual": "GO?", "takes": [0, "inf"]}),
        ("drill", {"after": None}),
        ("drill", {"during": None, "retry": None}),
        ("drill", {"takes": [1, 2], "confirmed": False}),
        ("drive", {"agent": "arm", "action": None}),
        ("drive", {"agent": None, "on_fault": "hold", "patience": 3, "uses": ["dock"]}),
        ("drive", {"delay": "never"}),
    ],
)
def test_set_gives_the_plan_with_that_key_rewritten(step, keys):
    rewritten = {key: value for key, value in (STEPS[step] | keys).items() if value is not None}
    assert changed({"set": {step: keys}}) == content(written(STEPS | {step: rewritten}))


LAMP = {"lamp": {"lasts": 50}}


@pytest.mark.parametrize(
    ("steps", "change"),
    [
        ({"lamp": {"lasts": [1, 2]}}, {"set": LAMP}),
        ({"lamp": {"lasts": [50, 50]}}, written(LAMP)),
        ({}, {"add": {"activities": LAMP}}),
    ],
    ids=["set", "in a whole plan", "added"],
)
def test_a_single_lasts_from_a_change_moves_with_a_later_jitter(steps, change):
    plan = apply(written(steps), resolved(change, written(steps)))
    assert changed({"set": {"lamp": {"jitter": 1}}}, plan) == content(written({"lamp": {"lasts": 50, "jitter": 1}}))


def test_setting_what_is_already_so_changes_nothing():
    assert resolved({"set": STEPS}) == Delta()


def test_a_new_deadline_leaves_the_other_bound_of_its_constraint():
    plan = written(constraints=[{"from": "origin", "to": "pano.end", "min": 5, "max": 50}])
    rest = [{"from": "origin", "to": "pano.end", "min": 5}, {"from": "origin", "to": "pano.end", "max": 70}]
    assert changed("set: {pano: {end_by: now + 1 h}}", plan) == content(written(constraints=rest))


CHANGE = """\
version: 1
change:
  add:
    agents: {rover: {delay: [0, 1]}}
    activities: {pano2: {agent: arm, takes: [10, 20], inputs: {at: drive}, end_by: now + 30 min}}
    constraints: [{from: origin, to: pano2.start, min: now}]
  set: {uplink: {end_by: 400}}
  drop: [pano]
"""


def test_add_set_and_drop_work_together_from_every_kind_of_source(tmp_path):
    steps = {key: value for key, value in STEPS.items() if key != "pano"}
    steps["uplink"] = STEPS["uplink"] | {"after": "drill", "end_by": 400}
    steps["pano2"] = {"agent": "arm", "takes": [10, 20], "inputs": {"at": "drive"}, "start_after": 10, "end_by": 40}
    (tmp_path / "change.yaml").write_text(CHANGE)
    data = yaml.safe_load(CHANGE)
    dispatcher.compile(written(steps)).save(tmp_path / "whole.json")
    for source in (CHANGE, tmp_path / "change.yaml", data, data["change"], tmp_path / "whole.json"):
        assert changed(source) == content(written(steps))
    change = read_change(data)
    assert (change.whole, change.size) == (None, 5)
    assert change.names() == {"pano2", "pano2.start", "drive", "uplink", "pano"}


def test_bare_numbers_count_in_the_changes_own_unit_if_it_has_one():
    assert resolved("unit: h\nchange: {set: {pano: {end_by: now+1}}}").constraints[0].max_ns == 70 * MINUTE
    assert resolved("change: {set: {pano: {end_by: now+1}}}").constraints[0].max_ns == 11 * MINUTE


def test_a_whole_plan_may_count_from_now():
    steps = STEPS | {"uplink": STEPS["uplink"] | {"end_by": "now + 290"}}
    assert resolved({"version": 1, "unit": "min", "agents": AGENTS, "activities": steps}) == Delta()


def test_a_drop_does_not_bridge_an_order_that_set_replaces():
    delta = resolved("drop: pano\nset: {uplink: {after: null, inputs: null}}")
    assert delta.constraints == ()


def test_a_link_end_takes_its_command_along_unless_another_link_needs_it():
    plan = PlanBuilder().link("go", "a", 1, 2).link("go", "b", 1, 2).build()
    assert resolved("drop: a", plan).dropped == ("a",)
    assert resolved("drop: [a, b]", plan).dropped == ("go", "a", "b")
    with pytest.raises(InputError, match="'go' starts the link to 'a': drop that too"):
        resolved("drop: go", plan)


def retried():
    text = yaml.safe_dump(STEPS).replace("drill", "drill@2")
    plan = written(yaml.safe_load(text))
    return apply(plan, Delta(activities=(msgspec.structs.replace(plan.activities["drill@2"], attempt=2),)))


def test_names_mean_the_latest_attempt():
    run = {"plan": retried(), "attempts": {"drill": "drill@2"}}
    assert resolved(written(), **run) == resolved(retried(), **run) == Delta()
    assert resolved("drop: [drill, uplink]", **run).dropped[:2] == ("drill@2.start", "drill@2.end")
    (activity,) = resolved("set: {drill: {action: ream}}", **run).activities
    assert (activity.name, activity.attempt, activity.action) == ("drill@2", 2, "ream")
    added = {"x": {"lasts": 1, "during": "drill", "inputs": {"core": "drill"}}}
    delta = resolved({"add": {"activities": added, "constraints": [{"from": "drill.start", "to": "x.end"}]}}, **run)
    assert delta.events == ("x.start", "x.end")
    assert delta.activities[0].inputs == (("core", "drill@2"),)


def test_a_whole_plan_neither_revives_a_dropped_step_nor_undoes_its_bridge():
    steps = STEPS | {"uplink": {"takes": 4, "after": "pano"}}
    live = apply(written(steps), resolved("drop: pano", written(steps)))
    assert Constraint("drill.end", "uplink.start", 0) in live.constraints
    assert resolved(written(steps), live, gone={"pano"}) == Delta()
    with pytest.raises(InputError, match="'uplink' takes inputs from 'drill', which was skipped"):
        resolved(written(), gone={"drill"})


def test_a_step_that_is_long_over_can_be_followed_and_read():
    live = Plan(activities={"old": Activity("old")})
    delta = resolved("add: {activities: {x: {lasts: [1, 2], after: old, inputs: {v: old}}}}", live)
    assert delta.links == ()
    assert delta.constraints[1:] == (Constraint("old.end", "x.start", 0),)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ("ad: {}", "did you mean 'add'"),
        ("add: {jitter: 1}", "unknown key 'jitter'"),
        ("add: {activities: {pano: {takes: 1}}}", "already in the run"),
        ("add: {activities: {pano: {takes: 1}}}\n  drop: pano", "already in the run"),
        ("add: {activities: {lost: {takes: 1}}}", "uses a name once"),
        ("add: {activities: {drill@2: {takes: 1}}}", "kept for a retry"),
        ("add: {activities: {x: {takes: [2, 1]}}}", "above max"),
        ("add: {activities: {x: {takes: [1, now]}}}", "is a duration"),
        ("add: {activities: {x: {takes: 1, after: lost}}}", "skipped or cancelled"),
        ("add: {activities: {x: {takes: 1, after: pano}}}\n  drop: pano", "dropped by this same change"),
        ("add: {activities: {x: {takes: 1, after: {pano: [0, now]}}}}", "count from 'pano.end'"),
        ("add: {activities: {x: {takes: 1, inputs: {v: lamp}}}}", "'lamp' needs takes"),
        ("add: {agents: {rover: {delay: 9}}}", "with other settings"),
        ("add: {events: [pano.end]}", "already in the run"),
        ("add: {contingent: [{from: origin, to: lamp.end, min: 1, max: 2}]}", "already in the run"),
        ("add: {contingent: [{from: drive.end, to: x, min: 1, max: 2}]}", "report is delayed"),
        ("add: {constraints: [{from: origin, to: panno.end, max: 2}]}", "did you mean 'pano'"),
        ("add: {constraints: [{from: origin, to: pano, max: 2}]}", "did you mean 'pano.end'"),
        ("set: {panno: {takes: 1}}", "did you mean 'pano'"),
        ("set: {pano: {take: 1}}", "did you mean 'takes'"),
        ("set: {pano: {takes: null}}", "exactly one of"),
        ("set: {pano: {takes: [1, inf]}}", "needs a finite max"),
        ("set: {pano: {end_by: now + soon}}", "is not a time"),
        ("set: {lamp: {delay: 1}}", "no meaning with 'lasts'"),
        ("set: {drill: {delay: never}}", "needs a finite delay"),
        ("set: {drill: {lasts: 1}}", "'drill' needs takes"),
        ("set: {drive: {manual: Ready}}", "no meaning with manual"),
        ("drop: [drill]", "'uplink' takes inputs from 'drill'"),
        ("drop: [origin]", "cannot be dropped"),
        ("drop: [panno]", "did you mean 'pano'"),
    ],
)
def test_a_wrong_change_is_refused_with_its_line(edit, cause):
    with pytest.raises(InputError, match=cause) as raised:
        resolved(f"version: 1\nchange:\n  {edit}\n", gone={"lost"})
    assert raised.value.problems[0][:2] == ("change.yaml", 3)


def test_a_step_without_a_max_must_stay_manual():
    plan = PlanBuilder().activity("go", takes=(0, "inf"), manual="GO?").build()
    assert apply(plan, resolved("set: {go: {takes: [1, inf]}}", plan)).links[0].min_ns == 10**9
    with pytest.raises(InputError, match="needs a finite max"):
        resolved("set: {go: {manual: null}}", plan)


def test_a_change_is_not_a_plan(problems):
    assert "is a change to a run, not a plan" in problems(CHANGE.encode())[0].cause
