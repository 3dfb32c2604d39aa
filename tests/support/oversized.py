"""Files past each limit: for each, how to make it and what its refusal must name."""

import gzip
import json

_GRAPH = '<graphml><graph edgedefault="directed">{}</graph></graphml>'
_TEXT = "# Time-Point Names\n{}\n# Ordinary Edges\n{}"
_HEATLAB_ROW = '{"first_node":0,"second_node":1,"min_duration":0,"max_duration":1}'
_ALIASES = "".join(f"  - &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12))
_ENTITIES = "".join(f'<!ENTITY a{n} "{f"&a{n - 1};" * 9}">' for n in range(1, 12))


def _numbered(pattern, separator=","):
    return separator.join(pattern % number for number in range(1, 250_010))


def _json(key, rows):
    return f'{{"version": 1, "{key}": [{rows}]}}'


def _all_behind_all(key, count):
    first = [f"a{number}" for number in range(1700)]
    later = {f"b{number}": {"takes": 1, key: first} for number in range(count)}
    return json.dumps({"version": 1, "activities": {name: {"takes": 1} for name in first} | later})


OVERSIZED = {
    "constraints in activities": (lambda: _all_behind_all("during", 800), "2,500,000"),
    "YAML aliases of nothing": (
        lambda: "version: 1\nnotes:\n  - &a0 [[], []]\n" + "".join(_ALIASES.splitlines(True)[:6]) + "  - *a6",
        "2,000,000 values",
    ),
    "gzip bomb": (lambda: gzip.compress(b" " * 2**24) * 200, "256 MB"),
    "large YAML": (lambda: "version: 1\n" + "# padding\n" * 2_000_000, "16 MB"),
    "YAML aliases": (lambda: "version: 1\nnotes:\n  - &a0 [x]\n" + _ALIASES, "aliases"),
    "deep YAML": (lambda: "version: 1\nnotes: " + "[" * 100_000, "nesting"),
    "deep JSON": (lambda: '{"version": 1, "notes": ' + "[" * 10_000_000, "nesting"),
    "deep XML": (lambda: "<graphml>" + "<a>" * 1_000_000, "nesting"),
    "XML entities": (
        lambda: f'<!DOCTYPE g [<!ENTITY a0 "x">{_ENTITIES}]>' + _GRAPH.format('<node id="&a11;"/>'),
        "entit",
    ),
    "events in JSON": (lambda: _json("events", _numbered('"e%d"')), "250,000 events"),
    "events in YAML": (lambda: f"version: 1\nevents: [{_numbered('e%d')}]", "250,000 events"),
    "events in constraints": (lambda: _json("constraints", _numbered('{"from":"a","to":"e%d"}')), "250,000 events"),
    "events in GraphML": (lambda: _GRAPH.format(_numbered('<node id="e%d"/>', "")), "250,000 events"),
    "events in text": (lambda: _TEXT.format(_numbered("e%d", " "), ""), "250,000 events"),
    "events in HEATlab": (
        lambda: '{"constraints": [], "nodes": [' + _numbered('{"node_id":%d}') + "]}",
        "250,000 events",
    ),
    "constraints in JSON": (lambda: _json("constraints", ",".join(['{"from":"a","to":"b"}'] * 2_500_001)), "2,500,000"),
    "constraints in GraphML": (lambda: _GRAPH.format('<edge source="Z" target="Z"/>' * 2_500_001), "2,500,000"),
    "constraints in text": (lambda: _TEXT.format("A", "Z 1 A\n" * 2_500_001), "2,500,000"),
    "constraints in HEATlab": (
        lambda: '{"nodes": [], "constraints": [' + ",".join([_HEATLAB_ROW] * 2_500_001) + "]}",
        "2,500,000",
    ),
    "a long time": (lambda: _json("constraints", '{"from":"a","to":"b","max":1e400}'), "10 years"),
    "a long number": (
        lambda: _json("constraints", '{"from":"a","to":"b","max":' + "9" * 10**6 + "}"),
        "too large|10 years",
    ),
}


def write_oversized(name, path):
    data = OVERSIZED[name][0]()
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return OVERSIZED[name][1]
