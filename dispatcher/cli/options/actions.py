"""Finds the actions of the module that `--actions` names."""

import contextlib
import importlib
import inspect
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from importlib.machinery import SourceFileLoader
from pathlib import Path
from traceback import extract_tb
from types import ModuleType

from dispatcher.model.errors import refusal
from dispatcher.worlds.bindings import Function, Functions, Withheld


def actions_in(source: str) -> Functions:
    """A module's ACTIONS mapping, or else its own public functions. A plan must not reach what it has imported."""
    module = _imported(source)
    names = vars(module)
    if isinstance(names.get("ACTIONS"), Mapping):
        return dict(names["ACTIONS"])
    withheld = Withheld(f"it is not a function that {source} defines. To make it an action, list it in ACTIONS there")
    return {
        name: value if _is_own(value, module) else withheld
        for name, value in names.items()
        if callable(value) and not name.startswith("_")
    }


def _is_own(value: object, module: ModuleType) -> bool:
    """Whether to call it is to call the module's own code."""
    names = {name.lstrip("_") for name, each in vars(module).items() if each is value}

    def is_defined_here(function: object) -> bool:
        return inspect.isfunction(function) and function.__module__ == module.__name__

    if inspect.isclass(value):
        return False
    if is_defined_here(value) or is_defined_here(type(value).__call__):
        return True
    if any(is_defined_here(each) and each.__name__.lstrip("_") in names for each in _inside(value, set())):
        return True
    if isinstance(value, partial) or inspect.ismethod(value):
        return _is_own(value.func if isinstance(value, partial) else value.__func__, module)
    return False


def _inside(wrapper: object, seen: set[int]) -> Iterator[Function]:
    """What a decorator has kept, which not every one says with `__wrapped__`."""
    kept = [*getattr(wrapper, "__dict__", {}).values()]
    if isinstance(wrapper, partial):
        kept += wrapper.args
    for cell in (wrapper.__closure__ or ()) if inspect.isfunction(wrapper) else ():
        with contextlib.suppress(ValueError):  # it is empty
            kept.append(cell.cell_contents)
    for each in kept:
        if callable(each) and not inspect.isclass(each) and id(each) not in seen:
            seen.add(id(each))
            yield each
            yield from _inside(each, seen)


def _imported(source: str) -> ModuleType:
    path, is_file = Path(source), source.endswith(".py")
    if is_file and not path.is_file():
        raise refusal(source, "cannot be read: there is no such file")
    sys.path.insert(0, str(path.resolve().parent if is_file else Path.cwd()))
    try:
        if not is_file:
            return importlib.import_module(source)
        # Under its own name if that is free, as a worker process that is spawned imports its functions by that.
        is_free = "." not in path.stem and path.stem not in {*sys.modules, *sys.stdlib_module_names, "sim"}
        loader = SourceFileLoader(path.stem if is_free else f"_actions_{path.stem}", source)
        module = sys.modules[loader.name] = ModuleType(loader.name)
        module.__file__ = source
        loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise refusal(source, f"cannot be imported: {type(error).__name__}: {error}", _line_of(error, source)) from None
    return module


def _line_of(error: BaseException, source: str) -> int | None:
    if isinstance(error, SyntaxError):
        return error.lineno
    lines = [frame.lineno for frame in extract_tb(error.__traceback__) if frame.filename == source]
    return lines[-1] if lines else None
