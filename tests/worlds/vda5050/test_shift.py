"""The example, judged on what its vehicles really drove."""

import json
import subprocess
import sys
from collections import Counter
from itertools import pairwise

import pytest

import dispatcher
from tests.support.programs import program
from tests.support.shared import ROOT
from tests.worlds.vda5050.peer import node

VEHICLES = {"amber": 1, "blue": 2, "coral": 3}


def test_a_shift_outlives_a_restart_of_the_broker_and_a_kill_of_the_dispatcher(tmp_path):
    node(), program("mosquitto"), pytest.importorskip("paho.mqtt"), pytest.importorskip("ortools")
    command = sys.executable, ROOT / "examples/vda5050/shift.py", tmp_path
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as example:
        try:
            output, _ = example.communicate(timeout=180)
        finally:
            example.terminate()
    assert example.returncode == 0, output

    log = [json.loads(line) for line in (tmp_path / "vehicles.jsonl").read_text().splitlines()]
    orders = Counter(each["order"].partition(".")[2] for each in log if each["deed"] == "takes")
    assert orders == {f"{name}_{job}": 1 for name in VEHICLES for job in ("fetch", "deliver", "drop", "return")}
    for name, lane in VEHICLES.items():
        reached = [each["to"] for each in log if each["deed"] == "reaches" and each["vehicle"] == name]
        assert reached == [f"dock{lane}", f"lobby{lane}", "lift", f"rack{lane}", "lift", f"lobby{lane}"]

    side = {"leaves": "to", "reaches": "from"}  # a vehicle uses the lift from setting out for it until it is clear
    in_and_out = [each for each in log if each.get(side.get(each["deed"])) == "lift"]
    assert [each["deed"] for each in in_and_out] == ["leaves", "reaches"] * 6, "one user at a time"
    assert all(one["vehicle"] == other["vehicle"] for one, other in pairwise(in_and_out) if one["deed"] == "leaves")

    trace = tmp_path / "trace.jsonl"
    outages = [getattr(each, "reason", "") for each in dispatcher.Trace(trace)]
    assert "the dispatcher was down" in outages and any("the connection to the broker" in each for each in outages)
    result = dispatcher.audit(trace)
    assert result.ok and not result.faults and dispatcher.replay(trace).difference is None
    assert [result.values[f"{name}_feed"] for name in VEHICLES] == [f"a pallet is at dock {n}" for n in (1, 2, 3)]
