"""Reads both dialects: a link is two contingent edges, with LC and UC labels or with plain values."""

import re
from typing import NamedTuple

from dispatcher.formats.document import name
from dispatcher.formats.graphml import elements
from dispatcher.formats.stnu import Stnu
from dispatcher.formats.strictness import likely_mistake
from dispatcher.model import limits
from dispatcher.model.errors import quote, refusal, suggestion
from dispatcher.model.parts import ORIGIN, Link
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, SECOND, parse_time

_TYPES = ("contingent", "requirement", "normal", "constraint", "derived", "internal")
_LABEL = re.compile(r"([LU])C\s*\((.+)\)\s*:(.+)", re.IGNORECASE)
_UNSUPPORTED = {
    "obs": "observes a proposition: conditional networks (CSTN, CSTNU)",
    "labeledvalues": "has conditional values: conditional networks (CSTN, CSTNU)",
    "lognormaldistribution": "has a probability distribution: probabilistic networks (PSTN)",
}


class _Edge(NamedTuple):
    line: int
    source: str
    target: str
    contingent: bool
    value: str | None
    case: tuple[str, str, str] | None  # "L" or "U", the node, the value


def read(text: str, file: str) -> Plan:
    def count(pattern: str) -> int:
        return sum(1 for _ in re.finditer(pattern, text, re.IGNORECASE))

    if text.count("<") > limits.EVENTS:
        edges = count(r"<(?:\w+:)?edge\s")
        halves_of_links = min(text.lower().count("contingent"), 2 * limits.EVENTS) if edges > limits.CONSTRAINTS else 0
        limits.refuse_excess(file, count(r"<(?:\w+:)?node\s"), edges - halves_of_links)
    return _Reader(file).read(text)


class _Reader(Stnu):
    def __init__(self, file: str) -> None:
        super().__init__(file)
        self._edges: list[_Edge] = []
        self._unit = SECOND
        self._title: str | None = None

    def read(self, text: str) -> Plan:
        elements.parse(text, self.file, self._take)
        halves: dict[tuple[str, str], _Edge] = {}
        for edge in self._edges:
            try:
                edge = edge._replace(source=self._known(edge.source), target=self._known(edge.target))
                if not edge.contingent:
                    self._add_value(edge)
                elif other := halves.pop((edge.target, edge.source), None):
                    self._add_link(other, edge)
                elif halves.setdefault((edge.source, edge.target), edge) is not edge:
                    raise ValueError("this contingent edge is given twice")
            except ValueError as error:
                self.complain(edge.line, str(error))
        for edge in halves.values():
            self.complain(
                edge.line, f"the contingent edge from {quote(edge.source)} to {quote(edge.target)} has no edge back"
            )
        return self.plan(self._title)

    def _take(self, element: elements.Element) -> None:
        tag, line, attributes, data = element
        for key in _UNSUPPORTED.keys() & data.keys():
            if data[key].strip("{} "):
                raise refusal(self.file, f"this {tag} {_UNSUPPORTED[key]} are not supported", line)
        try:
            if tag == "node":
                self.event(self._attribute(attributes, "id"), line, data.get("event"))
            elif tag == "edge":
                self._take_edge(element)
            elif attributes.get("edgedefault", "").lower() == "undirected":
                raise ValueError("the graph is undirected, so its edges cannot be bounds")
            else:
                self._unit = parse_time(data.get("timeunit", 1))
                self._title = data.get("name")
                if not 0 < self._unit < INFINITY:
                    raise refusal(self.file, "TimeUnit must be a time above 0", line)
        except ValueError as error:
            self.complain(line, str(error))

    def _attribute(self, attributes: dict[str, str], key: str) -> str:
        if not attributes.get(key):
            raise ValueError(f"the attribute {quote(key)} is missing")
        return attributes[key]

    def _take_edge(self, element: elements.Element) -> None:
        _, line, attributes, data = element
        kind = data.get("type", "requirement").lower()
        label = data.get("labeledvalue")
        case = None
        if kind not in _TYPES:
            raise ValueError(f"the edge type {quote(kind)} is unknown{suggestion(kind, _TYPES)}")
        if label:
            if not (parts := _LABEL.fullmatch(label)):
                raise ValueError(f"{quote(label)} is not LC(node):value or UC(node):value")
            case = parts[1].upper(), parts[2].strip(), parts[3]
            if case[0] == "L" and kind not in ("contingent", "derived", "internal"):
                raise ValueError(f"{quote(label)} belongs on an edge of type contingent")
        for key in data.keys() - {"type", "value", "labeledvalue"}:
            # Tools add keys of their own. One is a slip if it resembles ours, or if the edge has no weight.
            hint = suggestion(key, ("Type", "Value")) or ("" if label or "value" in data else ", and no Value")
            if hint and data[key].strip("{} "):
                raise ValueError(f"the edge has the unknown key {quote(key)}{hint}")
        if attributes.get("directed", "").lower() == "false":
            likely_mistake("the edge is undirected, so it cannot be a bound")
        if kind in ("requirement", "normal", "constraint") and not label and "value" not in data:
            likely_mistake("the edge has no Value, so it would bound nothing: give it one, or remove it")
        source, target = self._attribute(attributes, "source"), self._attribute(attributes, "target")
        self._edges.append(_Edge(line, source, target, kind == "contingent", data.get("value"), case))

    def _known(self, node: str) -> str:
        if name(node) not in self.events:
            raise ValueError(f"there is no node {quote(node)}{suggestion(node, self.events)}")
        return self.events[name(node)]

    def _time(self, text: str | None) -> int:
        if text is None:
            raise ValueError("the two contingent edges do not give both of the link's bounds")
        return INFINITY if text == "2147483647" else parse_time(text, self._unit)  # the tool's own infinity

    def _add_value(self, edge: _Edge) -> None:
        """An upper-case label on such an edge is a derived wait, which the check finds again."""
        if edge.value is not None:
            self.edge(edge.source, edge.target, self._time(edge.value), edge.line)

    def _add_link(self, first: _Edge, second: _Edge) -> None:
        if first.case or second.case:
            is_forward = first.case[0] == "L" if first.case else second.case and second.case[0] == "U"
        else:
            is_forward = (self._time(first.value), first.target != ORIGIN) >= (self._time(second.value), True)
        forward, back = (first, second) if is_forward else (second, first)
        for edge, letter in ((forward, "L"), (back, "U")):
            if edge.case and (edge.case[0] != letter or self._known(edge.case[1]) != forward.target):
                raise ValueError(
                    f"a link to {quote(forward.target)} needs LC on the edge to it, and UC on the edge back"
                )
        least = self._time(forward.case[2]) if forward.case else -self._time(back.value)
        most = -self._time(back.case[2]) if back.case else self._time(forward.value)
        self.link(Link(forward.source, forward.target, least, most), first.line)
        # A plain value that is not needed as a bound of the link is an ordinary constraint.
        if back.case:
            self._add_value(forward)
        if forward.case:
            self._add_value(back)
