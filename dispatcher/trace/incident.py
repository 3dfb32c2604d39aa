"""A run's durations and delays as a scenario, so that it can be rehearsed."""

from typing import Any

from dispatcher.model.errors import quote
from dispatcher.model.parts import Link
from dispatcher.model.times import INFINITY, seconds
from dispatcher.trace.history import History


def scenario_of(history: History) -> dict[str, dict[str, Any]]:
    """What the trace does not show is left out, and so left to chance."""
    plan = history.plan
    scenario = {}
    for event in plan.events[1:]:
        link = plan.link_to.get(event)
        command = history.commands.get(event)
        truth = history.truths.get(event)
        times = _of_link(history, link) if link else {}
        if command and truth and truth.at_ns is not None:
            times["jitter"] = max(0, truth.at_ns - command.t_ns)
        pins: dict[str, Any] = {key: seconds(time) for key, time in times.items()}
        owner = link or plan.activity_at.get(event)
        if link and _has_timed_out(history, link):
            pins.setdefault("duration", seconds(INFINITY))
        elif owner and (fault := history.failure(event)):
            if "duration" not in pins:
                pins["duration"] = seconds(fault.t_ns - (history.started_ns(owner.start) or 0))
                pins |= {"delay": 0} if link else {}
            pins["fail"] = fault.reason.removeprefix(f"{quote(event)} failed: ") or fault.reason
        if (report := history.reports.get(event)) and report.value is not None:
            pins["value"] = report.value
        if pins:
            scenario[event] = pins
    return scenario


def _has_timed_out(history: History, link: Link) -> bool:
    failure, began_ns = history.failure(link.end), history.started_ns(link.start) or 0
    return failure is not None and failure.t_ns >= began_ns + link.cutoff_ns


def _of_link(history: History, link: Link) -> dict[str, int]:
    truth = history.truths.get(link.end)
    report = history.reports.get(link.end)
    times = history.result.times
    is_ended_by_hand = any(each.verb in ("confirm", "fail") for each in history.told.get(link.end, ()))
    if truth and truth.duration_ns is not None and truth.delay_ns is not None and not is_ended_by_hand:
        return {"duration": truth.duration_ns, "delay": truth.delay_ns}
    if report and link.end in times and link.start in times:
        # A report fixes only the sum. Any split that it allows gives the same schedule.
        began = times[link.start].earliest_ns
        (earliest, latest) = times[link.end]
        ended = max(began, (earliest + (latest or earliest)) // 2)
        return {"duration": ended - began, "delay": max(0, report.t_ns - ended)}
    if link.lossy and link.end in history.assumed:
        return {"delay": INFINITY}
    return {"duration": INFINITY} if (link.end, "overdue") in history.faults else {}
