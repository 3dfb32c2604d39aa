"""What the benchmarks share: plans, a stopwatch, and the form of a result."""

import gc
import gzip
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import dispatcher
from sim.generators import fleet_plan

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


class Row(NamedTuple):
    what: str
    here: str
    against: str = ""
    ratio: str = ""


@dataclass
class Bench:
    folder: Path
    job_shops: Path | None = None  # a folder of them
    curves: dict[str, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))  # seconds by events

    @property
    def trace(self) -> Path:
        """Of the last live run."""
        return self.folder / "live.jsonl"

    def fleet(self, size: str) -> Path:
        """The reference data's fleet of this size, or else a generated one."""
        path, given = self.folder / f"fleet-{size}.json", SHARED / f"bench/fleet-{size}.json.gz"
        if not path.exists() and given.exists():
            path.write_bytes(gzip.decompress(given.read_bytes()))
        elif not path.exists():
            robots, steps = map(int, size.split("x"))
            dispatcher.save(next(filter(dispatcher.check, (fleet_plan(robots, steps, seed) for seed in count()))), path)
        return path


def timed(work: Callable[[], Any], rounds: int = 7, budget: float = 4) -> float:
    """The median of several rounds, or of as many as fit the budget in seconds."""
    times: list[float] = []
    while len(times) < rounds and sum(times) < budget:
        gc.collect()
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return median(times)


def in_turns(*works: Callable[[], Any], rounds: int = 9) -> list[float]:
    """The median time of each. They take turns, so that a change in the machine's speed touches all alike."""
    return [median(each) for each in zip(*([timed(work, 1) for work in works] for _ in range(rounds)), strict=True)]


def shown(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{float(f'{seconds * scale:.3g}'):g} {unit}"


def _times_faster(ratio: float) -> str:
    return f"{ratio:,.0f}x faster" if ratio >= 20 else f"{ratio:.1f}x faster"


def faster(what: str, ours: float, name: str, theirs: float) -> Row:
    return Row(what, shown(ours), f"{name} {shown(theirs)}", _times_faster(theirs / ours))


def slower(what: str, ours: float, name: str, theirs: float) -> Row:
    return Row(what, shown(ours), f"{name} {shown(theirs)}", f"{ours / theirs:.2f}x")
