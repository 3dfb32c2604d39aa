"""How good an order `schedule` finds within a minute, and how soon."""

import os
import re
import time
import timeit
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from random import Random
from statistics import median
from typing import Any

import yaml

import dispatcher
from benchmarks.measuring import SHARED, Bench, Row, shown
from dispatcher import SECOND, PlanBuilder
from sim import Simulator

TIME_LIMIT = 60
BY_HAND = {"lab": 4985, "warehouse-shift": 3136}
# The optimal makespans, for the instances of Fisher and Thompson (1963) and Lawrence (1984).
PUBLISHED = {"ft06": 55, "ft10": 930, "la01": 666, "la02": 655, "la03": 597, "la21": 1046}
# The best known makespans, for the flexible instances of Brandimarte (1993).
BRANDIMARTE = {f"mk{n:02}": best for n, best in enumerate((40, 26, 204, 60, 172, 57, 139, 523, 307, 193), 1)}


def _scheduled(name: str, plan: dispatcher.AnyPlan, rival: str = "", rival_finish: int | None = None) -> Row:
    began = time.perf_counter()
    found_at: list[float] = []
    found = dispatcher.schedule(plan, TIME_LIMIT, lambda _: found_at.append(time.perf_counter() - began))
    assert dispatcher.check(found.plan)
    finish = found.finish_ns / SECOND
    times = f"first order in {shown(found_at[0])}, this in {shown(found_at[-1])}, at load {os.getloadavg()[0]:.1f}"
    row = Row(f"schedule {name}", f"finish {finish:g} s{', proved best' * found.best}; {times}")
    if rival_finish:
        return row._replace(against=f"{rival} {rival_finish} s", ratio=f"{finish / rival_finish - 1:+.1%}")
    return row


def missions(bench: Bench) -> Iterator[Row]:
    for name, finish in BY_HAND.items():
        if (path := SHARED / f"cases/missions/{name}.yaml").exists():
            yield _scheduled(name, path, "by hand", finish)


def job_shop(path: Path) -> dispatcher.Plan:
    """After a line with the sizes, each line is a job: for each of its steps, a machine and a duration."""
    (_, machines), *jobs = (line.split() for line in path.read_text().splitlines() if line.strip()[:1].isdigit())
    builder = PlanBuilder()
    for machine in range(int(machines)):
        builder.resource(f"m{machine}")
    for job, fields in enumerate(jobs):
        for step, (machine, takes) in enumerate(zip(fields[::2], fields[1::2], strict=True)):
            after = [f"j{job}_{step - 1}"] if step else []
            builder.activity(f"j{job}_{step}", takes=int(takes), uses=f"m{machine}", after=after)
    return builder.build()


def job_shops(bench: Bench) -> Iterator[Row]:
    for path in sorted(bench.job_shops.glob("*.txt")) if bench.job_shops else ():
        yield _scheduled(path.stem, job_shop(path), "published", PUBLISHED.get(path.stem))


def factory(jobs: int, steps: int, seed: int = 0) -> dispatcher.Plan:
    """Jobs of uncertain steps, reported late, on ten kinds of station. One step of each must follow within a window."""
    random = Random(seed)
    builder = PlanBuilder().agent("cell", delay=(0, 3))
    stations = [f"station{number}" for number in range(10)]
    for number, station in enumerate(stations):
        builder.resource(station, 1 + number % 3)
    for job in range(jobs):
        for step in range(steps):
            least = random.randint(10, 90)
            takes = (least, least + random.randint(0, 30))
            after = [f"j{job}_{step - 1}"] if step else []
            builder.activity(f"j{job}_{step}", agent="cell", takes=takes, uses=random.choice(stations), after=after)
        step = random.randrange(1, steps)
        builder.constraint(f"j{job}_{step - 1}.end", f"j{job}_{step}.start", max=300)
    return builder.build()


def _plates(count: int) -> dict[str, Any]:
    """Thirteen steps of an assay, with their windows."""
    move, dispense, soon = {"takes": [14, 39], "uses": "arm"}, {"takes": [30, 88]}, [0, 300]
    steps = [("in", move, None), ("sample", dispense, None), ("store", move, soon), ("fetch", move, [1680, 1920])]
    steps += [("wash", {"takes": [61, 136]}, None), ("back", move, soon), ("dye", dispense, None), ("dark", move, soon)]
    steps += [("out", move, [780, 1020]), ("stop", dispense, None), ("load", move, None)]
    steps += [("read", {"takes": [40, 64]}, None), ("away", move, None)]
    activities = {name: keys | {"after": {last: gap}} for (last, *_), (name, keys, gap) in pairwise(steps)}
    stays = "dispenser in store, incubator store fetch, washer fetch back, dispenser back dark, incubator dark out"
    stays += ", dispenser out load, reader load away"
    recipe = {
        "activities": {"in": move, **activities},
        "holds": [dict(zip(("resource", "from", "to"), each.split(), strict=True)) for each in stays.split(",")],
        "constraints": [{"from": "stop.end", "to": "read.start", "min": 0, "max": 300}],
    }
    resources = {"arm": 1, "dispenser": 1, "washer": 1, "incubator": 20, "reader": 2}
    return {
        "version": 1,
        "resources": resources,
        "recipes": {"r": recipe},
        "jobs": {"p": {"recipe": "r", "count": count}},
    }


