"""What a vehicle is sent: orders and instant actions, in the spelling that it reads."""

import hashlib
import re
import time
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import Any, Literal

import msgspec

from dispatcher.model.parts import Vehicle
from dispatcher.model.utc import show_utc
from dispatcher.worlds.vda5050.route import Action, Node, Route
from dispatcher.worlds.vda5050.state import CANCEL_ORDER, STATE_REQUEST
from dispatcher.worlds.vda5050.topics import MAJOR

_LONGEST_NAME = 40
_EXPIRY_SECONDS = 2  # a broker that queues must not hand an order over after its run has given it up
_EARLY_KEYS = {"actionType": "actionName", "allowedDeviationXY": "allowedDeviationXy"}

Json = dict[str, Any]
Spelling = Literal["standard", "early_keys", "old_instant_actions"]
_LIST_KEYS: dict[Spelling, tuple[str, ...]] = {
    "standard": ("actions",),
    "early_keys": ("actions", "instantActions"),
    "old_instant_actions": ("instantActions",),
}
# Some take only a HARD cancel. vda-5050-lib, which has the early keys, crashes if two actions queue behind one.
_STOP_BLOCKING = {"standard": ("HARD", "NONE"), "early_keys": ("NONE",), "old_instant_actions": ("HARD", "NONE")}


def order_id(run: str, step: str) -> str:
    """The same after a crash, another for each attempt, and in the characters that the specification recommends."""
    if re.fullmatch(r"[A-Za-z0-9_@-]+", step) and len(step) <= _LONGEST_NAME:
        return f"{run}.{step.replace('@', ':')}"
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", step)[: _LONGEST_NAME - 14]
    return f"{run}.{plain}._{hashlib.sha256(step.encode()).hexdigest()[:12]}"


def action_id(order: str, node: int, action: int) -> str:
    return f"{order}.{node}.{action}"


class Sender:
    """Writes to one vehicle. `publish` takes the topic's major version and last level, a payload, and its expiry."""

    def __init__(self, vehicle: Vehicle, publish: Callable[[str, str, bytes, int], None]) -> None:
        self.vehicle = vehicle
        self.version = vehicle.version
        self.majors = [MAJOR]  # under which it may listen
        stated = next((each for each in _LIST_KEYS if each in vehicle.quirks), None)
        self.spelling: Spelling = stated or "standard"
        self.is_spelling_sure = stated is not None
        self._publish = publish
        self._sent = Counter[str]()

    def order(self, id: str, lead: Node | None, route: Route) -> None:
        """`lead` goes before the route."""
        stops: list[tuple[Node, list[Json]]] = [(lead, [])] if lead else []
        for place, node in enumerate(route):
            actions = enumerate(node.actions)
            stops.append((node, [_action(action_id(id, place, n), each, self.spelling) for n, each in actions]))
        nodes = [self._node(node, 2 * place, actions) for place, (node, actions) in enumerate(stops)]
        edges = [_edge(start, end, 2 * place + 1) for place, ((start, _), (end, _)) in enumerate(pairwise(stops))]
        self._send("order", {"orderId": id, "orderUpdateId": 0, "nodes": nodes, "edges": edges}, _EXPIRY_SECONDS)

    def state_request(self, id: str) -> None:
        self._instant(id, Action(STATE_REQUEST, "NONE", {}), self.spelling, _EXPIRY_SECONDS)

    @property
    def stop_forms(self) -> list[tuple[str, Spelling]]:
        """Each blocking type and spelling in which it may take a stop, the likeliest first."""
        spellings = dict.fromkeys((self.spelling, *(() if self.is_spelling_sure else _LIST_KEYS)))
        return [(blocking, spelling) for spelling in spellings for blocking in _STOP_BLOCKING[spelling]]

    def stop(self, id: str, type: str, blocking: str, spelling: Spelling) -> None:
        """A cancel never expires: a vehicle that returns may still be driving, and gets it before any later order.

        A charge needs no order, so the one that a late `stopCharging` would end may be anybody's.
        """
        self._instant(id, Action(type, blocking, {}), spelling, 0 if type == CANCEL_ORDER else _EXPIRY_SECONDS)

    def _instant(self, id: str, action: Action, spelling: Spelling, expiry_seconds: int) -> None:
        body = dict.fromkeys(_LIST_KEYS[spelling], (_action(id, action, spelling),))
        self._send("instantActions", body, expiry_seconds)

    def _send(self, topic: str, body: Json, expiry_seconds: int) -> None:
        header = {
            "headerId": self._sent[topic] % 2**32,
            "timestamp": f"{show_utc(time.time_ns())[:-4]}Z",
            "version": self.version,
            "manufacturer": self.vehicle.manufacturer,
            "serialNumber": self.vehicle.serial,
        }
        self._sent[topic] += 1
        for major in self.majors:
            self._publish(major, topic, msgspec.json.encode(header | body), expiry_seconds)

    def _node(self, node: Node, sequence: int, actions: list[Json]) -> Json:
        position = _spelt(
            self.spelling,
            x=node.x,
            y=node.y,
            theta=node.theta,
            mapId=node.map,
            allowedDeviationXY=node.deviation,
            allowedDeviationTheta=node.theta_deviation,
        )
        placed = None if node.x is None else position
        return _present(nodeId=node.node, sequenceId=sequence, released=True, nodePosition=placed, actions=actions)


def _action(id: str, action: Action, spelling: Spelling) -> Json:
    parameters = [{"key": key, "value": value} for key, value in action.parameters.items()]
    fields = {"actionId": id, "actionType": action.type, "blockingType": action.blocking}
    return _spelt(spelling, **fields, actionParameters=parameters)


def _spelt(spelling: Spelling, **fields: Any) -> Json:
    early = {_EARLY_KEYS[key]: fields[key] for key in fields if key in _EARLY_KEYS and spelling == "early_keys"}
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
