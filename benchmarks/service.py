"""What a long history costs a resume, and what syncing costs a command."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median, quantiles

import dispatcher
from benchmarks.live import DISPATCHER, evenly_spaced, lateness_of, launch, start_run
from benchmarks.measuring import Bench, Row, slower
from dispatcher import SECOND, messages

HISTORIES, ORDERS_A_CHANGE = (1000, 100_000), 50
_WITHOUT_SYNCING = """
import sys
from dispatcher.trace.writer import TraceWriter
from dispatcher.cli import main
TraceWriter.keep_synced = lambda *_: None
sys.exit(main())
"""


class _Crash(BaseException):
    pass


class _Shop(dispatcher.World):
    def send(self, message: messages.Message) -> None:
        for end in message.report if isinstance(message, messages.Dispatch) else ():
            self.port.clock.call_at(self.port.clock.now_ns() + SECOND, partial(self.port.report, end))


def _crash_after(steps: int, plan: Path, trace: Path) -> None:
    """On virtual time that ends now. One timed step is still on."""

    def order(first: int) -> None:
        added = {f"order{number}": {"takes": [0, 60]} for number in range(first, first + ORDERS_A_CHANGE)}
        run.propose({"add": {"activities": added}}, id=str(first))

    def crash() -> None:
        raise _Crash

    clock = dispatcher.VirtualClock(time.time_ns() - steps * SECOND)
    run = dispatcher.Dispatcher(plan, _Shop(), clock=clock, trace=trace, stay_open=True)
    for first in range(0, steps, ORDERS_A_CHANGE):
        clock.call_at(first * SECOND, partial(order, first))
    clock.call_at(steps * SECOND, crash)
    with contextlib.suppress(_Crash):
        run.rehearse()


def _resume(plan: Path, trace: Path) -> tuple[float, float]:
    """The seconds from the start of the process to its first command, and its peak memory in MB."""
    began = time.perf_counter()
    with launch(DISPATCHER, "run", plan, "--world", "stdio", "--trace", trace, "--resume") as process:
        while json.loads(process.stdout.readline())["type"] != "dispatch":
            pass
        seconds = time.perf_counter() - began
        status = Path(f"/proc/{process.pid}/status").read_text()
        process.kill()
    return seconds, int(status.partition("VmHWM:")[2].split()[0]) / 1024


def resuming(bench: Bench) -> Iterator[Row]:
    dispatcher.save(
        dispatcher.PlanBuilder().activity("heat", lasts=(10**6, 10**7)).build(), plan := bench.folder / "p.json"
    )
    resumes, memories, statuses = ({steps: [] for steps in HISTORIES} for _ in range(3))
    for steps in HISTORIES:
        (folder := bench.folder / f"{steps}").mkdir()
        _crash_after(steps, plan, folder / "run.jsonl")
    for _ in range(7):
        for steps in HISTORIES:
            trace = shutil.copytree(bench.folder / f"{steps}", bench.folder / "copy") / "run.jsonl"
            os.sync()
            began = time.perf_counter()
            subprocess.run([DISPATCHER, "status", trace], check=True, capture_output=True)
            statuses[steps].append(time.perf_counter() - began)
            seconds, megabytes = _resume(plan, trace)
            resumes[steps].append(seconds)
            memories[steps].append(megabytes)
            shutil.rmtree(trace.parent)
    few, many = HISTORIES
    for what, times in (("resume to its first command", resumes), ("`status` of a run that is down", statuses)):
        yield slower(f"{what}, after {many:,} steps", median(times[many]), f"after {few:,}", median(times[few]))
    small, large = median(memories[few]), median(memories[many])
    yield Row(
        "peak memory of that resume", f"{large:.0f} MB", f"after {few:,}: {small:.0f} MB", f"{large / small:.2f}x"
    )


def syncing(bench: Bench) -> Iterator[Row]:
    synced, unsynced = [], []
    for _ in range(5):
        synced += lateness_of(start_run(bench, evenly_spaced()))
        unsynced += lateness_of(start_run(bench, evenly_spaced(), program=(sys.executable, "-c", _WITHOUT_SYNCING)))
    for label, measure in (("median", median), ("99th percentile", lambda each: quantiles(each, n=100)[98])):
        yield slower(f"lateness of a command, {label}", measure(synced), "without syncing", measure(unsynced))
