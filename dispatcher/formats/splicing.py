"""Makes a YAML or JSON text hold other data, and leaves as it is all that need not change."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml
from yaml import CollectionNode, MappingNode, Node, SequenceNode

from dispatcher.formats import json_text, yaml_text
from dispatcher.formats.document import anything
from dispatcher.model.errors import InputError

_LONGEST_TEXT = 2**20  # nobody wrote more by hand, and finding each value's place is slow
_ROUNDS = 4  # an edit within an anchor also changes its aliases, which the next round puts right
_ANCHOR = re.compile(r"&\S+\s+")
_NEEDS_NO_QUOTES = re.compile(r"(?!(true|false|null|yes|no|on|off)$)[a-z_][\w.-]*|-?[\d.]+ s", re.ASCII | re.IGNORECASE)


class _Edit(NamedTuple):
    start: int
    end: int
    text: str


def spliced(text: str, wanted: Any, is_json: bool) -> str | None:
    """`wanted` is plain data, as `anything` gives it. None if the text is too long or too unusual."""
    parse = json_text.parse if is_json else yaml_text.parse
    try:
        for _ in range(_ROUNDS):
            if (held := anything(parse(text, "").value)) == wanted:
                return text
            if len(text) > _LONGEST_TEXT:
                break
            root: Any = yaml.compose(text.replace("\t", " "), _Loader)  # JSON may be indented with tabs
            edits = sorted(_Text(text, is_json).edits(root, held, wanted), key=lambda edit: edit.start)
            kept_from = [0, *(edit.end for edit in edits)]
            pieces = (text[start : edit.start] + edit.text for start, edit in zip(kept_from, edits, strict=False))
            text = "".join(pieces) + text[kept_from[-1] :]
    except (InputError, yaml.YAMLError):
        pass
    return None


class _Loader(yaml.SafeLoader):
    def compose_node(self, parent: Node | None, index: Any) -> Any:
        """An alias gets a node of its own, with its own place in the text."""
        if self.check_event(yaml.AliasEvent):
            alias = self.get_event()  # type: ignore[no-untyped-call]
            return yaml.ScalarNode("", alias.anchor, alias.start_mark, alias.end_mark)
        return super().compose_node(parent, index)


class _Text:
    def __init__(self, text: str, is_json: bool) -> None:
        self._text = text
        self._is_json = is_json

    def edits(self, node: Node, old: Any, new: Any) -> Iterator[_Edit]:
        if old == new:
            return
        if isinstance(node, MappingNode) and isinstance(new, dict) and old and old.keys() <= new.keys():
            written = {key.value: value for key, value in node.value}
            for key in written.keys() & old.keys():
                yield from self.edits(written[key], old[key], new[key])
            added = [key for key in new if key not in written and (key not in old or old[key] != new[key])]
            column = node.value[-1][0].start_mark.column
            entries = [f"{self._spelt(key)}:{self._value(new[key], column, node.flow_style)}" for key in added]
            yield self._addition(node, node.value[-1][0], entries, column)
        elif isinstance(node, SequenceNode) and isinstance(new, list) and old and new:
            for item in zip(node.value, old, new, strict=False):
                yield from self.edits(*item)
            if len(new) < len(old):
                yield _Edit(self._end_of(node.value[len(new) - 1]), self._end_of(node.value[-1]), "")
            dash, first = ("", node.value[-1]) if node.flow_style else ("- ", node)
            items = [dash + self._spelt(item) for item in new[len(old) :]]
            yield self._addition(node, node.value[-1], items, first.start_mark.column)
        else:
            anchor = _ANCHOR.match(self._text, node.start_mark.index)
            start, end = anchor.end() if anchor else node.start_mark.index, self._end_of(node)
            yield _Edit(start, end, " " * (start == end) + self._spelt(new))

    def _addition(self, collection: CollectionNode, last: Node, items: list[str], column: int) -> _Edit:
        end = self._end_of(collection, is_within=True)
        separator = "\n" + " " * column
        if collection.flow_style:
            before_last = self._text[last.start_mark.index - last.start_mark.column : last.start_mark.index]
            separator = ", " if before_last.strip() else f",\n{before_last}"
        else:  # after any comment
            end = (self._text + "\n").index("\n", end)
        return _Edit(end, end, "".join(separator + item for item in items))

    def _end_of(self, node: Node, is_within: bool = False) -> int:
        """The mark of a block lies beyond the comments and the blank lines that follow it."""
        if isinstance(node, CollectionNode) and (is_within or not node.flow_style):
            return self._end_of(node.value[-1][1] if isinstance(node, MappingNode) else node.value[-1])
        start: int = node.start_mark.index
        return start + len(self._text[start : node.end_mark.index].rstrip())

    def _value(self, value: Any, column: int, is_in_flow: bool | None) -> str:
        """What follows a new key's colon. A list of records gets a line for each."""
        if not (isinstance(value, list) and value and isinstance(value[0], dict)):
            return f" {self._spelt(value)}"
        indent = "\n" + " " * (min(column, 8) + 2)
        if is_in_flow:
            return f" [{','.join(indent + self._spelt(item) for item in value)}{indent[:-2]}]"
        return "".join(f"{indent}- {self._spelt(item)}" for item in value)

    def _spelt(self, value: Any) -> str:
        if isinstance(value, dict):
            return "{" + ", ".join(f"{self._spelt(key)}: {self._spelt(item)}" for key, item in value.items()) + "}"
        if isinstance(value, list):
            return f"[{', '.join(map(self._spelt, value))}]"
        is_bare = not self._is_json and isinstance(value, str) and _NEEDS_NO_QUOTES.fullmatch(value)
        return value if is_bare else json.dumps(value, ensure_ascii=False)
