"""Reads what comes on one vehicle's topics, and turns away other versions of the protocol."""

import re

from dispatcher.formats import vehicles
from dispatcher.model.errors import quote
from dispatcher.model.parts import Vehicle
from dispatcher.worlds.vda5050.state import Connection, Header, State, decode

MAJORS = "v2", "v1"  # some publish 2.0 under the second
_NEXT_MAJOR, _NEXT_INTERFACE = "v3", "vda5050"
_MOST_BYTES = 2**22


class OtherVersion(Exception):
    """Its text follows "the vehicle"."""


def topics_of(interface: str, vehicle: Vehicle) -> list[str]:
    """Those of its states come first. Any of the others may be forbidden."""
    name = f"{vehicle.manufacturer}/{vehicle.serial}"
    subjects = "state", "connection", "instantActions"
    newer = (f"{each}/{_NEXT_MAJOR}/{name}/+" for each in dict.fromkeys((interface, _NEXT_INTERFACE)))
    return [*(f"{interface}/{major}/{name}/{subject}" for subject in subjects for major in MAJORS), *newer]


def read(topic: str, payload: bytes, retained: bool) -> State | Connection | None:
    """None for what is no news. Raises OtherVersion, or ValueError for what cannot be read."""
    _, major, _, _, subject = topic.rsplit("/", 4)
    if not payload or subject not in ("state", "connection") or (retained and subject == "state"):
        return None
    if len(payload) > _MOST_BYTES:
        raise ValueError("it is larger than the limit of 4 MB")
    try:
        version = decode(payload, Header).version
    except ValueError:
        version = ""
    if not (major in MAJORS and _is_supported(version) if version else major == MAJORS[0]):
        if subject == "connection" and not re.search(b"ONLINE|HIBERNATING", payload):
            return None
        spoken = f"version {quote(version or major)} on {topic}"
        raise OtherVersion(f"speaks VDA 5050 {spoken}, but only 2.0 and 2.1 are supported")
    return decode(payload, State) if subject == "state" else decode(payload, Connection)


def _is_supported(version: str) -> bool:
    try:
        vehicles.version(version)
    except ValueError:
        return False
    return True
