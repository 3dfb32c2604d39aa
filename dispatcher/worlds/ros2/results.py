"""What the result of a goal that succeeded means: an action's `success` and `outcomes`."""

import math
from collections.abc import Callable, Collection, Iterator
from functools import reduce
from typing import Any

from dispatcher.model import limits
from dispatcher.model.errors import quote, suggestion
from dispatcher.worlds.ros2 import fields

Test = Callable[[Any], bool]


class Meaning:
    def __init__(self, action: dict[str, Any], kind: Any) -> None:
        """`kind` is the type of its result. Raises ValueError."""
        outcomes = action.get("outcomes") or {}
        if not isinstance(outcomes, dict):
            raise ValueError("its action's outcomes must be a mapping from each outcome to the result that means it")
        self._success = _pattern(action.get("success") or {}, kind, "success")
        self._outcomes = {name: _pattern(each, kind, f"outcomes.{name}") for name, each in outcomes.items()}

    def check_outcomes(self, stated: Collection[str]) -> None:
        """Raises ValueError."""
        for name in (each for each in self._outcomes if each not in stated):
            hint = suggestion(name, stated) or ": list it in the step's own outcomes"
            raise ValueError(f"its action names the outcome {quote(name)}, which the step lacks{hint}")

    def objection_to(self, result: Any) -> str | None:
        if not self._success(result):
            return "is not one that counts as success"
        return "means none of its outcomes" if self._outcomes and self.outcome_of(result) is None else None

    def outcome_of(self, result: Any) -> str | None:
        """The first that fits."""
        return next((name for name, fits in self._outcomes.items() if fits(result)), None)


def _pattern(wanted: Any, kind: Any, place: str) -> Test:
    tests = [*_tests(wanted, kind(), place, ())]
    return lambda result: all(fits(reduce(getattr, path, result)) for path, fits in tests)


def _tests(wanted: Any, blank: Any, place: str, within: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Test]]:
    if not isinstance(wanted, dict):
        raise ValueError(f"{'.'.join((place, *within))} must be a mapping from fields of the result to values")
    for key, value in wanted.items():
        path = (*within, *key.split("."))
        owner, name, kind = fields.field_at(blank, ".".join(path), place)
        default, where = fields.data_from(getattr(owner, name), 0), ".".join((place, *path))
        if isinstance(default, dict):
            yield from _tests(value, blank, place, path)
        elif isinstance(value, dict) and type(default) in (int, float):
            yield path, _range(value, where)
        else:
            choices = value if isinstance(value, list) and not isinstance(default, list) else [value]
            yield path, _one_of([fields.value_from(kind, each, where) for each in choices])


def _range(bounds: dict[str, Any], place: str) -> Test:
    if not bounds or bounds.keys() - {"min", "max"} or any(type(each) not in (int, float) for each in bounds.values()):
        raise ValueError(f"{place} must be a number, a list of numbers, or a mapping with a min or a max")
    least, most = bounds.get("min", -math.inf), bounds.get("max", math.inf)
    return lambda value: least <= value <= most or _is_same(value, least) or _is_same(value, most)


def _one_of(choices: list[Any]) -> Test:
    longest = limits.RESULT_BYTES
    wanted = [fields.data_from(each, longest) for each in choices]
    return lambda value: any(_is_same(fields.data_from(value, longest), each) for each in wanted)


def _is_same(got: Any, wanted: Any) -> bool:
    """A float32 holds about seven digits."""
    if isinstance(got, float) and isinstance(wanted, int | float):
        return math.isclose(got, wanted, rel_tol=1e-7)
    if isinstance(got, list) and isinstance(wanted, list):
        return len(got) == len(wanted) and all(map(_is_same, got, wanted))
    return bool(got == wanted)
