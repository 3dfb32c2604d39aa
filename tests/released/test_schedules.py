"""The same plan in the same world gets the schedule that the release gave it."""

import json

import pytest

from dispatcher import check, compile, load
from tests.released import SAMPLES, outcomes
from tests.released.program import rehearse

CASES = [json.loads(line) for line in (SAMPLES / "schedules.jsonl").read_text().splitlines()]
PLANS = sorted({case["plan"] for case in CASES})


def assert_released_schedules(plan, name):
    cases = [case for case in CASES if case["plan"].partition(".")[0] == name]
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


def test_a_plan_that_was_refused_still_is():
    assert not check(SAMPLES / "plans/warehouse-tight.yaml")
