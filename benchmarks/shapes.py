"""Plans whose shape, and not only their size, decides what they cost."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import dispatcher
from benchmarks.measuring import Bench, Row, slower
from dispatcher.analysis.resources import contended
from sim.generators import fleet_plan

Activities = dict[str, dict[str, Any]]


def _cpu_in_turns(*works: Callable[[], Any], rounds: int) -> list[float]:
    def cpu(work: Callable[[], Any]) -> float:
        began = time.process_time()
        work()
        return time.process_time() - began

    return [median(each) for each in zip(*([cpu(work) for work in works] for _ in range(rounds)), strict=True)]


def _saved(bench: Bench, activities: Activities) -> Path:
    path = bench.folder / "shape.json"
    path.write_text(json.dumps({"version": 1, "activities": activities}))
    return path


def _chain(steps: int) -> Activities:
    chain: Activities = {f"s{step}": {"takes": [10, 20], "delay": [0, 5]} for step in range(steps)}
    for step in range(1, steps):
        chain[f"s{step}"]["after"] = {f"s{step - 1}": [0, 45]}
    return chain


def _tenfold(bench: Bench, what: str, shape: Callable[[int], Activities], work: Callable[[Any], Any]) -> Row:
    plans = [dispatcher.load(_saved(bench, shape(steps))) for steps in (2000, 20_000)]
    small, large = _cpu_in_turns(*(partial(work, plan) for plan in plans), rounds=3)
    return slower(f"{what}, 20,000 steps", large, "2,000:", small)


def width(bench: Bench) -> Iterator[Row]:
    plans = fleet_plan(10, 1000), fleet_plan(200, 50)
    narrow, wide = _cpu_in_turns(*(partial(dispatcher.check, plan) for plan in plans), rounds=9)
    yield slower("check 200 robots by 50 steps", wide, "10 by 1,000:", narrow)


def joins(bench: Bench) -> Iterator[Row]:
    kinds: Activities = {
        "delayed": {"delay": [0, 5]},
        "confirmed": {"delay": [0, 5], "confirmed": True},
        "instant": {},
    }
    for kind, keys in kinds.items():
        steps: Activities = {f"s{step}": {"takes": [10, 20], **keys} for step in range(2000)}
        path = _saved(bench, steps | {"join": {"takes": [1, 2], "after": {step: [0, 600] for step in steps}}})
        script = "import dispatcher, sys; dispatcher.compile(sys.argv[1]); print(open('/proc/self/status').read())"
        status = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True, check=True).stdout
        peak = int(status.partition("VmHWM:")[2].split()[0]) / 1024
        yield Row(f"peak memory to compile a join with windows on 2,000 {kind} steps", f"{peak:.0f} MB")


def sharing(bench: Bench) -> Iterator[Row]:
    def trays(steps: int) -> Activities:
        chain = _chain(steps)
        for step, activity in enumerate(chain.values()):
            activity["uses"] = f"tray{step % (steps // 2)}"
        return chain

    yield _tenfold(bench, "look for contention, each resource used twice and far apart", trays, contended)


def conflicts(bench: Bench) -> Iterator[Row]:
    def too_late(steps: int) -> Activities:
        chain = _chain(steps)
        chain[f"s{steps - 1}"]["end_by"] = 20 * steps - 1
        return chain

    def explain(plan: dispatcher.Plan) -> None:
        conflict = dispatcher.explain(plan)
        assert conflict and conflict.lines(20)

    yield _tenfold(bench, "explain a missed deadline at the end of a chain", too_late, explain)
