from datetime import UTC, datetime

import pytest

from dispatcher import SECOND, InputError, PlanBuilder, VirtualClock, records, replay
from tests.support.worlds import fail, observe, play


def plan(**fetch):
    """`belt` starts on the assumed completion at 20 s; `wrap` would follow at 50 s, and `log` after the belt."""
    builder = PlanBuilder().activity("fetch", takes=(10, 20), delay=(0, 5), **fetch)
    builder.activity("belt", lasts=30, after="fetch").activity("wrap", lasts=1, after={"fetch": (30, None)})
    return builder.activity("other", lasts=1, start_after=40).build()


def test_continue_holds_the_successors_and_names_those_that_went():
    result, _, seen = play(plan(), (70, observe("fetch.end")), on_fault="continue")
    (fault,) = result.faults
    assert (fault.went, set(fault.held)) == (("belt.start",), {"belt.end", "wrap.start"})
    times = seen.dispatched()
    assert (times["other.start"], times["wrap.start"]) == (40, 100)
    belt_end = next(each for each in seen.of(records.Dispatched) if each.event == "belt.end")
    assert (belt_end.t_ns, belt_end.reason) == (50 * SECOND, "limit")  # no hold keeps it on past its longest
    assert result.blame == "world" and {each.constraint.end for each in result.broken} >= {"belt.start"}


@pytest.mark.parametrize(
    ("own", "run", "ends"), [({}, {}, 85.1), ({}, {"patience": 5}, 30.1), ({"patience": 2}, {"patience": 5}, 27.1)]
)
def test_continue_aborts_after_the_patience(own, run, ends):
    result, world, _ = play(plan(**own), on_fault="continue", **run)
    assert result.end_ns == pytest.approx(ends * SECOND, abs=2) and "patience" in result.reason
    belt_is_over = ends > 50
    assert ("belt.end" in world.events("dispatch")) == belt_is_over
    assert world.events("cancel") == (["fetch.end"] if belt_is_over else ["belt.end", "fetch.end"])


def test_continue_goes_on_after_a_failure_as_if_it_had_ended():
    result, _, seen = play(plan(), (17, fail("fetch.end")), on_fault="continue")
    assert result.outcome == "failed" and seen.dispatched()["belt.start"] == 17
    assert [each.constraint.end for each in result.undecidable] == ["belt.start", "wrap.start"]


def test_an_activitys_policy_comes_before_the_runs():
    assert "aborted" not in play(plan(on_fault="continue"), (17, fail("fetch.end")))[0].reason
    assert "aborted" in play(plan(on_fault="abort"), (17, fail("fetch.end")), on_fault="continue")[0].reason


@pytest.mark.parametrize(
    ("policy", "goes_on"),
    [
        (lambda fault: "continue" if "minor" in fault.reason else "abort", True),
        (lambda fault: 1 / 0, False),
        (print, False),
    ],
    ids=["decides", "raises", "answers nothing"],
)
def test_a_python_policy_decides_and_its_run_replays(tmp_path, policy, goes_on):
    result, _, _ = play(plan(), (17, fail("fetch.end", "minor")), on_fault=policy, trace=tmp_path / "t")
    assert ("aborted" not in result.reason) == goes_on and replay(tmp_path / "t").difference is None


def test_a_fault_is_on_record_before_the_policy_answers(stage):
    result, _, seen = stage.play(plan(), (17, fail("fetch.end")), on_fault=lambda fault: "continue")
    told = [(type(each), each.response) for each in seen.of((records.Fault, records.Decided))]
    assert told == [(records.Fault, "ask"), (records.Decided, "continue"), (records.Fault, "continue")]
    assert [each.response for each in result.faults] == ["continue"]


def test_without_the_truth_a_constraint_is_met_broken_or_undecidable():
    builder = PlanBuilder().link("a", "done", 10, 30, delay=(0, 10)).constraint("done", "b", 0, 12)
    for resumed, status in ((22, "met"), (30, "undecidable"), (40, "broken")):
        script = (5, {"type": "pause"}), (22, observe("done")), (resumed, {"type": "resume"})
        assert [each.status for each in play(builder.build(), *script)[0].verdicts] == [status]


@pytest.mark.parametrize("at", [12.5, "12.5", "1970-01-01T00:00:12.5Z", "1970-01-01T01:00:12.500+01:00"])
def test_a_timestamp_is_seconds_or_a_utc_time(at):
    stamped = PlanBuilder().link("a", "done", 10, 30, delay=(0, 10), timestamped=True).constraint("done", "b", 10, 10)
    result, _, seen = play(stamped.build(), (15, observe("done", at=at)))
    assert result.ok and not result.faults and seen.dispatched()["b"] == 22.5


