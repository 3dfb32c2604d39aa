"""Shows what became of a run."""

import sys
from typing import Any, TextIO

from dispatcher.analysis.wording import bounds_of
from dispatcher.cli.terminal.output import IN_DOUBT, NO, YES, complain, count, say, show_jobs, table
from dispatcher.model.times import seconds, show_about
from dispatcher.model.words import jobs_json
from dispatcher.trace.audit import Outcome, Result
from dispatcher.trace.narration import blame_in_words, headline, listed, reason_of, reworded
from dispatcher.trace.verdicts import Verdict, severity

EXIT_STATUS: dict[Outcome, int] = {"ok": YES, "failed": NO, "in doubt": IN_DOUBT}
_STYLES: dict[Outcome, str] = {"ok": "green", "failed": "red", "in doubt": "yellow"}


def show_result(result: Result, everything: bool, stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    tally = f"{len(result.met):,} met, {len(result.broken):,} broken, {len(result.undecidable):,} undecidable"
    say(f"Audit of {count(len(result.verdicts), 'constraint')}: {tally}", "bold", stream)
    if result.verdicts:
        rows = map(_row, sorted(result.verdicts, key=severity))
        table(("", "from", "to", "bounds", ">slack"), rows, everything, stream)
    if result.capacities:
        say(f"Audit of {count(len(result.capacities), 'resource')}:", "bold", stream)
        worst_first = sorted(result.capacities, key=lambda each: (each.status == "met", each.status))
        table(("", "resource"), [(each.status, str(each)) for each in worst_first], everything, stream)
    if result.faults:
        say(f"{count(len(result.faults), 'fault')}:", "bold", stream)
        table((">at", ""), [(show_about(each.t_ns), reason_of(each)) for each in result.faults], everything, stream)
        _show_details(result, everything, stream)
    if result.jobs:
        ends = {name: (state, "" if end is None else show_about(end)) for name, (state, end) in result.jobs.items()}
        show_jobs(ends, dict.fromkeys(result.late_jobs, "late"), everything, stream)
    if result.skipped:
        named = ", ".join(result.skipped) if everything else listed(result.skipped)
        say(f"{count(len(result.skipped), 'step')} skipped: {named}", "yellow", stream)
    if result.not_taken:
        say(f"{count(len(result.not_taken), 'step')} not taken:", "bold", stream)
        table(("step", "because"), result.not_taken.items(), everything, stream)
    if result.unreported:
        named = ", ".join(result.unreported) if everything else listed(result.unreported)
        say(f"{count(len(result.unreported), 'report')} lost, as the plan allows: {named}", None, stream)
    if result.lost:
        say(f"{count(len(result.lost), 'result')} lost:", "bold", stream)
        table(("step", ""), [(step, f"it {cause}") for step, cause in result.lost.items()], everything, stream)
    blame = f" {told.capitalize()}." if (told := blame_in_words(result)) else ""
    reason = reworded(result.reason, result.faults)
    faults = f", with {count(len(result.faults), 'fault')}" if result.ok and result.faults else ""
    say(f"{headline(result)} at {show_about(result.end_ns)}: {reason}{faults}.{blame}", _STYLES[result.outcome], stream)
    if result.trace_error and result.trace_error != result.reason:
        complain(result.trace_error, "warning")


def _show_details(result: Result, everything: bool, stream: TextIO) -> None:
    for fault in [each for each in result.faults if each.details][: None if everything else 3]:
        say(f"Where {fault.event} failed:", "bold", stream)
        for line in (fault.details or "").splitlines():
            say(line, "dim", stream)


def _row(verdict: Verdict) -> tuple[str, ...]:
    constraint = verdict.constraint
    slack = "" if verdict.slack_ns is None else show_about(verdict.slack_ns)
    return verdict.status, constraint.start, constraint.end, bounds_of(constraint), slack


def exact_times(result: Result) -> dict[str, Any]:
    return {event: seconds(earliest) for event, (earliest, latest) in result.times.items() if earliest == latest}


def faults_json(result: Result) -> list[dict[str, Any]]:
    return [
        {"t": seconds(each.t_ns), "event": each.event, "kind": each.kind, "reason": each.reason}
        | ({"details": each.details} if each.details else {})
        for each in result.faults
    ]


def _resources_json(result: Result) -> dict[str, Any]:
    resources = {
        each.resource: {"status": each.status, "capacity": each.capacity}
        | ({} if each.at_ns is None else {"t": seconds(each.at_ns), "users": each.users, "unit": each.unit})
        for each in result.capacities
    }
    return {"resources": resources} if resources else {}


def outcome_json(result: Result) -> dict[str, Any]:
    return {"ok": result.ok, "outcome": result.outcome, "simulated": result.simulated}


def branches_json(result: Result) -> dict[str, Any]:
    return {
        "outcomes": result.outcomes,
        "not_taken": result.not_taken,
        "unreported": result.unreported,
        "owed": result.owed,
    }


def jobs_and_agents_json(result: Result) -> dict[str, Any]:
    return {"jobs": jobs_json(result.jobs), "late_jobs": result.late_jobs, "agents": result.agents}


def result_json(result: Result) -> dict[str, Any]:
    return {
        **outcome_json(result),
        "reason": result.reason,
        "blame": result.blame,
        "run": result.run,
        "times": exact_times(result),
        "constraints": [
            {
                "index": index,
                "from": constraint.start,
                "to": constraint.end,
                "status": status,
                "slack": None if slack is None else seconds(slack),
            }
            for index, (constraint, status, slack) in zip(result.numbers, result.verdicts, strict=True)
        ],
        **_resources_json(result),
        "faults": faults_json(result),
        "skipped": result.skipped,
        **branches_json(result),
        **jobs_and_agents_json(result),
        "values": result.values,
        "lost": result.lost,
        "undecidable": len(result.undecidable),
        "trace_error": result.trace_error,
    }
