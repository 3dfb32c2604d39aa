"""The facts of a run at one line of its trace, as bytes. The fields and their types are those of `Facts` itself."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

import msgspec

from dispatcher.executive.contact import Contact
from dispatcher.executive.delivery.commands import Deliveries
from dispatcher.executive.facts import Archive, Facts
from dispatcher.formats.json_text import encode_any_text
from dispatcher.model.plan import Plan, Source
from dispatcher.trace.records import Clocked, Finished

VERSION = 3  # it changes with any field; a checkpoint of another version is made anew from the trace

_PARTS = Facts, Plan, Deliveries, Contact
_LEFT_OUT = "archive", "built_precedence", "built_options", "source", "is_derived", "dates"
_STEPS_BY_NAME = "on", "awaited", "stopping"


class Bookmark(msgspec.Struct):
    """How far a trace has got, and what a resume needs of it beside the facts."""

    size: int = 0  # in bytes
    lines: int = 0
    step: int = 0  # the number of the executive's last
    last_ns: int = 0  # of any record
    origin_utc_ns: int | None = None  # None until the origin is fixed
    clocked: Clocked | None = None  # the last
    unsent: dict[str, None] = {}  # the commands that may never have left
    is_simulated: bool = False
    is_detached: bool = False  # its last process left on purpose, so nothing after this was lost
    finished: Finished | None = None


def freeze(facts: Facts) -> bytes:
    return encode_any_text(_plain(facts) | {name: [*getattr(facts, name)] for name in _STEPS_BY_NAME})


def thaw(data: bytes, source: Source, archive: Archive) -> Facts:
    """Raises ValueError or KeyError if it is damaged."""
    plain = msgspec.json.decode(data)
    facts: Facts = _typed(plain | {name: [] for name in _STEPS_BY_NAME}, Facts)
    facts.plan, facts.archive = dataclasses.replace(facts.plan, source=source), archive
    for name in _STEPS_BY_NAME:
        setattr(facts, name, {end: facts.steps[end] for end in plain[name]})
    # Each command is one object, whichever tables have it.
    deliveries = facts.deliveries
    commands = {key: command for each in deliveries.recent.values() for key, command in each.items()}
    for table in (deliveries.known, deliveries.open):
        table |= {key: commands.setdefault(key, command) for key, command in table.items()}
    return facts


@cache
def fields_of(part: type) -> dict[str, Any]:
    return {name: kind for name, kind in get_type_hints(part).items() if name not in _LEFT_OUT}


def _plain(value: Any, kind: Any = Facts) -> Any:
    """A table is a list of pairs, as JSON has only text for keys."""
    if kind in _PARTS:
        return {name: _plain(getattr(value, name), each) for name, each in fields_of(kind).items()}
    if get_origin(kind) in (dict, Mapping):
        inner = get_args(kind)[1]
        return [(key, _plain(each, inner)) for key, each in value.items()] if _is_a_table(inner) else [*value.items()]
    return [*value] if get_origin(kind) is Sequence else value


def _typed(plain: Any, kind: Any) -> Any:
    if kind in _PARTS:
        fields = {name: _typed(plain[name], each) for name, each in fields_of(kind).items()}
        return Plan(**fields, is_derived=True) if kind is Plan else kind(**fields)
    if not _is_a_table(kind):
        return msgspec.convert(plain, kind)
    key, inner = get_args(kind)
    if _is_a_table(inner):
        return {msgspec.convert(name, key): _typed(each, inner) for name, each in plain}
    return dict(msgspec.convert(plain, list[tuple[key, inner]]))  # type: ignore[valid-type]


def _is_a_table(kind: Any) -> bool:
    return get_origin(kind) in (dict, Mapping)
