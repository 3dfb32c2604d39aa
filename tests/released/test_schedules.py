"""The same plan in the same world gets the schedule that the release gave it.

`rescheduled.jsonl` pins the cases that changed on purpose, by their line in the sample. Each has its kind:

- tie: the commands of one instant go in the order that the plan states.
- chain: an abort also cancels a link that can begin without a command.
- pause: a pause holds no stop.
- failure: what follows a failure that the run goes on from is timed by a new proof, and the failure gets no remark.
- overrun, stall: what follows a late report or a late command is timed by a new proof. In one case, that keeps a
  constraint which the release broke.
"""

import json
from pathlib import Path

import pytest

from dispatcher import check, compile, load
from tests.released import SAMPLES, outcomes
from tests.released.program import rehearse

CASES = [json.loads(line) for line in (SAMPLES / "schedules.jsonl").read_text().splitlines()]
RESCHEDULED = [json.loads(line) for line in Path(__file__).with_name("rescheduled.jsonl").read_text().splitlines()]
PLANS = sorted({case["plan"] for case in CASES})


def as_of_today(line, case):
    new = next((each for each in RESCHEDULED if each["line"] == line), case)
    audit = case["audit"] | {"verdicts": new.get("verdicts", case["audit"]["verdicts"])}
    return case | {"schedule": new["schedule"], "audit": audit}


def assert_released_schedules(plan, name):
    cases = [as_of_today(line, case) for line, case in enumerate(CASES, 1) if case["plan"].partition(".")[0] == name]
    assert cases
    for case in cases:
        result, seen = rehearse(plan, case)
        assert outcomes.schedule(seen) == case["schedule"], case
        outcomes.assert_same_audit(result, case["audit"])


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_is_scheduled_as_it_was(name):
    path = SAMPLES / "plans" / name
    assert_released_schedules(compile(path), path.stem)


@pytest.mark.parametrize("path", sorted((SAMPLES / "compiled").iterdir()), ids=lambda path: path.stem)
def test_a_plan_that_the_release_compiled_is_scheduled_as_it_was(path):
    assert check(load(path))
    assert_released_schedules(path, path.stem)


def test_only_a_run_in_trouble_gets_other_times():
    for new in RESCHEDULED:
        case = CASES[new["line"] - 1]
        assert new["plan"] == case["plan"] and new["schedule"] != case["schedule"]
        if new["kind"] == "tie":
            assert sorted(new["schedule"]) == sorted(case["schedule"])
        elif new["kind"] == "chain":
            added = [each for each in new["schedule"] if each not in case["schedule"]]
            assert [each for each in new["schedule"] if each not in added] == case["schedule"]
            assert all("Cancelled" in each for each in added)
        elif case["script"]:
            assert new["kind"] == case["script"][0][1]
        else:
            (trouble,) = case["simulator"]["scenario"].values()
            assert case["options"]["on_fault"] == "continue"
            assert new["kind"] == ("failure" if "fail" in trouble else "overrun")


def test_a_plan_that_was_refused_still_is():
    assert not check(SAMPLES / "plans/warehouse-tight.yaml")
