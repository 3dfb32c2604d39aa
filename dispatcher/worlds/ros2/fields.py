"""Turns a plan's data into ROS messages, and messages into JSON data.

ROS checks no field by default, and a value of the wrong type ends the process in its C code. So all is checked here.
"""

import math
import re
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import numpy
from rosidl_parser import definition as idl

from dispatcher.formats.json_text import encode
from dispatcher.model.errors import quote, suggestion

_INTEGER = re.compile(r"(u?)int(\d+)")
_NOT_FINITE = re.compile(r"[+-]?\.?(nan|inf|infinity)", re.IGNORECASE)
_LARGEST = {"float": float(numpy.finfo(numpy.float32).max), "double": float(numpy.finfo(numpy.float64).max)}


def message_from(kind: Any, data: Any, place: str) -> Any:
    """Fields that are left out keep their defaults. Raises ValueError, naming the place."""
    if not isinstance(data, dict):
        raise ValueError(f"{place} must be a mapping with the fields {_listed(kind)}, not {_shown(data)}")
    message = kind()
    for name, value in data.items():
        setattr(message, name, value_from(type_of_field(kind, name, place), value, f"{place}.{name}"))
    return message


def fill(message: Any, path: str, value: Any) -> None:
    """Sets a goal's field, such as `pose.position`, to a result, or else to that result's entry of the same name."""
    owner, name, kind = field_at(message, path)
    try:
        converted = value_from(kind, value, f"goal.{path}")
    except ValueError:
        if not (isinstance(value, dict) and name in value):
            raise
        converted = value_from(kind, value[name], f"goal.{path}")
    setattr(owner, name, converted)


def field_at(message: Any, path: str, place: str = "goal") -> tuple[Any, str, Any]:
    """The message that holds it, its name and its type. Raises ValueError."""
    *parents, name = path.split(".")
    for parent in parents:
        if not isinstance(type_of_field(type(message), parent, place), idl.NamespacedType):
            raise ValueError(f"{place}.{parent} has no fields")
        message, place = getattr(message, parent), f"{place}.{parent}"
    return message, name, type_of_field(type(message), name, place)


def type_of_field(kind: Any, name: str, place: str) -> Any:
    types = dict(zip(kind.get_fields_and_field_types(), kind.SLOT_TYPES, strict=False))
    if name not in types:
        raise ValueError(f"{place} has no field {quote(name)}{suggestion(name, types) or f'; it has {_listed(kind)}'}")
    return types[name]


def data_from(value: Any, most_items: int) -> Any:
    """Each array is cut short at `most_items`, so that a huge one takes no longer than one that is merely too long."""
    if hasattr(value, "get_fields_and_field_types"):
        return {name: data_from(getattr(value, name), most_items) for name in value.get_fields_and_field_types()}
    if isinstance(value, bytes):  # always a single byte: an array of them is a list
        return value[0]
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, str | int):
        return value
    items = value[:most_items]
    return [data_from(item, most_items) for item in (items if isinstance(items, list) else items.tolist())]


def summary_of(message: Any) -> str:
    """The fields that say something, words first: ROS has no fixed place for a reason."""
    said = [(path, value) for path, value in _leaves(data_from(message, most_items=10), "") if value]
    said.sort(key=lambda each: not isinstance(each[1], str))
    return ", ".join(f"{path}: {value if isinstance(value, str) else _shown(value)}" for path, value in said)


def _leaves(data: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in data.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def value_from(kind: Any, value: Any, place: str) -> Any:
    if isinstance(kind, idl.NamespacedType):
        return message_from(getattr(import_module(".".join(kind.namespaces)), kind.name), value, place)
    if isinstance(kind, idl.AbstractNestedType):
        return _list_from(kind, value, place)
    if isinstance(kind, idl.AbstractGenericString):
        return _text_from(kind, value, place)
    if kind.typename == "boolean":
        if not isinstance(value, bool):
            raise ValueError(f"{place} must be true or false, not {_shown(value)}")
        return value
    if kind.typename in idl.FLOATING_POINT_TYPES:
        return _float_from(_LARGEST.get(kind.typename, _LARGEST["double"]), value, place)
    if integer := _INTEGER.fullmatch(kind.typename):
        bits = int(integer[2])
        least = 0 if integer[1] else -(2 ** (bits - 1))
        return _integer_from(least, least + 2**bits - 1, value, place)
    code = _integer_from(0, 255, value, place)
    return bytes([code]) if kind.typename == "octet" else chr(code)


def _list_from(kind: Any, value: Any, place: str) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError(f"{place} must be a list, not {_shown(value)}")
    if isinstance(kind, idl.Array) and len(value) != kind.size:
        raise ValueError(f"{place} must have {kind.size} items, not {len(value)}")
    if isinstance(kind, idl.BoundedSequence) and len(value) > kind.maximum_size:
        raise ValueError(f"{place} may have {kind.maximum_size} items at most, not {len(value)}")
    return [value_from(kind.value_type, item, f"{place}[{index}]") for index, item in enumerate(value)]


def _text_from(kind: Any, value: Any, place: str) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{place} must be text, not {_shown(value)}")
    if "\0" in value:
        raise ValueError(f"{place} holds a NUL, at which ROS would cut it off")
    size = len(value.encode("utf-16-le")) // 2 if isinstance(kind, idl.AbstractWString) else len(value.encode())
    if kind.has_maximum_size() and size > kind.maximum_size:
        raise ValueError(f"{place} may have a length of {kind.maximum_size} at most, not {size}")
    return value


def _float_from(largest: float, value: Any, place: str) -> float:
    if isinstance(value, str) and _NOT_FINITE.fullmatch(value):  # JSON has only words for these
        return float(value.replace(".", ""))
    if not _is_number(value):
        raise ValueError(f"{place} must be a number, not {_shown(value)}")
    if abs(value) > largest:
        raise ValueError(f"{place} must be a number from {-largest:.3g} to {largest:.3g}, not {_shown(value)}")
    return float(value)


def _integer_from(least: int, most: int, value: Any, place: str) -> int:
    if not (_is_number(value) and least <= value <= most and value == int(value)):
        raise ValueError(f"{place} must be a whole number from {least} to {most}, not {_shown(value)}")
    return int(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _listed(kind: Any) -> str:
    return ", ".join(kind.get_fields_and_field_types()) or "none"


def _shown(value: Any) -> str:
    text = encode(value).decode()
    return text if len(text) <= 80 else text[:77] + "..."
