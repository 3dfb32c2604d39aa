"""`make bench`: prints the table of docs/performance.md. It needs Linux and a quiet machine."""

import argparse
import tempfile
from pathlib import Path

from benchmarks import live, offline
from benchmarks.measuring import Bench

PARTS = {
    part.__name__: part
    for part in (
        *(offline.fleets, offline.lanes, offline.growth, offline.explaining, offline.executive),
        *(live.lateness, live.reaction, live.idling, live.collecting, live.start_up, offline.campaigns),
    )
}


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
    parser.add_argument(
        "--peer", metavar="COMMAND", help="run as COMMAND check|compile|dispatch FILE.stnu; prints seconds"
    )
    parser.add_argument("--plot", metavar="FILE", help="draw time against size")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"there is no part {min(unknown)!r}")

    print("| what | here | against | ratio | target | met |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.peer)
        for name in arguments.parts or PARTS:
            for *cells, met in PARTS[name](bench):
                print(f"| {' | '.join(cells)} | {'' if met is None else 'yes' if met else '**no**'} |", flush=True)
    if arguments.plot:
        plot(bench, arguments.plot)


if __name__ == "__main__":
    main()
