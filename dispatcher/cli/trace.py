"""`dispatcher trace`."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import msgspec

from dispatcher import formats
from dispatcher.cli.output import MOST_ROWS, NO, YES, count, emit, say
from dispatcher.cli.plans import refuse_to_overwrite
from dispatcher.cli.progress import progress_line
from dispatcher.cli.results import result_json, show_result
from dispatcher.formats.files import write_whole
from dispatcher.formats.json_text import encode_any_text
from dispatcher.model.errors import refusal
from dispatcher.model.times import seconds
from dispatcher.trace import replay as replaying
from dispatcher.trace import why as causes
from dispatcher.trace.export import to_csv, to_perfetto
from dispatcher.trace.history import History
from dispatcher.trace.incident import scenario_of
from dispatcher.trace.reader import Trace
from dispatcher.trace.records import Record
from dispatcher.trace.report import to_html


def audit(arguments: Namespace) -> int:
    result = History(arguments.trace).result
    if arguments.json:
        emit(result_json(result))
    else:
        show_result(result, arguments.all)
    return NO if result.broken else YES


def show(arguments: Namespace) -> int:
    for record in Trace(arguments.trace):
        if line := progress_line(record, sys.stdout):
            if arguments.json:
                emit(_as_json(record))
            else:
                print(line)
    return YES


def why(arguments: Namespace) -> int:
    chain = causes.why(arguments.trace, arguments.event)
    if arguments.json:
        emit({"event": chain[0].event, "chain": [{"event": step.event, "why": step.lines} for step in chain]})
        return YES
    for step in chain if arguments.all else chain[:MOST_ROWS]:
        say(step.lines[0], "bold")
        for line in step.lines[1:]:
            say(f"    {line}")
    if len(chain) > MOST_ROWS and not arguments.all:
        more = count(len(chain) - MOST_ROWS, "more cause")
        say(f"... and {more}, back to {chain[-1].event}: --all shows them", "dim")
    return YES


def replay(arguments: Namespace) -> int:
    replayed = replaying.replay(arguments.trace)
    if arguments.scenario:
        refuse_to_overwrite(arguments.scenario, arguments.trace)
        write_whole(arguments.scenario, encode_any_text(scenario_of(History(arguments.trace))) + b"\n")
    found = replayed.difference
    decisions = count(replayed.decisions, "decision")
    if arguments.json:
        difference = found and {
            "line": found.line,
            "recorded": _as_json(found.recorded),
            "replayed": _as_json(found.replayed),
        }
        emit({"ok": not found, "decisions": replayed.decisions, "difference": difference})
    elif found:
        say(f"{arguments.trace}:{found.line}: the replay differs here, after {decisions}", "red")
        for label, record in (("recorded", found.recorded), ("replayed", found.replayed)):
            say(f"  {label}: {encode_any_text(_as_json(record)).decode() if record else 'nothing'}")
    else:
        say(f"{arguments.trace}: {decisions} replayed, all identical", "green")
    if arguments.scenario and not arguments.json:
        say(f"Wrote {arguments.scenario}")
    return NO if found else YES


def report(arguments: Namespace) -> int:
    page = to_html(History(arguments.trace))
    return _write(arguments, arguments.output or str(Path(arguments.trace).with_suffix(".html")), page)


def export(arguments: Namespace) -> int:
    convert = {".json": to_perfetto, ".csv": to_csv}.get(formats.extension(arguments.output))
    if convert is None:
        raise refusal(arguments.output, "the extension says which format to write: use .json for Perfetto, or .csv")
    return _write(arguments, arguments.output, convert(History(arguments.trace)))


def _write(arguments: Namespace, path: str, data: bytes) -> int:
    refuse_to_overwrite(path, arguments.trace)
    write_whole(path, data)
    if arguments.json:
        emit({"trace": arguments.trace, "output": path})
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
