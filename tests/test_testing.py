"""`dispatcher.testing.run`, and actions on a plain VirtualClock."""

import asyncio
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import dispatcher
from dispatcher import SECOND, Actions, Dispatcher, DispatcherError, InputError, VirtualClock, testing
from dispatcher.control import client
from dispatcher.runtime.clocks import threads, virtual_loop
from sim import Simulator
from tests.support.pages import blocks


def plan(**activities):
    return {"version": 1, "activities": activities}


def now():
    return asyncio.get_running_loop().time()


def on_the_loop(plan, world, **options):
    return testing.run(Dispatcher(plan, world, **options).run())


def on_a_plain_clock(plan, world, **options):
    return asyncio.run(Dispatcher(plan, world, clock=VirtualClock(), **options).run())


either_way = pytest.mark.parametrize("play", [on_the_loop, on_a_plain_clock])


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(virtual_loop, "_IDLE_SECONDS", 0.05)


def test_the_example_in_the_docs():
    (example,) = (text for _, text in blocks("docs/guides/python.md") if "def test_baking" in text)
    exec(example + "test_baking()", {})


def test_sleeps_and_time_outs_are_exact_for_years():
    async def main():
        await asyncio.sleep(9 * 365 * 86400)
        began = now()
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(asyncio.Event().wait(), 0.1)
        for _ in range(900):
            await asyncio.sleep(0.001)
        return now() - began

    assert testing.run(main()) == pytest.approx(1, abs=1e-6)


def test_several_runs_share_the_time_and_each_has_its_origin_and_speed():
    async def shift(wait, speed):
        await asyncio.sleep(wait)
        world = Actions({"a": lambda: asyncio.sleep(30 / speed)})
        run = Dispatcher(plan(a={"takes": [0, 30]}, b={"lasts": 60, "after": "a"}), world, speed=speed, tolerance=0)
        result = await run.run()
        return isinstance(run.clock, VirtualClock) and result.ok, result.end_ns / SECOND, now()

    async def main():
        return await asyncio.gather(shift(0, 1), shift(7, 1), shift(10, 3))

    assert testing.run(main()) == [(True, 90, 90), (True, 90, 97), (True, 90, 40)]


def test_a_simulator_that_was_attached_outside_keeps_its_changes():
    world = Simulator(amendments=[(5, {"add": {"activities": {"b": {"lasts": 100}}}})])
    result = on_the_loop(plan(a={"takes": 10}), world)
    assert result.ok and result.end_ns == 105 * SECOND


def test_dates_count_on_virtual_time():
    async def main():
        await asyncio.sleep(3600)
        return await Dispatcher(plan(a={"lasts": 1, "start_after": "2001-01-01T03:00Z"}), Actions({})).run()

    assert testing.run(main(), start_at="2001-01-01T00:00Z").end_ns == 7201 * SECOND


@either_way
@pytest.mark.parametrize("kind", ["yields", "has helpers that yield", "is plain"])
def test_an_action_that_takes_no_time_is_not_overtaken(play, kind):
    async def stream():
        for _ in range(500):
            await asyncio.sleep(0)

    async def streams():
        await asyncio.gather(stream(), stream())

    action = {"yields": stream, "has helpers that yield": streams, "is plain": lambda: time.sleep(0.05)}[kind]
    result = play(plan(a={"takes": [0, 0.001]}), Actions({"a": action}), tolerance=0)
    assert result.ok and result.end_ns == 0


def test_time_waits_for_threads_of_any_executor():
    async def main():
        async with asyncio.timeout(0.001):
            await asyncio.to_thread(time.sleep, 0.03)
            with ThreadPoolExecutor(1) as pool:
                await asyncio.get_running_loop().run_in_executor(pool, time.sleep, 0.03)
            with pytest.raises(ZeroDivisionError):
                await asyncio.to_thread(divmod, 1, 0)
        return now()

    assert testing.run(main()) == 0


