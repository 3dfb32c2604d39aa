"""A run for other tools: Perfetto's JSON, and CSV."""

import csv
import io
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from dispatcher.formats.json_text import encode_any_text
from dispatcher.model.times import seconds
from dispatcher.trace.history import History
from dispatcher.trace.timeline import Bar, bars_of, by_agent, changes_of, fate_of, packed

_Slice = tuple[int, int, str]
_COLUMNS = (
    "event activity agent planned dispatched lateness earliest latest reported buffered_until assumed faults "
    "added left fate value simulated"
)


def to_perfetto(history: History) -> bytes:
    """A process for each agent. Perfetto drops slices that partly overlap on a track, so those get more tracks."""
    events: list[dict[str, Any]] = []
    groups = by_agent(bar for bar in bars_of(history) if bar.command is not None)
    processes = [(agent or "plan", _tracks(bars)) for agent, bars in groups.items()]
    changes = [(each.t_ns, each.t_ns, each.text) for each in changes_of(history)]
    holdups = [(each.from_ns, each.until_ns, each.what) for each in history.holdups]
    processes.append(
        ("dispatcher" + ", in simulation" * history.is_simulated, {"holdups": holdups, "changes": changes})
    )
    thread = len(processes)
    # Perfetto drops what has a negative time, so what came before the origin is drawn from it.
    processes = [
        (agent, {kind: [(max(a, 0), max(b, 0), label) for a, b, label in slices] for kind, slices in kinds.items()})
        for agent, kinds in processes
    ]
    for process, (agent, kinds) in enumerate(processes, 1):
        events.append({"ph": "M", "name": "process_name", "pid": process, "args": {"name": agent}})
        for kind, slices in kinds.items():
            for lane in packed(slices, lambda each: (each[0], each[1])):
                thread += 1
                events.append({"ph": "M", "name": "thread_name", "pid": process, "tid": thread, "args": {"name": kind}})
                for start, end, label in lane:
                    shape = {"ph": "X", "dur": _microseconds(end - start)} if end > start else {"ph": "i", "s": "t"}
                    events.append(
                        {**shape, "name": label, "cat": kind, "pid": process, "tid": thread, "ts": _microseconds(start)}
                    )
    return b'{"displayTimeUnit":"ms","traceEvents":[\n' + b",\n".join(map(encode_any_text, events)) + b"\n]}\n"


def _tracks(bars: list[Bar]) -> dict[str, list[_Slice]]:
    tracks: dict[str, list[_Slice]] = {"activities": [], "reports": [], "decisions": []}
    for bar in bars:
        tracks["activities"].append((bar.command or 0, bar.until or 0, bar.name))
        if bar.report is not None:
            tracks["reports"].append((min(bar.ended_after or 0, bar.report), bar.report, f"report of {bar.end}"))
            if bar.buffered_until is not None:
                tracks["decisions"].append((bar.report, bar.buffered_until, f"buffered {bar.end}"))
        moments = [("assumed", bar.assumed), ("cancelled", bar.cancelled), *(("fault", time) for time in bar.faults)]
        tracks["decisions"] += [
            (time, time, f"{what} {bar.end or bar.start}") for what, time in moments if time is not None
        ]
    return tracks


def _microseconds(time: int) -> int | Decimal:
    return time // 1000 if time % 1000 == 0 else Decimal(time).scaleb(-3)


def to_csv(history: History) -> bytes:
    """A row for each event, with times in seconds."""
    text = io.StringIO()
    csv.writer(text).writerows([_COLUMNS.split(), *_rows(history)])
    return text.getvalue().encode(errors="replace")


def _rows(history: History) -> Iterator[list[str]]:
    for event in history.plan.events:
        activity = history.plan.activity_at.get(event)
        command = history.commands.get(event)
        report = history.reports.get(event)
        buffered = history.buffered.get(event)
        assumed = history.assumed.get(event)
        names = event, activity.name if activity else "", (activity and activity.agent) or ""
        times = (
            *((command.planned_ns, command.t_ns, history.lateness_ns(command)) if command else (None,) * 3),
            *history.result.times.get(event, (None, None)),
            report.t_ns if report else None,
            buffered.until_ns if buffered else None,
            assumed.planned_ns if assumed else None,
        )
        faults = " ".join(fault.kind for fault in history.faults_of.get(event, ()))
        came_and_left = (
            each.t_ns if each else None for each in (history.added_by.get(event), history.dropped_by.get(event))
        )
        value = encode_any_text(history.values[event]).decode() if event in history.values else ""
        yield [
            *map(_as_text, names),
            *map(_as_seconds, times),
            faults,
            *map(_as_seconds, came_and_left),
            fate_of(history, event) or "",
            value,  # of JSON, only a negative number starts like a formula, and it is none
            "true" if history.is_simulated_at(event) else "false",
        ]


def _as_seconds(time: int | None) -> str:
    return "" if time is None else f"{Decimal(seconds(time)):f}"


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula. It shows one that starts with an apostrophe."""
    return f"'{name}" if name[:1] in ("\t", "\r", "\n") or name.lstrip()[:1] in tuple("=+-@＝＋－＠") else name  # noqa: RUF001
