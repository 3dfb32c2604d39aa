"""A name in `uses` that `resources` does not list has one unit."""

import asyncio
import shutil
import threading
from itertools import combinations
from pathlib import Path

import pytest

import dispatcher
from dispatcher import SECOND, PlanBuilder, records
from dispatcher.ordering import search
from sim import Simulator, simulate
from tests.released.test_traces import move_origin
from tests.support.shared import ROOT

RELEASED = ROOT / "tests/samples/unlisted-uses"
ARM = {"takes": [2, 4], "uses": "arm"}


def overlaps(result, names):
    times = result.times
    spans = {name: (times[f"{name}.start"].earliest_ns, times[f"{name}.end"].latest_ns) for name in names}
    return [(a, b) for a, b in combinations(names, 2) if max(spans[a][0], spans[b][0]) < min(spans[a][1], spans[b][1])]


def plan_of(**steps):
    builder = PlanBuilder()
    for name, keys in steps.items():
        builder.activity(name, **keys)
    return builder.build()


@pytest.mark.parametrize("has_extra", [True, False])
@pytest.mark.parametrize(
    "second", [{}, {"after": {"a": [-1, 50]}}, {"start_after": 3}, {"during": "long"}, {"delay": "never"}], ids=str
)
def test_two_users_never_have_it_at_once(monkeypatch, second, has_extra):
    monkeypatch.setattr(search, "is_available", lambda: has_extra)
    compiled = dispatcher.compile(plan_of(a=ARM, b=ARM | second, long={"lasts": [1, 20]}))
    for seed in range(4):
        result = simulate(compiled, Simulator(seed, durations="extremes"))
        assert result.ok and not overlaps(result, "ab")
        assert [(each.resource, each.capacity, each.status) for each in result.capacities] == [("arm", 1, "met")]


def test_one_unit_can_be_too_little():
    assert not dispatcher.check(plan_of(a=ARM | {"end_by": 7}, b=ARM | {"end_by": 7}))


def test_users_that_the_plan_puts_in_turn_run_as_written():
    plan = plan_of(a=ARM, between={"lasts": 1, "after": "a"}, b=ARM | {"after": "between"})
    assert dispatcher.compile(plan).plan == plan


def test_what_is_written_of_such_a_plan_reads_back(cli):
    dispatcher.save(plan_of(a=ARM, b=ARM, c={"takes": 1, "uses": "dock"}), "plan.yaml")
    for command, output in (("schedule", "ordered.yaml"), ("compile", "compiled.json"), ("repair", "repaired.yaml")):
        assert cli(command, "plan.yaml", "-o", output).returncode == 0
        assert not overlaps(simulate(output), "ab")


LONG = {"takes": 10, "uses": "arm"}
OVEN = {"takes": 3, "uses": "oven"}


@pytest.mark.parametrize(
    ("steps", "change", "apart"),
    [
        ({"a": LONG}, {"add": {"activities": {"b": ARM}}}, "ab"),
        ({"a": LONG}, {"version": 1, "activities": {"a": LONG, "b": ARM}}, "ab"),
        ({"a": {"takes": 10}}, {"add": {"activities": {"b": ARM, "c": ARM}}}, "bc"),
        ({"a": LONG, "b": {"takes": 1, "start_after": 5}}, {"set": {"b": {"uses": "arm"}}}, "ab"),
        ({"a": LONG, "b": ARM | {"after": "a"}}, {"set": {"b": {"after": None}}}, "ab"),
        ({"a": LONG, "b": ARM}, {"add": {"activities": {"c": OVEN, "d": OVEN}}}, "cd"),
    ],
)
def test_a_change_keeps_the_unit_to_one_user(tmp_path, steps, change, apart):
    trace = tmp_path / "run.jsonl"
    result = simulate(plan_of(**steps), Simulator(amendments=[(1, change)]), trace=trace)
    assert result.ok and result.amendments == ((SECOND, True),) and not overlaps(result, apart)
    assert dispatcher.audit(trace).ok and dispatcher.replay(trace).difference is None


def test_a_change_that_needs_a_second_unit_is_refused():
    change = {"add": {"activities": {"b": ARM | {"end_by": 8}}}}
    assert simulate(plan_of(a=LONG), Simulator(amendments=[(1, change)])).amendments == ((SECOND, False),)


def test_a_change_that_brings_contention_is_ordered_off_the_loop(monkeypatch):
    threads = []
    find_order = search.find_order

    def noting(*arguments, **options):
        threads.append(threading.current_thread())
        return find_order(*arguments, **options)

    async def amend():
        live = dispatcher.Dispatcher(plan_of(a={"takes": 600}), Simulator(), tolerance=600)
        running = asyncio.create_task(live.run())
        answer = await live.amend({"add": {"activities": {"b": ARM, "c": ARM}}})
        live.cancel()
        await running
        return answer

    monkeypatch.setattr(search, "find_order", noting)
    assert asyncio.run(amend()).ok and threads and threading.current_thread() not in threads


def test_a_resumed_run_keeps_its_order_and_still_takes_new_names(tmp_path):
    plan, trace = plan_of(a=LONG, b=LONG), tmp_path / "run.jsonl"
    simulate(plan, trace=trace)
    lines = trace.read_text().splitlines(keepends=True)
    trace.write_text("".join(lines[: 1 + next(at for at, line in enumerate(lines) if '"dispatched"' in line)]))
    change = {"add": {"activities": {"c": OVEN, "d": OVEN}}}
    world = Simulator(amendments=[(5, change)])
    result = simulate(plan, world, clock=dispatcher.VirtualClock(SECOND), trace=trace, resume=True)
    assert result.ok and not overlaps(result, "ab") and not overlaps(result, "cd")


def test_a_released_trace_is_judged_as_it_ran():
    result = dispatcher.audit(RELEASED / "finished.jsonl")
    assert result.ok and overlaps(result, "ab") and not result.capacities
    assert dispatcher.replay(RELEASED / "finished.jsonl").difference is None


@pytest.mark.parametrize("plan", ["plan.yaml", "compiled.json"])
def test_a_released_trace_resumes_with_its_plan(cli, plan):
    trace = Path(shutil.copy(RELEASED / "killed.jsonl", "run.jsonl"))
    move_origin(trace, 1)
    done = cli("run", RELEASED / plan, "--trace", trace, "--resume")
    assert done.returncode == 0, done.stderr
    sent = [each.event for each in dispatcher.Trace(trace) if isinstance(each, records.Dispatched)]
    assert sent == ["a.start", "b.start", "c.start"] and dispatcher.replay(trace).difference is None


def test_a_released_compiled_plan_is_ordered_before_it_runs():
    result = simulate(RELEASED / "compiled.json")
    assert dispatcher.check(RELEASED / "compiled.json") and result.ok and not overlaps(result, "abc")
