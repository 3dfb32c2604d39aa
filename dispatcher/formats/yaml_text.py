"""YAML text to a Document and back.

The document is built from the parser's events and not by PyYAML's loader. So scalars stay text until
the schema says what they are, repeated keys are caught, and aliases are measured before they expand.
"""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import yaml

from dispatcher.formats.document import NUMBER, TOO_DEEP, BeforeNumberSign, Document, Place, Unquoted
from dispatcher.formats.files import line_at
from dispatcher.model import limits
from dispatcher.model.errors import InputError, Problem, quote, refusal

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAG = "tag:yaml.org,2002:"
_KNOWN_TAGS = {None, "!", *(_TAG + kind for kind in ("str", "int", "float", "bool", "null", "timestamp", "seq", "map"))}
_NUMBER_SIGN = re.compile(r" +#[0-9]")
TOO_LARGE = "the limit of 16 MB for YAML; JSON may have 256 MB"


@dataclass(slots=True)
class _Node:
    value: Any
    line: int
    anchor: str | None = None
    size: int = 1  # about the bytes that it would take with its aliases written out
    values: int = 1  # likewise
    height: int = 0
    merged: bool = False  # of a mapping: it has had its "<<"
    key: "_Node | None" = None  # of a mapping: the key that still lacks its value
    lines: dict[str | int, int] = field(default_factory=dict)


def parse(text: str, file: str) -> Document:
    if len(text) > limits.YAML_BYTES or len(text.encode()) > limits.YAML_BYTES:
        raise refusal(file, f"is larger than {TOO_LARGE}")
    builder = _Builder(text, file)
    try:
        for event in yaml.parse(text, _LOADER):
            builder.take(event)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, file) from None
    except yaml.reader.ReaderError as error:
        # Its position counts bytes with libyaml, and characters without.
        found = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = line_at(text, found.start()) if found else None
        raise refusal(file, f"not valid YAML: {error.reason}", line) from None
    except (yaml.YAMLError, ValueError) as error:
        raise refusal(file, f"not valid YAML: {error}") from None
    if builder.problems:
        raise InputError(*builder.problems[: limits.PROBLEMS])
    return Document(file, builder.root, builder.line_of, is_yaml=True)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, file: str) -> InputError:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    cause = f"not valid YAML: {error.problem}"
    if error.context and error.context_mark and error.context_mark.line + 1 != line:
        cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    lines = text.split("\n", line)
    if "\t" in lines[min(line, len(lines)) - 1]:
        cause += "; indent with spaces, not tabs"
    if "\xa0" in "".join(lines[max(0, line - 2) : line]):
        cause += "; this line or the one before has a no-break space, which YAML does not count as a space"
    return refusal(file, cause, line)


