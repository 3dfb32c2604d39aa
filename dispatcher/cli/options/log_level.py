"""`--log-level`: shows the library's diagnostics on standard error."""

import contextlib
import logging
import sys
from collections.abc import Iterator
from typing import Annotated, Literal

from dispatcher.cli.options import Flag
from dispatcher.cli.terminal.output import plain

LogLevel = Annotated[
    Literal["debug", "info", "warning", "error"] | None,
    Flag("print diagnostics of this level and above on standard error (default: none)"),
]


class _PlainFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return plain(super().format(record))


@contextlib.contextmanager
def diagnostics(level: LogLevel) -> Iterator[None]:
    logger = logging.getLogger("dispatcher")
    level_before = logger.level
    propagated_before = logger.propagate
    handler: logging.Handler = logging.NullHandler()  # with no handler at all, Python would print the warnings
    if level:
        handler = logging.StreamHandler(sys.stderr)
        handler.setFormatter(_PlainFormatter())
        logger.setLevel(level.upper())
    logger.addHandler(handler)
    logger.propagate = False  # a handler that the user's actions set up would print them too, unescaped
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level_before)
        logger.propagate = propagated_before
