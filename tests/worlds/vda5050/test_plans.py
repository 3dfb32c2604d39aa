"""Vehicles in plans and changes, and what is refused before a broker is needed."""

import asyncio
import json
from itertools import pairwise

import jsonschema
import pytest

import dispatcher
import sim
from dispatcher import Dispatcher, InputError, PlanBuilder, Vda5050, VirtualClock
from dispatcher.formats.schema import plan_schema
from dispatcher.ordering import search
from tests.support.shared import ROOT
from tests.worlds.vda5050.steps import AGV, plan_of, step, via, wait

URL = "vda5050://127.0.0.1/uagv"  # never connected to
HEAD = "version: 1\nagents:\n  agv: {delay: [0, 3], vda5050: {manufacturer: acme, serial: 007, version: 2.1}}\n"


def written(tmp_path, text):
    (tmp_path / "plan.yaml").write_text(text)
    return tmp_path / "plan.yaml"


def rehearsal(plan, **options):
    return Dispatcher(plan, sim.Simulator(1, **options), clock=VirtualClock())


def overlaps(result, names):
    spans = sorted((result.times[f"{each}.start"].earliest_ns, result.times[f"{each}.end"].latest_ns) for each in names)
    return [(one, other) for one, other in pairwise(spans) if other[0] < one[1]]


def test_a_vehicle_survives_every_form(tmp_path):
    steps = "activities:\n  a: {agent: agv, takes: [1, 2], uses: dock}\n  b: {agent: agv, takes: [1, 2], after: a}\n"
    plan = dispatcher.load(written(tmp_path, HEAD + steps))
    vehicle = plan.agents["agv"].vda5050
    assert (vehicle.manufacturer, vehicle.serial, vehicle.version) == ("acme", "007", "2.1.0")
    dispatcher.save(plan, tmp_path / "core.json")
    dispatcher.save(plan, tmp_path / "core.yaml")
    dispatcher.compile(plan).save(tmp_path / "compiled.json")
    saved = [dispatcher.load(tmp_path / each) for each in ("core.json", "core.yaml", "compiled.json")]
    assert saved == [plan, plan, dispatcher.compile(plan).plan]
    schema = plan_schema()
    jsonschema.validate(json.loads((tmp_path / "core.json").read_text()), schema)
    assert not jsonschema.Draft202012Validator(schema).is_valid(
        {"version": 1, "agents": {"agv": {"vda5050": AGV | {"version": "3.0.0"}}}}
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{manufacturer: a, serial: b, version: 3.0.0}}", "version '3.0.0' is not supported: only 2.0 and 2.1"),
        ("{manufacturer: a, serial: b, version: 1.1}}", "version '1.1' is not supported"),
        ("{manufacturer: a, serial: b, version: 2.10}}", "version '2.10' is not supported"),
        ("{manufacturer: a/b, serial: b}}", "'a/b' cannot stand in an MQTT topic, as it holds '/'"),
        ('{manufacturer: "a\\0", serial: b}}', "cannot stand in an MQTT topic"),
        ("{manufacturer: a, serial: '+'}}", "cannot stand in an MQTT topic"),
        ("{manufacturer: a, serial: b c}}", "'b c' is no serial number"),
        ("{manufacturer: a, serialNumber: b}}", "the key 'serial' is missing"),
        ("true}", "expected a mapping"),
        ("{manufacturer: acme, serial: '007'}}", "'agv' is this same vehicle"),
        ("{manufacturer: a, serial: b}}\nresources: {other: 2}", "one step at a time"),
    ],
)
def test_a_wrong_vehicle_is_refused_with_its_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=r"plan\.yaml:[45]: ") as caught:
        dispatcher.load(written(tmp_path, f"{HEAD}  other: {{vda5050: {text}\n"))
    assert cause in str(caught.value)


