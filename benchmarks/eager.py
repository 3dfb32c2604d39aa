"""What using early reports saves, and what it costs."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count, islice
from statistics import median

from msgspec import structs

import dispatcher
from benchmarks.measuring import Bench, Row, slower
from benchmarks.offline import stepping
from dispatcher import records
from dispatcher.model.parts import Delay
from sim import Simulator, simulate
from sim.generators import fleet_plan

_NO_CHANGE = {"version": 1, "change": {}}


def _finish_ns(result: dispatcher.Result) -> int:
    assert result.ok, result.reason
    return max(span.earliest_ns for span in result.times.values())


def _always_proving(plan: dispatcher.Plan, world: Simulator) -> dispatcher.Result:
    """After each report and command, an empty change has the rest proved anew, without `eager`."""
    clock = dispatcher.VirtualClock()

    def observe(record: records.Record) -> None:
        if isinstance(record, records.Reported | records.Dispatched):
            clock.call_at(clock.now_ns(), partial(run.propose, _NO_CHANGE))

    run = dispatcher.Dispatcher(dispatcher.compile(plan), world, clock=clock, tolerance=0, observer=observe)
    return run.rehearse()


def _with_slow_reports(plan: dispatcher.Plan) -> dispatcher.Plan:
    """Its windows and deadlines go, as they would not bear that."""
    links = (
        structs.replace(link, stated_delay=Delay(link.delay.least_ns, link.delay.most_ns + 10 * dispatcher.SECOND))
        for link in plan.links
    )
    constraints = (structs.replace(each, max_ns=dispatcher.INFINITY) for each in plan.constraints)
    return replace(plan, links=tuple(links), constraints=tuple(constraints))


def eager_finish(bench: Bench) -> Iterator[Row]:
    fleets = list(islice(filter(dispatcher.check, (fleet_plan(3, 8, seed) for seed in count())), 24))
    slow = [_with_slow_reports(plan) for plan in fleets]
    for name, plans, delays in (
        ("uniform delays", fleets, "uniform"),
        ("the quickest reports", fleets, "min"),
        ("uniform delays, up to 10 s longer", slow, "uniform"),
        ("the quickest reports, which could take 10 s longer", slow, "min"),
    ):
        patient = eager = proving = 0
        for seed, plan in enumerate(plans):
            world = partial(Simulator, seed, delays=delays)
            patient += _finish_ns(simulate(plan, world()))
            eager += _finish_ns(simulate(dispatcher.compile(plan, eager=True), world()))
            proving += _finish_ns(_always_proving(plan, world()))
        means = [f"{total / len(plans) / dispatcher.SECOND:.1f} s" for total in (eager, proving)]
        ratio = f"{eager / proving:.3f}x; without it {patient / proving:.2f}x"
        yield Row(f"finish with {name}", means[0], f"always proving {means[1]}", ratio)


def _compiling(plan: dispatcher.Plan, eager: bool) -> float:
    began = time.process_time()
    dispatcher.compile(plan, eager=eager)
    return time.process_time() - began


def eager_cost(bench: Bench) -> Iterator[Row]:
    for size in ("10x100", "10x500", "50x100"):
        plan = dispatcher.load(bench.fleet(size))
        turns = [(_compiling(plan, False), _compiling(plan, True)) for _ in range(7)]
        patient, eager = map(median, zip(*turns, strict=True))
        yield slower(f"compile fleet-{size}", eager, "without", patient)
    for size in ("10x100", "50x100"):
        replays = [stepping(dispatcher.compile(bench.fleet(size), eager=each)) for each in (False, True)]
        patient, eager = map(median, zip(*([replay() for replay in replays] for _ in range(7)), strict=True))
        yield slower(f"executive, for one event of fleet-{size}", eager, "without", patient)
