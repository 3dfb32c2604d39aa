"""Applies the limits to data as it was written, as converting and expanding it takes far longer than counting."""

import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from dispatcher.formats.document import TOO_DEEP, is_null
from dispatcher.formats.strictness import refuse_likely_mistakes
from dispatcher.model import limits
from dispatcher.model.errors import Problem, refusal

_CONSTRAINT_BYTES = len('{"from":".end","to":".start","min":0},')
_LARGEST_INTEGER = 10**100  # what YAML gives back as a number


def refuse_excess_in(file: str, collections: Mapping[str, Any], changed: Mapping[Any, Any] | None = None) -> None:
    """`collections` are a plan's, or what a change adds. `changed` has the activities that a change sets."""
    count = {key: len(collections.get(key, ())) for key in ("events", "contingent", "constraints")}
    steps = [*collections.get("activities", ()), *collections.get("labels", ())]
    limits.refuse_excess(file, max(count["events"], count["contingent"] + 1, 2 * len(steps) + 1), count["constraints"])
    if count["events"] + 2 * (len(steps) + count["contingent"] + count["constraints"]) > limits.EVENTS:
        limits.refuse_excess(file, len(_events_in(collections, steps)))
    refuse_likely_mistakes(  # an earlier release had no such limit
        Problem(file, None, f"more than the limit of {limits.EVENTS:,} {key}")
        for key in ("agents", "resources", "holds")
        if len(collections.get(key, ())) > limits.EVENTS
    )

    constraints, size = count["constraints"], 0
    for key, activity in (*collections.get("activities", {}).items(), *(changed or {}).items()):
        if others := _constrained_by(activity):
            constraints += len(others)
            size += _bytes_of(others) + len(others) * (_bytes_of([key]) + _CONSTRAINT_BYTES)
            if constraints > limits.CONSTRAINTS or size > limits.FILE_BYTES:
                limits.refuse_excess(file, 0, constraints)
                raise refusal(file, limits.TOO_LARGE_WRITTEN_OUT)


def _events_in(collections: Mapping[str, Any], steps: list[Any]) -> set[str]:
    ends = (
        end
        for section in ("contingent", "constraints")
        for record in collections.get(section, ())
        if type(record) is dict
        for end in _ends_of(record)
    )
    written = {
        each for events in (collections.get("events", ()), ends) for each in events if isinstance(each, str | int)
    }
    written.update(f"{key}.{side}" for key in steps for side in ("start", "end"))
    return {unicodedata.normalize("NFC", str(each)) for each in written}


def _ends_of(record: dict[Any, Any]) -> Iterable[Any]:
    if "from" in record and "to" in record:
        return record["from"], record["to"]
    return [item for key, item in record.items() if str(key).strip().lower() in ("from", "to")]


def _constrained_by(activity: Any) -> list[Any]:
    """For each constraint that an activity is sure to become, the name at its other end."""
    found: list[Any] = []
    inputs: list[Any] = []
    for written, value in activity.items() if isinstance(activity, dict) else ():
        key = str(written).strip().lower()
        if key in ("after", "during"):
            found += [*_names_in(value)] * (2 if key == "during" else 1)
        elif key in ("lasts", "start_after", "end_by"):
            found.append("")
        elif key == "inputs" and isinstance(value, dict):
            inputs += [each for each in value.values() if isinstance(each, str)]
        elif key == "when" and isinstance(value, dict):
            inputs += map(str, value)
    return [*found, *set(inputs).difference(map(str, found))] if inputs else found


def _names_in(value: Any) -> Iterator[Any]:
    if isinstance(value, dict):
        yield from value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from (item,) if isinstance(item, str) else _names_in(item)
    elif not is_null(value):
        yield value


def _bytes_of(names: list[Any]) -> int:
    return len("".join(map(str, names)).encode(errors="replace"))


class _Extent(NamedTuple):
    levels: int
    values: int
    characters: int


def refuse_excess_data(file: str, data: Any) -> None:
    """For data from Python, which no parser has measured. A list that it holds many times counts each time."""
    measured: dict[int, _Extent] = {}

    def extent(container: Any, level: int) -> _Extent:
        if level > limits.NESTING:
            raise refusal(file, TOO_DEEP)
        levels, values, characters = 0, len(container), 0
        for item in (*container, *container.values()) if isinstance(container, Mapping) else container:
            if isinstance(item, str):
                characters += len(item)
            elif isinstance(item, int):
                if abs(item) >= _LARGEST_INTEGER:
                    raise refusal(file, "a whole number has more than the limit of 100 digits")
            elif isinstance(item, dict | list | tuple | Mapping):
                inner = measured.get(id(item)) or extent(item, level + 1)
                levels = max(levels, inner.levels)
                values += inner.values
                characters += inner.characters
        if level + levels > limits.NESTING:
            raise refusal(file, TOO_DEEP)
        if values > limits.VALUES or characters > limits.FILE_BYTES:
            raise refusal(file, limits.TOO_LARGE_WRITTEN_OUT)
        found = _Extent(levels + 1, values, characters)
        if values > 10:  # a small one is as quickly measured again
            measured[id(container)] = found
        return found

    extent(data, 1)