def test_steps_that_the_plan_puts_in_order_need_no_solver_and_get_no_warning(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(search, "is_available", lambda: False)
    steps = (
        "c: {agent: agv, takes: [1, 2], after: load}",
        "load: {lasts: 1, after: a}",
        "a: {agent: agv, takes: [1, 9]}",
    )
    plan = written(tmp_path, HEAD + "activities:\n" + "".join(f"  {each}\n" for each in steps))
    for command in ("check", "simulate"):
        done = cli(command, plan)
        assert (done.returncode, done.stderr) == (0, "")


def test_nor_do_their_retries_or_a_step_that_is_put_between_them(monkeypatch):
    monkeypatch.setattr(search, "find_order", lambda *_, **__: pytest.fail("there was nothing to choose"))
    plan = plan_of(a=step(via("A"), takes=10, retry=1), c=step(via("A"), takes=10, after="a"))
    run = rehearsal(plan, scenario={"a": {"duration": 10, "fail": "jammed"}})
    between = {"add": {"activities": {"b": step(via("A"), takes=10, after="a")}}, "set": {"c": {"after": "b"}}}
    run.clock.call_at(dispatcher.SECOND, lambda: run.propose(between))
    result = run.rehearse()
    assert result.ok and not overlaps(result, ["a@2", "b", "c"])


@pytest.mark.parametrize(("after", "stay_open", "loads"), [([], False, 1), ("a", True, 1), ("a", False, 0)])
async def test_the_solver_is_loaded_before_the_origin_if_the_run_may_need_it(monkeypatch, after, stay_open, loads):
    pytest.importorskip("ortools")
    plan = plan_of(a=step(via("A"), takes=1), b=step(via("A"), takes=1, after=after))
    run = Dispatcher(plan, sim.Simulator(1), clock=VirtualClock(), stay_open=stay_open)
    loaded = []
    monkeypatch.setattr(search, "load", lambda: loaded.append(run.clock.now_ns()))
    run.clock.call_at(dispatcher.SECOND, lambda: run.tell("close"))
    assert (await run.run()).ok and loaded == [0] * loads


def test_the_audit_and_why_name_the_vehicle_and_tell_a_handover_from_an_after(cli, tmp_path):
    plan, trace = plan_of(a=step(via("A"), takes=(1, 9)), b=step(via("A"), after="a")), tmp_path / "trace.jsonl"
    Dispatcher(plan, sim.Simulator(1), clock=VirtualClock(), trace=trace).rehearse()
    audit = cli("trace", "audit", trace).stdout
    assert audit.count("at least 0 s") == audit.count("handover of agv") == 1
    assert "agv had one step at a time" in audit
    assert "It waited for agv: a had it until a.end." in cli("trace", "why", trace, "b").stdout


def test_the_verdict_counts_the_wait_for_a_vehicles_report():
    def plan(**agent):
        first, second = {"agent": "agv", "takes": (1, 10)}, {"agent": "agv", "takes": 1, "after": "a", "end_by": 12}
        builder = PlanBuilder().agent("agv", delay=(0, 5), **agent)
        return builder.activity("a", **first).activity("b", **second).build()

    assert dispatcher.check(plan()), "b may go when a must be over"
    assert not dispatcher.check(plan(vda5050=AGV))


def test_steps_that_could_overlap_are_ordered():
    pytest.importorskip("ortools")
    plan = plan_of(**{name: step(via("A"), takes=(1, 9)) for name in "abc"})
    assert dispatcher.check(plan)
    result = rehearsal(plan).rehearse()
    assert result.ok and not overlaps(result, "abc")
    with pytest.raises(dispatcher.NoOrder, match="no controllable order of 'agv'"):
        dispatcher.compile(plan_of(a=step(via("A"), takes=5, end_by=6), b=step(via("A"), takes=5, end_by=6)))


def test_other_uses_without_a_capacity_have_one_unit(tmp_path):
    steps = "activities:\n  a: {agent: agv, takes: [1, 2], uses: dock}\n  b: {takes: [1, 2], uses: dock}\n"
    assert dispatcher.margins(written(tmp_path, HEAD + steps), []).finish_ns >= 4 * dispatcher.SECOND


def test_a_vehicle_is_held_as_any_member_is(tmp_path):
    steps = "activities:\n  a: {agent: agv, takes: 1}\n  b: {agent: agv, takes: 1, after: {a: [5, 9]}}\n"
    steps += "  c: {agent: agv, takes: 1, start_after: 1}\n"
    plan = dispatcher.load(written(tmp_path, HEAD + steps + "holds: [{resource: agv, from: a, to: b}]\n"))
    times = rehearsal(plan).rehearse().times
    assert not times["a.start"] < times["c.start"] < times["b.end"]
    dispatcher.save(plan, tmp_path / "core.json")
    assert dispatcher.load(tmp_path / "core.json") == plan


def test_changes_keep_each_vehicle_to_one_order(tmp_path):
    plan = plan_of(a=step(via("A"), takes=10), b=step(via("A"), takes=10, after="a"))
    run = Dispatcher(plan, sim.Simulator(1), clock=VirtualClock(), trace=tmp_path / "trace.jsonl")
    other = {"agents": {"other": {"vda5050": AGV | {"serial": "8"}}}}
    changes = [
        {"add": {"activities": {"c": step(via("A"), takes=10)}}},
        {"add": {"activities": {"late": step(via("A"), takes=10, end_by=15)}}},
        {"add": other | {"activities": {"d": step(via("A"), takes=30, agent="other")}}},
        {"set": {"b": {"agent": "other"}}},
    ]
    answers = []
    run.clock.call_at(dispatcher.SECOND, lambda: answers.extend(map(run.propose, changes)))
    result = run.rehearse()
    assert [each.result().ok for each in answers] == [True, False, True, True]
    assert result.ok and not overlaps(result, "ac") and not overlaps(result, "bd")
    assert run.plan.activities["b"].uses == ("other",)
    assert dispatcher.replay(tmp_path / "trace.jsonl").difference is None


@pytest.mark.parametrize("policy", ["skip", "continue"])
def test_a_failed_step_does_not_keep_its_vehicle(policy):
    plan = plan_of(a=step(via("A"), on_fault=policy), b=step(via("A"), after="a"))
    result = rehearsal(plan, scenario={"a": {"duration": 1, "fail": "jammed"}}).rehearse()
    assert [each.response for each in result.faults] == [policy]
    stays = plan_of(a=step(via("A"), on_fault=policy), b=step(via("A"), start_after=100))
    pytest.importorskip("ortools")
    result = rehearsal(stays, scenario={"a": {"duration": 1, "fail": "jammed"}}).rehearse()
    assert [each.response for each in result.faults] == [policy] and "b.end" in result.times


NODE = "{node: A, x: 0, y: 0"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("takes: 1, action: drive", "'go': action: expected a mapping"),
        ("takes: 1", "'go' needs an action"),
        ("takes: 1, action: {map: m}", "exactly one of route, and actions"),
        ("takes: 1, action: {map: m, route: []}", "action.route: is empty"),
        ("takes: 1, action: {map: m, rout: []}", "did you mean 'route'"),
        ("takes: 1, action: {map: m, route: A}", "action.route: expected a list"),
        ("takes: 1, action: {map: m, route: [{x: 0, y: 0}]}", "route[0]: the key 'node' is missing"),
        ("takes: 1, action: {map: m, route: [{node: A, x: 0}]}", "needs both x and y"),
        ("takes: 1, action: {map: m, route: [{node: A, x: .nan, y: 0}]}", "x: expected a number of metres"),
        ("takes: 1, action: {map: m, route: [{node: A, x: true, y: 0}]}", "x: expected a number of metres"),
        (f"takes: 1, action: {{route: [{NODE}}}]}}", "a position needs a map"),
        (f"takes: 1, action: {{map: m, route: [{NODE}, theta: 90}}]}}", "radians from -pi to pi, not '90'"),
        (f"takes: 1, action: {{map: m, route: [{NODE}}}, {NODE}}}]}}", "route[1]: 'A' follows itself"),
        ("takes: 1, action: {actions: [{stationType: floor}]}", "actions[0]: expected an action with its type"),
        ("takes: 1, action: {actions: [{actionType: pick}]}", "write 'type'"),
        ("takes: 1, action: {actions: [{type: pick, loadId: null}]}", "'loadId' has no value"),
        ("takes: 1, action: {actions: [{type: pick, blockingType: firm}]}", "must be HARD, SOFT or NONE"),
        (f"lasts: 1, action: {{map: m, route: [{NODE}}}]}}", "'go' has a route, so it needs takes"),
    ],
)
def test_a_step_that_no_vehicle_could_do_is_refused_before_the_start(tmp_path, keys, cause):
    plan = written(tmp_path, f"{HEAD}activities:\n  go: {{agent: agv, {keys}}}\n")
    with pytest.raises(InputError, match=r"plan\.yaml:5: ") as caught:
        Dispatcher(plan, Vda5050(URL))
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("  arm: {}\nactivities:\n  go: {agent: arm, takes: 1}", "its agent 'arm' is no vehicle: add 'vda5050"),
        ("activities:\n  go: {takes: 1}", "'go' has no agent"),
        ("contingent: [{from: origin, to: rain, min: 1, max: 2}]", "no vehicle reports 'rain'"),
    ],
)
def test_so_is_work_that_is_not_for_a_vehicle(cli, tmp_path, rest, cause):
    done = cli("run", written(tmp_path, f"{HEAD}{rest}\n"), "--world", URL)
    assert done.returncode == 2 and cause in done.stderr


