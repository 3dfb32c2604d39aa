"""Where `run` keeps its trace when none is named, and how it finds that again after a crash."""

import glob
import os
import time
from pathlib import Path

from dispatcher.model.errors import InputError, refusal
from dispatcher.trace.lock import is_held
from dispatcher.trace.reader import Trace, is_finished
from dispatcher.trace.records import Header

_FOLDER = "traces"


def new_trace(plan_file: str, is_rehearsal: bool) -> str:
    """Refuses to begin a plan afresh whose last run has not finished, as that would do its steps again."""
    unfinished = [] if is_rehearsal else _unfinished_runs(plan_file)
    if real := [path for path, header in unfinished if not header.is_rehearsal]:
        advice = "Give the same command with --resume to continue it, or move this file away to start afresh"
        if is_held(real[-1]):
            advice = "It is still going. To run the plan twice at once, give each run its own --trace"
        raise refusal(real[-1], f"is an unfinished run of {plan_file}, whose steps would be done twice. {advice}")
    try:
        os.makedirs(_FOLDER, exist_ok=True)
    except OSError as error:
        raise refusal(_FOLDER, f"cannot be made a folder ({error.strerror}): name a file with --trace") from None
    stamp = f"{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(3).hex()}"
    stem = Path(plan_file).name.partition(".")[0][:100] or "plan"
    return f"{_FOLDER}/{stem}-{stamp}{'-simulated' * is_rehearsal}.jsonl"


def crashed_trace(plan_file: str) -> str:
    """A real run comes before a rehearsal."""
    crashed = _unfinished_runs(plan_file)
    paths = [path for path, header in crashed if not header.is_rehearsal] or [path for path, _ in crashed]
    if len(paths) != 1:
        found = f"{len(paths):,} unfinished runs" if paths else "no unfinished run"
        raise refusal(f"{_FOLDER}/", f"has {found} of {plan_file}: name the one to resume with --trace")
    return paths[0]


def _unfinished_runs(plan_file: str) -> list[tuple[str, Header]]:
    """By the plan's file and not its content, which is often mended between the crash and the next try."""
    runs = []
    for path in sorted(glob.glob(f"{_FOLDER}/*.jsonl")):
        try:
            header = None if is_finished(path) else Trace(path).header
        except (OSError, InputError):  # it is another user's, or was cut off before any command
            continue
        if header and os.path.realpath(header.plan_file) == os.path.realpath(plan_file):
            runs.append((path, header))
    return runs
