"""What a vehicle says of itself. Only the fields that decide something are read."""

import json
from typing import Any, TypeVar

import msgspec
from msgspec import Struct

from dispatcher.model.utc import parse_utc

ENDED = ("FINISHED", "FAILED")
UNDER_WAY = ("INITIALIZING", "RUNNING")
STATE_REQUEST = "stateRequest"
CANCEL_ORDER = "cancelOrder"
START_CHARGING = "startCharging"
STOP_CHARGING = "stopCharging"
STOP_NAMES = {CANCEL_ORDER: "cancel", STOP_CHARGING: "unplug"}  # in the ids of ours

_Message = TypeVar("_Message", bound="Header")


class _Part(Struct, rename="camel", frozen=True):
    pass


class Position(_Part, frozen=True):
    x: float
    y: float
    map_id: str
    theta: float | None = None
    position_initialized: bool = True


class ActionState(_Part, frozen=True):
    action_id: str
    action_status: str
    action_type: str | None = None
    result_description: str | None = None

    @property
    def is_spare(self) -> bool:
        """A copy of a stop that has nothing left to stop may stay WAITING for good."""
        is_a_stop = self.action_id.rpartition(".")[0].rpartition(".")[2] in STOP_NAMES.values()
        return self.action_status == "WAITING" and (is_a_stop or self.action_type == CANCEL_ORDER)


class Reference(_Part, frozen=True):
    reference_key: str
    reference_value: str | int


class Error(_Part, frozen=True):
    error_type: str
    error_level: str
    error_description: str | None = None
    error_references: tuple[Reference, ...] = ()

    def refers_to(self, key: str) -> set[str]:
        """Some makers write `actionId` as `action.actionId` or `action_id`."""
        return {
            str(each.reference_value) for each in self.error_references if _plain(each.reference_key) == _plain(key)
        }

    @property
    def is_about_a_request(self) -> bool:
        return "instantActions" in self.refers_to("topic")

    def __str__(self) -> str:
        details = f": {self.error_description}" if self.error_description else ""
        parameters = self.refers_to("actionParameter")
        return f"{self.error_type}{details}" + (f" ({', '.join(sorted(parameters))})" if parameters else "")


def _plain(key: str) -> str:
    return key.rpartition(".")[2].replace("_", "").lower()


class Battery(_Part, frozen=True):
    charging: bool = False


class Safety(_Part, frozen=True):
    e_stop: str = "NONE"
    field_violation: bool = False


class Header(_Part, frozen=True, kw_only=True):
    header_id: int = 0
    timestamp: str = ""
    version: str = ""

    @property
    def utc_ns(self) -> int | None:
        """By the vehicle's clock."""
        try:
            return parse_utc(self.timestamp)
        except ValueError:
            return None


class Connection(Header, frozen=True):
    connection_state: str


class State(Header, frozen=True):
    driving: bool
    operating_mode: str
    order_id: str = ""
    last_node_id: str = ""
    last_node_sequence_id: int = 0
    node_states: tuple[Any, ...] = ()
    edge_states: tuple[Any, ...] = ()
    action_states: tuple[ActionState, ...] = ()
    errors: tuple[Error, ...] = ()
    paused: bool = False
    battery_state: Battery = Battery()
    safety_state: Safety = Safety()
    agv_position: Position | None = None

    @property
    def last_node(self) -> tuple[str, int]:
        return self.last_node_id, self.last_node_sequence_id

    @property
    def position(self) -> Position | None:
        return self.agv_position if self.agv_position and self.agv_position.position_initialized else None

    @property
    def has_way_left(self) -> bool:
        return bool(self.node_states or self.edge_states)

    @property
    def is_automatic(self) -> bool:
        return self.operating_mode in ("AUTOMATIC", "SEMIAUTOMATIC")

    @property
    def fatal(self) -> Error | None:
        return next((each for each in self.errors if each.error_level == "FATAL"), None)

    @property
    def hindrance(self) -> str | None:
        """What keeps the vehicle from moving, other than an error, in words that follow "the vehicle"."""
        if self.safety_state.e_stop != "NONE":
            return f"is emergency-stopped ({self.safety_state.e_stop})"
        if not self.is_automatic:
            return f"is in {self.operating_mode} mode"
        if self.safety_state.field_violation:
            return "has something in its protective field"
        return "is paused" if self.paused else None


def parse(payload: bytes) -> object:
    """Raises ValueError. Null counts as left out, as many write it for an empty list."""
    try:
        return json.loads(payload, object_pairs_hook=lambda pairs: {key: it for key, it in pairs if it is not None})
    except RecursionError as error:
        raise ValueError(str(error)) from None


def convert(data: object, kind: type[_Message]) -> _Message:
    """Raises ValueError."""
    try:
        return msgspec.convert(data, kind, strict=False)
    except msgspec.ValidationError as error:
        raise ValueError(str(error)) from None
