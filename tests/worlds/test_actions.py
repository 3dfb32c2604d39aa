import asyncio
import runpy
import threading
import time

import pytest
import structlog

from dispatcher import Actions, Dispatcher, InputError, PlanBuilder, VirtualClock, audit, records
from dispatcher.runtime.clocks.real_clock import RealClock
from tests.support.command import dispatcher, json_lines
from tests.support.plans import Seen
from tests.support.shared import ROOT


async def test_actions_get_their_arguments_and_their_return_is_the_report():
    clock, calls, seen = VirtualClock(), [], Seen()

    async def drive(robot, to):
        calls.append((robot, to))
        await clock.sleep(70)

    builder = PlanBuilder().activity("out", takes=(60, 120), action={"name": "drive", "args": ["r1"], "to": "dock"})
    builder.activity("back", takes=(60, 120), after="out", action={"name": "drive", "args": ["r1", "home"]})
    result = await Dispatcher(builder.build(), Actions({"drive": drive}), clock=clock, observer=seen).run()
    assert result.ok and calls == [("r1", "dock"), ("r1", "home")]
    assert seen.timeline(records.Reported) == [(70, "Reported", "out.end"), (140, "Reported", "back.end")]


def belt_and(clock, log, arm):
    async def belt(context):
        try:
            await context.until_end()
            log.append("ended")
        except asyncio.CancelledError:
            log.append("cancelled")
            raise

    plan = PlanBuilder().activity("belt", lasts=(1, 60)).activity("arm", takes=(1, 10), during="belt").build()
    return plan, Actions({"belt": belt, "arm": arm}, stop_timeout=0.05)


async def test_the_end_signal_is_not_a_cancellation():
    clock, log = VirtualClock(), []

    async def arm():
        await clock.sleep(5)

    assert (await Dispatcher(*belt_and(clock, log, arm), clock=clock).run()).ok
    assert log == ["ended"]


@pytest.mark.parametrize(
    "error", [RuntimeError("dropped it"), SystemExit("dropped it"), asyncio.CancelledError("dropped it")]
)
async def test_an_action_that_raises_cancels_the_others(error):
    clock, log = VirtualClock(), []

    async def arm():
        await clock.sleep(2)
        raise error

    result = await Dispatcher(*belt_and(clock, log, arm), clock=clock).run()
    assert not result.ok and "dropped it" in result.reason and log == ["cancelled"]


async def test_an_action_that_is_slow_to_cancel_gets_one_cancel_and_a_bounded_wait():
    clock, log, release = VirtualClock(), [], asyncio.Event()

    async def arm():
        while not release.is_set():
            try:
                await release.wait()
            except asyncio.CancelledError:
                log.append("arm asked")

    result = await Dispatcher(*belt_and(clock, log, arm), clock=clock).run()
    release.set()
    assert "overdue" in result.reason and sorted(log) == ["arm asked", "cancelled"]
    assert "the cancel of 'arm.end' did not stop it: its function was still running" in result.reason


async def test_cancelling_the_task_cancels_the_actions_and_closes_the_trace(tmp_path):
    log, started = [], asyncio.Event()

    async def arm():
        started.set()
        await asyncio.Event().wait()

    task = asyncio.create_task(Dispatcher(*belt_and(None, log, arm), trace=tmp_path / "t").run())
    await started.wait()
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert log == ["cancelled"] and audit(tmp_path / "t").blame == "operator"


async def test_plain_functions_run_off_the_loop_and_all_at_once():
    everyone = threading.Barrier(50, timeout=20)
    builder = PlanBuilder()
    for number in range(50):
        builder.activity(f"a{number}", takes=(0, 60), action="meet")
    assert (await Dispatcher(builder.build(), Actions({"meet": lambda: everyone.wait()})).run()).ok


@pytest.mark.parametrize("abort", [False, True])
async def test_a_plain_function_is_told_to_end_or_that_it_is_cancelled(abort):
    told = []

    def heater(context):
        if abort:
            context.port.cancel()
        context.wait_for_end()
        told.append((context.ending, context.cancelled))

    plan = PlanBuilder().activity("heater", lasts=(30 if abort else 0.01, 60)).build()
    await Dispatcher(plan, Actions({"heater": heater})).run()
    assert told == [(not abort, abort)]


async def test_a_lambda_around_an_async_function_is_awaited():
    done = []

    async def work(what):
        await asyncio.sleep(0.01)
        done.append(what)

    plan = PlanBuilder().activity("pick-up", takes=(0, 60)).build()
    assert (await Dispatcher(plan, Actions({"pick_up": lambda: work("cup")})).run()).ok
    assert done == ["cup"]


