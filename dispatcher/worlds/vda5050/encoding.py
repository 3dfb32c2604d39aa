"""What a vehicle is sent: orders and instant actions.

Libraries for 2.0 follow an early schema with other spellings, so for 2.0 each such key goes in both.
"""

import hashlib
import math
import re
import time
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import msgspec

from dispatcher.model.parts import Vehicle
from dispatcher.model.utc import show_utc
from dispatcher.worlds.vda5050.route import Action, Node, Route
from dispatcher.worlds.vda5050.state import State

_HERE = "dispatcher-start"  # the temporary node
_NEAR_METRES = 0.1
_NEAR_RADIANS = 0.1
_LONGEST_NAME = 40
_EARLY_SPELLINGS = {"actionType": "actionName", "allowedDeviationXY": "allowedDeviationXy"}

Json = dict[str, Any]


def order_id(run: str, step: str) -> str:
    """The same after a crash, another for each attempt, and in the characters that the specification recommends."""
    if re.fullmatch(r"[A-Za-z0-9_@-]+", step) and len(step) <= _LONGEST_NAME:
        return f"{run}.{step.replace('@', ':')}"
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", step)[: _LONGEST_NAME - 14]
    return f"{run}.{plain}._{hashlib.sha256(step.encode()).hexdigest()[:12]}"


def action_id(order: str, node: int, action: int) -> str:
    return f"{order}.{node}.{action}"


class Sender:
    """Writes to one vehicle. `publish` takes the topic's last level."""

    def __init__(self, vehicle: Vehicle, publish: Callable[[str, bytes], None]) -> None:
        self.version = vehicle.version
        self._vehicle = vehicle
        self._publish = publish
        self._sent = Counter[str]()

    def order(self, id: str, route: Route, state: State) -> None:
        stops = [
            (node, [self._action(action_id(id, place, number), each) for number, each in enumerate(node.actions)])
            for place, node in enumerate(route)
        ]
        if route[0].node is None:
            stops[0] = _where_it_stands(state), stops[0][1]
        elif _is_away_from(route[0], state):
            stops.insert(0, (_where_it_stands(state), []))
        nodes = [self._node(node, 2 * place, actions) for place, (node, actions) in enumerate(stops)]
        edges = [_edge(start, end, 2 * place + 1) for place, ((start, _), (end, _)) in enumerate(pairwise(stops))]
        self._send("order", {"orderId": id, "orderUpdateId": 0, "nodes": nodes, "edges": edges})

    def instant_action(self, id: str, type: str) -> None:
        actions = [self._action(id, Action(type, "NONE", {}))]  # a blocking one would hold up those after it
        self._send("instantActions", {"actions": actions} | ({"instantActions": actions} if self._is_early else {}))

    @property
    def _is_early(self) -> bool:
        return self.version.startswith("2.0")

    def _send(self, topic: str, body: Json) -> None:
        header = {
            "headerId": self._sent[topic] % 2**32,
            "timestamp": f"{show_utc(time.time_ns())[:-4]}Z",
            "version": self.version,
            "manufacturer": self._vehicle.manufacturer,
            "serialNumber": self._vehicle.serial,
        }
        self._sent[topic] += 1
        self._publish(topic, msgspec.json.encode(header | body))

    def _node(self, node: Node, sequence: int, actions: list[Json]) -> Json:
        position = self._spelt(x=node.x, y=node.y, theta=node.theta, mapId=node.map, allowedDeviationXY=node.deviation)
        placed = None if node.x is None else position
        return _present(nodeId=node.node, sequenceId=sequence, released=True, nodePosition=placed, actions=actions)

    def _action(self, id: str, action: Action) -> Json:
        parameters = [{"key": key, "value": value} for key, value in action.parameters.items()]
        return self._spelt(
            actionId=id, actionType=action.type, blockingType=action.blocking, actionParameters=parameters
        )

    def _spelt(self, **fields: Any) -> Json:
        early = {_EARLY_SPELLINGS[key]: fields[key] for key in fields if key in _EARLY_SPELLINGS and self._is_early}
        return _present(**fields, **early)


def _present(**fields: Any) -> Json:
    return {key: value for key, value in fields.items() if value is not None}


def _edge(start: Node, end: Node, sequence: int) -> Json:
    return _present(
        edgeId=end.edge or f"{start.node}-{end.node}",
        sequenceId=sequence,
        released=True,
        startNodeId=start.node,
        endNodeId=end.node,
        maxSpeed=end.max_speed,
        actions=[],
    )


def _where_it_stands(state: State) -> Node:
    if (at := state.agv_position) and at.position_initialized:
        return Node(_HERE, map=at.map_id, x=at.x, y=at.y)
    return Node(state.last_node_id or _HERE)


def _is_away_from(node: Node, state: State) -> bool:
    """Where no way there can be told, as on another map, the vehicle is left to judge."""
    at = state.agv_position
    if not (at and at.position_initialized) or node.x is None or node.y is None or node.map != at.map_id:
        return False
    is_turned = node.theta is not None and at.theta is not None and abs(node.theta - at.theta) > _NEAR_RADIANS
    return is_turned or math.hypot(node.x - at.x, node.y - at.y) > (node.deviation or _NEAR_METRES)
