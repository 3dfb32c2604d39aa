"""A vehicle's step as the plan writes it: a route, or actions to do where the vehicle stands."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from dispatcher.formats.document import NUMBER, Checker, Converters, Document, Place, name
from dispatcher.formats.fields import one_of
from dispatcher.model.errors import quote

_BLOCKING = one_of("hard", "soft", "none")
_OWN_KEYS = "type", "blockingtype"  # in any letter case. The parameters keep theirs.
_NOT_PARAMETERS = {"actiontype": "write 'type'", "actionparameters": "write each parameter as a key beside 'type'"}


class Action(NamedTuple):
    type: str
    blocking: str
    parameters: dict[str, Any]


class Node(NamedTuple):
    node: str | None  # None for wherever the vehicle stands
    actions: tuple[Action, ...] = ()
    map: str | None = None
    x: float | None = None
    y: float | None = None
    theta: float | None = None
    deviation: float | None = None
    edge: str | None = None  # the one that leads here
    max_speed: float | None = None  # on that edge
    theta_deviation: float | None = None  # which no plan states


Route = tuple[Node, ...]


def read_route(document: Document, place: Place = ()) -> Route:
    """From a step's `action`. Raises InputError."""
    reader = _Reader(document)
    route = reader.route(document.value, place)
    reader.finish()
    return route


def _number(least: float, most: float, expected: str) -> Callable[[Any], float]:
    def number(value: Any) -> float:
        if not (NUMBER.fullmatch(text := str(value).strip()) and least <= float(text) <= most):
            raise ValueError(f"expected {expected}, not {quote(value)}")
        return float(text)

    return number


def _angle(value: Any) -> float:
    """Pi is often written rounded up."""
    return max(-math.pi, min(_number(-3.142, 3.142, "radians from -pi to pi")(value), math.pi))


def _id(value: Any) -> str:
    if isinstance(value, float):
        raise ValueError(f"was read as the number {value}: put the name in quotes")
    return name(value)


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError("expected a list")
    return value


_METRES = _number(-1e9, 1e9, "a number of metres")
_STEP_KEYS: Converters = {"map": _id, "route": _list, "actions": _list}
_NODE_KEYS: Converters = {
    "node": _id,
    "x": _METRES,
    "y": _METRES,
    "actions": _list,
    "theta": _angle,
    "map": _id,
    "deviation": _number(0, 1e9, "a radius in metres"),
    "edge": _id,
    "max_speed": _number(1e-9, 1e9, "metres a second, above 0"),
}


class _Reader(Checker):
    def route(self, value: Any, place: Place) -> Route:
        got = self.record(value, place, _STEP_KEYS)
        if got is None:
            return ()
        if ("route" in got) == ("actions" in got):
            self.complain(place, "needs exactly one of route, and actions to do where the vehicle stands")
            return ()
        key = "route" if "route" in got else "actions"
        if not got[key]:
            self.complain((*place, key), "is empty")
        if key == "actions":
            return (Node(None, self._actions(got[key], (*place, key))),)
        nodes: list[Node] = []
        for index, each in enumerate(got[key]):
            node = self._node(each, got.get("map"), (*place, key, index))
            if node.node and nodes and node.node == nodes[-1].node and node.theta in (None, nodes[-1].theta):
                cause = "follows itself: give one node all its actions, or this one another theta to turn to"
                self.complain((*place, key, index), f"{quote(node.node)} {cause}")
            nodes.append(node)
        return tuple(nodes)

    def _node(self, value: Any, map: str | None, place: Place) -> Node:
        got = self.record(value, place, _NODE_KEYS, ("node",))
        if got is None:
            return Node(None)
        node = Node(**{"map": map, **got, "actions": self._actions(got.get("actions", []), (*place, "actions"))})
        if got.keys() & {"x", "y", "theta", "deviation"}:
            if node.x is None or node.y is None:
                self.complain(place, "a position needs both x and y")
            elif node.map is None:
                self.complain(place, "a position needs a map: give one beside 'route'")
        return node

    def _actions(self, values: list[Any], place: Place) -> tuple[Action, ...]:
        actions = []
        for index, value in enumerate(values):
            try:
                actions.append(_action(value))
            except ValueError as error:
                self.complain((*place, index), str(error))
        return tuple(actions)


def _action(value: Any) -> Action:
    parameters = {}
    for written, item in (value if isinstance(value, dict) else {"type": value}).items():
        key = written.lower() if written.lower() in _OWN_KEYS else written
        if advice := _NOT_PARAMETERS.get(written.lower()):
            raise ValueError(f"{quote(written)} is not read: {advice}")
        if item is None or key in parameters:
            raise ValueError(f"{quote(written)} {'has no value' if item is None else 'is given twice'}")
        parameters[key] = item
    kind = parameters.pop("type", None)
    if not (kind and isinstance(kind, str)):
        raise ValueError("expected an action with its type, such as {type: pick, stationType: floor}")
    try:
        blocking = _BLOCKING(parameters.pop("blockingtype", "hard"))
    except ValueError:
        raise ValueError("its blockingType must be HARD, SOFT or NONE") from None
    return Action(kind, blocking.upper(), parameters)
