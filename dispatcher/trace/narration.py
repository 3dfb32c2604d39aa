"""One line of plain words for each record."""

import re
from collections.abc import Iterable, Mapping, Sequence

from msgspec import structs

from dispatcher.analysis.wording import bounds_of
from dispatcher.executive.contact import EVERYONE
from dispatcher.formats.json_text import encode_any_text
from dispatcher.model.delta import Delta
from dispatcher.model.parts import ORIGIN
from dispatcher.model.times import INFINITY, parse_time, show, show_about, show_range
from dispatcher.trace import records as r
from dispatcher.trace.audit import Result

_NEXT: dict[str | None, str] = {
    "continue": "going on",
    "skip": "skipping it",
    "hold": "waiting for an operator",
    "retry": "trying again",
    "ask": "asking the policy",
    "branch": "the plan allows for that",
}
_COPIES = {
    "unanswered": "it has no answer",
    "bounced": "it reached nobody",
    "hello": "its robot may have been away",
    "outage": "it may have been lost in the outage",
    "crash": "the dispatcher was down",
}
_WAITS = {
    "pause": "the run is paused",
    "outage": "it follows {}, whose agent is out of reach",
    "fault": "it follows {}, which is at fault",
    "unheard": "it follows {}, which is not known to have arrived",
    "stop": "it waits until {} has stopped",
}
_WIDEST_VALUE = 80
_TIMED_FAULTS = ("overdue", "too_soon", "bad_timestamp", "stale")
_SECONDS_AFTER_THE_NAMES = re.compile(r"""(?<= )\d{1,8}(\.\d+)? s\b(?=[^'"]*$)""")


def narrate(record: r.Record) -> tuple[str, str] | None:
    """What happened and the details, or None for a record that is only bookkeeping."""
    match record:
        case r.Header() if record.simulators:
            return "simulated", record.world
        case r.Dispatched():
            return "dispatched", record.event
        case r.Reported():
            stamp = "" if record.at_ns is None else f", stamped {show_about(record.at_ns)}"
            return "reported", record.event + stamp + _result_in(record)
        case r.Returned() if result := _result_in(record):
            return "returned", step_of(record.event) + result
        case r.Buffered():
            return "buffered", f"{record.event}: the report is early, and counts from {show_about(record.until_ns)}"
        case r.Assumed():
            return "assumed", f"{record.event}: no report yet, but it must be over"
        case r.Ignored():
            return "ignored", f"{record.event}: {record.reason}"
        case r.Missing():
            return "missing", f"{record.event}: its report will be overdue at {show_about(record.until_ns)}"
        case r.Silent():
            return "silent", f"{record.event}: its report is lost, which the plan takes as {record.outcome}"
        case r.Fault(response="branch"):
            return "failed", describe_fault(record)
        case r.Fault():
            return "fault", describe_fault(record)
        case r.Cancelled():
            return "cancelled", record.event
        case r.Stalled():
            return "stalled", f"the dispatcher is {show_about(record.t_ns - record.planned_ns)} late"
        case r.Paused():
            return "paused", f"nothing starts{(record.by and f', as {record.by} asks') or ''}"
        case r.Detached():
            return "detached", "the run waits to be resumed"
        case r.Recovered() if record.unrecorded or record.is_time_lost:
            return "recovered", _losses_in(record)
        case r.Resumed():
            return "resumed", f"{record.by} lifts its pause" if record.by else "commands go again"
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
        case r.Unreachable():
            return "unreachable", f"{describe_agents(record.agents)}: {record.reason}"
        case r.Reached():
            return "reached", describe_agents(record.agents)
        case r.Withheld() if words := describe_wait(record):
            return "withheld", f"{record.event}: {words}"
        case r.Resent():
            return "resent", f"{'the cancel of ' * record.cancel}{record.event}: {_COPIES[record.reason]}"
        case r.Unheard(cancel=True):
            return "unheard", f"{record.event}: not known to have stopped"
        case r.Abandoned():
            return "abandoned", f"{describe_agents(record.agents)}: still out of reach, and no longer waited for"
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
            return "hello", (record.agent or "from every agent") + ", a simulator" * record.simulated
        case r.Progress():
            parts = None if record.fraction is None else f"{record.fraction:.0%}", record.text
            return "progress", f"{record.event}: {', '.join(filter(None, parts))}"
        case r.Told():
            step = record.event and step_of(record.event)
            return "told", " ".join(
                filter(
                    None, (record.verb, step, record.value and f"as {record.value}", record.by and f"(by {record.by})")
                )
            )
        case r.Amended(cause="branch" | "option"):
            words = describe_amendment(record)
            return ("not taken" if record.delta.not_taken else "taken", words) if words else None
        case r.Amended(cause="abort"):
            return "aborting", describe_amendment(record)
        case r.Amended():
            return "reordered" if record.cause == "reorder" else "amended", describe_amendment(record)
        case r.Declined():
            return "refused", describe_refusal(record)
        case r.Skipped():
            return "skipped", step_of(record.event)
        case r.Outlook():
            return "guaranteed" if record.guaranteed else "at risk", record.reason
        case r.Rejected():
            return "rejected", f"{record.reason}: {record.text}"
    return None


