"""Reads what comes on one vehicle's topics, and turns away other versions of the protocol."""

from dispatcher.formats import vehicles
from dispatcher.model.errors import quote
from dispatcher.worlds.vda5050.state import Connection, Header, State, decode

MAJOR = "v2"  # as topics name it
_MOST_BYTES = 2**22


class OtherVersion(Exception):
    """Its text follows "the vehicle"."""


def read(topic: str, payload: bytes, retained: bool) -> State | Connection | None:
    """None for what is no news. Raises OtherVersion, or ValueError for what cannot be read."""
    _, major, _, _, subject = topic.rsplit("/", 4)
    if not payload or (retained and subject == "state"):
        return None
    if len(payload) > _MOST_BYTES:
        raise ValueError("it is larger than the limit of 4 MB")
    if major != MAJOR and subject == "connection" and b"ONLINE" not in payload:
        return None
    try:
        version = decode(payload, Header).version
    except ValueError:
        version = ""
    if major != MAJOR or (version and not _is_supported(version)):
        spoken = f"version {quote(version or major)} on {topic}"
        raise OtherVersion(f"speaks VDA 5050 {spoken}, but only 2.0 and 2.1 are supported, on topics with {MAJOR}")
    return decode(payload, State) if subject == "state" else decode(payload, Connection)


def _is_supported(version: str) -> bool:
    try:
        vehicles.version(version)
    except ValueError:
        return False
    return True
