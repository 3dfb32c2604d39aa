"""`--log-level`: shows the library's diagnostics on standard error."""

import contextlib
import logging
import sys
from collections.abc import Iterator
from typing import Annotated, Literal

from dispatcher.cli.options import Flag
from dispatcher.cli.terminal.output import say

LogLevel = Annotated[
    Literal["debug", "info", "warning", "error"] | None,
    Flag("print diagnostics of this level and above on standard error (default: none)"),
]


class _ToStandardError(logging.Handler):
    """Looks the stream up for each line, as a run replaces it in order to print above its footer."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            say(self.format(record), stream=sys.stderr)
        except Exception:
            self.handleError(record)


@contextlib.contextmanager
def diagnostics(level: LogLevel) -> Iterator[None]:
    logger = logging.getLogger("dispatcher")
    level_before = logger.level
    propagated_before = logger.propagate
    handler: logging.Handler = logging.NullHandler()  # with no handler at all, Python would print the warnings
    if level:
        handler = _ToStandardError()
        logger.setLevel(level.upper())
    logger.addHandler(handler)
    logger.propagate = False  # a handler that the user's actions set up would print them too, unescaped
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level_before)
        logger.propagate = propagated_before
