"""HEATlab's JSON: numbered nodes, of which 0 is the origin, and constraints of type "stc" or "stcu"."""

from functools import lru_cache, partial
from typing import Any

from dispatcher.formats.document import Checker, Converters, Document, Place, name, sequence
from dispatcher.formats.fields import Fields
from dispatcher.formats.strictness import check_new_name, likely_mistake
from dispatcher.model import limits
from dispatcher.model.errors import Problem, quote, refusal, suggestion
from dispatcher.model.parts import ORIGIN, Constraint, Link
from dispatcher.model.plan import Plan, Section, Source
from dispatcher.model.times import INFINITY, SECOND, show

_TIMES = Fields(SECOND)


def recognises(value: Any) -> bool:
    keys = {str(key).strip().lower() for key in value} if isinstance(value, dict) and len(value) < 100 else set()
    return "nodes" in keys and "version" not in keys


def _event(value: Any) -> str:
    node = name(value).strip().removesuffix(".0")
    if not (node.isascii() and node.isdigit()):
        raise ValueError(f"expected the number of a node, not {quote(value)}")
    check_new_name(node)
    return node.lstrip("0") or ORIGIN


def _listed_event(listed: set[str], value: Any) -> str:
    if (event := _event(value)) not in listed:
        likely_mistake(f"there is no node {event}: correct the number, or add it to nodes")
    return event


def _is_link(value: Any) -> bool:
    if (kind := name(value).strip().lower()) not in ("stc", "stcu"):
        raise ValueError(f"expected stc or stcu, not {quote(value)}")
    return kind == "stcu"


def _relevant(value: Any, known: Converters) -> Any:
    """HEATlab's tools add keys of their own. Those are dropped, but one that looks like a slip is not."""
    if not isinstance(value, dict) or value.keys() <= known.keys():
        return value
    return {key: item for key, item in value.items() if _resembles(str(key), tuple(known))}


@lru_cache(256)
def _resembles(key: str, known: tuple[str, ...]) -> bool:
    return key not in ("owner_id", "local_id") and bool(suggestion(key.strip(), known))


_TOP = {"nodes": sequence, "constraints": sequence}
_NODE = {"node_id": _event, "min_domain": _TIMES.lower, "max_domain": _TIMES.upper}
_CONSTRAINT = {"first_node": _event, "second_node": _event, "min_duration": _TIMES.lower, "max_duration": _TIMES.upper}
_REQUIRED = tuple(_CONSTRAINT)
_CONSTRAINT |= {"type": _is_link, "distribution": lambda value: value is not None}


def read(document: Document) -> Plan:
    checker = Checker(document)
    file = document.file
    top = checker.fields(_relevant(document.value, _TOP), (), _TOP, ("nodes", "constraints"))
    limits.refuse_excess(file, len(top.get("nodes", ())))
    events = []
    links: list[Link] = []
    constraints: list[Constraint] = []
    warnings: list[Problem] = []
    places: dict[Section, list[Place]] = {"contingent": [], "constraints": []}

    domains: list[tuple[Place, Constraint]] = []
    for index, value in enumerate(top.get("nodes", ())):
        if got := checker.record(_relevant(value, _NODE), ("nodes", index), _NODE, ("node_id",)):
            events.append(got["node_id"])
            if "min_domain" in got or "max_domain" in got:
                bounds = got.get("min_domain", -INFINITY), got.get("max_domain", INFINITY)
                domains.append((("nodes", index), Constraint(ORIGIN, got["node_id"], *bounds)))
    checker.finish()
    node = partial(_listed_event, {ORIGIN, *events})
    keys: Converters = {**_CONSTRAINT, "first_node": node, "second_node": node}

    for index, value in enumerate(top.get("constraints", ())):
        place: Place = "constraints", index
        if got := checker.record(_relevant(value, keys), place, keys, _REQUIRED):
            start, end, least, most = (got[key] for key in _REQUIRED)
            if got.get("distribution"):
                cause = "a probability distribution makes this another problem (a PSTN): give it bounds, as stcu"
                raise refusal(file, cause, document.line_of(place))
            places["contingent" if got.get("type") else "constraints"].append(place)
            if not got.get("type"):
                constraints.append(Constraint(start, end, least, most))
                continue
            if least == -INFINITY:
                checker.complain((*place, "min_duration"), "a link needs a finite minimum")
            elif least < 0 and len(warnings) < limits.PROBLEMS:
                link = f"the link from {quote(start)} to {quote(end)}"
                cause = f"{link} has a minimum of {show(least)}, which is lifted to 0"
                warnings.append(Problem(file, document.line_of(place), cause))
            links.append(Link(start, end, max(least, 0), most))

    for place, bound in domains:
        places["constraints"].append(place)
        constraints.append(bound)
    checker.finish()
    source = Source(file, lambda section, index: document.line_of(places[section][index]), tuple(warnings))
    return Plan(tuple(events), tuple(links), tuple(constraints), source=source)
