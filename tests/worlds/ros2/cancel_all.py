"""Somebody else, who cancels every goal of /work."""

import rclpy
from action_msgs.srv import CancelGoal

rclpy.init()
node = rclpy.create_node("somebody_else")
client = node.create_client(CancelGoal, "/work/_action/cancel_goal")
client.wait_for_service()
rclpy.spin_until_future_complete(node, client.call_async(CancelGoal.Request()))
