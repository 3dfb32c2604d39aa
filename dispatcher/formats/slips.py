"""Valid YAML that seldom means what it says. It draws a warning in a plan, and is an error in a change."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from dispatcher.formats.document import Document, Place, Unquoted
from dispatcher.model import limits
from dispatcher.model.errors import Problem, quote

_CURLY_QUOTES = re.compile("[\u2018-\u201f].*[\u2018-\u201f]")
_TWO_NUMBERS = re.compile(r"(\d+),(\d+$|\d*0(?=\s*[a-z]))")
_RANGES = ("takes", "lasts", "delay")
_PROSE = ("notes", "manual")


def slips_in(document: Document) -> tuple[Problem, ...]:
    found = islice(_slips(document.value, (), is_data=False) if document.is_yaml else (), limits.PROBLEMS)
    return tuple(Problem(document.file, document.line_of(place), cause) for place, cause in found)


def _slips(value: Any, place: Place, is_data: bool) -> Iterator[tuple[Place, str]]:
    """Within an action, the keys are the user's own."""
    key = str(place[-1]).lower() if place else ""
    if isinstance(value, dict):
        for each, item in value.items():
            if is_data and item is None and ":" in each:
                yield (*place, each), f"{quote(each)} is read as one key: put a space after its colon"
            elif each.lower() not in _PROSE:
                yield from _slips(item, (*place, each), is_data or each.lower() == "action")
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _slips(item, (*place, index), is_data)
    elif value is None and [str(each).lower() for each in place[:-2]] in (["set"], ["change", "set"]):
        yield place, f"{key} has no value: give it one, or null to remove it"
    elif isinstance(value, Unquoted) and (cause := _slip_in(value, "" if is_data else key)):
        yield place, cause


def _slip_in(text: str, key: str) -> str | None:
    if _CURLY_QUOTES.fullmatch(text):
        return f"the curly quotes are read as part of {quote(text)}: use straight ones"
    if key == "uses" and "," in text:
        return f"{quote(text)} is read as one name: put several in [ ]"
    if key in _RANGES and (pair := _TWO_NUMBERS.match(text)) and float(pair[1]) <= float(pair[2]):
        return f"{quote(text)} is read as one number: write {text.replace(',', '.')} or [{text.replace(',', ', ')}]"
    return None
