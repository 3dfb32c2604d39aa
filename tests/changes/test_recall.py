"""News of a step counts the same however much a busy run has done since."""

import pytest

from dispatcher import PlanBuilder, records
from tests.changes.stepping import short_memory
from tests.support.scripts import ack, cancels, change
from tests.support.worlds import fail

BUSY = (12, change({"add": {"events": [*"abcdef"]}})), (14, change({"add": {"events": ["g"]}}))


@pytest.fixture(autouse=True)
def soon_archived():
    with short_memory():
        yield


def diving(**sub):
    builder = PlanBuilder().agent("sub", delay=(20, 25), **sub).activity("lamp", agent="sub", lasts=(10, 15))
    return builder.activity("door", lasts=1, after={"lamp": (30, None)}).build()


@pytest.mark.parametrize("crash", [None, 20, 31], ids=["", "after a crash", "before a crash"])
def test_an_archived_step_that_failed_to_switch_off_is_a_fault_and_is_cancelled(stage, crash):
    script = *BUSY, (30, fail("lamp.end", "the relay is stuck")), (60, lambda port: port.cancel())
    options = {"stay_open": True, "on_fault": "hold"}
    if crash:
        result, world, _ = stage.play_across_a_crash(crash, diving(), *script, **options)
    else:
        result, world, _ = stage.play(diving(), *script, **options)
    assert '"recalled"' in stage.trace.read_text()
    assert [(each.event, each.kind) for each in result.faults] == [("lamp.end", "failed")] and not result.met
    assert "lamp.end" in world.events("cancel") and "door.start" not in world.events("dispatch")


def test_it_is_recalled_once_however_often_it_says_so(stage):
    script = *BUSY, (30, fail("lamp.end")), (30, fail("lamp.end")), (31, fail("lamp.end"))
    result, _, seen = stage.play(diving(), *script, stay_open=True, on_fault="skip")
    assert len(seen.of(records.Recalled)) == len(result.faults) == 1
    assert cancels(seen) == [("lamp.end", 30)] and result.skipped == ("door",)


def test_a_step_whose_end_is_still_to_be_answered_is_not_archived(stage):
    script = *BUSY, (22, ack("lamp.start", at=0)), (32, ack("lamp.end", at=10))
    result, _, seen = stage.play(diving(acks=True), *script, stay_open=True)
    assert result.ok and not seen.of((records.Rejected, records.Resent))
