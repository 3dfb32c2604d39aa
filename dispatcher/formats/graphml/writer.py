"""Writes a plain STNU within CSTNU Tool's rules. `compiler.export` makes a plan fit them first."""

import re
from typing import NamedTuple
from xml.sax.saxutils import escape

from dispatcher.model.parts import ORIGIN, Link
from dispatcher.model.times import seconds

_KEYS: dict[str, dict[str, object]] = {
    "graph": {"NetworkType": "STNU", "nContingent": 0, "nEdges": 0, "nVertices": 0, "Name": "", "TimeUnit": 1},
    "node": {"x": 0, "y": 0, "Event": ""},
    "edge": {"Type": "requirement", "Value": "", "LabeledValue": ""},
}


class Graph(NamedTuple):
    """Every time is a multiple of `unit_ns`, and no link has zero width."""

    title: str
    unit_ns: int
    events: list[str]  # the origin first
    links: list[Link]
    edges: dict[tuple[str, str], int]  # none is a loop, or joins a link's ends


def dump(graph: Graph) -> bytes:
    nodes = _node_names(graph.events)
    unit = graph.unit_ns
    edges = [(*ends, _data(Type="requirement", Value=weight // unit)) for ends, weight in graph.edges.items()]
    for link in graph.links:
        lower = f"LC({nodes[link.end]}):{link.min_ns // unit}"
        upper = f"UC({nodes[link.end]}):{-link.max_ns // unit}"
        edges.append((link.start, link.end, _data(Type="contingent", LabeledValue=lower)))
        edges.append((link.end, link.start, _data(Type="contingent", LabeledValue=upper)))

    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns/graphml">',
    ]
    for domain, keys in _KEYS.items():
        lines += [f'<key id="{key}" for="{domain}"><default>{default}</default></key>' for key, default in keys.items()]
    lines.append('<graph edgedefault="directed">')
    lines.append(_data(NetworkType="STNU", nContingent=len(graph.links), nEdges=len(edges), nVertices=len(nodes)))
    lines.append(_data(Name=_storable(graph.title), TimeUnit=seconds(unit)))
    for place, (event, node) in enumerate(nodes.items()):
        original = _data(Event=_storable(event)) if event not in (node, ORIGIN) else ""
        lines.append(
            f'<node id="{node}">{_data(x=60 + 140 * (place % 10), y=60 + 100 * (place // 10))}{original}</node>'
        )
    for number, (source, target, data) in enumerate(edges):
        lines.append(f'<edge id="e{number}" source="{nodes[source]}" target="{nodes[target]}">{data}</edge>')
    return "\n".join([*lines, "</graph>", "</graphml>", ""]).encode()


def _data(**values: object) -> str:
    return "".join(f'<data key="{key}">{escape(str(value))}</data>' for key, value in values.items())


def _storable(text: str) -> str:
    """XML has no way to write a control character."""
    return "".join(each if each.isprintable() else "_" for each in text)


def _node_names(events: list[str]) -> dict[str, str]:
    """Letters, digits and "_" only. A name that is such already is kept."""
    kept = {event for event in events if re.fullmatch(r"\w+", event, re.ASCII) and event != "Z"}
    nodes = {ORIGIN: "Z"}
    taken = {"Z", *kept}
    for place, event in enumerate(events[1:]):
        node = re.sub(r"\W", "_", event, flags=re.ASCII)
        while event not in kept and node in taken:
            node += f"_{place}"
        nodes[event] = node
        taken.add(node)
    return nodes
