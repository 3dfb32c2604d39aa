"""The compiler, the executive by itself, and campaigns."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import groupby
from statistics import median

import dispatcher
from benchmarks import morris
from benchmarks.measuring import ROOT, SHARED, Bench, Row, faster, in_turns, shown, slower, timed
from dispatcher import records
from dispatcher.compiler.transform import transform
from dispatcher.executive.executive import Executive
from dispatcher.executive.facts import Facts
from dispatcher.executive.strategy.schedule import Schedule
from dispatcher.executive.terms import Terms
from dispatcher.model.garbage import collecting_only_new_objects
from dispatcher.model.parts import Constraint
from sim import Campaign, simulate


def _baseline(plan: dispatcher.Plan) -> float:
    stnu, verdicts = morris.Stnu(transform(plan).network), set()
    seconds = timed(lambda: verdicts.add(morris.controllable(stnu)))
    assert verdicts == {dispatcher.check(plan)}, "the baseline disagrees"
    return seconds


def _in_memory(name: str, plan: dispatcher.Plan, baseline: float | None = None) -> Iterator[Row]:
    """Checking and compiling a plan that has been read."""
    works = [dispatcher.check, dispatcher.compile] if dispatcher.check(plan) else [dispatcher.check]
    check, *compiles = in_turns(*(partial(work, plan) for work in works), rounds=21)
    yield faster(f"check {name}", check, "baseline", baseline) if baseline else Row(f"check {name}", shown(check))
    for seconds in compiles:
        yield Row(f"compile {name}", shown(seconds), "its check", f"{seconds / check:.2f}x")


def fleets(bench: Bench) -> Iterator[Row]:
    for size in ("5x50", "10x100", "20x100", "10x500", "50x100"):
        plan = dispatcher.load(path := bench.fleet(size))
        ours = timed(partial(dispatcher.check, path), 15)
        baseline = _baseline(plan)
        if size.startswith(("5x", "10x")):
            bench.curves["textbook Morris: check"][len(plan.events)] = baseline
            bench.curves["dispatcher: read and check"][len(plan.events)] = ours
        if len(plan.events) > 4000:
            yield faster(f"read and check fleet-{size} ({len(plan.events):,} events)", ours, "baseline", baseline)
        yield from _in_memory(f"fleet-{size}", plan)


def lanes(bench: Bench) -> Iterator[Row]:
    for path in sorted(SHARED.glob("public/cstnu-tool/*.stnu")):
        if len((plan := dispatcher.load(path)).events) == 501:
            yield from _in_memory(f"lanes {path.stem[:11]}", plan, _baseline(plan))


def growth(bench: Bench) -> Iterator[Row]:
    small, large = bench.fleet("10x500"), bench.fleet("10x5000")
    seconds = in_turns(lambda: dispatcher.compile(small), lambda: dispatcher.compile(large))
    bench.curves["dispatcher: read and check"][100_001] = timed(partial(dispatcher.check, large))
    yield slower("read and compile 100,001 events", seconds[1], "10,001:", seconds[0])

    sizes = []
    for path in (small, large):
        script = "import dispatcher, sys; dispatcher.compile(sys.argv[1]).save(sys.argv[1] + '.out')"
        command = [sys.executable, "-c", f"{script}; print(open('/proc/self/status').read())", path]
        status = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        peak = int(status.partition("VmHWM:")[2].split()[0]) / 1024
        sizes.append(os.path.getsize(f"{path}.out") / 2**20)
    yield Row("its peak memory, saving included", f"{peak:.0f} MB")
    yield Row("its compiled file", f"{sizes[1]:.1f} MB", f"10,001: {sizes[0]:.2f} MB", f"{sizes[1] / sizes[0]:.1f}x")


def stepping(compiled: dispatcher.CompiledPlan) -> Callable[[], float]:
    """A function that replays a simulated run into the executive alone, and gives its CPU seconds for one event."""
    seen = list[records.Record]()
    simulate(compiled, observer=seen.append)
    stepped = groupby(
        (each for each in seen if isinstance(each, records.Input | records.Decision)), lambda each: each.t_ns
    )
    steps = [(now, [each for each in group if isinstance(each, records.Input)]) for now, group in stepped]

    def replay() -> float:
        machine = Executive(Facts.at_origin(compiled.plan, Terms()), Schedule.begun(compiled))
        with collecting_only_new_objects():  # as in a run
            began = time.process_time()
            for now, inputs in steps:
                machine.step(now, inputs)
            seconds = time.process_time() - began
        assert machine.facts.stopped and not machine.facts.stopped.blame
        return seconds / (len(compiled.plan.events) - 1)

    return replay


def executive(bench: Bench) -> Iterator[Row]:
    sizes = {"5x50": 501, "10x100": 2001, "10x5000": 100_001}
    replays = [stepping(dispatcher.compile(bench.fleet(size))) for size in sizes]
    costs = [median(each) for each in zip(*([replay() for replay in replays] for _ in range(11)), strict=True)]
    for events, cost in zip(sizes.values(), costs, strict=True):
        yield Row(f"executive, for one of {events:,} events", shown(cost))


def explaining(bench: Bench) -> Iterator[Row]:
    plan = dispatcher.load(bench.fleet("10x100"))
    deadline = dispatcher.margins(plan, links=()).finish_ns - dispatcher.SECOND // 1000
    tight = replace(
        plan,
        constraints=(
            *plan.constraints,
            *(Constraint("origin", link.end, max_ns=deadline) for link in plan.links[-10:]),
        ),
    )
    assert not dispatcher.check(tight)
    seconds = timed(lambda: dispatcher.explain(tight))
    yield Row("explain 2,001 events, 1 ms too tight", shown(seconds))


def _spin(_: object) -> int:
    return sum(len(str(number)) for number in range(100_000))


def _spin_on(workers: int) -> None:
    with ProcessPoolExecutor(workers) as pool:
        list(pool.map(_spin, range(200)))


def campaigns(bench: Bench) -> Iterator[Row]:
    """Beside a loop that shares nothing, which shows how much a second core gives on this machine."""
    campaign = Campaign(dispatcher.compile(ROOT / "configs/underwater.yaml"))
    works = [partial(work, workers) for work in (partial(campaign.run, 10_000), _spin_on) for workers in (1, 2)]
    one, two, spin_one, spin_two = in_turns(*works, rounds=7)
    row = faster("10,000 simulated runs, 2 workers", two, "1 worker", one)
    yield row._replace(ratio=f"{one / two:.2f}x faster; a bare loop {spin_one / spin_two:.2f}x")
