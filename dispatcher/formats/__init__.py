"""Plan files. Each format has a module, and is told from the others by content."""

import re
from pathlib import PurePath

from dispatcher.compiler.compile import Compiled
from dispatcher.formats import compiled, json_text, native
from dispatcher.formats.core_form import core_form
from dispatcher.formats.document import Document
from dispatcher.formats.files import FilePath, read_text, write_whole
from dispatcher.model import limits
from dispatcher.model.errors import refusal
from dispatcher.model.garbage import no_collecting
from dispatcher.model.plan import Plan

# Only the project's own plans have this key, whatever their comments and notes may quote.
_VERSION_KEY = re.compile(r"""^[ \t]*["']?version["']?[ \t]*:""", re.IGNORECASE | re.MULTILINE)


@no_collecting()
def read(path: FilePath) -> Plan | Compiled:
    text, file = read_text(path), str(path)
    start = text[:4096].lstrip()
    if start.startswith("<") and not start.startswith("<<"):
        from dispatcher.formats.graphml import reader

        return reader.read(text, file)
    if start.startswith('{"type":"header"'):
        raise refusal(file, "is a trace, not a plan: 'dispatcher trace' reads those")
    if not start.startswith("{") and not _VERSION_KEY.search(text, 0, 2**16):
        from dispatcher.formats import plain_text
        from dispatcher.formats.pddl import advice

        if plain_text.recognises(text):
            return plain_text.read(text, file)
        if advised := advice.recognises(text):
            raise refusal(file, advised)
    document = parse_document(text, file)
    if compiled.recognises(document.value):
        return compiled.from_document(document)
    if isinstance(document.value, dict) and "version" not in document.value:
        from dispatcher.formats import heatlab

        if heatlab.recognises(document.value):
            return heatlab.read(document)
    return native.read(document)


def parse_document(text: str, file: str) -> Document:
    """JSON, or else YAML."""
    if text[:4096].lstrip().startswith(("{", "[", "//", "/*")):
        try:
            return json_text.parse(text, file)
        except json_text.NotJson:
            if extension(file) not in (".yaml", ".yml"):
                raise
    if text[:4096].lstrip().startswith("```"):
        raise refusal(file, "starts with a Markdown fence: remove the lines with ```", 1)
    from dispatcher.formats import yaml_text

    return yaml_text.parse(text, file)


def extension(path: FilePath) -> str:
    return PurePath(str(path).lower().removesuffix(".gz")).suffix


def save(plan: Plan, path: FilePath) -> tuple[str, ...]:
    """Writes the format that the extension names. Returns remarks on what that format could not hold."""
    if extension(path) in (".stnu", ".graphml"):
        from dispatcher.formats.graphml import export

        return export.save(plan, path)
    if extension(path) == ".json":
        data = json_text.dump(core_form(plan))
    elif extension(path) in (".yaml", ".yml"):
        from dispatcher.formats import yaml_text

        data = yaml_text.dump(core_form(plan))
        if len(data) > limits.YAML_BYTES:
            raise refusal(path, f"would be larger than {yaml_text.TOO_LARGE}")
    else:
        raise refusal(path, "the extension says which format to write: use .json, .yaml, or .stnu for GraphML")
    write_whole(path, data)
    return ()
