"""The run's diagnostics: structlog entries on the standard logger "dispatcher", which is silent until given a level."""

import logging
from typing import Any

_LOGGER = logging.getLogger("dispatcher")
_LOGGER.addHandler(logging.NullHandler())


class Diagnostics:
    """Every entry names its run. structlog is imported only once somebody listens, as that takes a while."""

    def __init__(self, run_id: str) -> None:
        self._run_id = run_id
        self._bound: Any = None

    def debug(self, event: str, **fields: object) -> None:
        self._log(logging.DEBUG, event, fields)

    def info(self, event: str, **fields: object) -> None:
        self._log(logging.INFO, event, fields)

    def warning(self, event: str, **fields: object) -> None:
        self._log(logging.WARNING, event, fields)

    def _log(self, level: int, event: str, fields: dict[str, object]) -> None:
        if not (_LOGGER.level and _LOGGER.isEnabledFor(level)):
            return
        if self._bound is None:
            import structlog

            # Every argument is given, so nothing comes from the host program's structlog configuration.
            render = structlog.processors.KeyValueRenderer(key_order=["event", "run"])
            self._bound = structlog.stdlib.BoundLogger(_LOGGER, [render], {"run": self._run_id})
        self._bound.log(level, event, **fields)