def _losses_in(recovered: r.Recovered) -> str:
    commands = f"the power may have failed just after these were sent: {listed([*recovered.unrecorded])}"
    time = "the clock is behind the trace, so nobody knows how long the run was down"
    return "; ".join([time] * recovered.is_time_lost + [commands] * bool(recovered.unrecorded))


def describe_wait(withheld: r.Withheld) -> str | None:
    """None for a wait that is over in a moment: for an answer that is only just due, or for a proof."""
    if withheld.reason == "outage" and withheld.cause is None:
        return "its agent is out of reach"
    cause = step_of(withheld.cause or "") if withheld.reason == "stop" else withheld.cause
    return _WAITS[withheld.reason].format(cause) if withheld.reason in _WAITS else None


def _result_in(record: r.Reported | r.Returned) -> str:
    if record.lost:
        return f", but its result is lost: it {record.lost}"
    return "" if record.value is None else f", with the result {describe_value(record.value)}"


def describe_agents(agents: Sequence[str | None]) -> str:
    if EVERYONE in agents:
        return "every agent"
    return listed([agent for agent in agents if agent is not None]) or "the default world"


def _by(who: str | None) -> str:
    return f" by {who}" if who else ""


def describe_amendment(amended: r.Amended) -> str:
    delta = amended.delta
    added, dropped = ([*dict.fromkeys(map(step_of, events))] for events in (delta.events, delta.dropped))
    reordered = _resources_reordered(delta)
    if delta.withdrawn is not None:
        out = f"out of service: {listed(delta.withdrawn)}" if delta.withdrawn else "every member is in service"
        return out + (f", says {amended.by}" if amended.by else "")
    if amended.cause == "reorder":
        return f"a new order for {listed(reordered) or 'the resources'}"
    if amended.cause in ("branch", "option"):
        took = f"{step_of(amended.event or '')}, which is optional and fits" if amended.cause == "option" else ""
        return _of_not_taken(delta) or took
    if amended.cause == "abort":
        return "only clean-up steps will run" + f"; not taken: {_of_not_taken(delta)}" * bool(delta.not_taken)
    if amended.cause != "change":
        step = step_of(amended.event or "")
        followers = [name for name in dropped if name != step]
        result = f", as {listed(added)}" if added else f", and so of {listed(followers)}" if followers else ""
        return f"{amended.cause} of {step}{_by(amended.by)}{result}"
    jobs = {each.first_name: each.job for each in delta.activities if each.job}
    added = [*dict.fromkeys(f"the job {jobs[name]}" if name in jobs else name for name in added)]
    # A pooled step may only have gone to another member, which the new order says.
    pooled = {each.end for each in delta.activities if each.pooling}
    changed = _changed_steps(
        structs.replace(delta, links=tuple(link for link in delta.links if link.end not in pooled))
    )
    # A delta does not show whether such a step has more that is new than its unit.
    users = {each.name for each in delta.activities if each.units}
    lists = (
        ("adds", added),
        ("changes", [step for step in changed if step not in users]),
        ("updates", [step for step in changed if step in users]),
        ("drops", dropped),
        ("sets", [f"the capacity of {resource} to {capacity:,}" for resource, capacity in delta.resources]),
        ("reorders", reordered),
    )
    parts = [f"{verb} {listed(names)}" for verb, names in lists if names]
    parts = parts or ["loosens the plan" if delta.removed else "changes no step"]
    return f"revision {amended.revision}{_by(amended.by)} {'; '.join(parts)}"


