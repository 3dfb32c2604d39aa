"""`dispatcher trace`."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import msgspec

from dispatcher import formats
from dispatcher.cli.options import AllRows, Flag, Positional
from dispatcher.cli.options.runs import TraceOptions
from dispatcher.cli.terminal.output import MOST_ROWS, NO, YES, count, emit, say, table
from dispatcher.cli.terminal.progress import progress_line
from dispatcher.cli.terminal.results import EXIT_STATUS, result_json, show_result
from dispatcher.formats.json_text import encode_any_text
from dispatcher.formats.outputs import Kind, check_output, write_output
from dispatcher.model.errors import refusal
from dispatcher.model.times import seconds, show_about, shown_in
from dispatcher.trace import replay as replaying
from dispatcher.trace import why as causes
from dispatcher.trace.export import to_csv, to_perfetto
from dispatcher.trace.history import History
from dispatcher.trace.incident import scenario_of
from dispatcher.trace.narration import listed
from dispatcher.trace.reader import Trace
from dispatcher.trace.records import Record
from dispatcher.trace.report import to_html
from dispatcher.trace.timeline import changes_of


@dataclass(frozen=True, kw_only=True)
class AuditOptions(TraceOptions):
    all: AllRows = False


def audit(options: AuditOptions) -> int:
    history = History(options.trace)
    if options.json:
        emit(result_json(history.result))
    else:
        with shown_in(history.plan.unit_ns):
            if changes := [(show_about(each.t_ns), each.text) for each in changes_of(history)]:
                say("Changes to the plan:", "bold")
                table((">at", ""), changes, options.all)
            show_result(history.result, options.all)
    return EXIT_STATUS[history.result.outcome]


def show(options: TraceOptions) -> int:
    trace = Trace(options.trace)
    with shown_in(trace.plan.unit_ns):
        for record in trace:
            if line := progress_line(record, sys.stdout, trace.plan.unit_ns):
                if options.json:
                    emit(_as_json(record))
                else:
                    print(line)
    return YES


@dataclass(frozen=True, kw_only=True)
class WhyOptions(TraceOptions):
    event: Annotated[str, Positional("such as pick.end, or a job; an activity stands for its start", "EVENT")]
    all: AllRows = False


def why(options: WhyOptions) -> int:
    chain = causes.why(options.trace, options.event)
    if options.json:
        emit({"event": chain[0].event, "chain": [{"event": each.event, "why": each.lines} for each in chain]})
        return YES
    for each in chain if options.all else chain[:MOST_ROWS]:
        say(each.lines[0], "bold")
        for line in each.lines[1:]:
            say(f"    {line}")
    if len(chain) > MOST_ROWS and not options.all:
        more = count(len(chain) - MOST_ROWS, "more cause")
        say(f"... and {more}, back to {chain[-1].event}: --all shows them", "dim")
    return YES


@dataclass(frozen=True, kw_only=True)
class ReplayOptions(TraceOptions):
    scenario: Annotated[str | None, Flag("save the run's durations and delays, for --scenarios", "FILE")] = None


def replay(options: ReplayOptions) -> int:
    if options.scenario:
        check_output(options.scenario, Kind.SCENARIO, options.trace)
    replayed = replaying.replay(options.trace)
    changes = _save_scenario(options.trace, options.scenario) if options.scenario else []
    found = replayed.difference
    decisions = count(replayed.decisions, "decision")
    if options.json:
        difference = found and {
            "line": found.line,
            "recorded": _as_json(found.recorded),
            "replayed": _as_json(found.replayed),
        }
        counts = {"ok": not found, "decisions": replayed.decisions}
        emit(counts | {"difference": difference, "rules_changed": replayed.rules_changed})
    elif found:
        if replayed.rules_changed:
            say(f"{options.trace}: an earlier release wrote it, and the rules have changed since", "yellow")
        say(f"{options.trace}:{found.line}: the replay differs here, after {decisions}", "red")
        for label, record in (("recorded", found.recorded), ("replayed", found.replayed)):
            say(f"  {label}: {encode_any_text(_as_json(record)).decode() if record else 'nothing'}")
    else:
        say(f"{options.trace}: {decisions} replayed, all identical", "green")
    if options.scenario and not options.json:
        say(f"Wrote {options.scenario}")
        if changes:
            say(f"The plan was changed at {listed(changes)}. To rehearse that too, give 'simulate' each with --amend.")
    return NO if found else YES


def _save_scenario(trace: str, path: str) -> list[str]:
    """Returns the times of the changes, which a scenario cannot hold."""
    history = History(trace)
    write_output(path, Kind.SCENARIO, encode_any_text(scenario_of(history)) + b"\n", [trace])
    return [show_about(time) for time, is_accepted in history.result.amendments if is_accepted]


@dataclass(frozen=True, kw_only=True)
class ReportOptions(TraceOptions):
    output: Annotated[str | None, Flag("where to write it (default: beside the trace)", "FILE.html", short="-o")] = None


def report(options: ReportOptions) -> int:
    return _write(options, options.output or str(Path(options.trace).with_suffix(".html")), Kind.REPORT, to_html)


@dataclass(frozen=True, kw_only=True)
class ExportOptions(TraceOptions):
    output: Annotated[str, Flag(".json for Perfetto, or .csv", "FILE", short="-o")]


def export(options: ExportOptions) -> int:
    form = {".json": (Kind.PERFETTO, to_perfetto), ".csv": (Kind.CSV, to_csv)}.get(formats.extension(options.output))
    if form is None:
        raise refusal(options.output, "the extension says which format to write: use .json for Perfetto, or .csv")
    kind, convert = form
    return _write(options, options.output, kind, lambda trace: convert(History(trace)))


def _write(options: TraceOptions, path: str, kind: Kind, convert: Callable[[str], bytes]) -> int:
    check_output(path, kind, options.trace)
    write_output(path, kind, convert(options.trace), [options.trace])
    if options.json:
        emit({"trace": options.trace, "output": path})
    else:
        say(f"Wrote {path}")
    return YES


def _as_json(record: Record | None) -> dict[str, Any] | None:
    """A record with its times in seconds, like all of the command's JSON."""
    if record is None:
        return None
    return {
        key.removesuffix("_ns"): seconds(value) if key.endswith("_ns") and value is not None else value
        for key, value in msgspec.to_builtins(record).items()
    }
