"""Action servers made with rclpy, and with none of the dispatcher's code. They log what they really do.

/work does what work.py says, /echo returns its goal, and /fib counts. A test tells them things by files.
"""

import argparse
import os
import signal
import threading
import time
from pathlib import Path

import rclpy
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from test_msgs.action import Fibonacci, NestedMessage

from tests.conformance.logbook import Logbook
from tests.worlds.ros2.work import ERROR_CODE, Quirk, read


class Work(ActionServer):
    def __init__(self, node, folder, keep):
        self.folder, self.logbook = folder, Logbook(folder)
        callbacks = {"goal_callback": self.decide, "cancel_callback": self.decide_cancel}
        group = ReentrantCallbackGroup()
        super().__init__(
            node, NestedMessage, "/work", self.perform, callback_group=group, result_timeout=keep, **callbacks
        )

    def is_told(self, word):
        return (self.folder / word).exists()

    async def in_a_thread(self, function):
        outcome = Future(executor=self._node.executor)
        threading.Thread(target=lambda: outcome.set_result(function()), daemon=True).start()
        return await outcome

    async def _execute_goal_request(self, request):
        name, _, quirk = read(request[1].goal)
        self.logbook.write("heard", f"goal {name}")
        if quirk is not Quirk.IS_LOST:
            await super()._execute_goal_request(request)

    async def _execute_cancel_request(self, request):
        self.logbook.write("heard", "a cancel")
        handle = self._goal_handles.get(bytes(request[1].goal_info.goal_id.uuid))
        is_first = len(self.logbook.times("a cancel", "heard")) == 1
        quirk = read(handle.request)[2] if handle else Quirk.NONE
        if not (quirk is Quirk.HEARS_NO_CANCEL or (is_first and quirk is Quirk.LOSES_A_CANCEL)):
            await super()._execute_cancel_request(request)

    async def _execute_expire_goals(self, goals):
        await super()._execute_expire_goals(goals)
        if goals:
            self.logbook.write("heard", "an expiry")

    async def decide(self, goal):
        quirk = read(goal)[2]
        while self.is_told("wait") or (quirk is Quirk.IS_ACCEPTED_WHEN_TOLD and not self.is_told("go")):
            await self.in_a_thread(lambda: time.sleep(0.01))
        return GoalResponse.REJECT if quirk is Quirk.IS_REJECTED else GoalResponse.ACCEPT

    def decide_cancel(self, handle):
        refuses = read(handle.request)[2] is Quirk.REFUSES_CANCELS and not self.is_told("go")
        return CancelResponse.REJECT if refuses else CancelResponse.ACCEPT

    async def perform(self, handle):
        name, seconds, quirk = read(handle.request)
        self.logbook.write("on", name)
        await self.in_a_thread(lambda: self.toil(handle, seconds, quirk))
        result = NestedMessage.Result()
        if handle.is_cancel_requested:
            self.logbook.write("stopped", name)
            handle.canceled()
        elif quirk is Quirk.ABORTS or (quirk is Quirk.ABORTS_ONCE and not self.logbook.times(name, "failed")):
            self.logbook.write("failed", name)
            result.nested_field.int32_value = ERROR_CODE
            handle.abort()
        else:
            self.logbook.write("done", name)
            result.nested_field.float64_value = seconds
            handle.succeed()
        return result

    def toil(self, handle, seconds, quirk):
        deadline, feedback = time.monotonic() + seconds, NestedMessage.Feedback()
        while time.monotonic() < deadline and not handle.is_cancel_requested:
            if self.is_told("finish") or (quirk is Quirk.ENDS_WHEN_TOLD and self.is_told("go")):
                return
            feedback.nested_field.uint32_value += 1
            if quirk in (Quirk.FLOODS, Quirk.ENDS_WHEN_TOLD):
                handle.publish_feedback(feedback)
            time.sleep(0.0001 if quirk is Quirk.FLOODS else 0.01)


def echo(handle):
    handle.succeed()
    fields = NestedMessage.Goal.get_fields_and_field_types()
    return NestedMessage.Result(**{name: getattr(handle.request, name) for name in fields})


def count(handle):
    handle.succeed()
    return Fibonacci.Result(sequence=range(handle.request.order))


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path)
    parser.add_argument("--keep", type=int, default=600, help="seconds for which a result is kept")
    parser.add_argument("--fib", default="/fib", help="another name for that server")
    options = parser.parse_args()
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("servers")
    servers = [
        Work(node, options.folder, options.keep),
        ActionServer(node, NestedMessage, "/echo", echo),
        ActionServer(node, Fibonacci, options.fib, count),
    ]
    leaving = []
    signal.signal(signal.SIGTERM, lambda *_: leaving.append(True))
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    print("ready", flush=True)
    while not leaving:
        executor.spin_once(timeout_sec=0.05)
    for server in servers:
        server.destroy()
    time.sleep(0.2)  # for the goodbye to leave
    os._exit(0)


if __name__ == "__main__":
    main()
