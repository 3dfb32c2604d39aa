"""A suspend, or a wall clock that is wrong, never cuts a gap short or leads to "met"."""

import time

import pytest

from dispatcher import SECOND, PlanBuilder, audit, records
from dispatcher.runtime.clocks.real_clock import RealClock
from tests.support.computer import UTC_NS, Computer
from tests.support.scripts import look
from tests.support.worlds import observe, play

HOUR = 3600 * SECOND
HEAT = PlanBuilder().activity("heat", lasts=(50, 60)).constraint("origin", "tick", min=20).build()


def set_clock(by_ns):
    def set_it(port):
        port.clock.error_ns += by_ns
        port.resume()  # any news makes it look

    return set_it


def crash_at_30(stage, *script):
    stage.kill(30, HEAT, *script, clock=Computer("first"))


def resume(stage, clock, *script):
    result, _, seen = stage.play(HEAT, *script, resume=True, clock=clock)
    return seen.dispatched()["heat.end"], next(
        each.status for each in result.verdicts if each.constraint.end == "heat.end"
    )


@pytest.mark.parametrize("error_ns", [HOUR, -HOUR, -UTC_NS])
def test_in_the_same_boot_the_wall_clock_does_not_count(stage, error_ns):
    crash_at_30(stage)
    assert resume(stage, Computer("first", UTC_NS + 35 * SECOND + error_ns, 35 * SECOND)) == (50, "met")


def test_a_clock_that_was_set_before_the_crash_is_gone_by_in_the_next_boot(stage):
    crash_at_30(stage, (25, set_clock(HOUR)))
    assert resume(stage, Computer("second", UTC_NS + 35 * SECOND + HOUR)) == (50, "met")


def test_a_clock_that_is_behind_the_trace_leaves_every_longest_undecided(stage):
    crash_at_30(stage)
    statuses = []
    assert resume(stage, Computer("second", 40 * SECOND), (25, look(statuses))) == (50, "undecidable")
    assert not statuses[0].guaranteed and "heat.end" in statuses[0].at_risk[0]


@pytest.mark.parametrize(("by", "verdict"), [(600, "undecidable"), (-10, "undecidable"), (3, "met")])
def test_a_clock_that_is_set_after_a_boot_was_wrong_at_the_resume(stage, by, verdict):
    crash_at_30(stage)
    assert resume(stage, Computer("second", UTC_NS + 35 * SECOND), (40, set_clock(by * SECOND))) == (50, verdict)


def test_a_report_that_is_read_after_a_suspend_may_have_come_at_any_time_in_it(tmp_path):
    plan = PlanBuilder().activity("glue", takes=(0, 900)).activity("press", lasts=1, after={"glue": (0, 5)}).build()
    script = (10, lambda port: port.clock.suspend(600)), (610, observe("glue.end"))
    result, _, seen = play(plan, *script, clock=Computer("first"), trace=tmp_path / "t")
    assert seen.of(records.Deaf) and result.outcome == "in doubt" and audit(tmp_path / "t") == result


def test_the_real_clock_counts_a_suspend(monkeypatch):
    clock, read = RealClock(), time.clock_gettime_ns
    before = clock.now_ns(), clock.suspended_ns()
    monkeypatch.setattr(time, "clock_gettime_ns", lambda which: read(which) + HOUR * (which == time.CLOCK_BOOTTIME))
    assert clock.now_ns() - before[0] >= HOUR and clock.suspended_ns() - before[1] > HOUR - SECOND
