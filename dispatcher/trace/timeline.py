"""A run as bars in lanes. The report and the Perfetto export both draw from this."""

from collections.abc import Callable, Iterable, Iterator
from heapq import heappop, heappush
from typing import Any, NamedTuple, TypeVar

from dispatcher.model.parts import ORIGIN
from dispatcher.model.times import INFINITY, SECOND
from dispatcher.trace.history import History, Holdup
from dispatcher.trace.narration import describe_amendment, describe_refusal
from dispatcher.trace.records import Amended, Declined, Record

T = TypeVar("T")
Outline = tuple[str, str | None, tuple[int, int] | None]  # a bar's start, its end, and the bounds between them
_FATES = {
    "change": "dropped",
    "skip": "skipped",
    "retry": "retried",
    "branch": "not taken",
    "option": "not taken",
    "abort": "aborted",
}


class Bar(NamedTuple):
    """An activity, a link, or an event by itself. Times that do not apply, or are unknown, are None."""

    name: str
    agent: str | None
    start: str
    end: str | None
    command: int | None  # None if it never started
    until: int | None  # its end, at the latest; or where the run ends, if it had not ended
    ended_after: int | None  # its end, at the earliest; None if it had not ended
    window: tuple[int, int] | None  # when the plan lets it end
    end_command: int | None
    report: int | None
    buffered_until: int | None
    assumed: int | None
    faults: list[int]
    cancelled: int | None
    added: int | None  # when it came into the plan, if it was not there at first
    left: int | None  # when it left the plan
    fate: str | None  # how it left


class Change(NamedTuple):
    """A change that was asked for, or a skip or a retry."""

    t_ns: int
    is_accepted: bool
    text: str
    event: str | None  # one that it concerns


def changes_of(history: History) -> Iterator[Change]:
    return filter(None, map(change_in, history.amendments))


def change_in(record: Amended | Declined) -> Change | None:
    """None for an outcome that leaves nothing out."""
    if isinstance(record, Declined):
        return Change(record.t_ns, False, f"refused {describe_refusal(record)}", None)
    concerned = (record.event, *record.delta.named_events(), *record.delta.dropped)
    event = next((event for event in concerned if event and event != ORIGIN), None)
    leaves_out = record.cause in ("branch", "option") and bool(record.delta.not_taken)
    words = describe_amendment(record)
    return Change(record.t_ns, True, "not taken: " * leaves_out + words, event) if words else None


def band_of(holdup: Holdup) -> dict[str, Any]:
    """As the pages draw it, in seconds. With `agents`, it covers only their lanes, where "" stands for no agent."""
    return {
        "from": holdup.from_ns / SECOND,
        "until": holdup.until_ns / SECOND,
        "kind": holdup.kind,
        "agents": holdup.agents and [agent or "" for agent in holdup.agents],
        "goes_on": holdup.goes_on,
    }


def fate_of(history: History, event: str) -> str | None:
    """How its step left the plan, if it did. The step that a skip began with is not counted among the skipped."""
    amended = history.dropped_by.get(event)
    activity = history.plan.activity_at.get(event)
    if amended and amended.cause == "skip" and activity and activity.end not in history.skipped:
        return "given up"
    if amended and amended.cause == "branch" and activity and history.failure(activity.end):
        return "failed"
    if history.why_not_taken(event):
        return "not taken"
    return _FATES.get(amended.cause) if amended else None


def bars_of(history: History) -> Iterator[Bar]:
    return (bar_of(history, *outline) for outline in outlines_of(history))


def outlines_of(history: History) -> Iterator[Outline]:
    plan = history.plan
    # Of the constraints between a step's two ends: the first that stands, or else the first that was withdrawn.
    numbers = sorted(range(len(plan.constraints)), key=history.grown.withdrawn.__contains__)
    constraints = map(plan.constraints.__getitem__, reversed(numbers))
    lasts = {(each.start, each.end): each for each in constraints if each.start in plan.activity_at}
    for link in plan.links:
        yield link.start, link.end, (link.min_ns, link.longest_ns)
    for activity in plan.activities.values():
        if activity.end not in plan.link_to:
            own = lasts.get((activity.start, activity.end))
            yield activity.start, activity.end, (max(own.min_ns, 0), own.max_ns) if own else None
    for event in plan.events:
        if not (event == ORIGIN or event in plan.link_to or event in plan.links_from or event in plan.activity_at):
            yield event, None, None


def bar_of(history: History, start: str, end: str | None, bounds: tuple[int, int] | None) -> Bar:
    key = end or start
    activity = history.plan.activity_at.get(key)
    began = history.started_ns(start)
    span = history.result.times.get(key)
    faults = history.faults_of.get(key, [])
    stop = history.failure(key) or history.cancelled.get(key) or history.dropped_by.get(key)
    stopped_ns = stop.t_ns if stop else history.end_ns
    until = span.latest_ns if span else stopped_ns
    window = None if began is None or bounds is None else (began + bounds[0], min(began + bounds[1], INFINITY))
    buffered = history.buffered.get(key)
    assumed = history.assumed.get(key)
    return Bar(
        key.removesuffix(".end") if start == key.removesuffix(".end") + ".start" else key,
        activity.agent if activity else None,
        start,
        end,
        began,
        None if began is None else max(began, until or 0),
        span.earliest_ns if span and end else None,
        window,
        _time(history.commands.get(end or "")),
        _time(history.reports.get(key)),
        buffered.until_ns if buffered else None,
        assumed.planned_ns if assumed else None,
        [fault.t_ns for fault in faults],
        _time(history.cancelled.get(key)),
        _time(history.added_by.get(key)),
        _time(history.dropped_by.get(key)),
        fate_of(history, key),
    )


def _time(record: Record | None) -> int | None:
    return record.t_ns if record else None


def packed(items: Iterable[T], period: Callable[[T], tuple[int, int]]) -> list[list[T]]:
    """The fewest lanes in which no two items overlap."""
    lanes: list[list[T]] = []
    busy: list[tuple[int, int]] = []
    for item in sorted(items, key=period):
        start, end = period(item)
        # The lane that has been free the longest, which leaves the most room for what trails behind a bar.
        lane = heappop(busy)[1] if busy and busy[0][0] <= start else len(lanes)
        if lane == len(lanes):
            lanes.append([])
        lanes[lane].append(item)
        heappush(busy, (max(end, start + 1), lane))
    return lanes


def by_agent(bars: Iterable[Bar]) -> dict[str | None, list[Bar]]:
    groups: dict[str | None, list[Bar]] = {}
    for bar in sorted(bars, key=lambda bar: (bar.left or INFINITY) if bar.command is None else bar.command):
        groups.setdefault(bar.agent, []).append(bar)
    return groups
