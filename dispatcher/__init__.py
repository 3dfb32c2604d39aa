"""A real-time plan executive for uncertain durations and delayed reports.

The names below are the public API; the submodules are private, except `testing`.
docs/reference/python.md describes each name.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dispatcher import testing as testing
    from dispatcher.api.names import *  # noqa: F403

__version__ = "0.2.0"
_SUBMODULES = (
    "analysis",
    "api",
    "cli",
    "compiler",
    "executive",
    "formats",
    "model",
    "runtime",
    "testing",
    "trace",
    "worlds",
)


def __getattr__(name: str) -> Any:
    """Imports the API on first use, so that a command loads only the parts that it needs."""
    if name in _SUBMODULES:
        return import_module(f"dispatcher.{name}")
    if name.startswith("_") and name != "__all__":
        raise AttributeError(f"module 'dispatcher' has no attribute {name!r}")
    api = import_module("dispatcher.api.names")
    if name != "__all__" and name not in api.__all__:
        raise AttributeError(f"module 'dispatcher' has no attribute {name!r}")
    globals()[name] = getattr(api, name)
    return globals()[name]


def __dir__() -> list[str]:
    return ["__version__", *import_module("dispatcher.api.names").__all__]
