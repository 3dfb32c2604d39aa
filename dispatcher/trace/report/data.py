"""What the page shows. Times are seconds, and events are places in `events`."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from typing import Any, cast

from dispatcher.analysis.wording import bounds_of
from dispatcher.model.resources import units_at
from dispatcher.model.times import INFINITY, SECOND, SYMBOLS, show, show_about, shown_in
from dispatcher.model.utc import show_utc
from dispatcher.model.words import Word, most_pressing_first, urgency
from dispatcher.trace.audit import Outcome
from dispatcher.trace.evidence import Span
from dispatcher.trace.history import History
from dispatcher.trace.narration import blame_in_words, headline, reason_of, reworded
from dispatcher.trace.occupancy import Stay
from dispatcher.trace.report.trouble import breach_of, first_trouble
from dispatcher.trace.states import deciding_event, word_for
from dispatcher.trace.timeline import Bar, band_of, bars_of, by_agent, changes_of, packed
from dispatcher.trace.verdicts import Status, Verdict, severity
from dispatcher.trace.why import Causes, Inquiry

_OWN_LANES_UP_TO = 40
_MOST_HOLDUPS = 3
_STATUS: dict[Outcome, Status] = {"ok": "met", "failed": "broken", "in doubt": "undecidable"}
_LATENESS = {0: "none", 10**4: "10 µs", 10**5: "0.1 ms", 10**6: "1 ms", 10**7: "10 ms", 10**8: "0.1 s", 10**9: "1 s"}


def report_data(history: Inquiry) -> dict[str, Any]:
    with shown_in(history.plan.unit_ns):
        return _data(history)


def _data(history: Inquiry) -> dict[str, Any]:
    plan = history.plan
    result = history.result
    index = history.plan.index
    causes = Causes(history)
    explanations = map(causes.explain, plan.events)
    bars = list(bars_of(history))
    blame = blame_in_words(result)
    verdicts = sorted(result.verdicts, key=severity)
    spans = history.spans() if result.broken or result.jobs else {}
    reason = reworded(result.reason, result.faults)
    return {
        "title": history.title,
        "status": _STATUS[result.outcome],
        "outcome": f"{headline(result)}: {reason}" + (f" ({blame})" if blame else ""),
        "facts": list(_facts(history, bars)),
        "end": result.end_ns / SECOND,
        "unit": {"seconds": plan.unit_ns / SECOND, "symbol": SYMBOLS[plan.unit_ns]},
        "opening": _opening(history, verdicts),
        "groups": _groups(history, bars),
        "events": [
            {"name": event, "why": lines, "cause": index.get(cause or ""), "has": _found_by(event, history)}
            for event, lines, cause in explanations
        ],
        "lanes": [*_lanes_of_units(history), *_lanes(history, bars)],
        "capacities": [{"status": each.status, "text": str(each)} for each in result.capacities],
        "jobs": [
            {
                "name": job,
                "state": state,
                "is_late": job in result.late_jobs,
                "end": "" if end_ns is None else show_about(end_ns),
                "event": index[deciding_event(history, plan.jobs[job], spans)],
            }
            for job, (state, end_ns) in most_pressing_first(result.jobs, result.late_jobs)
        ],
        "holdups": [band_of(each) for each in history.holdups],
        "changes": [
            {
                "at": each.t_ns / SECOND,
                "time": show_about(each.t_ns),
                "accepted": each.is_accepted,
                "text": each.text,
                "event": index.get(each.event or ""),
            }
            for each in changes_of(history)
        ],
        "faults": [
            {"event": index[each.event], "time": show_about(each.t_ns), "text": reason_of(each)}
            for each in result.faults
        ],
        "constraints": [_constraint(each, spans, history) for each in verdicts],
        "lateness": _lateness(history),
    }


def _found_by(event: str, history: History) -> list[str]:
    """For the start of a step, its agent and its resources."""
    step = history.plan.activity_at.get(event)
    if step is None or event != step.start:
        return []
    return [*dict.fromkeys(filter(None, (step.agent, *step.uses, *units_at(history.plan, step))))]


def _constraint(verdict: Verdict, spans: dict[str, Span], history: History) -> dict[str, Any]:
    constraint, status, slack = verdict
    index = history.plan.index
    row: dict[str, Any] = {
        "from": index[constraint.start],
        "to": index[constraint.end],
        "bounds": bounds_of(constraint),
        "status": status,
        "slack": "" if slack is None else show_about(slack),
    }
    if status == "broken":
        breach = breach_of(verdict, spans, history)
        times = [time / SECOND for time in (breach.start_ns, breach.end_ns, breach.limit_ns)]
        row["breach"] = {"times": times, "miss": breach.miss, "text": breach.text, "culprit": index[breach.culprit]}
    return row


def _opening(history: History, verdicts: list[Verdict]) -> dict[str, int]:
    trouble = first_trouble(history)
    if isinstance(trouble, Verdict):
        return {"constraint": verdicts.index(trouble)}
    return {"event": history.plan.index[trouble]} if trouble else {}


def _groups(history: History, bars: list[Bar]) -> dict[str, list[int]]:
    """Events by what became of them. The page lists them, and finds them by these words."""
    groups: dict[str, list[str]] = {}
    for bar in bars:
        word = word_for(bar.start, bar.end or bar.start, history, history.result.times)
        if word != "done":
            groups.setdefault(word, []).append(bar.start if bar.command is None else bar.end or bar.start)
    groups = dict(sorted(groups.items(), key=lambda each: urgency(cast(Word, each[0]))))
    groups |= {"cancelled": [*history.cancelled], "buffered": [*history.buffered], "assumed": [*history.assumed]}
    return {word: [history.plan.index[event] for event in events] for word, events in groups.items() if events}


def _facts(history: History, bars: list[Bar]) -> Iterator[str]:
    header = history.header
    origin = history.origin_utc_ns
    yield f"run {header.run}"
    yield header.world
    yield f"{len(history.plan.events):,} events"
    if len(bars) > _OWN_LANES_UP_TO and (unstarted := sum(bar.command is None for bar in bars)):
        yield f"{unstarted:,} of {len(bars):,} steps never started, and are not drawn"
    for what, times in Counter(each.what for each in history.holdups).most_common(_MOST_HOLDUPS):
        length = sum(each.until_ns - each.from_ns for each in history.holdups if each.what == what)
        yield f"for {show_about(length)}, {what}" + (f" ({times:,} times)" if times > 1 else "")
    yield f"{show_about(history.end_ns)} long"
    if origin and origin > 0:
        yield f"began {show_utc(origin)[:19].replace('T', ' ')} UTC"
    if header.speed != 1:
        yield f"{header.speed:g} times real time"
    yield f"tolerance {show(header.tolerance_ns)}"
    if header.incomplete:
        yield "the trace is incomplete"


def _lanes(history: History, bars: list[Bar]) -> list[dict[str, Any]]:
    """A lane for each activity of a small plan. In a large one, an agent's activities share as few as they can."""
    lanes = []
    for agent, group in by_agent(bars).items():
        if len(bars) <= _OWN_LANES_UP_TO:
            rows = [(bar.name, [bar]) for bar in group]
        else:
            started = (bar for bar in group if bar.command is not None)
            shared = packed(started, lambda bar: (bar.command or 0, bar.until or 0))
            rows = [(f"lane {number}" if len(shared) > 1 else "", lane) for number, lane in enumerate(shared, 1)]
        lanes += [
            {"agent": agent or "", "name": name, "bars": [_drawn(bar, history) for bar in lane]} for name, lane in rows
        ]
    return lanes


