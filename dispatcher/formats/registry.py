"""Every format, and the module that reads and writes it. CONTRIBUTING.md shows how to add one."""

from enum import Enum, auto
from importlib import import_module
from types import ModuleType
from typing import NamedTuple


class Syntax(Enum):
    """What a file is written in. Only the formats of that syntax are asked about it, so the others are not imported."""

    DATA = auto()  # JSON or YAML. The module has `recognises(value)` and `read(document)`.
    XML = auto()  # The module has `recognises(text)` and `read(text, file)`.
    TEXT = auto()  # Anything else. The module has the same two functions as for XML.


class Format(NamedTuple):
    name: str  # of its module or package in dispatcher.formats
    syntax: Syntax
    writes: tuple[str, ...] = ()  # extensions, in lower case. With any, the module has `dump(plan, path)`.
    hint: str = ""  # how an error suggests those extensions, if not by the first

    def module(self) -> ModuleType:
        return import_module(f"dispatcher.formats.{self.name}")


# A file is read by the first format of its syntax that recognises it.
FORMATS = [
    Format("compiled", Syntax.DATA),
    Format("native", Syntax.DATA, writes=(".json", ".yaml", ".yml"), hint=".json, .yaml"),
    Format("heatlab", Syntax.DATA),
    Format("graphml", Syntax.XML, writes=(".stnu", ".graphml"), hint=".stnu for GraphML"),
    Format("plain_text", Syntax.TEXT),
    Format("pddl.advice", Syntax.TEXT),
]


def reader_of(content: object, syntax: Syntax) -> ModuleType | None:
    modules = (each.module() for each in FORMATS if each.syntax is syntax)
    return next((module for module in modules if module.recognises(content)), None)


def writer_of(extension: str) -> ModuleType | None:
    return next((each.module() for each in FORMATS if extension in each.writes), None)


def extensions_hint() -> str:
    return ", or ".join(each.hint or each.writes[0] for each in FORMATS if each.writes)
