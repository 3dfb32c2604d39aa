"""What commands, `why`, the audit and the other views say of resources."""

import asyncio
import json
from pathlib import Path

import pytest

from dispatcher import SECOND, Actions, Dispatcher, VirtualClock, explain, load, messages, records, why
from dispatcher.model.delta import Delta
from dispatcher.model.parts import Activity, Constraint
from dispatcher.trace.narration import narrate
from dispatcher.worlds import protocol
from sim import Simulator, simulate
from tests.support.shared import ROOT

LIFTS = """
version: 1
resources: {lift: 2}
activities:
  a: {takes: [5, 9], delay: [0, 2], uses: lift, units: {lift: 2}}
  b: {takes: [5, 9], uses: lift, units: {lift: 2}}
  c: {takes: [5, 9], uses: lift, units: {lift: 1}, start_after: 1}
constraints:
  - {from: a.end, to: b.start, min: 0, fixed: true, resource: lift}
"""


@pytest.fixture
def lifts(tmp_path):
    (tmp_path / "lifts.yaml").write_text(LIFTS)
    return tmp_path / "lifts.yaml"


def traced(plan, **scenario):
    simulate(plan, Simulator(1, scenario), trace=plan.with_name("run.jsonl"))
    return plan.with_name("run.jsonl")


def test_commands_say_which_unit():
    sent = {}

    class Listener(Simulator):
        def send(self, message):
            if isinstance(message, messages.Dispatch):
                sent[message.event] = protocol.encode(message)
                assert protocol.decode(sent[message.event]).units == message.units
            super().send(message)

    assert simulate(ROOT / "tests/samples/plan-v1-resources.yaml", Listener()).ok
    assert {event: json.loads(line)["units"] for event, line in sent.items()} == {
        "load.start": {"arm": 1, "reader": 2},
        "unload.start": {"arm": 1, "reader": 2},
        "wipe.start": {"arm": 1},
        "wipe.end": {"arm": 1},
    }
    sent.clear()
    simulate(ROOT / "configs/warehouse.yaml", Listener())
    assert sent and not any("units" in json.loads(line) for line in sent.values())


def test_a_resumed_run_repeats_the_units(lifts):
    trace, repeated = traced(lifts), {}
    lines = trace.read_text().splitlines(keepends=True)
    last = next(at for at, line in enumerate(lines) if '"dispatched"' in line and "c.start" in line)
    trace.write_text("".join(lines[: last + 1]))

    class Listener(Simulator):
        def send(self, message):
            if isinstance(message, messages.Dispatch) and message.repeat:
                repeated[message.activity] = message.units
            super().send(message)

    clock = VirtualClock(json.loads(lines[1])["origin_utc_ns"] + 2 * SECOND)
    Dispatcher(lifts, Listener(1), clock=clock, trace=trace, resume=True).rehearse()
    assert repeated == {"a": {"lift": 2}, "c": {"lift": 1}}


def test_an_action_is_told_its_unit(lifts):
    clock, units = VirtualClock(), {}

    async def ride(context):
        units[context.command.activity] = context.units
        await clock.sleep(6)

    assert asyncio.run(Dispatcher(lifts, Actions(dict.fromkeys("abc", ride)), clock=clock).run()).ok
    assert units == {"a": {"lift": 2}, "b": {"lift": 2}, "c": {"lift": 1}}


def test_why_names_the_unit_and_who_had_it(lifts):
    trace = traced(lifts)
    first, second, *_ = why(trace, "b")
    assert "It waited for the lift: a had unit 2 until a.end." in first.lines and second.event == "a.end"
    assert why(trace, "c")[0].lines[2:] == ["It had unit 1 of the lift."]


def test_why_names_a_failure_that_keeps_the_unit(lifts):
    trace = traced(lifts, a={"fail": "jammed"})
    assert "It was waiting for the lift: a still had unit 2." in why(trace, "b")[0].lines


def test_why_names_an_operator_who_frees_the_unit(lifts):
    lifts.write_text(
        LIFTS.replace("{lift: 2}", "{lift: 1}").replace(", uses: lift, units: {lift: 1}, start_after: 1", "")
    )
    clock, world = VirtualClock(), Simulator(1, {"a": {"fail": "jammed"}})
    clock.call_at(30 * SECOND, lambda: world.port.tell("skip", "a", "ann"))
    result = simulate(lifts, world, clock=clock, on_fault="hold", trace=lifts.with_name("run.jsonl"))
    assert [each.status for each in result.capacities] == ["met"]
    assert why(lifts.with_name("run.jsonl"), "b")[0].lines[1:] == [
        "It waited for a decision on the failure of a until 30 s, when the plan changed: skip of a by ann.",
        "It waited for the lift: a had unit 1 until it was freed at 30 s.",
        "It had unit 1 of the lift.",
    ]


def test_a_conflict_names_the_resource(lifts):
    lifts.write_text(LIFTS.replace("b: {", "b: {end_by: 12, "))
    assert "b.start must wait for the lift until a.end frees it" in str(explain(load(lifts)))


def test_an_exceeded_capacity_breaks_the_run(cli, lifts):
    trace = traced(lifts)
    assert cli("trace", "audit", trace).returncode == 0
    # As if a lift had been taken out of service, and the run had gone on as before.
    lines = trace.read_text().splitlines()
    fewer = {"type": "amended", "t_ns": 1, "revision": 1, "cause": "change", "delta": {"resources": [["lift", 1]]}}
    Path("fewer.jsonl").write_text("\n".join([*lines[:2], json.dumps(fewer), *lines[2:], ""]))
    text, as_json = cli("trace", "audit", "fewer.jsonl"), cli("trace", "audit", "fewer.jsonl", "--json")
    assert (text.returncode, as_json.returncode) == (1, 1)
    assert "0 broken" in text.stdout and "FAILED" in text.stdout
    assert "the lift had 2 users at 1 s, above its capacity of 1 (a, c)" in text.stdout
    result = json.loads(as_json.stdout)
    assert not result["ok"]
    assert result["resources"] == {
        "lift": {"status": "broken", "capacity": 1, "t": 1, "users": ["a", "c"], "unit": None}
    }


def test_a_new_order_is_told_briefly():
    handover = Constraint("c.end", "b.start", 0, resource="lift")
    delta = Delta(activities=(Activity("b", uses=("lift",), units=(("lift", 1),)),), constraints=(handover,))
    assert narrate(records.Amended(SECOND, 0, "reorder", delta)) == ("reordered", "a new order for lift")
    assert narrate(records.Amended(SECOND, 1, "change", delta)) == ("amended", "revision 1 updates b; reorders lift")
