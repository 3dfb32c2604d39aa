"""As a library, a run leaves its host's collector and context variables alone, and shares nothing with other runs."""

import asyncio
import contextvars
import gc
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

from dispatcher import Actions, Dispatcher, DispatcherError, PlanBuilder, VirtualClock, World, Worlds, messages
from dispatcher.model.garbage import no_collecting
from dispatcher.runtime.background import sharing_the_interpreter
from sim import Simulator

ONE_STEP = PlanBuilder().activity("work", takes=(0, 60)).build()
user = contextvars.ContextVar("user", default="nobody")


class Knot:
    def __init__(self):
        self.itself = self


def test_the_hosts_garbage_is_freed_while_runs_on_other_threads_go_on():
    everyone = threading.Barrier(3, timeout=60)
    before, knot = (gc.get_freeze_count(), gc.callbacks.copy(), True), Knot()

    def host():
        world = Actions({"work": lambda: [everyone.wait(), everyone.wait()]})
        return asyncio.run(Dispatcher(ONE_STEP, world).run())

    with ThreadPoolExecutor() as threads:
        runs = [threads.submit(host), threads.submit(host)]
        everyone.wait()
        gc.collect()
        knot = weakref.ref(knot)
        gc.collect()
        during = gc.get_freeze_count(), gc.callbacks.copy(), gc.isenabled()
        everyone.wait()
    assert all(each.result().ok for each in runs) and knot() is None and during == before


async def test_what_the_host_froze_stays_frozen_and_nothing_joins_it():
    kept = Knot()
    gc.freeze()
    try:
        knot = Knot()
        await Dispatcher(ONE_STEP, Actions({"work": gc.collect})).run()
        knot, kept = weakref.ref(knot), weakref.ref(kept)
        gc.collect()
        assert knot() is None and kept() is not None
    finally:
        gc.unfreeze()


def test_work_on_a_thread_leaves_the_hosts_settings_to_the_host():
    usual = sys.getswitchinterval()

    def work():
        with no_collecting():
            assert gc.isenabled()
            gc.disable()
            sys.setswitchinterval(0.25)

    try:
        with ThreadPoolExecutor() as threads:
            threads.submit(sharing_the_interpreter, lambda: sharing_the_interpreter(int)).result()
            assert sys.getswitchinterval() == usual
            threads.submit(sharing_the_interpreter, work).result()
        assert not gc.isenabled() and sys.getswitchinterval() == 0.25
    finally:
        gc.enable()
        sys.setswitchinterval(usual)


@pytest.mark.parametrize("kind", ["plain", "async", "lambda"])
async def test_each_action_observer_and_policy_starts_from_the_callers_context(kind):
    seen = {}

    def look(who):
        seen.setdefault(who, set()).add(user.get())
        user.set(who)

    async def spoil():
        look("action")
        raise OSError("jammed")

    def policy(fault):
        look("policy")
        return "continue"

    async def async_policy(fault):
        return policy(fault)

    plan = PlanBuilder().activity("a", takes=(0, 60), action="spoil")
    plan.activity("b", takes=(0, 60), action="spoil", after="a").activity("c", takes=(0, 60), after="b")
    on_fault = {"plain": policy, "async": async_policy, "lambda": lambda fault: async_policy(fault)}[kind]
    world = Actions({"spoil": spoil, "c": lambda: look("thread")})
    run = Dispatcher(plan.build(), world, on_fault=on_fault, observer=lambda record: look("observer"))
    user.set("caller")
    before = dict(contextvars.copy_context())
    await run.run()
    assert seen == {who: {"caller"} for who in ("action", "thread", "policy", "observer")}
    assert dict(contextvars.copy_context()) == before


class Echo(World):
    def send(self, message):
        if isinstance(message, messages.Dispatch):
            asyncio.get_running_loop().call_later(0.01, self.port.report, "work.end", None, user.get())


async def whoami():
    await asyncio.sleep(0.01)
    return user.get()


@pytest.mark.parametrize("wrap", [lambda world: world, lambda world: Worlds({}, world)], ids=["itself", "a member"])
@pytest.mark.parametrize("new_world", [Echo, lambda: Actions({"work": whoami})], ids=["any", "actions"])
async def test_a_world_serves_one_run_at_a_time(new_world, wrap):
    world = new_world()

    async def request(name):
        user.set(name)
        return (await Dispatcher(ONE_STEP, wrap(world)).run()).values["work"]

    first, second = await asyncio.gather(request("ann"), request("bob"), return_exceptions=True)
    assert first == "ann" and isinstance(second, DispatcherError) and "in use by another run" in str(second)
    overtaken = Dispatcher(ONE_STEP, wrap(world))
    assert await request("cat") == "cat"
    with pytest.raises(DispatcherError, match="given to another Dispatcher"):
        await overtaken.run()


def test_a_simulator_forgets_its_last_run():
    world = Simulator(seed=1)
    first, second = (Dispatcher(ONE_STEP, world, clock=VirtualClock()).rehearse() for _ in range(2))
    assert first.end_ns == second.end_ns > 0


async def test_a_clock_serves_one_run_at_a_time():
    clock = VirtualClock()
    runs = [Dispatcher(ONE_STEP, Actions({"work": lambda: clock.sleep(1)}), clock=clock) for _ in range(2)]
    _, second = await asyncio.gather(*(each.run() for each in runs), return_exceptions=True)
    assert isinstance(second, DispatcherError) and "VirtualClock" in str(second)


async def test_an_action_that_outlives_its_run_is_not_heard_by_the_next():
    release, stuck = asyncio.Event(), []

    async def work(context):
        if stuck:
            release.set()
            await asyncio.wait(stuck)
            return "second"
        stuck.append(asyncio.current_task())
        context.port.cancel()
        try:
            await release.wait()
        except asyncio.CancelledError:
            await release.wait()
        return "first"

    world = Actions({"work": work}, stop_timeout=0.01)
    assert "its function was still running" in (await Dispatcher(ONE_STEP, world).run()).reason
    assert (await Dispatcher(ONE_STEP, world).run()).values == {"work": "second"}
    assert not world._running
