"""Valid YAML that seldom means what it says."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from dispatcher.formats.document import NUMBER, BeforeNumberSign, Document, Place, Unquoted, anything
from dispatcher.model.errors import Problem, quote

_CURLY_QUOTES = re.compile("[\u2018-\u201f].*[\u2018-\u201f]")
_BARE_EXPONENT = re.compile(r"[0-9]+[eE][0-9]+")
_SCIENTIFIC = re.compile(r"[1-9]e[1-9][0-9]?")
_IDENTIFYING = re.compile(r"(?:(?<![a-zA-Z])|(?=[A-Z]))(?i:id|name|version|serial|code|sku|lot|batch|firmware)(?i:s?)$")
_OF_STEPS = ("activities", "labels", "set")
_KEYED_BY_NAME: tuple[str, ...] = (*_OF_STEPS, "agents", "resources", "after", "inputs", "units", "when")
_KEYED_BY_NAME += ("pools", "recipes", "jobs", "order", "takes", "uses")
_PROSE = ("name", "notes", "manual")
_BINDING = ("after", "during", "start_after", "end_by", "min", "max", "when")  # left empty, each would bind nothing

_Mistakes = Iterator[tuple[Place, str]]


def yaml_mistakes_in(document: Document) -> Iterator[Problem]:
    for place, cause in _in_plan(document.value, (), "", "") if document.is_yaml else ():
        yield Problem(document.file, document.line_of(place), cause)


def _in_plan(value: Any, place: Place, key: str, section: str) -> _Mistakes:
    """`key` is the last key of ours on the way here, or "" below a name. `section` is the one before that name."""
    if isinstance(value, dict):
        for written, item in value.items():
            at, own = (*place, written), written.strip().lower()
            if key in _KEYED_BY_NAME:
                yield from _in_plan(item, at, "", key)
            elif item is None and (own in _BINDING or section == "set"):
                yield at, f"{own} has no value: give it one, or null if there is to be none"
            elif (own == "action" and section in _OF_STEPS) or (own == "with" and section == "jobs"):
                yield from () if item is None else _in_action(item, at, own, set())
            elif own not in _PROSE:
                yield from _in_plan(item, at, own, "")
    elif isinstance(value, list):
        for index, item in enumerate(value):
            if type(item) is not Unquoted or not item.isascii():
                yield from _in_plan(item, (*place, index), key, section)
    elif isinstance(value, Unquoted) and (cause := _curly(value)):
        yield place, cause


def _in_action(value: Any, place: Place, key: str, seen: set[int]) -> _Mistakes:
    """Its keys are the user's own. `seen` has the containers that an alias may bring back."""
    if isinstance(value, dict | list):
        if id(value) not in seen:
            seen.add(id(value))
            for step, item in value.items() if isinstance(value, dict) else enumerate(value):
                yield from _in_action(item, (*place, step), step if isinstance(step, str) else key, seen)
    elif value is None and ":" in key:
        yield place, f"{quote(key)} is read as one key: put a space after its colon"
    elif value is None:
        yield place, f"{quote(key)} has no value: give it one or null, and put text that has , # or & in quotes"
    elif isinstance(value, BeforeNumberSign):
        yield place, f"the text ends at {quote(value)}, as # starts a comment: put all of it in quotes"
    elif isinstance(value, Unquoted) and (cause := _curly(value) or _lost_spelling(value, key)):
        yield place, cause


def _curly(text: str) -> str | None:
    is_curly = _CURLY_QUOTES.fullmatch(text)
    return f"the curly quotes are read as part of {quote(text)}: use straight ones" if is_curly else None


def _lost_spelling(text: Unquoted, key: str) -> str | None:
    """For an id that happens to look like a number, such as 12E3, or the version 1.10."""
    if not NUMBER.fullmatch(text) or text.isdigit() or str(read := anything(text)) == text:
        return None
    if isinstance(read, str) or (read == 0 and Decimal(text) != 0):
        return f"{quote(text)} is read as a number that is out of range: put it in quotes if it is text"
    if _IDENTIFYING.search(key[-20:]) or (_BARE_EXPONENT.fullmatch(text) and not _SCIENTIFIC.fullmatch(text)):
        return f"{quote(text)} is read as the number {read}: put it in quotes if it is text, or else write {read}"
    return None
