"""How good an order `schedule` finds within a minute, and how soon."""

import os
import time
from collections.abc import Iterator
from pathlib import Path
from random import Random

import dispatcher
from benchmarks.measuring import SHARED, Bench, Row, shown
from dispatcher import SECOND, PlanBuilder

TIME_LIMIT = 60
BY_HAND = {"lab": 4985, "warehouse-shift": 3136}
# The optimal makespans, for the instances of Fisher and Thompson (1963) and Lawrence (1984).
PUBLISHED = {"ft06": 55, "ft10": 930, "la01": 666, "la02": 655, "la03": 597, "la21": 1046}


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


def thousand_steps(bench: Bench) -> Iterator[Row]:
    yield _scheduled("1,000 steps", factory(100, 10))
