"""What the benchmarks share: plans, a stopwatch, and the form of a result."""

import gc
import gzip
import shlex
import subprocess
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


class PeerRow(NamedTuple):
    what: str
    peer: str
    ratio: str


@dataclass
class Bench:
    folder: Path
    peer_command: str | None
    job_shops: Path | None = None  # a folder of them
    curves: dict[str, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))  # seconds by events
    peer_rows: list[PeerRow] = field(default_factory=list)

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

    def compare_with_peer(self, what: str, ours: float, task: str, plan: dispatcher.AnyPlan) -> None:
        if theirs := self._peer_seconds(task, plan):
            self.peer_rows.append(PeerRow(what, shown(theirs), _times_faster(theirs / ours)))

    def _peer_seconds(self, task: str, plan: dispatcher.AnyPlan) -> float | None:
        """The seconds that `COMMAND check|compile|dispatch FILE.stnu` prints last, if it does."""
        if not self.peer_command:
            return None
        dispatcher.save(plan, reduced := self.folder / "peer.stnu")
        try:
            command = [*shlex.split(self.peer_command), task, str(reduced)]
            return float(subprocess.run(command, capture_output=True, text=True, timeout=150).stdout.split()[-1])
        except (subprocess.TimeoutExpired, IndexError, ValueError):
            return None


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