@pytest.mark.parametrize("stamp", [{}, {"at": 500}, {"at": -3}])
def test_a_missing_or_impossible_timestamp_is_flagged(stamp):
    stamped = PlanBuilder().link("a", "done", 10, 30, delay=(0, 10), timestamped=True).constraint("done", "b", min=10)
    result, _, seen = play(stamped.build(), (15, observe("done", **stamp)))
    assert [each.kind for each in result.faults] == ["bad_timestamp"]
    assert seen.dispatched()["b"] == 25


@pytest.mark.parametrize("start_at", [datetime(1970, 1, 1, 0, 1, tzinfo=UTC), "1970-01-01T00:01:00Z", "+1 min"])
def test_start_at_sets_the_origin(start_at):
    clock = VirtualClock()
    result, world, _ = play(PlanBuilder().constraint("origin", "a", 5, 5).build(), start_at=start_at, clock=clock)
    assert result.ok and world.heard[0]["origin"] == "1970-01-01T00:01:00.000000Z"
    assert clock.utc_ns() == 65 * SECOND


def test_a_start_time_that_has_passed_is_refused():
    with pytest.raises(InputError, match="has passed"):
        play(plan(), start_at="1970-01-01T00:00:01Z", clock=VirtualClock(2 * SECOND))


@pytest.mark.parametrize(
    "line",
    [
        b"not json",
        b"[1]",
        b"\xff\xfe",
        b'{"type": "observe"}',
        b'{"type": "observe", "event": ["fetch.end"]}',
        b'{"type": "observe", "event": ""}',
        b'{"type": "observe", "event": "nowhere"}',
        b'{"type": "observe", "event": "\\ud800"}',
        b'{"type": "launch"}',
        b'{"type": "cancel", "run": "earlier"}',
        b'{"type": "observe", "event": "fetch.end", "at": "noon"}',
        b'{"type": "observe", "event": "fetch.end", "at": 1e999999999}',
        b'{"type": "observe", "event": "fetch.end", "at": true}',
        b'{"type": "fail", "event": "fetch.end", "reason": ' + b"[" * 100_000,
        b'{"type": "cancel", "x": "' + b"x" * 2**20 + b'"}',
    ],
    ids=lambda line: repr(line[-30:]),
)
def test_a_malformed_message_is_traced_and_changes_nothing(line):
    good = (18, observe("fetch.end", at=16, battery=0.4))
    result, _, seen = play(plan(timestamped=True), (16, line), good)
    assert len(seen.of(records.Rejected)) == 1
    assert result.ok and seen.dispatched() == play(plan(timestamped=True), good)[2].dispatched()


def test_a_timestamp_may_be_a_unix_time():
    stamped = PlanBuilder().link("a", "done", 10, 30, delay=(0, 10), timestamped=True).constraint("done", "b", 10, 10)
    clock = VirtualClock(1_800_000_000 * SECOND)
    result, _, seen = play(stamped.build(), (15, observe("done", at=1_800_000_012.5)), clock=clock)
    assert result.ok and not result.faults and seen.dispatched()["b"] == 22.5


def test_a_report_that_its_stamp_shows_to_be_late_is_the_worlds_fault():
    stamped = PlanBuilder().link("a", "done", 0, 30, delay=(0, 1), timestamped=True).constraint("done", "b", 0, 2)
    result, _, _ = play(stamped.build(), (15, observe("done", at=5)))
    assert (len(result.broken), result.blame) == (1, "world")


def test_an_exception_will_do_as_a_reason():
    assert "jammed" in play(plan(), (3, lambda port: port.fail("fetch.end", OSError("jammed"))))[0].reason


@pytest.mark.parametrize(("may_be_done", "starts"), [(False, ["dose.start", "dose@2.start"]), (True, ["dose.start"])])
def test_a_step_that_may_have_been_done_is_not_retried(tmp_path, may_be_done, starts):
    plan = PlanBuilder().activity("dose", takes=(0, 9), retry=1).build()
    forget = (1, lambda port: port.fail("dose.end", "forgotten", may_be_done=may_be_done))
    _, world, _ = play(plan, forget, trace=tmp_path / "run.jsonl")
    assert world.events("dispatch") == starts and replay(tmp_path / "run.jsonl").difference is None
