"""How an order begins. A vehicle takes one only if it stands on its first node (VDA 5050 2.1, 6.6.2 and 6.6.3.1)."""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

from dispatcher.worlds.vda5050.route import Node, Route
from dispatcher.worlds.vda5050.state import Position, State

TEMPORARY = "dispatcher-start"
_NEAR_METRES = 0.1
_ON_METRES = 0.01  # where it is to work or to stay, and has not itself said that it is there
_NEAR_RADIANS = 0.1


class Approach(NamedTuple):
    lead: Node | None  # where it stands, if it must drive from there to the route
    route: Route

    @property
    def nodes(self) -> Route:
        return (self.lead, *self.route) if self.lead else self.route

    @property
    def is_from_a_temporary_node(self) -> bool:
        return (self.nodes[0].node or "").startswith(TEMPORARY)


def approach_to(route: Route, state: State, last_order: Route, quirks: Collection[str]) -> Approach:
    first, at, lead = route[0], state.position, None
    keeps_to_nodes = "own_nodes" in quirks and bool(state.last_node_id)
    # A first node that repeats the last one's id and number may be taken as passed, and its actions left undone.
    may_be_skipped = bool(first.actions and at and state.last_node_sequence_id == 0) and not keeps_to_nodes
    is_on_its_node = keeps_to_nodes or at is None or any(_is_at(at, each, state) for each in last_order)
    own = state.last_node_id if is_on_its_node else ""
    temporary = f"{TEMPORARY}-2" if state.last_node_id == TEMPORARY else TEMPORARY
    if first.node is None:
        first = _where_it_stands(temporary if may_be_skipped else own or temporary, at)._replace(actions=first.actions)
    elif first.node == state.last_node_id and may_be_skipped:
        lead = _where_it_stands(temporary, at)
    elif _needs_its_own_node(route, state) if keeps_to_nodes else _is_away_from(route, state):
        lead = _where_it_stands(own or temporary, at)
    elif at and (distance := _distance(at, first)) is not None:
        is_turned = _is_turned(at, first)  # it then keeps the plan's heading, and judges that itself
        first = first._replace(
            deviation=max(first.deviation or _NEAR_METRES, distance + _ON_METRES),
            theta=first.theta if is_turned or first.theta is None or at.theta is None else _radians(at.theta),
            theta_deviation=None if is_turned or first.theta is None else _NEAR_RADIANS,
        )
    nodes = ((lead,) if lead else ()) + (first, *route[1:])
    if "needs_theta" in quirks:
        nodes = tuple(_with_headings(nodes, at))
    return Approach(lead and nodes[0], nodes[bool(lead) :])


def _where_it_stands(name: str, at: Position | None) -> Node:
    return Node(name, map=at.map_id, x=at.x, y=at.y, deviation=_NEAR_METRES) if at else Node(name)


def _distance(at: Position, node: Node) -> float | None:
    if node.x is None or node.y is None or node.map != at.map_id:
        return None
    return math.hypot(node.x - at.x, node.y - at.y)


def _is_at(at: Position, node: Node, state: State) -> bool:
    """Whether this is its last node, and it has not left it. It can leave one without a position only on a line."""
    return node.node == state.last_node_id and (_distance(at, node) or 0) <= (node.deviation or _NEAR_METRES)


def _radians(angle: float) -> float:
    return math.remainder(angle, math.tau)


def _is_turned(at: Position, node: Node) -> bool:
    return node.theta is not None and at.theta is not None and abs(_radians(node.theta - at.theta)) > _NEAR_RADIANS


def _is_away_from(route: Route, state: State) -> bool:
    """Where no way there can be told, as on another map, the vehicle is left to judge."""
    first, at = route[0], state.position
    if at is None or (distance := _distance(at, first)) is None:
        return False
    is_near_enough = first.node == state.last_node_id or _only_passes_its_start(route)
    return _is_turned(at, first) or distance > (first.deviation or (_NEAR_METRES if is_near_enough else _ON_METRES))


def _needs_its_own_node(route: Route, state: State) -> bool:
    """After a cancel it may be well past its last node. It can set out from there, but not work or stay there."""
    return route[0].node != state.last_node_id or (_is_away_from(route, state) and not _only_passes_its_start(route))


def _only_passes_its_start(route: Route) -> bool:
    return len(route) > 1 and not route[0].actions


def _with_headings(nodes: Route, at: Position | None) -> Iterator[Node]:
    """A node without one gets the heading in which it is reached."""
    heading, before = _radians(at.theta or 0) if at else 0.0, nodes[0]
    for node in nodes:
        east, north = (node.x or 0) - (before.x or 0), (node.y or 0) - (before.y or 0)
        heading = node.theta if node.theta is not None else math.atan2(north, east) if east or north else heading
        yield (before := node._replace(theta=heading))
