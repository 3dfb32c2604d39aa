"""What was recorded is applied, and only the rest is proved."""

from unittest.mock import patch

import pytest

from dispatcher import SECOND, PlanBuilder, Trace, VirtualClock, records
from dispatcher.console.board import Board
from dispatcher.executive.executive import Executive
from dispatcher.replan import proof
from dispatcher.trace.standing import status_of
from tests.support.scripts import change
from tests.support.worlds import play

PLAN = PlanBuilder().activity("rest", lasts=(60, 90)).build()


def resume(trace):
    return play(PLAN, trace=trace, resume=True, clock=VirtualClock(51 * SECOND))


def work_to(read, stage, changes):
    """How many proofs it takes, and how many steps of the executive."""
    stage.trace.unlink(missing_ok=True)
    script = [(1 + number, change({"add": {"events": [f"e{number}"]}})) for number in range(changes)]
    stage.kill(50, PLAN, *script)
    assert sum(isinstance(each, records.Amended) for each in Trace(stage.trace)) == changes
    with (
        patch.object(proof, "compile", wraps=proof.compile) as proofs,
        patch.object(Executive, "step", autospec=True, side_effect=Executive.step) as steps,
    ):
        read(stage.trace)
    return proofs.call_count, steps.call_count


@pytest.mark.parametrize("read", [resume, status_of, Board])
def test_a_long_history_takes_no_more_deciding_than_a_short_one(stage, read):
    proofs, steps = work_to(read, stage, 40)
    assert (proofs, steps) == work_to(read, stage, 1)
    assert (proofs > 0, steps > 0) == (read is not Board, read is resume)


def test_a_past_decision_stands_though_todays_rules_would_not_make_it(stage):
    plan = PlanBuilder().constraint("origin", "bell", min=5).constraint("bell", "door", min=60).build()
    stage.kill(50, plan)
    stage.trace.write_text(stage.trace.read_text().replace(f'_ns":{5 * SECOND},', f'_ns":{8 * SECOND},', 3))
    result, _, seen = play(plan, trace=stage.trace, resume=True, clock=VirtualClock(51 * SECOND))
    assert result.ok and seen.dispatched() == {"door": 68}
