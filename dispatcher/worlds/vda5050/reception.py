"""Reads what comes on one vehicle's topics, and turns away other versions of the protocol."""

import re

from dispatcher.formats import vehicles
from dispatcher.model.errors import quote
from dispatcher.worlds.vda5050.state import Connection, Header, State, convert, parse
from dispatcher.worlds.vda5050.topics import MAJOR, MAJORS

_MOST_BYTES = 2**22


class OtherVersion(Exception):
    """Its text follows "the vehicle"."""


def read(topic: str, payload: bytes, retained: bool) -> State | Connection | None:
    """None for what is no news. Raises OtherVersion, or ValueError for what cannot be read."""
    _, major, _, _, subject = topic.rsplit("/", 4)
    if not payload or subject not in ("state", "connection") or (retained and subject == "state"):
        return None
    if len(payload) > _MOST_BYTES:
        raise ValueError("it is larger than the limit of 4 MB")
    try:
        data = parse(payload)
        version = convert(data, Header).version
    except ValueError:
        if major == MAJOR:
            raise
        data, version = None, ""  # its topic says enough
    if not (major in MAJORS and _is_supported(version) if version else major == MAJOR):
        if subject == "connection" and not re.search(b"ONLINE|HIBERNATING", payload):
            return None
        spoken = f"version {quote(version or major)} on {topic}"
        raise OtherVersion(f"speaks VDA 5050 {spoken}, but only 2.0 and 2.1 are supported")
    return convert(data, State) if subject == "state" else convert(data, Connection)


def _is_supported(version: str) -> bool:
    try:
        vehicles.version(version)
    except ValueError:
        return False
    return True
