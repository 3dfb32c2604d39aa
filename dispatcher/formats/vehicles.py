"""The keys by which a plan names a VDA 5050 vehicle."""

import re
from typing import Any

from dispatcher.formats.document import Converters, name, names
from dispatcher.formats.fields import one_of
from dispatcher.model.errors import quote

_LONGEST_LEVEL = 200  # of a topic, in characters
_QUIRK = one_of("early_keys", "old_instant_actions", "needs_theta", "own_nodes", "stale_errors")


def version(value: Any) -> str:
    found = re.fullmatch(r"(2\.[01])(\.[0-9]{1,4})?", str(value).strip())
    if not found:
        raise ValueError(f"VDA 5050 version {quote(value)} is not supported: only 2.0 and 2.1 are")
    return found[1] + (found[2] or ".0")


def topic_level(value: Any) -> str:
    text = name(value)
    if illegal := next((each for each in text if each in "/+#$" or not each.isprintable()), None):
        raise ValueError(f"{quote(text)} cannot stand in an MQTT topic, as it holds {quote(illegal)}")
    if len(text) > _LONGEST_LEVEL:
        raise ValueError(f"is longer than the limit of {_LONGEST_LEVEL} characters")
    return text


def _serial(value: Any) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_.:-]+", text := topic_level(value)):
        raise ValueError(f"{quote(text)} is no serial number of VDA 5050, which allows A-Z, a-z, 0-9 and _ . : -")
    return text


def _quirks(value: Any) -> tuple[str, ...]:
    return tuple(sorted({*map(_QUIRK, names(value))}))


VEHICLE_KEYS: Converters = {"manufacturer": topic_level, "serial": _serial, "version": version, "quirks": _quirks}