def _of_not_taken(delta: Delta) -> str:
    steps: dict[str, list[str]] = {}
    for name, why in delta.not_taken:
        steps.setdefault(why, []).append(name)
    return "; ".join(f"{listed(names)}, as {why}" for why, names in steps.items())


def _resources_reordered(delta: Delta) -> list[str]:
    return list(dict.fromkeys(each.resource for each in delta.constraints if each.resource))


def _changed_steps(delta: Delta) -> list[str]:
    """Those that were there before, each with the times that it is given."""
    news: dict[str, list[str]] = {each.name: [] for each in delta.activities}
    for link in delta.links:
        news.setdefault(step_of(link.end), []).append(f"takes {show_range(link.min_ns, link.max_ns)}")
    for each in (each for each in delta.constraints if each.resource is None):
        times = news.setdefault(step_of(each.end), [])
        side = "start" if each.end.endswith(".start") else "end" if each.end.endswith(".end") else "come"
        if each.start.endswith(".start") and each.end == f"{step_of(each.start)}.end":
            times.append(f"to last {bounds_of(each)}")
        if each.start == ORIGIN and each.min_ns > 0:
            times.append(f"to {side} from {show(each.min_ns)}")
        if each.start == ORIGIN and each.max_ns < INFINITY:
            times.append(f"to {side} by {show(each.max_ns)}")
    added = set(map(step_of, delta.events))
    return [f"{step} ({', '.join(times)})" if times else step for step, times in news.items() if step not in added]


def describe_refusal(declined: r.Declined) -> str:
    return f"a change{_by(declined.by)}: {declined.reason}"


def units_in_words(units: Mapping[str, int | list[int]]) -> list[str]:
    return [
        f"units {', '.join(map(str, each))} of the {name}" if isinstance(each, list) else f"unit {each} of the {name}"
        for name, each in units.items()
    ]


def describe_value(value: object) -> str:
    text = encode_any_text(value).decode()
    return text if len(text) <= _WIDEST_VALUE else f"{text[:_WIDEST_VALUE]}..."


def step_of(event: str) -> str:
    return event.removesuffix(".end" if event.endswith(".end") else ".start")


def reason_of(fault: r.Fault) -> str:
    """In the unit that is shown. What a robot or a person wrote is left alone.

    An earlier release stored a fault's time only in these words, and in seconds, so it has to be read out of them.
    """
    if fault.kind not in _TIMED_FAULTS:
        return fault.reason
    return _SECONDS_AFTER_THE_NAMES.sub(lambda found: show_about(parse_time(found[0])), fault.reason)


def describe_fault(fault: r.Fault) -> str:
    if fault.response not in _NEXT:
        return reason_of(fault)
    held = f"; holding {listed(fault.held)}" if fault.held and fault.response not in ("skip", "retry", "branch") else ""
    went = f"; already dispatched: {listed(fault.went)}" if fault.went else ""
    return f"{reason_of(fault)}; {_NEXT[fault.response]}{held}{went}"


def reworded(reason: str, faults: Iterable[r.Fault]) -> str:
    """A run's reason, which may quote one of these faults."""
    quoted = next((each for each in faults if each.reason in reason), None)
    return reason.replace(quoted.reason, reason_of(quoted)) if quoted else reason


def headline(result: Result) -> str:
    return result.outcome.upper() + " in simulation" * result.simulated


def blame_in_words(result: Result) -> str | None:
    """What the result's reason does not say already."""
    if result.blame == "operator":
        is_plain = (
            result.reason.startswith("aborted")
            or result.skipped
            or any(each.reason in result.reason for each in result.faults)
        )
        return None if is_plain else "an operator had paused the run"
    return f"the {result.blame} was at fault" if result.blame else None


def listed(events: Sequence[str]) -> str:
    return ", ".join(events[:8]) + (f" and {len(events) - 8:,} more" if len(events) > 8 else "")