def plates(bench: Bench) -> Iterator[Row]:
    began, found = time.perf_counter(), []
    dispatcher.schedule(
        _plates(24), 30, lambda finish_ns: found.append((finish_ns / SECOND, time.perf_counter() - began))
    )
    yield Row(
        "24 plates", "; ".join(f"{finish:,.0f} s after {shown(after)}" for finish, after in (found[0], found[-1]))
    )


def ten_thousand_steps(bench: Bench) -> Iterator[Row]:
    random, builder = Random(1), PlanBuilder(resources={f"r{number}": 1 for number in range(10)})
    for number in range(10_000):
        after = [f"s{number - 1}"] if number % 5 else []
        builder.activity(f"s{number}", takes=(5, random.randint(6, 14)), uses=f"r{random.randrange(10)}", after=after)
    plan, began = builder.build(), time.perf_counter()
    dispatcher.compile(plan)
    yield Row("order and compile 10,000 steps on 10 resources", shown(time.perf_counter() - began))


def one_more_job(bench: Bench) -> Iterator[Row]:
    shift = yaml.safe_load((Path(__file__).parents[1] / "configs/warehouse-shift.yaml").read_text())
    job = {"recipe": "order", "with": {"drive": [60, 96]}}
    ordered = dispatcher.compile(shift | {"jobs": {"waiting": job | {"count": 500}}})
    clock, seconds = dispatcher.VirtualClock(), []
    run = dispatcher.Dispatcher(ordered, Simulator(), clock=clock)

    def add(name: str) -> None:
        began = time.perf_counter()
        assert run.propose({"add": {"jobs": {name: job}}}).result(0).ok
        seconds.append(time.perf_counter() - began)

    for number in range(5):
        clock.call_at((number + 1) * SECOND, partial(add, f"new{number}"))
    clock.call_at(10 * SECOND, run.cancel)
    run.rehearse()
    whole = min(timeit.repeat(lambda: dispatcher.compile(ordered.plan), number=1, repeat=5))
    yield Row(
        "one more job, with 500 waiting",
        shown(median(seconds)),
        f"compiling them {shown(whole)}",
        f"{median(seconds) / whole:.1f}x",
    )


def flexible_job_shops(bench: Bench) -> Iterator[Row]:
    """Each line is a job: how many steps, and for each how many machines can do it, and in what time."""
    for name, best in BRANDIMARTE.items():
        if (path := SHARED / f"public/fjsp/{name}.txt").exists():
            builder = PlanBuilder()
            for job, line in enumerate(filter(str.strip, path.read_text().splitlines()[1:])):
                numbers = map(int, line.split())
                for step in range(next(numbers)):
                    takes = {f"m{next(numbers)}": next(numbers) for _ in range(next(numbers))}
                    builder.activity(f"j{job}_{step}", takes=takes, after=[f"j{job}_{step - 1}"] if step else [])
            yield _scheduled(name, builder.build(), "published", best)


def project(path: Path) -> dispatcher.Plan:
    """In the format of ProGen/max: the lags from each activity's start, then each one's duration and needs."""
    _, *lines, capacities = (
        [int(each) for each in re.findall(r"-?\d+", line)] for line in path.read_text().strip().splitlines()
    )
    builder, count = PlanBuilder(), len(lines) // 2
    for number, capacity in enumerate(capacities):
        builder.resource(f"r{number}", capacity)
    for (name, _, successors, *rest), (_, _, takes, *needs) in zip(lines[:count], lines[count:], strict=True):
        builder.activity(
            f"a{name}", takes=takes, uses={f"r{number}": need for number, need in enumerate(needs) if need}
        )
        for successor, lag in zip(rest[:successors], rest[successors:], strict=True):
            builder.constraint(f"a{name}.start", f"a{successor}.start", lag)
    return builder.build()


def projects(bench: Bench) -> Iterator[Row]:
    if not (folder := SHARED / "public/rcpsp-max").exists():
        return
    published = dict(line.split(",") for line in (folder / "optimum.csv").read_text().split()[1:])
    wrong, began = [], time.perf_counter()
    for name, answer in published.items():
        try:
            found = str(dispatcher.schedule(project(folder / name), 20).finish_ns // SECOND)
        except dispatcher.NoOrder as error:
            found = "unsat" if error.cause else "no answer"
        wrong += [f"{name}: {found}, not {answer}"] * (found != answer)
    right = f"{len(published) - len(wrong)} of {len(published)} as published, in {shown(time.perf_counter() - began)}"
    yield Row("projects with time lags, J20", "; ".join((right, *wrong)))


def thousand_steps(bench: Bench) -> Iterator[Row]:
    yield _scheduled("1,000 steps", factory(100, 10))
