"""Gathers the timings in many traces, and counts each run once."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from dispatcher.formats.files import FilePath
from dispatcher.learning.timings import Recording, Timing, step_of
from dispatcher.model.errors import Problem, refusal
from dispatcher.model.plan import Plan
from dispatcher.trace.reader import is_trace


def trace_files(given: FilePath | Iterable[FilePath]) -> list[str]:
    """A folder stands for every trace in it, at any depth."""
    paths = [given] if isinstance(given, str | os.PathLike) else given
    return [file for path in paths for file in (_traces_in(path) if os.path.isdir(path) else [str(path)])]


def _traces_in(folder: FilePath) -> list[str]:
    found = sorted(str(path) for path in Path(folder).rglob("*") if path.is_file() and is_trace(path))
    if not found:
        raise refusal(folder, "holds no trace: 'dispatcher run' and 'dispatcher simulate --traces' write them")
    return found


class Runs:
    def __init__(self, plan: Plan, files: Sequence[str], progress: Callable[[], object]) -> None:
        self.warnings: list[Problem] = []
        self._plan = plan
        self._actions = {step_of(link, plan).action for link in plan.links}
        self._timings: dict[str, list[Timing]] = {}  # by run
        self._extent: dict[str, int] = {}  # how much of each run its best copy has, in bytes
        self._drawn: dict[object, str] = {}  # the first simulated run with each seed and outcome
        self._repeats: list[str] = []
        self._foreign: list[str] = []
        self._rehearsals: list[str] = []
        for file in files:
            if os.path.isfile(file) and not os.path.getsize(file):
                self.warnings.append(Problem(file, None, "is empty"))
            else:
                self._add(Recording(file))
            progress()
        self._warn(self._repeats, "repeats a run, which counts once")
        self._warn(self._foreign, "is a run of another plan, so only its steps with the same action count")
        self.are_simulated = bool(self._rehearsals) and not any(map(self._is_real_news, self._all()))
        if not self.are_simulated:
            self._warn(self._rehearsals, "has simulated steps, which are left out beside real ones")

    def __iter__(self) -> Iterator[Timing]:
        """A simulator draws from the old bounds, so it says nothing of the real world."""
        return (each for each in self._all() if each.is_simulated == self.are_simulated)

    def _is_real_news(self, timing: Timing) -> bool:
        """Of this plan. A real run of quite another is no reason to leave the simulated ones out."""
        return not timing.is_simulated and timing.step.action in self._actions

    def _all(self) -> Iterator[Timing]:
        return (timing for timings in self._timings.values() for timing in timings)

    def _add(self, recording: Recording) -> None:
        run, timings = recording.header.run, list(recording.timings())
        if not _is_version_of(self._plan, recording.first_plan):
            self._foreign.append(recording.path)
            timings = [each for each in timings if each.step.action is not None]
        if any(each.is_simulated for each in timings):
            self._rehearsals.append(recording.path)
        if recording.header.seed is not None:
            run = self._drawn.setdefault((recording.header.seed, *((each.step, each.wait) for each in timings)), run)
        if run in self._timings:
            self._repeats.append(recording.path)
        if recording.trace.whole_bytes > self._extent.get(run, 0):
            self._timings[run], self._extent[run] = timings, recording.trace.whole_bytes

    def _warn(self, files: list[str], cause: str) -> None:
        if files:
            more = f" (and so for {len(files) - 1:,} more)" if files[1:] else ""
            self.warnings.append(Problem(files[0], None, cause + more))


def _is_version_of(plan: Plan, other: Plan) -> bool:
    """Only then does a step's name mean the same in both. An open run may have begun with no steps."""
    if plan.name and other.name:
        return plan.name == other.name or plan.link_to.keys() == other.link_to.keys()
    return 2 * len(plan.link_to.keys() & other.link_to.keys()) >= min(len(plan.links), len(other.links))
