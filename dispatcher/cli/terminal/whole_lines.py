"""Keeps what actions and warnings print from being cut by the run's log, which another thread writes.

`print` writes its text and its newline apart. A log line between the two would be joined to the text, and the footer
would erase it. So each thread's text is held until its line ends.
"""

import contextlib
import sys
import threading
from collections.abc import Iterable, Iterator
from typing import Any, TextIO, cast

from dispatcher.cli.terminal.footer import Footer


@contextlib.contextmanager
def printing_whole_lines(stdout: TextIO, footer: Footer | None) -> Iterator[None]:
    """Meanwhile, standard output goes to `stdout`."""
    out, errors = (_WholeLines(each, footer if each.isatty() else None) for each in (stdout, sys.stderr))
    try:
        with contextlib.redirect_stdout(cast(TextIO, out)), contextlib.redirect_stderr(cast(TextIO, errors)):
            yield
    finally:
        out.end_lines()
        errors.end_lines()


class _WholeLines:
    """It takes no lock, as an action may fork while another thread holds one."""

    def __init__(self, stream: TextIO, footer: Footer | None) -> None:
        self._stream = stream
        self._footer = footer
        self._unfinished: dict[int, str] = {}  # by thread
        if footer:
            footer.unfinished_lines.append(self._unfinished)

    def write(self, text: str) -> int:
        thread = threading.get_ident()
        lines, newline, rest = (self._unfinished.pop(thread, "") + text).rpartition("\n")
        if newline:
            self._send(lines + newline)
        if rest:
            self._unfinished[thread] = rest
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def flush(self) -> None:
        if not self._footer:  # which shows an unfinished line itself
            self._stream.write(self._unfinished.pop(threading.get_ident(), ""))
        self._stream.flush()

    def end_lines(self) -> None:
        for text in self._unfinished.copy().values():
            with contextlib.suppress(OSError):
                self._send(f"{text}\n")
        self._unfinished.clear()

    def _send(self, lines: str) -> None:
        if self._footer:
            self._footer.print_above(lines, self._stream)
        else:
            self._stream.write(lines)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
