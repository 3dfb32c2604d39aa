"""What the page shows. Times are seconds, and events are places in `events`."""

from bisect import bisect_left
from pathlib import PurePath
from typing import Any

from dispatcher.compiler.analysis.wording import bounds_of
from dispatcher.model.times import INFINITY, SECOND, show, show_about
from dispatcher.model.utc import show_utc
from dispatcher.trace.audit import severity
from dispatcher.trace.history import History
from dispatcher.trace.timeline import Bar, bars_of, by_agent, packed
from dispatcher.trace.why import Causes

_OWN_LANES_UP_TO = 40
_LATENESS = {0: "none", 10**4: "10 µs", 10**5: "0.1 ms", 10**6: "1 ms", 10**7: "10 ms", 10**8: "0.1 s", 10**9: "1 s"}


def report_data(history: History) -> dict[str, Any]:
    plan, result, index, causes = history.plan, history.result, history.plan.index, Causes(history)
    steps = [causes.step(event) for event in plan.events]
    return {
        "title": plan.name or PurePath(history.header.plan_file).name,
        "ok": result.ok,
        "outcome": result.reason
        + (f" (the {result.blame} was at fault)" if result.blame in ("world", "dispatcher") else ""),
        "facts": _facts(history),
        "end": result.end_ns / SECOND,
        "events": [{"name": step.event, "why": step.lines, "cause": index.get(step.cause or "")} for step in steps],
        "lanes": _lanes(history),
        "holdups": [[each.from_ns / SECOND, each.until_ns / SECOND, each.what] for each in history.holdups],
        "faults": [
            {"event": index[each.event], "time": show_about(each.t_ns), "text": each.reason} for each in result.faults
        ],
        "constraints": [
            {
                "from": index[constraint.start],
                "to": index[constraint.end],
                "bounds": bounds_of(constraint),
                "status": status,
                "slack": "" if slack is None else show_about(slack),
            }
            for constraint, status, slack in sorted(result.verdicts, key=severity)
        ],
        "lateness": _lateness(history),
    }


def _facts(history: History) -> list[str]:
    header, origin = history.header, history.origin_utc_ns
    facts = [
        f"run {header.run}",
        header.world,
        f"{len(history.plan.events):,} events",
        f"{show_about(history.end_ns)} long",
    ]
    facts += [f"began {show_utc(origin)[:19].replace('T', ' ')} UTC"] if origin and origin > 0 else []
    facts += [f"{header.speed:g} times real time"] if header.speed != 1 else []
    return [
        *facts,
        f"tolerance {show(header.tolerance_ns)}",
        *(["the trace is incomplete"] if header.incomplete else []),
    ]


def _lanes(history: History) -> list[dict[str, Any]]:
    """A lane for each activity of a small plan. In a large one, an agent's activities share as few as they can."""
    bars, lanes = list(bars_of(history)), []
    for agent, group in by_agent(bars).items():
        if len(bars) <= _OWN_LANES_UP_TO:
            rows = [(bar.name, [bar]) for bar in group]
        else:
            started = (bar for bar in group if bar.command is not None)
            shared = packed(started, lambda bar: (bar.command or 0, bar.until or 0))
            rows = [(f"{number}" if agent else f"lane {number}", lane) for number, lane in enumerate(shared, 1)]
        lanes += [
            {"agent": agent or "", "name": name, "bars": [_drawn(bar, history) for bar in lane]} for name, lane in rows
        ]
    return lanes


def _drawn(bar: Bar, history: History) -> dict[str, Any]:
    times = {key: value / SECOND for key, value in bar._asdict().items() if isinstance(value, int)}
    window = {"window": [time / SECOND if time < INFINITY else None for time in bar.window]} if bar.window else {}
    events = {"start": history.plan.index[bar.start], "end": history.plan.index.get(bar.end or "")}
    return {"name": bar.name, **events, **times, **window, "faults": [time / SECOND for time in bar.faults]}


def _lateness(history: History) -> list[tuple[str, int]]:
    """In real time, as that is what the machine answers for."""
    edges, counts = list(_LATENESS), [0] * (len(_LATENESS) + 1)
    for command in history.commands.values():
        counts[bisect_left(edges, history.lateness_ns(command) / history.header.speed)] += 1
    labels = [label if not edge else f"≤ {label}" for edge, label in _LATENESS.items()]
    return list(zip([*labels, "more"], counts, strict=True))
