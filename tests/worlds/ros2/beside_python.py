"""A program with a ROS node of its own, whose run has Python actions on both sides of a goal."""

import asyncio
import sys

import rclpy

from dispatcher import Actions, Dispatcher, PlanBuilder, Ros2, Worlds
from tests.worlds.ros2.work import FIB

rclpy.init()
node = rclpy.create_node("mine")
plan = (
    PlanBuilder()
    .activity("choose", takes=(0, 50))
    .activity("count", agent="robot", takes=(0, 50), action=FIB, inputs={"order": "choose"})
    .activity("add", takes=(0, 50), inputs={"numbers": "count"})
    .build()
)
python = Actions({"choose": lambda: 4, "add": lambda numbers: sum(numbers["sequence"])})
asyncio.run(Dispatcher(plan, Worlds({"robot": Ros2()}, default=python), trace=sys.argv[1], tolerance=30).run())
assert rclpy.ok()
