"""The example, judged on what its vehicles really drove."""

import json
import subprocess
import sys
from collections import Counter
from itertools import groupby, pairwise

import pytest

import dispatcher
from tests.support.programs import program
from tests.support.shared import ROOT
from tests.worlds.vda5050.peer import node, python

LANES = {"flour": 0, "sugar": 1, "salt": 2, "yeast": 3}


def test_a_shift_outlives_a_jam_a_restart_of_the_broker_and_a_kill_of_the_dispatcher(tmp_path):
    node(), python(), program("mosquitto"), pytest.importorskip("paho.mqtt")
    command = sys.executable, ROOT / "examples/vda5050/shift.py", tmp_path
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as example:
        try:
            output, _ = example.communicate(timeout=180)
        finally:
            example.terminate()
    assert example.returncode == 0, output

    log = [json.loads(line) for line in (tmp_path / "vehicles.jsonl").read_text().splitlines()]
    result = dispatcher.audit(trace := tmp_path / "trace.jsonl")
    [jam] = result.faults
    assert jam.response == "retry" and "the pallet is askew" in jam.reason
    assert [each["vehicle"] for each in log if each["deed"] == "jams"] == ["coral"]
    drives, reached = {}, {}  # by vehicle, the job that it last took; and by job, where that went
    for each in log:
        if each["deed"] == "takes":
            drives[each["vehicle"]] = each["order"].split(".")[1].partition("_")[0]
        elif each["deed"] == "reaches":
            reached.setdefault((drives[each["vehicle"]], each["vehicle"]), []).append(each["to"])
    assert Counter(job for job, _ in reached) == dict.fromkeys(LANES, 1) and len(drives) == 3
    for (job, _), places in reached.items():
        dock, lobby, rack = (f"{place}{LANES[job]}" for place in ("dock", "lobby", "rack"))
        assert [place for place, _ in groupby(places)] == [dock, lobby, "lift", rack, "lift", lobby]
    orders = Counter(each["order"] for each in log if each["deed"] == "takes")
    assert list(orders.values()) == [1] * (4 * len(LANES) + 1), "each once, and the jammed one again"

    side = {"leaves": "to", "reaches": "from"}  # a vehicle uses the lift from setting out for it until it is clear
    in_and_out = [each for each in log if each.get(side.get(each["deed"])) == "lift"]
    assert [each["deed"] for each in in_and_out] == ["leaves", "reaches"] * 2 * len(LANES), "one user at a time"
    assert all(one["vehicle"] == other["vehicle"] for one, other in pairwise(in_and_out) if one["deed"] == "leaves")

    outages = [getattr(each, "reason", "") for each in dispatcher.Trace(trace)]
    assert "the dispatcher was down" in outages and any("the connection to the broker" in each for each in outages)
    assert result.ok and dispatcher.replay(trace).difference is None
    assert [result.values[f"{job}.feed"] for job in LANES] == [f"a pallet is at dock {n}" for n in LANES.values()]
