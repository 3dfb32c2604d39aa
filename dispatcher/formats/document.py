"""A parsed JSON or YAML file, and the checking of its fields with errors that point at lines."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from dispatcher.formats.strictness import check_new_name, likely_mistake
from dispatcher.model import limits
from dispatcher.model.errors import InputError, Problem, quote, suggestion

Place = tuple[str | int, ...]  # the keys and indexes that lead to a value
Converters = Mapping[str, Callable[[Any], Any]]  # each raises ValueError with the cause

TOO_DEEP = f"nesting is deeper than the limit of {limits.NESTING}"
NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,99})(\.[0-9]+)?([eE][+-]?[0-9]{1,3})?$")
_KEYWORDS = {"true": True, "false": False, "null": None, "~": None}
_FLAGS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


class Unquoted(str):
    """A bare YAML scalar. What it means depends on where it stands, so `no` and `007` can be names."""

    __slots__ = ()


class BeforeNumberSign(Unquoted):
    """One that a comment such as `#12` follows, which may have been meant as the rest of it."""

    __slots__ = ()


class InJob(str):
    """A job's name, as the first step of a place in its recipe."""

    written_at: Place | None = None  # where the job is, if its recipe is not in the same file


@dataclass(frozen=True)
class Document:
    file: str
    value: Any
    line_of: Callable[[Place], int | None] = lambda place: None
    is_yaml: bool = False

    def line_at(self, place: Place) -> int | None:
        if place and isinstance(place[0], InJob):
            return self.line_of(place[0].written_at or place[1:])
        return self.line_of(place)


