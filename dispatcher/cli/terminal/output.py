"""Text for people and JSON for programs. Whatever a user wrote stays text."""

import contextlib
import io
import os
import re
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TextIO

from dispatcher.model.errors import InputError
from dispatcher.model.words import Word, urgency

YES, NO, BAD_INPUT, IN_DOUBT = range(4)
MOST_ROWS = 40

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_COLOURS = {"bold": "1", "dim": "2", "red": "1;31", "green": "32", "yellow": "33", "cyan": "36"}


def prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # the caller closed it
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115 (for the life of the process)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def plain(text: object) -> str:
    """Spells out the characters that could move a cursor or forge a line."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], str(text))


def styled(text: object, style: str | None, stream: TextIO) -> str:
    if style and stream.isatty() and "NO_COLOR" not in os.environ and os.environ.get("TERM") != "dumb":
        return f"\x1b[{_COLOURS[style]}m{plain(text)}\x1b[0m"
    return plain(text)


def say(text: object = "", style: str | None = None, stream: TextIO | None = None) -> None:
    """Prints one line."""
    stream = stream or sys.stdout
    stream.write(styled(text, style, stream) + "\n")  # one write, as other processes may share the terminal


def complain(error: object, label: str = "error") -> None:
    sys.stdout.flush()
    for problem in error.problems if isinstance(error, InputError) else [error]:
        print(styled(f"{label}:", "red" if label == "error" else "yellow", sys.stderr), plain(problem), file=sys.stderr)


def emit(value: Any) -> None:
    """Prints one line of JSON."""
    from dispatcher.formats.json_text import encode_any_text

    sys.stdout.buffer.write(encode_any_text(value) + b"\n")


@contextlib.contextmanager
def progress_bar(what: str, total: int) -> Iterator[Callable[..., None]]:
    """On a terminal only. Gives a function that advances it, by 1 or by its argument."""
    if not (total and sys.stderr.isatty()):
        yield lambda amount=1: None
        return
    from rich.console import Console
    from rich.progress import Progress

    # Without its own thread, which worker processes must not inherit.
    with Progress(console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False) as bar:
        task = bar.add_task(what, total=total)
        drawn = 0.0

        def advance(amount: int = 1) -> None:
            nonlocal drawn
            bar.advance(task, amount)
            if time.monotonic() - drawn > 0.1:
                drawn = time.monotonic()
                bar.refresh()

        yield advance


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], everything: bool = True, stream: TextIO | None = None
) -> None:
    """Prints at most MOST_ROWS rows, unless `everything`. A heading that starts with ">" aligns its column right."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    stream = stream or sys.stdout
    listed = list(rows)
    columns = [
        Column(Text(each.lstrip(">")), justify="right" if each[:1] == ">" else "left", overflow="fold")
        for each in headings
    ]
    grid = Table(*columns, box=None, padding=(0, 0, 0, 2))
    for row in listed if everything else listed[:MOST_ROWS]:
        grid.add_row(*(Text(plain(cell)) for cell in row))
    console = Console(file=stream, width=None if stream.isatty() else 1000)
    console.width = max(console.width, 80)  # below that, Rich would break names in two
    with console.capture() as captured:
        console.print(grid)
    print("\n".join(line.rstrip(" ") for line in captured.get().split("\n")), end="", file=stream)
    if len(listed) > MOST_ROWS and not everything:
        say(f"  ... and {len(listed) - MOST_ROWS:,} more: --all shows them", "dim", stream)


def show_jobs(
    jobs: Mapping[str, tuple[Word, str]], late: Mapping[str, str], everything: bool, stream: TextIO | None = None
) -> None:
    """Each has its state and its end. `late` has a word for those that are, or may be."""
    names = sorted(jobs, key=lambda name: urgency(jobs[name][0], name in late))
    tally = Counter([*(jobs[name][0] for name in names), *late.values()])
    say(f"{count(len(jobs), 'job')}: {', '.join(f'{n:,} {word}' for word, n in tally.items())}", "bold", stream)
    table(("job", "state", ">end", ""), [(name, *jobs[name], late.get(name, "")) for name in names], everything, stream)
