"""Steps for the tests' servers. ROS's test types have no text, so a step's name travels as a number."""

from enum import IntEnum

FOR_EVER = 10**6  # seconds
ERROR_CODE = 104
FIB = {"server": "fib", "type": "test_msgs/Fibonacci"}
ECHO = {"server": "/echo", "type": "test_msgs/action/NestedMessage"}
STOPPED, DONE, FAILED = ["on", "stopped"], ["on", "done"], ["on", "failed"]  # a step's story in the logbook


class Quirk(IntEnum):
    NONE = 0
    ABORTS = 1
    ABORTS_ONCE = 2
    IS_REJECTED = 3
    IS_LOST = 4
    IS_ACCEPTED_WHEN_TOLD = 5
    REFUSES_CANCELS = 6
    LOSES_A_CANCEL = 7
    FLOODS = 8
    ENDS_WHEN_TOLD = 9
    HEARS_NO_CANCEL = 10


def work(name, seconds=0, quirk=Quirk.NONE):
    fields = {"uint64_value": int.from_bytes(name.encode()), "float64_value": seconds, "int8_value": int(quirk)}
    return {"server": "/work", "type": "test_msgs/action/NestedMessage", "goal": {"nested_field": fields}}


def takes(action, **more):
    return {"takes": [0, 50], "action": action, **more}


def read(goal):
    """Its name, seconds and quirk."""
    fields = goal.nested_field
    return fields.uint64_value.to_bytes(8).lstrip(b"\0").decode(), fields.float64_value, Quirk(fields.int8_value)
