"""VDA 5050 vehicles in a plan. Each is also a resource of capacity 1, as it takes one order at a time."""

import re
from typing import Any

from dispatcher.analysis.ordering import stated_sequences
from dispatcher.formats.document import Converters, name
from dispatcher.model.errors import quote
from dispatcher.model.parts import Use
from dispatcher.model.plan import Plan
from dispatcher.model.resources import Unit, uses_of, with_queues

_LONGEST_LEVEL = 200  # of a topic, in characters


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


VEHICLE_KEYS: Converters = {"manufacturer": topic_level, "serial": _serial, "version": version}


def with_stated_turns(plan: Plan) -> Plan:
    """Orders each vehicle whose steps the plan itself puts one after another, so that it needs no search."""
    unordered = plan.vehicles.keys() - {each.resource for each in plan.constraints} if plan.vehicles else None
    unordered = unordered and unordered - plan.members
    if not unordered:
        return plan
    users: dict[str, list[Use]] = {}
    for use in uses_of(plan):
        if use.resource in unordered:
            users.setdefault(use.resource, []).append(use)
    return with_queues(plan, {Unit(queue[0].resource, 1): queue for queue in stated_sequences(plan, users.values())})
