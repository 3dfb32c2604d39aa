"""Child processes come and go without a run noticing."""

import contextlib
import fcntl
import os
import signal
import socket
import subprocess
import sys
import threading

import pytest

from dispatcher import Actions, Dispatcher, InputError, PlanBuilder
from dispatcher.control import client
from dispatcher.trace.lock import is_held
from dispatcher.trace.writer import TraceWriter
from tests.support.command import dispatcher, json_lines

STEPS = """
import gc, multiprocessing, os, signal, sys, time, weakref

def end_workers():
    for _ in range(5):
        worker = multiprocessing.get_context("fork").Process(target=time.sleep, args=(60,))
        worker.start()
        worker.terminate()
        worker.join()
        assert worker.exitcode == -signal.SIGTERM

async def fork_by_hand():
    if not (child := os.fork()):
        sys.exit(7)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7

def square(number):
    return number * number

def spawn():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply_async(square, [3]).get(60) == 9

def litter():
    def knot(): pass
    knot.itself = knot
    gc.collect()
    knot = weakref.ref(knot)
    gc.collect()
    assert knot() is None
"""
HOST = """
import asyncio, dispatcher

async def main():
    plan = dispatcher.PlanBuilder().activity("end_workers", takes=(0, 60)).build()
    for install in (asyncio.get_running_loop().add_signal_handler, signal.signal):
        run = dispatcher.Dispatcher(plan, dispatcher.Actions({"end_workers": end_workers}))
        install(signal.SIGTERM, lambda *_: run.cancel())
        handler = signal.getsignal(signal.SIGTERM)
        print((await run.run()).reason, signal.getsignal(signal.SIGTERM) is handler)

    def own_child():
        if not (child := os.fork()):
            os._exit(signal.getsignal(signal.SIGTERM) is handler)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))

    loop, done = asyncio.get_running_loop(), asyncio.Event()
    loop.call_later(0.05, lambda: (own_child(), done.set()))
    await dispatcher.Dispatcher(plan, dispatcher.Actions({"end_workers": done.wait})).run()

asyncio.run(main())
"""
ORPHANS = """
import os, pathlib, subprocess, time

def _fork():
    if not os.fork():
        time.sleep(120)
        os._exit(0)

_fork()

def keep():
    _fork()
    subprocess.Popen(["sleep", "120"])
    pathlib.Path("forked").touch()
"""
KEEP = "activities: {keep: {agent: lab, takes: [0, 60]}, idle: {lasts: 600, after: keep}}"


def test_the_commands_actions_may_have_children_and_garbage(tmp_path):
    (tmp_path / "steps.py").write_text(STEPS)
    steps = (f"{name}: {{takes: [0, 90]}}" for name in ("end_workers", "fork_by_hand", "spawn", "litter"))
    (tmp_path / "plan.yaml").write_text(f"version: 1\nactivities: {{{', '.join(steps)}}}")
    done = dispatcher("run", "plan.yaml", "--actions", "steps.py", "--tolerance", 60, "--json", cwd=tmp_path)
    assert [line["ok"] for line in json_lines(done.stdout)] == [True], done.stderr


def test_a_hosts_handlers_are_for_the_host_and_its_own_children():
    done = subprocess.run([sys.executable, "-c", STEPS + HOST], capture_output=True, text=True, timeout=120)
    assert done.stdout.splitlines() == ["the plan ran to its end True"] * 2 + ["1"], done.stderr


@pytest.fixture
def orphans(live, tmp_path):
    """Kills a run alone, and leaves its children."""
    (tmp_path / "orphans.py").write_text(ORPHANS)
    with contextlib.ExitStack() as stack:

        def leave(world):
            run = live(KEEP, "--actions", "lab=orphans.py", "--world", world, start_new_session=True)
            stack.callback(os.killpg, run.process.pid, signal.SIGKILL)
            run.wait_for(idle="running")
            run.process.kill()
            run.process.wait()
            return run

        yield leave


def test_orphans_keep_neither_the_trace_nor_the_socket_nor_the_pipes(orphans):
    run = orphans("stdio")
    assert client.status(run.trace)["state"] == "down"
    TraceWriter(run.trace, resume=True).close()
    with socket.socket(socket.AF_UNIX) as caller, pytest.raises(ConnectionRefusedError):
        caller.connect(str(run.socket))
    os.set_blocking(commands := run.process.stdout.fileno(), False)
    assert os.read(commands, 2**16) and os.read(commands, 1) == b""
    with pytest.raises(BrokenPipeError):
        os.write(run.process.stdin.fileno(), b"\n")


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_orphans_do_not_keep_the_broker_connection(orphans, broker):
    orphans(broker.url)
    with open("/proc/net/tcp") as table:
        established = [
            row for row in map(str.split, table) if row[2].endswith(f":{broker.port:04X}") and row[3] == "01"
        ]
    assert not established


async def test_the_lock_holds_whatever_else_the_process_does(tmp_path):
    plan, trace = PlanBuilder().activity("work", takes=(0, 60)).build(), tmp_path / "t"

    async def work():
        if not (child := os.fork()):
            os._exit(0)
        os.waitpid(child, 0)
        trace.read_bytes()
        with pytest.raises(InputError, match="held by a run"):
            await Dispatcher(plan, Actions({"work": work}), trace=trace, resume=True).run()
        return is_held(trace)

    assert (await Dispatcher(plan, Actions({"work": work}), trace=trace).run()).values == {"work": True}
    assert not is_held(trace)


def test_asking_whether_a_trace_is_held_does_not_hold_it(tmp_path):
    with open(tmp_path / "t", "w") as asker:
        fcntl.flock(asker, fcntl.LOCK_SH)
        threading.Timer(0.02, fcntl.flock, (asker, fcntl.LOCK_UN)).start()
        with contextlib.closing(TraceWriter(tmp_path / "t")):
            assert is_held(tmp_path / "t")
