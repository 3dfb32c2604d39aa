"""Plan files. A file's content says which format reads it, and its extension which one writes it."""

import os
import re
from collections.abc import Mapping
from types import ModuleType
from typing import Any, cast

from dispatcher.compiler.compile import Compiled
from dispatcher.formats import json_text, native, registry
from dispatcher.formats.document import Document
from dispatcher.formats.files import FilePath, extension, read_text
from dispatcher.formats.outputs import Kind, check_output, write_output
from dispatcher.formats.registry import Syntax
from dispatcher.formats.sizes import refuse_excess_data
from dispatcher.model.errors import refusal
from dispatcher.model.garbage import no_collecting
from dispatcher.model.plan import Plan

__all__ = [
    "check_saving",
    "document_of",
    "extension",
    "interpret",
    "parse",
    "parse_document",
    "read",
    "save",
    "writer_for",
]

# Only the project's own plans have this key, whatever their comments and notes may quote.
_VERSION_KEY = re.compile(r"""^[ \t]*["']?version["']?[ \t]*:""", re.IGNORECASE | re.MULTILINE)


@no_collecting()
def read(source: FilePath | Mapping[str, Any]) -> Plan | Compiled:
    """From a file's path, or its content. Any dates in a `Plan` are still to be `counted_from` an origin."""
    if isinstance(source, Mapping):
        return interpret(document_of(source, "<dict>"))
    if not isinstance(source, str | bytes | os.PathLike):
        raise refusal("", f"expected a plan, a file's path or a dict, not a {type(source).__name__}")
    parsed = parse(read_text(source), str(source))
    return interpret(parsed) if isinstance(parsed, Document) else parsed


def document_of(data: Mapping[str, Any], file: str) -> Document:
    """A copy, as the caller may put its mapping to other use."""
    refuse_excess_data(file, data)
    return Document(file, _copied(data))


def _copied(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_copied(item) for item in value]
    return value


def parse(text: str, file: str) -> Plan | Document:
    """The data of a JSON or YAML text, or the plan in a text of another syntax."""
    if _start_of(text).startswith('{"type":"header"'):
        raise refusal(file, "is a trace, not a plan: 'dispatcher trace' reads those")
    syntax = syntax_of(text)
    if syntax is not Syntax.DATA and (reader := registry.reader_of(text, syntax)):
        return cast(Plan, reader.read(text, file))
    return parse_document(text, file)  # text that no format knows may yet be YAML


def interpret(document: Document) -> Plan | Compiled:
    """Data that no format knows is a faulty plan of our own, and is told why."""
    reader = registry.reader_of(document.value, Syntax.DATA) or native
    return cast(Plan | Compiled, reader.read(document))


def save(plan: Plan, path: FilePath) -> tuple[str, ...]:
    """Writes the format that the extension names. Returns remarks on what that format could not hold."""
    data, remarks = writer_for(path).dump(plan, path)
    write_output(path, Kind.PLAN, data, plan.source.files)
    return tuple(remarks)


def check_saving(path: FilePath, *inputs: str | None) -> None:
    """Raises now what `save` would raise about this path, and keeps a command from replacing its own input."""
    check_output(path, Kind.PLAN, *inputs)
    writer_for(path)


def writer_for(path: FilePath) -> ModuleType:
    writer = registry.writer_of(extension(path))
    if writer is None:
        raise refusal(path, f"the extension says which format to write: use {registry.extensions_hint()}")
    return writer


def parse_document(text: str, file: str) -> Document:
    """JSON, or else YAML."""
    start = _start_of(text)
    if start.startswith(("{", "[", "//", "/*")):
        try:
            return json_text.parse(text, file)
        except json_text.NotJson:
            if extension(file) not in (".yaml", ".yml"):
                raise
    if start.startswith("```"):
        raise refusal(file, "starts with a Markdown fence: remove the lines with ```", 1)
    from dispatcher.formats import yaml_text

    return yaml_text.parse(text, file)


def syntax_of(text: str) -> Syntax:
    start = _start_of(text)
    if start.startswith("<") and not start.startswith("<<"):  # "<<" is YAML's merge key
        return Syntax.XML
    if start.startswith("{") or _VERSION_KEY.search(text, 0, 2**16):
        return Syntax.DATA
    return Syntax.TEXT


def _start_of(text: str) -> str:
    return text[:4096].lstrip()
