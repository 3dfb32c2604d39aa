"""Shows what became of a run."""

import sys
from typing import Any, TextIO

from dispatcher.analysis.wording import bounds_of
from dispatcher.cli.output import complain, count, say, table
from dispatcher.model.times import seconds, show_about
from dispatcher.trace.audit import Result, Verdict, severity
from dispatcher.trace.narration import blame_in_words


def show_result(result: Result, everything: bool, stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    tally = f"{len(result.met):,} met, {len(result.broken):,} broken, {len(result.undecidable):,} undecidable"
    say(f"Audit of {count(len(result.verdicts), 'constraint')}: {tally}", "bold", stream)
    if result.verdicts:
        rows = map(_row, sorted(result.verdicts, key=severity))
        table(("", "from", "to", "bounds", ">slack"), rows, everything, stream)
    if result.faults:
        say(f"{count(len(result.faults), 'fault')} in the world:", "bold", stream)
        table((">at", ""), [(show_about(each.t_ns), each.reason) for each in result.faults], everything, stream)
    blame = f" {told.capitalize()}." if (told := blame_in_words(result)) else ""
    outcome = f"{_label(result)} at {show_about(result.end_ns)}: {result.reason}.{blame}"
    say(outcome, "green" if result.ok else "red", stream)
    if result.trace_error:
        complain(result.trace_error, "warning")


def _label(result: Result) -> str:
    if result.ok:
        return "OK"
    return "FAILED" if result.blame else "UNFINISHED"


def _row(verdict: Verdict) -> tuple[str, ...]:
    constraint = verdict.constraint
    slack = "" if verdict.slack_ns is None else show_about(verdict.slack_ns)
    return verdict.status, constraint.start, constraint.end, bounds_of(constraint), slack


def exact_times(result: Result) -> dict[str, Any]:
    return {event: seconds(earliest) for event, (earliest, latest) in result.times.items() if earliest == latest}


def result_json(result: Result) -> dict[str, Any]:
    return {
        "ok": result.ok,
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
            for index, (constraint, status, slack) in enumerate(result.verdicts)
        ],
        "faults": [{"t": seconds(f.t_ns), "event": f.event, "kind": f.kind, "reason": f.reason} for f in result.faults],
        "trace_error": result.trace_error,
    }
