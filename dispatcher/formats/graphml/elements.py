"""GraphML's nodes and edges, streamed, with key defaults applied. Namespaces and letter case are ignored."""

from collections.abc import Callable
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from dispatcher.formats.document import TOO_DEEP
from dispatcher.model import limits
from dispatcher.model.errors import quote, refusal

_CHUNK = 2**24


class Element(NamedTuple):
    tag: str
    line: int
    attributes: dict[str, str]
    data: dict[str, str]  # by the key's name in lower case, without blank values


def parse(text: str, file: str, take: Callable[[Element], None]) -> None:
    """Calls `take` as each node, edge and graph ends."""
    _Parser(file, take).parse(text)


class _Parser:
    def __init__(self, file: str, take: Callable[[Element], None]) -> None:
        self._file = file
        self._take = take
        self._open: list[Element] = []
        self._text: list[str] = []
        self._key_names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        self._graphs = self._skipped_lines = 0
        self._expat = expat.ParserCreate("utf-8")
        self._expat.buffer_text = True
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = self._text.append
        self._expat.EntityDeclHandler = self._expat.SkippedEntityHandler = self._refuse_entity
        self._expat.AttlistDeclHandler = lambda *_: self._refuse("attribute defaults in a DOCTYPE are not supported")

    def parse(self, text: str) -> None:
        start = text.index("<")  # XML allows nothing before its declaration, but editors leave blank lines
        self._skipped_lines = text.count("\n", 0, start)
        try:
            for offset in range(start, len(text), _CHUNK):
                self._expat.Parse(text[offset : offset + _CHUNK].encode(), offset + _CHUNK >= len(text))
        except expat.ExpatError as error:
            cut = "; is the file cut short?" if "</graphml" not in text[-200:].lower() else ""
            cause = f"not valid XML: {expat.ErrorString(error.code)} at column {error.offset + 1}{cut}"
            raise refusal(self._file, cause, error.lineno + self._skipped_lines) from None
        if not self._graphs:
            raise refusal(self._file, "the GraphML holds no graph")

    def _refuse(self, cause: str) -> NoReturn:
        raise refusal(self._file, cause, self._expat.CurrentLineNumber + self._skipped_lines)

    def _refuse_entity(self, entity: str, *_: object) -> None:
        self._refuse(
            f"the XML entity {quote(entity)} is refused: entities can expand past the limits, or read other files"
        )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2].lower()
        if not self._open and tag != "graphml":
            self._refuse(f"this XML is not GraphML: it starts with {quote(tag)}")
        if len(self._open) >= limits.NESTING:
            self._refuse(TOO_DEEP)
        self._graphs += tag == "graph"
        if self._graphs > 1 or tag == "hyperedge":
            self._refuse("a file may hold one graph, without nested graphs or hyperedges")
        if self._open and self._open[-1].tag == "graph" and tag not in ("node", "edge", "data", "desc"):
            self._refuse(f"a graph holds nodes and edges, not {quote(tag)}")
        lowered = {key.lower(): value for key, value in attributes.items()}
        self._open.append(Element(tag, self._expat.CurrentLineNumber + self._skipped_lines, lowered, {}))
        self._text.clear()

    def _end(self, _: str) -> None:
        element = self._open.pop()
        tag = element.tag
        attributes = element.attributes
        if tag in ("data", "default"):
            key = attributes.get("key", tag).strip().lower()
            key = self._key_names.get(key, key)
            data = self._open[-1].data
            if key in data:
                self._refuse(f"the key {quote(key)} is given twice")
            data[key] = "".join(self._text).strip()
        elif tag == "key":
            key = attributes.get("id", "").strip().lower()
            name = self._key_names[key] = attributes.get("attr.name", key).strip().lower()
            for domain, defaults in self._defaults.items():
                if element.data.get("default") and attributes.get("for", "all").lower() in (domain, "all"):
                    defaults[name] = element.data["default"]
            if len(self._key_names) > 1000:
                self._refuse("more than 1,000 keys are declared")
        elif tag in self._defaults:
            data = {key: value for key, value in (self._defaults[tag] | element.data).items() if value}
            self._take(element._replace(data=data))
        self._text.clear()
