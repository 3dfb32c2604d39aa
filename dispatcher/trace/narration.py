"""One line of plain words for each record."""

from collections.abc import Sequence

from dispatcher.model.times import show_about
from dispatcher.trace import records as r
from dispatcher.trace.audit import Result

_NEXT: dict[str | None, str] = {
    "continue": "going on",
    "skip": "skipping it",
    "hold": "waiting for an operator",
    "retry": "trying again",
    "ask": "asking the policy",
}


def narrate(record: r.Record) -> tuple[str, str] | None:
    """What happened and the details, or None for a record that is only bookkeeping."""
    match record:
        case r.Dispatched():
            return "dispatched", record.event
        case r.Reported():
            return "reported", record.event + ("" if record.at_ns is None else f", stamped {show_about(record.at_ns)}")
        case r.Buffered():
            return "buffered", f"{record.event}: the report is early, and counts from {show_about(record.until_ns)}"
        case r.Assumed():
            return "assumed", f"{record.event}: no report yet, but it must be over"
        case r.Ignored():
            return "ignored", f"{record.event}: {record.reason}"
        case r.Missing():
            return "missing", f"{record.event}: its report will be overdue at {show_about(record.until_ns)}"
        case r.Fault():
            return "fault", describe_fault(record)
        case r.Cancelled():
            return "cancelled", record.event
        case r.Stalled():
            return "stalled", f"the dispatcher is {show_about(record.t_ns - record.planned_ns)} late"
        case r.Paused():
            return "paused", "commands are held"
        case r.Resumed():
            return "resumed", "commands go again"
        case r.Interrupted():
            return "interrupted", record.reason
        case r.Disconnected():
            return "disconnected", record.reason
        case r.Deaf():
            return "stalled", f"the dispatcher could not listen for {show_about(record.t_ns - record.since_ns)}"
        case r.Reconnected() if not record.grace_ns:
            return "late", f"left only now: {listed(record.resent)}"
        case r.Reconnected():
            return "reconnected", f"sent again: {listed(record.resent)}" if record.resent else "commands go again"
        case r.Stale():
            return (
                "stale",
                f"{record.event}: its planned window closed at {show_about(record.latest_ns)}, before it went",
            )
        case r.Unheard():
            return "unheard", f"{record.event}: not known to have arrived, so what follows it waits"
        case r.Arrived():
            late = "may have arrived as late as" if record.earliest_ns < record.latest_ns else "took effect at"
            return "late", f"{record.event}: {late} {show_about(record.latest_ns)}"
        case r.Unsure():
            return "unsure", f"{record.event}: its robot was away, and may have missed it"
        case r.Greeted():
            return "hello", record.agent or "from every agent"
        case r.Progress():
            parts = None if record.fraction is None else f"{record.fraction:.0%}", record.text
            return "progress", f"{record.event}: {', '.join(filter(None, parts))}"
        case r.Told():
            return "told", " ".join(filter(None, (record.verb, record.event, record.by and f"(by {record.by})")))
        case r.Amended():
            return "amended", describe_amendment(record)
        case r.Declined():
            return "refused", f"a change{_by(record.by)}: {record.reason}"
        case r.Skipped():
            return "skipped", record.event.removesuffix(".end")
        case r.Outlook():
            return "guaranteed" if record.guaranteed else "at risk", record.reason
        case r.Rejected():
            return "rejected", f"{record.reason}: {record.text}"
    return None


def _by(who: str | None) -> str:
    return f" by {who}" if who else ""


def describe_amendment(amended: r.Amended) -> str:
    delta = amended.delta
    if amended.cause != "change":
        return f"{amended.cause} of {(amended.event or '').removesuffix('.end')}{_by(amended.by)}"
    added, dropped = (dict.fromkeys(map(_step_of, events)) for events in (delta.events, delta.dropped))
    touched = [each.end for each in delta.links] + [each.end for each in delta.activities]
    touched += [each.end for each in delta.constraints]
    changed = [name for name in dict.fromkeys(map(_step_of, touched)) if name not in added]
    lists = ("adds", [*added]), ("changes", changed), ("drops", [*dropped])
    parts = [f"{verb} {listed(names)}" for verb, names in lists if names]
    parts = parts or ["loosens the plan" if delta.removed else "changes no step"]
    return f"revision {amended.revision}{_by(amended.by)} {'; '.join(parts)}"


def _step_of(event: str) -> str:
    return event.removesuffix(".start").removesuffix(".end")


def describe_fault(fault: r.Fault) -> str:
    if fault.response not in _NEXT:
        return fault.reason
    held = f"; holding {listed(fault.held)}" if fault.held else ""
    went = f"; already dispatched: {listed(fault.went)}" if fault.went else ""
    return f"{fault.reason}; {_NEXT[fault.response]}{held}{went}"


def blame_in_words(result: Result) -> str | None:
    """What the result's reason does not say already."""
    if result.blame == "operator":
        return None if result.reason.startswith("aborted") or result.skipped else "an operator had paused the run"
    return f"the {result.blame} was at fault" if result.blame else None


def listed(events: Sequence[str]) -> str:
    return ", ".join(events[:8]) + (f" and {len(events) - 8:,} more" if len(events) > 8 else "")
