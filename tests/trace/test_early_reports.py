"""Traces of runs with `eager`, confirmed links and wrong clocks."""

import pytest

from dispatcher import SECOND, Dispatcher, PlanBuilder, VirtualClock, audit, compile, replay
from dispatcher.trace.why import why
from sim import Simulator, simulate
from sim.generators import tight_plan
from tests.support.campaign import true_times, with_wrong_clocks


@pytest.mark.parametrize("seed", [3, 8, 16, 37])
def test_an_audit_without_the_truth_still_encloses_it(seed, tmp_path):
    trace, blind = tmp_path / "run.jsonl", tmp_path / "blind.jsonl"
    compiled = compile(with_wrong_clocks(tight_plan(seed)), eager=True)
    truth = true_times(simulate(compiled, Simulator(seed, durations="extremes"), trace=trace))
    assert replay(trace).difference is None
    lines = trace.read_text().splitlines(keepends=True)
    kept = [line for line in lines if not line.startswith('{"type":"truth"')]
    assert len(kept) < len(lines)
    blind.write_text("".join(kept))
    result = audit(blind)
    assert not result.broken and result.times.keys() == truth.keys()
    assert all(span.earliest_ns <= truth[event] <= span.latest_ns for event, span in result.times.items())


def test_why_counts_from_the_arrival_of_a_report_that_was_used_at_once(tmp_path):
    builder = PlanBuilder(eager=True).activity("dive", takes=(60, 120), delay=(0, 30), timestamped=True)
    plan = builder.activity("sample", takes=1, after={"dive": (10, "inf")}).build()
    simulate(plan, Simulator(scenario={"dive": {"duration": 70, "delay": 2}}), trace=tmp_path / "run.jsonl")
    step = why(tmp_path / "run.jsonl", "sample")[0]
    assert "It was due at 80 s, 8 s after the report of dive.end came" in step.lines[1]


def two_steps(**top):
    builder = PlanBuilder(**top).activity("dive", takes=(60, 120), delay=(0, 30))
    return builder.activity("sample", takes=1, after="dive").build()


def test_a_run_stays_eager_when_its_plan_is_replaced():
    clock = VirtualClock()
    run = Dispatcher(compile(two_steps(), eager=True), Simulator(durations="min"), clock=clock, tolerance=0)
    answers = []
    clock.call_at(SECOND, lambda: answers.append(run.propose(two_steps()).result(0).ok))
    assert true_times(run.rehearse())["sample.start"] == 60 * SECOND
    assert answers == [True]


@pytest.mark.parametrize(("eager", "start"), [(True, 60), (False, 90)])
def test_a_resumed_run_is_as_eager_as_its_trace(eager, start, tmp_path):
    trace = tmp_path / "run.jsonl"
    simulate(two_steps(eager=eager), Simulator(durations="min"), trace=trace, clock=VirtualClock(0))
    lines = trace.read_text().splitlines(keepends=True)
    first_command = next(place for place, line in enumerate(lines) if line.startswith('{"type":"dispatched"'))
    trace.write_text("".join(lines[: first_command + 1]))
    world = Simulator(durations="min")
    run = Dispatcher(two_steps(eager=not eager), world, clock=VirtualClock(0), trace=trace, resume=True)
    assert run.rehearse().times["sample.start"].earliest_ns == start * SECOND