class _Builder:
    def __init__(self, text: str, file: str) -> None:
        self.root: Any = None
        self.problems: list[Problem] = []
        self._file = file
        self._text = text
        self._aliased = 0  # values
        self._open: list[_Node] = []
        self._anchors: dict[str, _Node] = {}
        self._lines: dict[int, dict[str | int, int]] = {}  # of the items in each container, by its id

    def line_of(self, place: Place) -> int:
        value = self.root
        line = 1
        for step in place:
            lines = self._lines.get(id(value), {})
            key = step if step in lines else next((k for k in lines if str(k).strip().lower() == step), None)
            if key is None:
                break
            value = value[key]
            line = lines[key]
        return line

    def take(self, event: Any) -> None:
        kind = type(event)
        line = event.start_mark.line + 1
        if getattr(event, "tag", None) not in _KNOWN_TAGS:
            raise refusal(self._file, f"the YAML tag {quote(event.tag)} has no meaning in a plan", line)
        if kind is yaml.ScalarEvent:
            self._add(_Node(self._scalar(event), line, event.anchor, len(event.value) + 1), line)
        elif kind in (yaml.MappingStartEvent, yaml.SequenceStartEvent):
            node = _Node({} if kind is yaml.MappingStartEvent else [], line, event.anchor, height=1)
            self._open.append(node)
            if len(self._open) > limits.NESTING:
                raise refusal(self._file, TOO_DEEP, line)
        elif kind in (yaml.MappingEndEvent, yaml.SequenceEndEvent):
            node = self._open.pop()
            self._lines.pop(id(node.value), None)  # a merged mapping that is gone may have had this id
            if node.lines:
                self._lines[id(node.value)] = node.lines
            self._add(node, node.line)
        elif kind is yaml.AliasEvent:
            if event.anchor not in self._anchors:
                raise refusal(self._file, f"the alias *{event.anchor} names no anchor that is complete", line)
            self._add(self._anchors[event.anchor], line)
            self._aliased += self._anchors[event.anchor].values
            if self._aliased > limits.ALIASED_VALUES:
                cause = f"YAML aliases repeat more than the limit of {limits.ALIASED_VALUES:,} values"
                raise refusal(self._file, cause, line)

    def _scalar(self, event: Any) -> str | None:
        if event.style or event.tag == _TAG + "str":
            return str(event.value)
        if not event.value:
            return None
        return (BeforeNumberSign if _NUMBER_SIGN.match(self._text, event.end_mark.index) else Unquoted)(event.value)

    def _add(self, node: _Node, line: int) -> None:
        if node.anchor:
            self._anchors[node.anchor] = node
        if not self._open:
            if self.root is not None and node.value is not None:
                raise refusal(self._file, "a second YAML document starts here; a file holds one", line)
            self.root = self.root if node.value is None else node.value
            return
        parent = self._open[-1]
        parent.size = parent.size + node.size
        parent.values = parent.values + node.values
        parent.height = max(parent.height, node.height + 1)
        if parent.size > limits.YAML_BYTES:
            raise refusal(self._file, f"YAML aliases expand past {TOO_LARGE}", line)
        if len(self._open) + node.height > limits.NESTING:
            raise refusal(self._file, TOO_DEEP, line)
        if isinstance(parent.value, list):
            parent.lines[len(parent.value)] = line
            parent.value.append(node.value)
        elif parent.key is None:
            parent.key = _Node(node.value, line)
        else:
            self._set(parent, parent.key, node.value)
            parent.key = None

    def _set(self, parent: _Node, key: _Node, value: Any) -> None:
        if not isinstance(key.value, str):
            self.problems.append(Problem(self._file, key.line, "a key must be text"))
        elif key.value == "<<" and isinstance(key.value, Unquoted):
            if parent.merged:
                raise refusal(self._file, "the key '<<' is given twice; merge several as <<: [*a, *b]", key.line)
            parent.merged = True
            for merged in value if isinstance(value, list) else [value]:
                if not isinstance(merged, dict):
                    raise refusal(self._file, "<< merges a mapping, or a list of mappings", key.line)
                parent.value.update({name: item for name, item in merged.items() if name not in parent.value})
        elif key.value in parent.lines:
            cause = f"the key {quote(key.value)} is given twice, first on line {parent.lines[key.value]}"
            self.problems.append(Problem(self._file, key.line, cause))
        else:
            parent.value[str(key.value)] = value
            parent.lines[key.value] = key.line


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _represent_text(dumper: _Dumper, text: str) -> yaml.ScalarNode:
    # PyYAML quotes what YAML 1.1 would misread; this adds what `anything` would, and odd line breaks.
    misread = NUMBER.fullmatch(text) or text.lower() in ("true", "false", "null") or not text.isprintable()
    return dumper.represent_scalar(_TAG + "str", text, '"' if misread else None)


_Dumper.add_representer(str, _represent_text)
_Dumper.add_representer(Decimal, lambda dumper, number: dumper.represent_scalar(_TAG + "float", f"{number:f}"))


def dump(document: dict[str, Any]) -> bytes:
    def lines(value: Any, flow: bool | None) -> str:
        return yaml.dump(
            value, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=2**30, default_flow_style=flow
        )

    def section(key: str, value: Any) -> str:
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            return f"{key}:\n" + "".join(f"  - {lines(item, True)}" for item in value)
        return lines({key: value}, None if isinstance(value, list | dict) else False)

    return "".join(section(key, value) for key, value in document.items()).encode()
