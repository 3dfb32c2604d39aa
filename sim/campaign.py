"""Many runs of one plan. Run i has the seed `seed + i`, so the results do not depend on how the work is split."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from dispatcher import AnyPlan, CompiledPlan, DispatcherError, Result, compile
from dispatcher.api.plans import as_stored, as_written
from sim.amendments import Amendments, origin_of, read_amendments
from sim.draws import LOSS_RATE
from sim.summary import Summary, add_run, add_summary
from sim.world import Simulator, simulate

_EVENTS_A_BATCH = 2000
_WORTH_SPLITTING = 20_000  # events in all; below that, starting processes takes longer than the work

Pins = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Campaign:
    """`scenarios` are used in turn. `options` are the Dispatcher's, and the rest are the Simulator's."""

    plan: AnyPlan
    seed: int = 0
    scenarios: Sequence[Pins] = ()
    durations: str = "uniform"
    delays: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    fail_rate: float = 0
    amendments: Amendments = ()
    loss_rate: float = LOSS_RATE

    def __post_init__(self) -> None:
        plan, changes = as_written(self.plan), read_amendments(self.amendments)
        if origin := origin_of(plan, changes, self.options.get("start_at")):  # one for all of its runs
            plan = as_stored(plan, origin)
            object.__setattr__(self, "options", {**self.options, "start_at": origin})
        object.__setattr__(self, "plan", plan)
        object.__setattr__(self, "amendments", changes)

    def run_one(self, number: int, **options: Any) -> Result:
        world = Simulator(
            self.seed + number,
            _scenario_for(self, number),
            self.durations,
            self.delays,
            fail_rate=self.fail_rate,
            loss_rate=self.loss_rate,
            amendments=self.amendments,
        )
        return simulate(self.plan, world, **{**self.options, **options})

    def run(
        self,
        runs: int,
        workers: int | None = None,
        executor: Executor | None = None,
        digest: Callable[[Result, int], Any] | None = None,
        on_batch: Callable[[int, list[Any]], object] = lambda size, digests: None,
    ) -> Summary:
        """Uses `executor`, or else `workers` processes, or else every core.

        `digest` gets each result and its seed, in the worker. `on_batch` gets each batch's size and digests, in order.
        """
        compiled = compile(self.plan)
        events = len(compiled.plan.events)
        summary = Summary(compiled.plan)
        workers = workers or (_cores() if runs * events >= _WORTH_SPLITTING else 1)
        size = max(1, min(_EVENTS_A_BATCH // events, runs // (4 * workers)))
        batches = (range(first, min(first + size, runs)) for first in range(0, runs, size))
        whole = replace(self, plan=compiled)
        if executor is None and workers == 1:
            outcomes: Iterator[_Outcome] = (_run_batch(whole, batch, digest) for batch in batches)
        else:
            outcomes = _spread(whole, batches, digest, executor, workers)
        for part, digests in outcomes:
            add_summary(summary, part)
            on_batch(part.runs, digests)
        return summary


def _scenario_for(campaign: Campaign, number: int) -> Pins | None:
    return campaign.scenarios[number % len(campaign.scenarios)] if campaign.scenarios else None


_Outcome = tuple[Summary, list[Any]]


def _run_batch(campaign: Campaign, numbers: range, digest: Any, skipped: int = 0) -> _Outcome:
    assert isinstance(campaign.plan, CompiledPlan)
    summary = Summary(campaign.plan.plan)
    digests = []
    for number in numbers:
        records: list[Any] = []
        result = campaign.run_one(number, observer=records.append)
        add_run(summary, skipped + number, campaign.seed + number, result, records)
        if digest:
            digests.append(digest(result, campaign.seed + number))
    return summary, digests


def _spread(
    campaign: Campaign, batches: Iterator[range], digest: Any, executor: Executor | None, workers: int
) -> Iterator[_Outcome]:
    """Keeps only a few batches in flight, so memory does not grow with the number of runs."""
    packed = pickle.dumps(replace(campaign, scenarios=()))
    flying = deque[Future[_Outcome]]()
    with contextlib.ExitStack() as stack:
        pool = executor or stack.enter_context(_processes(workers))
        try:
            for batch in batches:
                scenarios = [_scenario_for(campaign, number) for number in batch] if campaign.scenarios else []
                flying.append(pool.submit(_run_packed, packed, batch, scenarios, digest))
                if len(flying) >= 4 * workers:
                    yield flying.popleft().result()
            while flying:
                yield flying.popleft().result()
        except BrokenExecutor:
            raise DispatcherError("a worker process died, perhaps for want of memory: try fewer workers") from None
        except Exception as error:
            # Dask has errors of its own for a worker or a scheduler that is gone.
            if isinstance(error, CancelledError | OSError) or type(error).__module__.startswith("distributed"):
                cause = f"{type(error).__name__}: {error}".removesuffix(": ")
                raise DispatcherError(f"the workers were lost before the campaign was over ({cause})") from error
            raise
        finally:
            for future in flying:
                future.cancel()


@contextlib.contextmanager
def _processes(workers: int) -> Iterator[Executor]:
    """A worker that is not forked imports the main script. A trial task tells a failure there from a later death."""
    with ProcessPoolExecutor(workers, initializer=_serve_parent) as pool:
        try:
            pool.submit(int).result()
        except BrokenExecutor:
            advice = "a script must run its campaign under 'if __name__ == \"__main__\":', or with workers=1"
            raise DispatcherError(f"the worker processes could not start: {advice}") from None
        yield pool


_unpack = lru_cache(1)(pickle.loads)  # what `_spread` packed: a worker unpacks a large plan only once


def _run_packed(packed: bytes, batch: range, scenarios: list[Any], digest: Any) -> _Outcome:
    campaign = _unpack(packed)
    shifted = replace(campaign, seed=campaign.seed + batch.start, scenarios=scenarios)
    return _run_batch(shifted, range(len(batch)), digest, batch.start)


def _serve_parent() -> None:
    """Leaves Ctrl-C to the parent, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