def test_the_sample_of_this_format_still_runs():
    assert Dispatcher(ROOT / "tests/samples/plan-v1-vehicles.yaml", Vda5050(URL)).plan.resources == {"agv": 1}


def test_waits_and_people_need_no_order():
    waits = {"park": {"agent": "agv", "lasts": 1}, "pause": {"lasts": 1}, "ask": {"takes": (0, 9), "manual": "GO?"}}
    beep = {"agent": "agv", "lasts": 1, "after": "park", "action": {"actions": [wait(9)]}}
    assert Dispatcher(plan_of(**waits, beep=beep), Vda5050(URL)).plan.activities.keys() == {*waits, "beep"}


@pytest.mark.parametrize("url", ["vda5050://", "vda5050://h:x", "vda5050://h/a+b", "vda5050://h/a//b", "mqtt://h"])
def test_a_wrong_address_is_refused(url):
    with pytest.raises(InputError):
        Vda5050(url)


def test_each_member_of_a_pool_must_be_a_vehicle():
    builder = PlanBuilder().agent("agv", vda5050=AGV).agent("cart").pool("fleet", ["agv", "cart"])
    plan = builder.activity("go", **step(via("A", "B"), agent="fleet")).build()
    with pytest.raises(InputError, match="'go': its agent 'cart' is no vehicle"):
        asyncio.run(Dispatcher(plan, Vda5050(URL)).run())