def _lanes_of_units(history: History) -> Iterator[dict[str, Any]]:
    """A lane for each unit that was used, and more where its users overlap."""
    index = history.plan.index

    def period(stay: Stay) -> tuple[int, int]:
        from_ns, until_ns = stay.possibly
        return from_ns, max(from_ns, min(until_ns, history.end_ns))

    def drawn(stay: Stay) -> dict[str, Any]:
        times = dict(zip(("command", "until"), (time / SECOND for time in period(stay)), strict=True))
        return {"name": stay.name, "start": index[stay.use.start], "end": index[stay.use.end], **times, "faults": []}

    units: dict[tuple[str, int], list[Stay]] = {}
    for stay in history.stays:
        units.setdefault((stay.use.resource, stay.use.unit or 0), []).append(stay)
    for (resource, unit), stays in sorted(units.items(), key=lambda item: item[0]):
        for lane in packed(stays, period):
            busy = sum(until_ns - from_ns for from_ns, until_ns in map(period, lane)) / max(history.end_ns, 1)
            name = f"#{unit} {busy:.0%}" if unit and history.plan.resources[resource] > 1 else f"{busy:.0%}"
            yield {"agent": resource, "name": name, "is_unit": True, "bars": list(map(drawn, lane))}


def _drawn(bar: Bar, history: History) -> dict[str, Any]:
    times = {key: value / SECOND for key, value in bar._asdict().items() if isinstance(value, int)}
    window = {"window": [time / SECOND if time < INFINITY else None for time in bar.window]} if bar.window else {}
    events = {"start": history.plan.index[bar.start], "end": history.plan.index.get(bar.end or "")}
    fate = {"fate": f"{bar.fate} at {show_about(bar.left)}"} if bar.left is not None else {}
    return {"name": bar.name, **events, **times, **window, **fate, "faults": [time / SECOND for time in bar.faults]}


def _lateness(history: History) -> list[tuple[str, int]]:
    """In real time, as that is what the machine answers for."""
    edges = list(_LATENESS)
    counts = [0] * (len(_LATENESS) + 1)
    for command in history.commands.values():
        counts[bisect_left(edges, history.lateness_ns(command) / history.header.speed)] += 1
    labels = [label if not edge else f"≤ {label}" for edge, label in _LATENESS.items()]
    return list(zip([*labels, "more"], counts, strict=True))
