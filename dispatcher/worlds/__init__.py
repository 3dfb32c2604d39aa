"""The worlds that an address can name. A new one is a module here, and a line in `WORLDS`."""

from importlib import import_module
from typing import NamedTuple

from dispatcher.model.errors import refusal
from dispatcher.runtime.world import World


class Kind(NamedTuple):
    """The module has `from_address(address) -> World`, and is imported only when an address names it."""

    example: str
    module: str


# By the address's scheme, or the whole of one that has none.
WORLDS = {
    "stdio": Kind("stdio", "dispatcher.worlds.stdio"),
    "mqtt": Kind("mqtt://HOST:PORT", "dispatcher.worlds.mqtt"),
    "mqtts": Kind("mqtts://HOST:PORT", "dispatcher.worlds.mqtt"),
    "vda5050": Kind("vda5050://HOST:PORT/INTERFACE", "dispatcher.worlds.vda5050"),
    "vda5050s": Kind("vda5050s://HOST:PORT/INTERFACE", "dispatcher.worlds.vda5050"),
    "ros2": Kind("ros2", "dispatcher.worlds.ros2"),
}
EXAMPLES = " or ".join(", ".join(each.example for each in WORLDS.values()).rsplit(", ", 1))


def world_at(address: str) -> World:
    kind = WORLDS.get(address.partition(":")[0].lower())
    if kind is None:
        raise refusal("--world", f"expected sim, {EXAMPLES}")
    world: World = import_module(kind.module).from_address(address)
    return world
