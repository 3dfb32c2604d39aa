"""A real dispatcher is always a little late, and sometimes very late."""

from itertools import pairwise

from dispatcher import SECOND, PlanBuilder, VirtualClock
from tests.support.campaign import LateClock
from tests.support.plans import rehearse


def chain(length, *window):
    builder = PlanBuilder().constraint("origin", "e0", *window)
    for number in range(1, length):
        builder.constraint(f"e{number - 1}", f"e{number}", *window)
    return builder


def stalling(at, length):
    clock = VirtualClock()
    clock.call_at(int(at * SECOND), lambda: clock.advance(int(length * SECOND)))
    return {"clock": clock, "tolerance": "0.1"}


def test_lateness_does_not_add_up_where_there_is_no_slack():
    plan = chain(200, 1, 1).constraint("origin", "e199", max=200).build()
    result, seen = rehearse(plan, clock=LateClock(lambda: SECOND // 50), tolerance="0.1")
    assert result.ok and seen.dispatched()["e199"] == 200.02


def test_slack_absorbs_a_stall_and_the_gaps_stay_whole():
    result, seen = rehearse(chain(5, 1, 10).build(), **stalling(1.5, 4))
    assert result.ok
    assert list(seen.dispatched().values()) == [1, 5.5, 6.5, 7.5, 8.5]


def test_after_a_missed_deadline_there_is_no_burst():
    result, seen = rehearse(chain(6, 1, 1).build(), **stalling(1.5, 4))
    assert (result.ok, result.blame, len(result.broken)) == (False, "dispatcher", 1)
    assert all(later - earlier >= 0.9 for earlier, later in pairwise(seen.dispatched().values()))


def test_a_zero_width_link_under_late_dispatch():
    builder = PlanBuilder().link("a", "done", 5, 5, delay=2).constraint("done", "next", 0, 0)
    result, seen = rehearse(builder.build(), clock=LateClock(lambda: SECOND // 50), tolerance="0.1")
    assert result.ok and seen.dispatched()["next"] == 5.04
