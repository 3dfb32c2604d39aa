"""The release's names, parameters, fields and flags. Later releases may add to them, and never take away."""

import json
import shutil
from itertools import takewhile

import pytest

import dispatcher
import sim
from dispatcher import SECOND, messages, records
from tests.released import SAMPLES, interface
from tests.released.program import Robots, run

RELEASED = json.loads((SAMPLES / "interface.json").read_text())
WAREHOUSE = SAMPLES / "plans/warehouse.yaml"
TOO_TIGHT = SAMPLES / "plans/warehouse-tight.yaml"


def assert_has(value, attributes):
    assert [name for name in attributes.split() if not hasattr(value, name)] == [], value


@pytest.mark.parametrize("package", [dispatcher, sim])
def test_names(package):
    names = RELEASED["names"][package.__name__]
    assert_has(package, names)
    assert set(names.split()) <= set(package.__all__)


@pytest.mark.parametrize("name", RELEASED["parameters"])
def test_parameters(name):
    def positional(parameters):
        return [each.partition("=")[0] for each in takewhile(lambda each: each[0] != "*", parameters)]

    then = RELEASED["parameters"][name].split()
    now = interface.parameters(name)
    assert positional(now)[: len(positional(then))] == positional(then)
    for parameter in set(then) - {"*"} - set(now):
        # It may gain a default, or spell out one that was None.
        assert any(each.startswith(parameter.removesuffix("=") + "=") for each in now), parameter
    assert {each for each in now if "=" not in each} <= {*then, "*", "**"}, "a new parameter needs a default"


def test_the_fields_of_records():
    seen = [record for path in (SAMPLES / "traces").iterdir() for record in dispatcher.Trace(path)]
    for name, fields in RELEASED["records"].items():
        assert_has(next(each for each in seen if isinstance(each, getattr(records, name))), fields)


def test_the_fields_of_messages():
    run(WAREHOUSE, world := Robots(), [[1, "cancel"]])
    for name, fields in RELEASED["messages"].items():
        assert_has(next(each for each in world.heard if isinstance(each, getattr(messages, name))), fields)
    assert_has(world, "confirms_delivery")
    assert isinstance(world.port, dispatcher.Port)
    assert_has(world.port, "plan clock run_id")


def test_the_attributes_of_plans_and_analyses():
    plan = dispatcher.load(WAREHOUSE)
    assert isinstance(plan, dispatcher.Plan) and not plan.source.warnings
    assert_has(plan, "name events links constraints activities agents jitter_ns")
    assert_has(plan.links[0], "start end min_ns max_ns")
    assert_has(plan.constraints[0], "start end min_ns max_ns")
    assert dispatcher.compile(plan).plan == plan
    assert SECOND == 10**9 and any(each.max_ns == dispatcher.INFINITY for each in plan.constraints)
    assert_has(dispatcher.explain(TOO_TIGHT), "bounds links shortfall_ns delay_to_blame timestamps_cure")
    assert_has(dispatcher.repair(TOO_TIGHT), "plan changes relaxed_ns cost cheapest overtakes")
    assert_has(dispatcher.margins(plan), "jitter_ns delay_ns finish_ns")


def test_errors(tmp_path):
    (tmp_path / "plan.yaml").write_text("version: 1\ndealy: 1\n")
    with pytest.raises(dispatcher.InputError) as wrong:
        dispatcher.load(tmp_path / "plan.yaml")
    with pytest.raises(dispatcher.NotControllable) as too_tight:
        dispatcher.compile(TOO_TIGHT)
    assert_has(wrong.value.problems[0], "file line cause")
    assert all(isinstance(each.value, dispatcher.DispatcherError) for each in (wrong, too_tight))


def test_the_attributes_of_results():
    result = dispatcher.Dispatcher(WAREHOUSE, sim.Simulator(), clock=dispatcher.VirtualClock()).rehearse()
    assert isinstance(result, dispatcher.Result)
    assert_has(result, "ok reason blame run end_ns faults trace_error times verdicts met broken undecidable")
    assert_has(result.times["fetch.end"], "earliest_ns latest_ns")
    assert_has(result.verdicts[0], "constraint status slack_ns")
    assert_has(dispatcher.Trace(SAMPLES / "traces/sim-finished.jsonl"), "header plan")
    summary = sim.Campaign(WAREHOUSE).run(3)
    assert_has(summary, "runs failed failures least_slack_ns broken buffered assumed buffered_ns assumed_ns")


def test_the_attributes_of_a_context():
    contexts = []

    async def wait(context):
        contexts.append(context)

    plan = dispatcher.PlanBuilder().activity("wait", takes=(0, 1)).build()
    assert run(plan, dispatcher.Actions({"wait": wait})).ok
    assert isinstance(contexts[0], dispatcher.Context)
    assert_has(contexts[0], "command port ending cancelled")


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(cli, command):
    done = cli(*command.split(), "--help")
    assert done.returncode == 0
    assert set(RELEASED["flags"][command].split(", ")) <= set(interface.flags(done.stdout))


@pytest.mark.parametrize("command", RELEASED["json"])
def test_exit_statuses_and_json_keys(cli, tmp_path, command):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    done = cli(*command.split(), "--json")
    is_of_a_failed_run = command == "trace audit traces/sim-aborted.jsonl"  # the release exited with 0 for it
    assert done.returncode == (1 if is_of_a_failed_run else RELEASED["json"][command]["status"]), done.stderr
    keys = interface.keys([json.loads(line) for line in done.stdout.splitlines()])
    assert set(RELEASED["json"][command]["keys"].split()) <= keys
