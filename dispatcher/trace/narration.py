"""One line of plain words for each record."""

from collections.abc import Sequence

from dispatcher.model.times import show_about
from dispatcher.trace import records as r
from dispatcher.trace.audit import Result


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
        case r.Rejected():
            return "rejected", f"{record.reason}: {record.text}"
    return None


def describe_fault(fault: r.Fault) -> str:
    if fault.response != "continue":
        return fault.reason
    held = f"; holding {listed(fault.held)}" if fault.held else ""
    went = f"; already dispatched: {listed(fault.went)}" if fault.went else ""
    return f"{fault.reason}; going on{held}{went}"


def blame_in_words(result: Result) -> str | None:
    """What the result's reason does not say already."""
    if result.blame == "operator":
        return None if result.reason.startswith("aborted") else "an operator had paused the run"
    return f"the {result.blame} was at fault" if result.blame else None


def listed(events: Sequence[str]) -> str:
    return ", ".join(events[:8]) + (f" and {len(events) - 8:,} more" if len(events) > 8 else "")
