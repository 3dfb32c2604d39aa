"""Answers the questions on its input, in ROS's Python. Each is a function's name and arguments."""

import asyncio
import json
import sys

import test_msgs.msg
from rclpy.serialization import deserialize_message, serialize_message

from dispatcher import Dispatcher, InputError, Ros2, load
from dispatcher.worlds.ros2 import fields


def round_trip(type_name, data, inputs):
    """Through ROS's own encoding, which is what ends the process if a value has the wrong type."""
    kind = getattr(test_msgs.msg, type_name)
    message = fields.message_from(kind, data, "goal")
    for path, value in inputs.items():
        fields.fill(message, path, value)
    return fields.data_from(deserialize_message(serialize_message(message), kind), most_items=100)


def summary(type_name, data):
    return fields.summary_of(fields.message_from(getattr(test_msgs.msg, type_name), data, "goal"))


def attach(path):
    Dispatcher(load(path), Ros2())


def run(path, discovery_timeout):
    return asyncio.run(Dispatcher(load(path), Ros2(discovery_timeout), tolerance=30).run()).ok


def is_imported(module):
    return module in sys.modules


for line in sys.stdin:
    function, *arguments = json.loads(line)
    try:
        answer = globals()[function](*arguments)
    except (InputError, ValueError) as error:
        answer = f"{type(error).__name__}: {error}"
    print(json.dumps(answer, allow_nan=False), flush=True)
