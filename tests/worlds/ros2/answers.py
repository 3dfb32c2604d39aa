"""Answers the questions on its input, in ROS's Python. Each is a function's name and arguments."""

import asyncio
import json
import sys
from types import SimpleNamespace
from unittest.mock import Mock

import test_msgs.msg
from action_msgs.msg import GoalStatus
from rclpy.serialization import deserialize_message, serialize_message

from dispatcher import Dispatcher, InputError, Ros2, load, messages
from dispatcher.worlds.ros2 import fields
from dispatcher.worlds.ros2.goal import Goal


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


def acked_stops(*happenings):
    """How often a goal's stop has been acked, after each thing that the run or a scripted server does."""
    port, server = Mock(run_id="run"), Mock(statuses={})
    cancel = messages.Cancel("run", "go.end", "go", action={"server": "/fib", "type": "test_msgs/action/Fibonacci"})
    goal = Goal(port, server, cancel, None)
    counts = []
    for happening in happenings:
        kind, _, name = happening.partition(" ")
        status = getattr(GoalStatus, f"STATUS_{name}", None)
        if kind == "stop":
            goal.stop(cancel)
        elif kind == "status":
            server.statuses[goal.id] = status
            goal.see_status(status)
        elif kind == "result":
            server.ask_result.call_args.args[1](SimpleNamespace(status=status, result=None))
        else:
            answer = SimpleNamespace(goals_canceling=[goal.id] * (kind == "accepted"), return_code=0)
            server.cancel.call_args.args[1](answer)
        counts.append([each.args[0] for each in port.acknowledge.call_args_list].count("go.end"))
    return counts


def is_imported(module):
    return module in sys.modules


for line in sys.stdin:
    function, *arguments = json.loads(line)
    try:
        answer = globals()[function](*arguments)
    except (InputError, ValueError) as error:
        answer = f"{type(error).__name__}: {error}"
    print(json.dumps(answer, allow_nan=False), flush=True)