@pytest.mark.parametrize("clock", [VirtualClock, RealClock])
async def test_a_failure_while_ending_fails_the_run(tmp_path, clock):
    async def belt(context):
        await context.until_end()
        raise OSError("relay stuck")

    plan = PlanBuilder().activity("belt", lasts=(0.05, 600)).build()
    result = await Dispatcher(plan, Actions({"belt": belt}), clock=clock(), trace=tmp_path / "t").run()
    assert not result.ok and "relay stuck" in result.reason
    assert audit(tmp_path / "t") == result


async def test_outside_threads_can_report_a_burst_and_none_is_lost():
    builder, seen = PlanBuilder(), Seen()
    for number in range(1000):
        builder.activity(f"a{number}", takes=(0, 60), external_report=True, action="ask")
    asked = []

    async def ask():
        asked.append(None)
        if len(asked) == 1000:
            for first in range(4):
                threading.Thread(target=lambda n=first: [run.report(f"a{i}.end") for i in range(n, 1000, 4)]).start()

    run = Dispatcher(builder.build(), Actions({"ask": ask}), observer=seen)
    assert (await run.run()).ok
    assert len(seen.of(records.Reported)) == 1000 and not seen.of(records.Ignored)


async def test_the_loop_being_blocked_past_a_deadline_is_no_timeout():
    """`quick` is free to return before the loop is blocked, but gets its turn only after its report is overdue."""
    seen, go = Seen(), asyncio.Event()

    async def quick():
        await go.wait()
        await asyncio.sleep(0)

    async def hog():
        go.set()
        time.sleep(1.2)

    plan = PlanBuilder().activity("quick", takes=(0, 0.3)).activity("hog", takes=(0, 60)).build()
    result = await Dispatcher(plan, Actions({"quick": quick, "hog": hog}), tolerance=0.5, observer=seen).run()
    assert result.ok and not result.faults
    assert [each.event for each in seen.of(records.Reported)] == ["hog.end", "quick.end"]


@pytest.mark.parametrize(
    ("activity", "message"),
    [
        ({"takes": 1, "action": "Drive"}, "no function is bound to 'Drive'; did you mean 'drive'"),
        ({"takes": 1}, "no function is bound to 'x'"),
        ({"takes": 1, "action": {"name": "drive", "too": "dock"}}, r"do not fit drive\(to\)"),
        ({"lasts": 1, "action": {"name": "drive", "to": "dock"}}, "needs a parameter 'context'"),
        ({"takes": 1, "action": [1]}, "must be a name"),
    ],
)
def test_a_wrong_binding_is_refused_before_anything_starts(activity, message):
    with pytest.raises(InputError, match=message):
        Dispatcher(PlanBuilder().activity("x", **activity).build(), Actions({"drive": lambda to: None}))


async def test_a_trace_leaves_the_hosts_logging_alone(tmp_path):
    plan = PlanBuilder().activity("wait", lasts=1).build()
    assert not structlog.is_configured()
    with structlog.testing.capture_logs() as captured:
        await Dispatcher(plan, Actions({}), clock=VirtualClock(), trace=tmp_path / "t").run()
    structlog.reset_defaults()
    assert captured == [] and audit(tmp_path / "t").ok


def test_the_example_program_runs(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    runpy.run_path("examples/tea.py", run_name="__main__")
    assert capsys.readouterr().out.splitlines() == ["heater on", "heater off", "<Result: ok, the plan ran to its end>"]


def test_the_command_line_loads_bindings_and_keeps_their_prints_out_of_the_json(tmp_path):
    flags = "--actions", ROOT / "examples/tea.py", "--tolerance", 30, "--json"
    done = dispatcher("run", ROOT / "examples/tea.yaml", *flags, cwd=tmp_path)
    assert [line["ok"] for line in json_lines(done.stdout)] == [True] and "heater off" in done.stderr


def test_bindings_that_cannot_be_imported_get_their_line(cli, tmp_path):
    (tmp_path / "mine.py").write_text("x = 1\nimport absent_module\n")
    done = cli("run", ROOT / "examples/tea.yaml", "--actions", "mine.py")
    assert done.returncode == 2 and "mine.py:2: cannot be imported: ModuleNotFoundError" in done.stderr


async def test_a_plain_functions_return_is_timed_even_while_the_loop_is_blocked():
    blocked, threads, readings = threading.Event(), [], []

    def quick():
        threads.append(threading.current_thread())
        blocked.wait()

    async def hog(context):
        while not threads:
            await asyncio.sleep(0)
        readings.append(context.port.clock.now_ns())
        blocked.set()
        threads[0].join()  # holds the loop until `quick` has returned
        readings.append(context.port.clock.now_ns())

    plan = PlanBuilder().activity("quick", takes=(0, 60)).activity("hog", takes=(0, 60)).build()
    times = (await Dispatcher(plan, Actions({"quick": quick, "hog": hog})).run()).times
    loop_blocked, loop_freed = readings
    assert loop_blocked <= times["quick.end"].latest_ns <= loop_freed <= times["hog.end"].latest_ns
