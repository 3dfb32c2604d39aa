"""The dispatcher as a process. This process is its robot, and measures all rivals through the same pipes."""

import gc
import json
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median, quantiles

import dispatcher
from benchmarks.measuring import ROOT, Bench, Row, faster, in_turns, shown, slower
from dispatcher.cli.commands.run import run_to_the_end
from dispatcher.model.utc import parse_utc
from sim import Simulator

COMMANDS, SPACING_NS = 600, 10_300_000  # not whole milliseconds, which would favour the event loop's own timers
_RIVALS = Path(__file__).with_name("rivals")
DISPATCHER = str(Path(sys.executable).with_name("dispatcher"))


def launch(*command: object) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [*map(str, command)], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )


def start_run(
    bench: Bench, plan: dispatcher.Plan, *options: object, program: Sequence[str] = (DISPATCHER,)
) -> subprocess.Popen[bytes]:
    dispatcher.save(plan, path := bench.folder / "live.json")
    bench.trace.unlink(missing_ok=True)
    return launch(*program, "run", path, "--world", "stdio", "--trace", bench.trace, *options)


def lateness_of(process: subprocess.Popen[bytes]) -> list[float]:
    """The first line gives the origin, and command n is due n spacings after it."""
    with process:
        first, arrivals = process.stdout.readline(), []
        for _ in range(COMMANDS):
            process.stdout.readline()
            arrivals.append(time.time_ns())
        process.stdout.read()
    origin = int(first) if first.strip().isdigit() else parse_utc(json.loads(first)["origin"])
    return [(arrival - origin - number * SPACING_NS) / 1e9 for number, arrival in enumerate(arrivals, 1)]


def evenly_spaced() -> dispatcher.Plan:
    builder = dispatcher.PlanBuilder()
    for number in range(1, COMMANDS + 1):
        builder.constraint("origin", f"e{number}", min=f"{number * SPACING_NS / 1e6} ms")
    return builder.build()


def lateness(bench: Bench) -> Iterator[Row]:
    rivals = {"call_at": [sys.executable, _RIVALS / "call_at.py"]}
    if compiler := shutil.which("cc"):
        subprocess.run([compiler, "-O2", _RIVALS / "nanosleep.c", "-o", bench.folder / "nanosleep"], check=True)
        rivals["C"] = [bench.folder / "nanosleep"]
    samples: dict[str, list[float]] = {name: [] for name in ("ours", *rivals)}
    for _ in range(3):
        samples["ours"] += lateness_of(start_run(bench, evenly_spaced()))
        for name, command in rivals.items():
            samples[name] += lateness_of(launch(*command, COMMANDS, SPACING_NS))
    assert min(samples["ours"]) >= 0, "a command was early"
    for label, measure in (("median", median), ("99th percentile", lambda each: quantiles(each, n=100)[98])):
        late = {name: measure(sample) for name, sample in samples.items()}
        row = faster(f"lateness of a command, {label}", late["ours"], "`call_at`", late["call_at"])
        yield row._replace(against=f"{row.against}; C {shown(late['C'])}") if "C" in late else row


def _round_trips(process: subprocess.Popen[bytes], lines_first: int) -> list[float]:
    with process:
        for _ in range(lines_first):
            process.stdout.readline()
        trips = []
        for number in range(1000):
            line = b'{"type": "observe", "event": "done%d"}\n' % number
            time.sleep(0.002)
            began = time.perf_counter()
            process.stdin.write(line)
            process.stdin.flush()
            answer = process.stdout.readline()
            trips.append(time.perf_counter() - began)
            assert answer == line or json.loads(answer)["event"] == f"next{number}"
        process.stdin.close()
        process.stdout.read()
    return trips


def reaction(bench: Bench) -> Iterator[Row]:
    builder, ours, bare = dispatcher.PlanBuilder(), [], []
    for number in range(1000):
        builder.link(f"go{number}", f"done{number}", 0, 600).constraint(f"done{number}", f"next{number}", min=0)
    for _ in range(3):
        ours += _round_trips(start_run(bench, builder.build()), 1001)
        bare += _round_trips(launch(sys.executable, _RIVALS / "echo.py"), 1)
    yield slower("report in to command out, median", median(ours), "asyncio echo", median(bare))


def start_up(bench: Bench) -> Iterator[Row]:
    commands = [DISPATCHER, "check", ROOT / "configs/warehouse.yaml"], [sys.executable, "-c", "import numpy"]
    ours, numpy = in_turns(
        *(partial(subprocess.run, each, check=True, capture_output=True) for each in commands), rounds=25
    )
    yield slower("`dispatcher check` on a small plan", ours, "`import numpy`", numpy)


def idling(bench: Bench) -> Iterator[Row]:
    def cpu_seconds(process: subprocess.Popen[bytes]) -> float:
        return (
            sum(int(task.read_text().split()[0]) for task in Path(f"/proc/{process.pid}/task").glob("*/schedstat"))
            / 1e9
        )

    for what, builder in (
        ("until a command is due", dispatcher.PlanBuilder().constraint("a", "b", min=600)),
        ("while a report is awaited", dispatcher.PlanBuilder().link("a", "b", 0, 600)),
    ):
        with start_run(bench, builder.build()) as process:
            process.stdout.readline()
            time.sleep(0.5)
            before = cpu_seconds(process)
            time.sleep(5)
            share = (cpu_seconds(process) - before) / 5
            process.terminate()
            process.stdout.read()
        yield Row(f"CPU when idle, {what}", f"{100 * share:.2f}%")


def collecting(bench: Bench) -> Iterator[Row]:
    """A real-time run of a large plan, sped up until the dispatcher is busy."""
    pauses, began, running = [0.0], 0.0, False

    def watch(phase: str, info: object) -> None:
        nonlocal began
        if phase == "stop" and running:
            pauses.append(time.perf_counter() - began)
        began = time.perf_counter()

    def observe(record: dispatcher.records.Record) -> None:
        nonlocal running
        running = isinstance(record, dispatcher.records.Started) or (
            running and not isinstance(record, dispatcher.records.Stopped)
        )

    run = dispatcher.Dispatcher(bench.fleet("10x5000"), Simulator(), speed=5000, tolerance="1 h", observer=observe)
    gc.callbacks.append(watch)
    run_to_the_end(run, has_actions=False)  # as the command does
    gc.callbacks.remove(watch)
    longest = shown(max(pauses)) if len(pauses) > 1 else "none ran"
    yield Row("longest garbage collection, 100,001 events live", longest)
