"""Where a vehicle speaks and listens."""

from dispatcher.model.parts import Vehicle

MAJOR = "v2"  # the version, as topics name it
MAJORS = MAJOR, "v1"  # some publish 2.0 under the second
_NEXT_MAJOR, _NEXT_INTERFACE = "v3", "vda5050"


def topic_of(interface: str, vehicle: Vehicle, major: str, subject: str) -> str:
    return f"{interface}/{major}/{vehicle.manufacturer}/{vehicle.serial}/{subject}"


def subscriptions_for(interface: str, vehicle: Vehicle) -> list[str]:
    """Those of its states come first. Any of the others may be forbidden."""
    subjects = "state", "connection", "instantActions"
    ours = [topic_of(interface, vehicle, major, subject) for subject in subjects for major in MAJORS]
    return ours + [topic_of(each, vehicle, _NEXT_MAJOR, "+") for each in dict.fromkeys((interface, _NEXT_INTERFACE))]
