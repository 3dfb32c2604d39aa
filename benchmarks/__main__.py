"""`make bench`: prints the tables of docs/performance.md. It needs Linux and a quiet machine."""

import argparse
import tempfile
from collections.abc import Iterable
from pathlib import Path

from benchmarks import branches, changing, eager, live, offline, ordering, service, shapes, watching
from benchmarks.measuring import Bench, Row

TABLES = {
    "The compiler": (offline.fleets, offline.lanes, offline.growth, offline.explaining),
    "Shapes": (shapes.width, shapes.joins, shapes.sharing, shapes.conflicts),
    "Branches": (branches.choices, branches.branching),
    "Dispatching": (
        offline.executive,
        live.lateness,
        live.reaction,
        live.idling,
        live.collecting,
        live.start_up,
        offline.campaigns,
    ),
    "Ordering resources": (ordering.missions, ordering.job_shops, ordering.thousand_steps),
    "Jobs": (
        ordering.one_more_job,
        ordering.plates,
        ordering.ten_thousand_steps,
        ordering.flexible_job_shops,
        ordering.projects,
    ),
    "Early reports": (eager.eager_finish, eager.eager_cost),
    "Changing a run": (changing.changes, changing.orders),
    "Running for months": (service.resuming, service.syncing),
    "The console": (watching.console,),
}
PARTS = [part.__name__ for parts in TABLES.values() for part in parts]


def print_table(title: str, rows: Iterable[Row]) -> None:
    print(f"## {title}\n\n| {' | '.join(Row._fields)} |\n|{'---|' * len(Row._fields)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()


def plot(bench: Bench, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure((7, 3.8), dpi=120, layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", xlabel="events in the fleet plan", ylabel="seconds")
    for (label, curve), style in zip(sorted(bench.curves.items()), ("o-", "s--"), strict=False):
        axes.plot(*zip(*sorted(curve.items()), strict=True), style, label=label)
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"only some of: {', '.join(PARTS)}")
    parser.add_argument("--job-shops", type=Path, metavar="FOLDER", help="instances in the standard text format")
    parser.add_argument("--plot", metavar="FILE", help="draw time against size")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}")

    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.job_shops)
        for title, parts in TABLES.items():
            if chosen := [part for part in parts if part.__name__ in (arguments.parts or PARTS)]:
                print_table(title, (row for part in chosen for row in part(bench)))
    if arguments.plot:
        plot(bench, arguments.plot)


if __name__ == "__main__":
    main()
