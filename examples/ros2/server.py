"""An ordinary ROS 2 action server, which knows nothing of the dispatcher. It finds ten Fibonacci numbers a second."""

import contextlib
import time

import rclpy
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import ExternalShutdownException, MultiThreadedExecutor
from test_msgs.action import Fibonacci


def count(goal):
    numbers = [0, 1]
    while len(numbers) <= goal.request.order and not goal.is_cancel_requested:
        time.sleep(0.1)
        numbers.append((numbers[-2] + numbers[-1]) % 2**31)
        goal.publish_feedback(Fibonacci.Feedback(sequence=numbers))
    if goal.is_cancel_requested:
        print(f"server: cancelled after {len(numbers)} numbers", flush=True)
        goal.canceled()
    else:
        print(f"server: {numbers}", flush=True)
        goal.succeed()
    return Fibonacci.Result(sequence=numbers)


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("counter")
    server = ActionServer(
        node,
        Fibonacci,
        "fib",
        count,
        callback_group=ReentrantCallbackGroup(),
        cancel_callback=lambda goal: CancelResponse.ACCEPT,
    )
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node, MultiThreadedExecutor(num_threads=4))
