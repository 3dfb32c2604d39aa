"""Saves a plan whose links have new bounds as its author wrote it, with only those figures changed."""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

import yaml

from dispatcher import formats
from dispatcher.formats import native
from dispatcher.formats.document import Document, name
from dispatcher.formats.files import FilePath, extension, read_text, write_whole
from dispatcher.model.errors import InputError
from dispatcher.model.plan import Link, Plan
from dispatcher.model.times import INFINITY, SECOND, seconds, show

_SYNTAXES = {".yaml": "yaml", ".yml": "yaml", ".json": "json"}
_LONGEST_TEXT = 2**21  # nobody wrote more by hand, and finding each value's place is slow
_ALIAS = re.compile(r"[\s:]*(\*[^\s,\[\]{}]+)")


class _Edit(NamedTuple):
    start: int
    end: int
    text: str


def save_retouched(plan: Plan, path: FilePath) -> tuple[str, ...]:
    """Falls back on the format that the extension names. Returns remarks on what was lost."""
    source = plan.source.file
    syntax = _SYNTAXES.get(extension(path))
    if not syntax or syntax != _SYNTAXES.get(extension(source)) or not os.path.isfile(source):
        return formats.save(plan, path)
    if (text := _retouched(plan, source)) is None:
        return (*formats.save(plan, path), f"{path} is in core form, as the text of {source} could not be kept")
    write_whole(path, text.encode())
    return ()


def _retouched(plan: Plan, source: str) -> str | None:
    """The result is read back, so an unusual text can cost its comments but never a bound."""
    try:
        text = read_text(source)
        document = formats.parse(text, source)
        if len(text) > _LONGEST_TEXT or not (isinstance(document, Document) and native.recognises(document.value)):
            return None
        written = formats.interpret(document)
        if not isinstance(written, Plan) or written.link_to.keys() != plan.link_to.keys():
            return None
        pieces = []
        done = 0
        for edit in sorted(_Text(text, plan, extension(source) == ".json").edits(written)):
            pieces += [text[done : edit.start], edit.text]
            done = edit.end
        text = "".join([*pieces, text[done:]])
        return text if native.read(formats.parse_document(text, source)) == plan else None
    except (InputError, yaml.YAMLError, KeyError, ValueError):
        return None


class _Text:
    def __init__(self, text: str, plan: Plan, is_json: bool) -> None:
        self._text = text
        self._plan = plan
        self._quote = '"' if is_json else ""
        self._root = yaml.compose(text.replace("\t", " "), yaml.SafeLoader)  # JSON may be indented with tabs

    def edits(self, written: Plan) -> Iterator[_Edit]:
        top = {key: value for key, (_, value) in _entries(self._root).items()}
        listed = top["contingent"].value if isinstance(top.get("contingent"), yaml.SequenceNode) else []
        activities = top["activities"].value if isinstance(top.get("activities"), yaml.MappingNode) else []
        records = {f"{name(key.value)}.end": value for key, value in activities}
        for number, old in enumerate(written.links):
            new = self._plan.link_to[old.end]
            if number < len(listed):
                yield from self._edits_of(listed[number], old, new, {"min": [new.min_ns], "max": [new.max_ns]})
            else:
                yield from self._edits_of(records[old.end], old, new, {"takes": [new.min_ns, new.max_ns]})

    def _edits_of(self, record: yaml.Node, old: Link, new: Link, bounds: dict[str, list[int]]) -> Iterator[_Edit]:
        if (old.min_ns, old.max_ns) != (new.min_ns, new.max_ns):
            for key, times in bounds.items():
                yield from self._set(record, key, times)
        if old.stated_delay != new.stated_delay:
            yield from self._set(record, "delay", [new.delay.least_ns, new.delay.most_ns])

    def _set(self, record: yaml.Node, key: str, times: list[int]) -> Iterator[_Edit]:
        spelt = list(map(self._spell, times))
        whole = f"[{', '.join(spelt)}]" if spelt[1:] else spelt[0]
        entries = _entries(record)
        if key not in entries:  # it came from the agent, or from a merge
            yield self._addition(record, f"{self._quote}{key}{self._quote}: {whole}")
            return
        written, value = entries[key]
        if alias := _ALIAS.match(self._text, written.end_mark.index):
            yield _Edit(*alias.span(1), whole)
        elif isinstance(value, yaml.SequenceNode) and not value.flow_style:
            yield from map(_replacing, value.value, spelt)
        else:
            yield _replacing(value, whole)

    def _addition(self, record: yaml.Node, entry: str) -> _Edit:
        """It goes before the last key, as a comment may follow that."""
        if not isinstance(record, yaml.MappingNode):
            raise ValueError("not a record")
        mark = record.value[-1][0].start_mark
        return _Edit(mark.index, mark.index, entry + (", " if record.flow_style else "\n" + " " * mark.column))

    def _spell(self, time_ns: int) -> str:
        if self._plan.unit_ns == SECOND and time_ns < INFINITY:
            return str(seconds(time_ns))
        return f"{self._quote}{show(time_ns)}{self._quote}"


def _entries(node: yaml.Node | None) -> dict[str, tuple[yaml.Node, yaml.Node]]:
    pairs = node.value if isinstance(node, yaml.MappingNode) else ()
    return {key.value.strip().lower(): (key, value) for key, value in pairs}


def _replacing(node: yaml.Node, text: str) -> _Edit:
    return _Edit(node.start_mark.index, node.end_mark.index, text)
