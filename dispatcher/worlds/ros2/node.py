"""A ROS node with its own thread and context, which leaves a program's other nodes and its signal handlers alone."""

import asyncio
import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from dispatcher.model.errors import refusal

T = TypeVar("T")

_FEEDBACK_TOPIC = "/_action/feedback"
_FEEDBACK_TYPE = "_FeedbackMessage"
_TICK_SECONDS = 0.05
_STOP_SECONDS = 5


class Node:
    """Any thread may call its methods. `ros` is for what is posted to it."""

    def __init__(self, name: str, on_error: Callable[[str], None]) -> None:
        self.ros: Any = None
        self._name = name
        self._on_error = on_error
        self._jobs: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._is_open = False
        self._is_wanted = True
        self._closing = threading.Lock()
        self._opened, self._closed = _begun(), _begun()

    async def start(self, attend: Callable[[], bool]) -> None:
        """`attend` is called many times a second for as long as it returns True, and after any job or news."""
        threading.Thread(target=self._live, args=(attend,), name="dispatcher-ros2", daemon=True).start()
        await asyncio.wrap_future(self._opened)

    async def stop(self) -> None:
        self._is_wanted = False
        self._wake()
        await asyncio.wait([asyncio.wrap_future(self._closed)], timeout=_STOP_SECONDS)

    def post(self, job: Callable[[], T]) -> "Future[T | None]":
        """Jobs run on the node's thread, in order."""
        outcome = _begun()
        self._jobs.append((job, outcome))
        self._wake()
        return outcome

    def types_served_at(self, server: str) -> list[str]:
        """One for each server of that name."""
        return [each.topic_type.removesuffix(_FEEDBACK_TYPE) for each in self._publishers(server)]

    def identities_of(self, server: str) -> set[bytes]:
        """A server that restarts gets another."""
        return {bytes(each.endpoint_gid) for each in self._publishers(server)}

    def servers(self) -> list[str]:
        with self._closing:
            topics = self.ros.get_topic_names_and_types() if self._is_open else []
        names = (topic.removesuffix(_FEEDBACK_TOPIC) for topic, _ in topics if topic.endswith(_FEEDBACK_TOPIC))
        return [name for name in names if self._publishers(name)]

    def _publishers(self, server: str) -> list[Any]:
        with self._closing:
            return self.ros.get_publishers_info_by_topic(server + _FEEDBACK_TOPIC) if self._is_open else []

    def _wake(self) -> None:
        with self._closing:
            if self._is_open:
                self._bell.trigger()

    def _live(self, attend: Callable[[], bool]) -> None:
        try:
            with contextlib.ExitStack() as undo:
                try:
                    self._open(undo)
                except Exception as error:
                    self._opened.set_exception(refusal("", f"ROS 2 did not start: {error}"))
                else:
                    self._opened.set_result(None)
                    self._spin(attend)
        finally:
            self._closed.set_result(None)

    def _open(self, undo: contextlib.ExitStack) -> None:
        context = rclpy.Context()
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        undo.callback(context.try_shutdown)
        self.ros = rclpy.create_node(self._name, context=context, enable_rosout=False, start_parameter_services=False)
        undo.callback(self.ros.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        undo.callback(self._executor.shutdown)
        self._executor.add_node(self.ros)
        self._bell = self.ros.create_guard_condition(lambda: None)  # `wake` does not make `spin_once` return
        self._is_open = True
        undo.callback(self._close)

    def _close(self) -> None:
        with self._closing:
            self._is_open = False

    def _spin(self, attend: Callable[[], bool]) -> None:
        is_busy, attended = False, 0.0
        while self._is_wanted or self._jobs:
            while self._jobs:
                job, outcome = self._jobs.popleft()
                outcome.set_result(self._guarded(job))
            if not is_busy or time.monotonic() - attended >= _TICK_SECONDS:
                is_busy, attended = self._guarded(attend) is not False, time.monotonic()
            if self._is_wanted:
                self._guarded(partial(self._executor.spin_once, timeout_sec=_TICK_SECONDS if is_busy else None))

    def _guarded(self, work: Callable[[], T]) -> T | None:
        """An error aborts the run, but the thread lives on, to carry the cancels."""
        try:
            return work()
        except Exception as error:
            on_error, self._on_error = self._on_error, lambda reason: None
            on_error(f"ROS 2 failed: {error!r}")
            time.sleep(_TICK_SECONDS)
            return None


def _begun() -> "Future[Any]":
    """A future that whoever waits for it cannot cancel."""
    future: Future[Any] = Future()
    future.set_running_or_notify_cancel()
    return future