class Checker:
    """Converts a document's values, and collects what is wrong so that one run shows several errors."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.problems: list[Problem] = []
        self._faulty_in_recipes: dict[Place, str] = {}  # with the first job that showed it

    def complain(self, place: Place, cause: str) -> None:
        line = self.document.line_at(place)
        if place and isinstance(job := place[0], InJob):
            place, cause = place[1:], f"{cause} (in the job {quote(job)})"
            if self._faulty_in_recipes.setdefault(place, job) != job:
                return
        where = "".join(f"[{step}]" if isinstance(step, int) else f".{step[:80]}" for step in place).lstrip(".")
        self.problems.append(Problem(self.document.file, line, f"{where}: {cause}" if where else cause))
        if len(self.problems) >= limits.PROBLEMS:
            self.finish()

    def finish(self) -> None:
        if self.problems:
            raise InputError(*sorted(self.problems, key=lambda problem: problem.line or 0))

    def record(
        self, value: Any, place: Place, converters: Converters, required: tuple[str, ...] = ()
    ) -> dict[str, Any] | None:
        """The converted fields of a mapping, or None after a complaint. Keys may be in any letter case."""
        try:
            fields = {key: converters[key](item) for key, item in value.items()}
            for key in required:
                fields[key]
        except (KeyError, ValueError, AttributeError):
            before = len(self.problems)
            fields = self.fields(value, place, converters, required)
            return fields if len(self.problems) == before else None
        return fields

    def fields(
        self, value: Any, place: Place, converters: Converters, required: tuple[str, ...] = ()
    ) -> dict[str, Any]:
        """Those fields of a mapping that are right, with a complaint about each of the others."""
        if not isinstance(value, dict):
            self.complain(place, f"expected a mapping with keys such as {', '.join(list(converters)[:4])}")
            return {}
        fields = {}
        seen = set()
        for written, item in value.items():
            key = str(written).strip().lower()
            if key in seen:
                self.complain((*place, str(written)), f"the key {quote(key)} is given twice")
            elif key not in converters:
                self.complain((*place, str(written)), _unknown_key(key, item, converters))
            else:
                try:
                    fields[key] = converters[key](item)
                except ValueError as error:
                    self.complain((*place, written), str(error))
            seen.add(key)
        for key in required:
            if key not in seen:
                self.complain(place, f"the key {quote(key)} is missing")
        return fields

    def check_new_name(self, key: str, place: Place) -> None:
        try:
            check_new_name(key)
        except ValueError as error:
            self.complain(place, str(error))

    def named(self, entries: Mapping[Any, Any], place: Place) -> Iterator[tuple[str, Any]]:
        """The entries of a mapping whose keys are names."""
        seen = set()
        for written, value in entries.items():
            try:
                key = name(written)
            except ValueError as error:
                self.complain((*place, str(written)), str(error))
                continue
            if key in seen:
                self.complain((*place, str(written)), f"the name {quote(key)} is given twice")
                continue
            seen.add(key)
            yield key, value


def _unknown_key(key: str, item: Any, known: Converters) -> str:
    if key[:1].isdigit() and item is None:
        return f"unknown key {quote(key)}: inside {{ }} a comma ends a value, so write decimals with a point"
    if key == "duration" and "takes" in known:
        return "unknown key 'duration': write 'takes' if the world decides that, or 'lasts' if the dispatcher does"
    return f"unknown key {quote(key)}" + (suggestion(key, known) or f"; the keys here are {', '.join(known)}")


def name(value: Any) -> str:
    """Any scalar as text, in Unicode NFC."""
    if type(value) is str and value.isascii() and value:
        return value
    if not isinstance(value, str | int | Decimal) or isinstance(value, bool) or value == "":
        raise ValueError("expected a name")
    return unicodedata.normalize("NFC", _text(value))


def _text(value: object) -> str:
    try:
        return str(value).encode().decode()
    except UnicodeError:
        raise ValueError("holds half of a Unicode surrogate pair, which is not text") from None


def names(value: Any) -> tuple[str, ...]:
    """One name, or a list of them."""
    return tuple(map(name, sequence(value))) if value is None or isinstance(value, list | tuple) else (name(value),)


def is_flag(value: Any) -> bool:
    return isinstance(value, str | int) and str(value).strip().lower() in _FLAGS


def flag(value: Any) -> bool:
    if not is_flag(value):
        raise ValueError("expected true or false")
    return _FLAGS[str(value).strip().lower()]


def is_null(value: Any) -> bool:
    return value is None or (isinstance(value, Unquoted) and value.lower() in ("null", "~"))


def sequence(value: Any) -> list[Any] | tuple[Any, ...]:
    if isinstance(value, list | tuple):
        return value
    if is_null(value):
        return []
    raise ValueError("expected a list")


def mapping(value: Any) -> dict[Any, Any]:
    if isinstance(value, dict):
        return value
    if is_null(value):
        return {}
    raise ValueError("expected a mapping from names")


def exact_data(value: Any) -> Any:
    """As `anything`, for data that the world is given, and that must therefore stay what it is."""
    return anything(value, on_loss=likely_mistake)


def anything(value: Any, depth: int = 0, on_loss: Callable[[str], None] = lambda cause: None) -> Any:
    """A free-form value as JSON data. Bare YAML is a number or a keyword only where JSON would agree."""
    if depth > limits.NESTING:
        raise ValueError(TOO_DEEP)
    if isinstance(value, Unquoted):
        if value.lower() in _KEYWORDS:
            return _KEYWORDS[value.lower()]
        if number := NUMBER.fullmatch(value):
            return anything(Decimal(value)) if number[1] or number[2] else int(value)
    if isinstance(value, str):
        return _text(value)
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Decimal | Real):
        if not math.isfinite(value) or (value and not float(value)):
            on_loss(f"JSON data cannot hold the number {quote(value)}: give it as text")
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, dict):
        data = {_text(key): anything(item, depth + 1, on_loss) for key, item in value.items()}
        if len(data) < len(value):
            on_loss("two keys are the same once they are text, as JSON needs them to be")
        return data
    if isinstance(value, list | tuple):
        return [anything(item, depth + 1, on_loss) for item in value]
    raise ValueError(f"a {type(value).__name__} cannot be stored in a plan: use text, numbers, lists and dicts")
