"""Finds an action's type by the name that a plan gives, without letting that name import anything else."""

import re
import sys
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from dispatcher.model.errors import quote, suggestion

_NAME = re.compile(r"([a-z][a-z0-9_]{0,99})/(?:action/)?([A-Za-z][A-Za-z0-9]{0,99})")
_TYPE_SUPPORT = "_s__rosidl_typesupport_c*"  # a library that ROS builds for each package of interfaces


@cache
def action_type(name: str) -> tuple[str, Any]:
    """Its full name and its class. Raises ValueError."""
    parts = _NAME.fullmatch(name)
    if parts is None:
        raise ValueError(f"{quote(name)} is not an action's type, such as 'nav2_msgs/action/NavigateToPose'")
    package, kind = parts.groups()
    if not any(_has_actions(Path(folder)) for folder in _folders_of(package)):
        hint = suggestion(package, _packages_with_actions()) or ": install it, or source its workspace"
        raise ValueError(f"no ROS package {quote(package)} with actions is installed{hint}")
    try:
        module = import_module(f"{package}.action")
        kinds = {key: value for key, value in vars(module).items() if hasattr(value, "Impl")}
        if kind not in kinds:
            hint = suggestion(kind, kinds) or f"; it has {', '.join(kinds)}"
            raise ValueError(f"{package} has no action {quote(kind)}{hint}")
        kinds[kind].__class__.__import_type_support__()
    except ImportError as error:
        raise ValueError(f"{quote(name)} cannot be loaded: {error}") from None
    return f"{package}/action/{kind}", kinds[kind]


def _folders_of(package: str) -> list[str]:
    """Looking for a top-level package runs none of its code."""
    spec = find_spec(package)
    return [*(spec.submodule_search_locations or ())] if spec else []


def _has_actions(folder: Path) -> bool:
    return (folder / "action").is_dir() and any(folder.glob(folder.name + _TYPE_SUPPORT))


def _packages_with_actions() -> list[str]:
    folders = (action.parent for place in sys.path for action in Path(place).glob("*/action"))
    return [folder.name for folder in folders if _has_actions(folder)]
