"""Buffering, assumption, and the traps of dispatching."""

from itertools import pairwise

import pytest

from dispatcher import SECOND, PlanBuilder, compile
from dispatcher.executive.executive import Executive
from dispatcher.executive.facts import Facts
from dispatcher.executive.strategy.schedule import Schedule
from dispatcher.executive.terms import Terms
from dispatcher.trace.records import Assumed, Buffered, Dispatched, Fault, Ignored, Reported, Stopped
from tests.support.plans import pin, rehearse, survey


def test_an_early_report_is_buffered_until_the_shortest_duration_plus_the_longest_delay():
    result, seen = rehearse(survey(), {"surveyed": pin(1200, 3)})
    assert seen.of(Buffered) == [Buffered(1203 * SECOND, "surveyed", 1249 * SECOND)]
    assert seen.dispatched() == {"survey": 0, "follow": 1249}
    assert result.ok


def test_a_report_inside_the_window_counts_at_once():
    _, seen = rehearse(survey(), {"surveyed": pin(1500, 20)})
    assert seen.dispatched()["follow"] == 1520
    assert not seen.of((Buffered, Assumed))


def test_completion_is_assumed_at_the_timeout_and_the_late_report_changes_nothing():
    result, seen = rehearse(survey((10, 120)), {"surveyed": pin(1800, 49)})
    assert seen.timeline(Assumed, Dispatched, Reported, Ignored)[1:] == [
        (1803, "Assumed", "surveyed"),
        (1810, "Dispatched", "follow"),
        (1849, "Reported", "surveyed"),
        (1849, "Ignored", "surveyed"),
    ]
    assert result.ok and result.end_ns == 1849 * SECOND


def test_a_report_at_the_last_moment_is_not_overdue_but_a_nanosecond_more_is():
    assert rehearse(survey(), {"surveyed": pin(1800, 49)})[0].faults == ()
    result, _ = rehearse(survey(), {"surveyed": pin(1800, "49.000000002")})
    assert [fault.kind for fault in result.faults] == ["overdue"]
    assert (result.ok, result.blame) == (False, "world")


@pytest.mark.parametrize("delay", [3, 20, 49])
def test_a_timestamped_report_counts_from_its_stamp_whenever_it_arrives(delay):
    result, seen = rehearse(survey((60, 60), timestamped=True), {"surveyed": pin(1500, delay)})
    assert seen.dispatched()["follow"] == 1560
    assert result.ok


def test_a_confirmed_link_is_never_buffered_or_assumed():
    for duration, delay in ((1200, 3), (1800, 49)):
        _, seen = rehearse(survey(confirmed=True), {"surveyed": pin(duration, delay)})
        assert seen.dispatched()["follow"] == duration + delay
        assert not seen.of((Buffered, Assumed))


def test_a_link_that_never_reports_ends_the_run_when_it_is_surely_over():
    result, seen = rehearse(survey((0, 600), delay="never"), {"surveyed": {"duration": 1300}})
    assert seen.dispatched()["follow"] == 1800
    assert result.ok and result.end_ns == 1800 * SECOND


def test_a_report_that_tells_nothing_is_not_acted_on_but_must_still_come():
    plan = survey((0, 600), delay=(0, 700))
    assert rehearse(plan, {"surveyed": pin(1200, 0)})[1].dispatched()["follow"] == 1800
    assert rehearse(plan, {"surveyed": pin(1200, "inf")})[0].faults[0].kind == "overdue"


@pytest.mark.parametrize("takes", [(5, 10), (10, 10)], ids=["a window", "folded"])
def test_without_delay_nothing_is_assumed(takes):
    plan = PlanBuilder().link("a", "done", *takes).constraint("done", "next", min=0).build()
    result, seen = rehearse(plan, {"done": pin(10.5)}, tolerance=1)
    assert seen.dispatched()["next"] == 10.5
    assert result.ok and not seen.of(Assumed)


def test_an_event_tied_to_a_folded_links_start_does_not_wait_for_its_report():
    plan = PlanBuilder().link("a", "done", 0, 0).constraint("done", "b", min=0).constraint("a", "b", 0, 0).build()
    result, seen = rehearse(plan)
    assert result.ok and seen.dispatched() == {"a": 0, "b": 0}


def test_events_due_in_one_instant_go_in_precedence_order():
    builder, names = PlanBuilder(), [f"e{number}" for number in range(30)]
    for name in names:
        builder.event(name)
    for later, earlier in pairwise(names):
        builder.constraint(earlier, later, min=0)
    assert list(rehearse(builder.build())[1].dispatched()) == names[::-1]


def test_tied_events_go_out_together():
    builder = PlanBuilder().constraint("a", "b", 0, 0).constraint("b", "c", min=0).constraint("c", "a", min=0)
    _, seen = rehearse(builder.constraint("origin", "c", min=7).build())
    assert seen.dispatched() == {"a": 7, "b": 7, "c": 7}


def test_a_link_can_start_end_and_be_reported_in_one_instant():
    plan = PlanBuilder().link("a", "done", 0, 5).constraint("done", "next", 0, 0).build()
    result, seen = rehearse(plan, {"done": pin(0)})
    assert seen.timeline(Dispatched, Reported) == [
        (0, "Dispatched", "a"),
        (0, "Reported", "done"),
        (0, "Dispatched", "next"),
    ]
    assert result.ok


def test_a_chained_link_starts_with_the_report_and_no_command():
    plan = PlanBuilder().link("a", "b", 1, 4).link("b", "c", 2, 6).constraint("c", "d", 0, 0).build()
    result, seen = rehearse(plan, {"b": pin(3), "c": pin(5)})
    assert result.ok and seen.dispatched() == {"a": 0, "d": 8}


def test_a_wait_lapses_when_the_report_comes():
    plan = PlanBuilder().link("a", "done", 1, 10).constraint("prepare", "done", max=3).build()
    assert rehearse(plan, {"done": pin(2)})[1].dispatched()["prepare"] == 2
    assert rehearse(plan, {"done": pin(10)})[1].dispatched()["prepare"] == 7


def test_a_step_before_the_wake_time_does_nothing():
    compiled = compile(PlanBuilder().constraint("origin", "a", min=5).build())
    executive = Executive(Facts.at_origin(compiled.plan, Terms()), Schedule.begun(compiled))
    assert executive.step(0) == []
    assert executive.wake_ns == 5 * SECOND
    assert executive.step(5 * SECOND - 1) == []
    assert [type(each) for each in executive.step(5 * SECOND)] == [Dispatched, Stopped]
    assert executive.wake_ns is None


def test_a_report_that_comes_sooner_than_is_possible_is_flagged_and_held():
    result, seen = rehearse(survey((0, None)), {"surveyed": pin(100, 3)})
    assert [each.kind for each in seen.of(Fault)] == ["too_soon"]
    assert seen.dispatched()["follow"] == 1249
    assert result.ok


def test_a_plan_with_nothing_to_do_ends_at_once():
    result, _ = rehearse(PlanBuilder().build())
    assert result.ok and result.end_ns == 0
