"""Draws a campaign's summary."""

import io
import warnings
from typing import Any

from dispatcher.cli.terminal.campaign import tightest
from dispatcher.cli.terminal.output import count, plain
from dispatcher.formats import extension
from dispatcher.formats.outputs import Kind, check_output, write_output
from dispatcher.model.errors import missing_extra, refusal
from dispatcher.model.plan import Plan
from dispatcher.model.times import SECOND
from sim import Summary

try:
    from matplotlib import rc_context
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
except ImportError:
    raise missing_extra("--plot", "plot") from None

_BLUE = "#3b6ea5"
_RED = "#c0392b"
_STYLE: Any = {"text.parse_math": False, "text.usetex": False, "axes.spines.top": False, "axes.spines.right": False}


def check_plot(path: str) -> None:
    check_output(path, Kind.PLOT)
    if extension(path) not in (".png", ".svg", ".pdf"):
        raise refusal(path, "a plot's name must end in .png, .svg or .pdf")


def plot_summary(summary: Summary, plan: Plan, path: str) -> None:
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure = Figure((11, 4), dpi=130, layout="constrained")
        figure.suptitle(
            f"{_short(plan.name or plan.source.file, 70)}: {count(summary.runs, 'run')}, {summary.failed:,} failed"
        )
        _finish_times(figure.add_subplot(1, 2, 1), summary)
        _slacks(figure.add_subplot(1, 2, 2), summary)
        figure.savefig(picture := io.BytesIO(), format=extension(path)[1:])
    write_output(path, Kind.PLOT, picture.getvalue(), plan.source.files)


def _finish_times(axes: Axes, summary: Summary) -> None:
    times = sorted(summary.finishes)
    axes.hist([time / SECOND for time in times], 30, weights=[summary.finishes[time] for time in times], color=_BLUE)
    for percentile, label, style in ((50, "median", "-"), (95, "95%", "--")):
        if (time := summary.finish_ns(percentile)) is not None:
            axes.axvline(
                time / SECOND, color="black", linestyle=style, linewidth=1, label=f"{label}: {time / SECOND:g} s"
            )
    if times:
        axes.legend(frameon=False)
    axes.set(xlabel="finish time (s)", ylabel="runs")


def _slacks(axes: Axes, summary: Summary) -> None:
    indexes = tightest(summary)[:10][::-1]
    slacks = [summary.least_slack_ns[index] / SECOND for index in indexes]
    bars = axes.barh(range(len(indexes)), slacks, color=[_RED if summary.broken[index] else _BLUE for index in indexes])
    axes.bar_label(bars, fmt="%.4g", padding=3)
    names = [f"{_short(each.start)} → {_short(each.end)}" for each in map(summary.constraints.__getitem__, indexes)]
    axes.set_yticks(range(len(indexes)), names)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.margins(x=0.15)
    axes.set(xlabel="least slack of the tightest constraints (s); below 0 is broken")


def _short(name: str, most: int = 24) -> str:
    return plain(name if len(name) <= most else f"…{name[1 - most :]}")