@either_way
def test_a_thread_that_waits_for_its_end_lets_time_pass(play):
    ticks = []

    def lamp(context):
        while not context.wait_for_end(25):
            ticks.append(context.port.clock.now_ns() // SECOND)
        time.sleep(0.02)

    result = play(plan(lamp={"lasts": 60}), Actions({"lamp": lamp}), tolerance=0)
    assert result.ok and ticks == [25, 50] and result.end_ns == 60 * SECOND


def test_so_does_one_that_an_async_action_started():
    async def lamp(context):
        await asyncio.to_thread(context.wait_for_end)

    assert on_the_loop(plan(lamp={"lasts": 60}), Actions({"lamp": lamp})).ok


@either_way
@pytest.mark.parametrize(("seconds", "is_ok"), [(1, True), (6, False)])
@pytest.mark.parametrize("rest", [0, 100])
def test_a_switch_off_has_its_stop_timeout_on_virtual_time(play, seconds, is_ok, rest):
    async def lamp(context):
        await context.until_end()
        await context.port.clock.sleep(seconds)

    began = time.monotonic()
    result = play(plan(lamp={"lasts": [10, 20]}, rest={"lasts": rest}), Actions({"lamp": lamp}))
    assert result.ok == is_ok and (is_ok or "had not switched off" in result.reason)
    assert time.monotonic() - began < 4


@either_way
def test_an_action_tidies_up_after_an_abort(play):
    log = []

    async def lamp(context):
        try:
            await context.until_end()
        finally:
            await context.port.clock.sleep(1)
            log.append("off")

    result = play(plan(lamp={"lasts": 10}, a={"takes": [0, 1]}), Actions({"lamp": lamp, "a": lambda: 1 / 0}))
    assert log == ["off"] and len(result.faults) == 1


def test_a_plain_clock_goes_on_past_what_waits_for_it(monkeypatch):
    monkeypatch.setattr(threads, "_MOST_PASSES", 100)
    ready = threading.Event()

    async def poll():
        while not ready.is_set():
            await asyncio.sleep(0)

    steps = plan(poll={"takes": [0, 9]}, block={"takes": [0, 9]}, go={"takes": [0, 1], "start_after": 5})
    monkeypatch.setattr(threads, "_THREAD_SECONDS", 0.5)
    assert on_a_plain_clock(steps, Actions({"poll": poll, "block": ready.wait, "go": ready.set})).times["poll.end"]


def test_two_plain_clocks_do_not_wait_for_each_other(monkeypatch):
    monkeypatch.setattr(threads, "_MOST_PASSES", 10**12)

    async def main():
        runs = (Dispatcher(plan(a={"lasts": 5}), Actions({}), clock=VirtualClock()).run() for _ in range(2))
        return await asyncio.wait_for(asyncio.gather(*runs), 20)

    assert all(each.ok for each in asyncio.run(main()))


def test_traces_and_control_work(tmp_path):
    trace = tmp_path / "run.jsonl"

    async def main():
        run = Dispatcher(plan(go={"takes": [0, "inf"], "manual": "GO?"}), Actions({}), trace=trace, stay_open=True)
        task = asyncio.create_task(run.run())
        await asyncio.sleep(30 * 86400)
        assert "go" in (await asyncio.to_thread(client.status, trace))["asks"]
        assert (await asyncio.to_thread(client.tell, trace, "confirm", "go"))["ok"]
        assert (await run.amend({"add": {"activities": {"b": {"lasts": 5}}}})).ok
        assert (await asyncio.to_thread(client.tell, trace, "close"))["ok"]
        return await task

    assert testing.run(main()).end_ns == (30 * 86400 + 5) * SECOND
    assert dispatcher.audit(trace).ok and dispatcher.replay(trace).difference is None


def test_a_deadlock_names_its_line_and_aborts_the_run(tmp_path):
    async def main():
        steps = plan(go={"takes": [0, "inf"], "manual": "GO?"})
        await Dispatcher(steps, Actions({}), trace=tmp_path / "t", stay_open=True).run()

    with pytest.raises(DispatcherError, match=r"(?s)deadlock.*test_testing.py:\d+: main waits here for a run"):
        testing.run(main())
    assert dispatcher.audit(tmp_path / "t").outcome == "failed"


def test_a_thread_that_never_returns_is_an_error():
    never = threading.Event()
    run = Dispatcher(plan(a={"takes": [0, 9]}), Actions({"a": never.wait}))
    with pytest.raises(DispatcherError, match="a thread has held it"):
        testing.run(run.run(), thread_timeout=0.05)
    never.set()


def test_a_task_that_never_waits_is_an_error(monkeypatch):
    monkeypatch.setattr(virtual_loop, "_MOST_PASSES", 2000)

    async def main():
        while now() < 1:
            await asyncio.sleep(0)

    with pytest.raises(DispatcherError, match="never waits"):
        testing.run(main())


async def test_it_says_how_it_is_to_be_called():
    with pytest.raises(InputError, match="takes a coroutine"):
        testing.run(asyncio.sleep)
    with pytest.raises(DispatcherError, match="not async"):
        testing.run(asyncio.sleep(1))


@either_way
def test_a_switch_off_within_its_stops_in_is_met(play):
    async def lamp(context):
        await context.until_end()
        await context.port.clock.sleep(1)

    assert play(plan(lamp={"lasts": 10, "stops_in": 1}), Actions({"lamp": lamp})).ok
