"""The three services and two topics of one action server.

rclpy's ActionClient follows only the goals that it has sent itself, so it could not take one over after a crash.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from action_msgs.msg import GoalInfo
from rclpy.qos import QoSProfile, ReliabilityPolicy, qos_profile_action_status_default
from rclpy.serialization import deserialize_message
from unique_identifier_msgs.msg import UUID

from dispatcher.worlds.ros2.node import Node
from dispatcher.worlds.ros2.targets import Target

_ANSWERS = QoSProfile(depth=1000)
_FEEDBACK = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
_ID_IN_FEEDBACK = slice(4, 20)  # its first field, after the header of the encoding
_PAUSE_AFTER_FEEDBACK = 0.002  # so that a flood overflows its queue, and does not starve the event loop


class Listener(Protocol):
    def see_status(self, status: int) -> None: ...
    def see_feedback(self, read: Callable[[], Any]) -> None: ...


class Server:
    """For the node's thread only."""

    def __init__(self, node: Node, target: Target) -> None:
        self.name = target.server
        self.listeners: dict[bytes, Listener] = {}  # by goal id
        self.statuses: dict[bytes, int] = {}  # as last published
        self._node = node
        self._kinds = kinds = target.type.Impl
        self._identities: set[bytes] = set()
        self._absent_since: float | None = None
        self._unanswered: dict[bytes, list[tuple[Any, Any]]] = {}  # each client and future, by goal id
        ros, prefix = node.ros, f"{target.server}/_action"
        self._goals = ros.create_client(kinds.SendGoalService, f"{prefix}/send_goal", qos_profile=_ANSWERS)
        self._results = ros.create_client(kinds.GetResultService, f"{prefix}/get_result", qos_profile=_ANSWERS)
        self._cancels = ros.create_client(kinds.CancelGoalService, f"{prefix}/cancel_goal", qos_profile=_ANSWERS)
        ros.create_subscription(kinds.FeedbackMessage, f"{prefix}/feedback", self._on_feedback, _FEEDBACK, raw=True)
        status_qos = qos_profile_action_status_default
        ros.create_subscription(kinds.GoalStatusMessage, f"{prefix}/status", self._on_status, status_qos)

    @property
    def is_ready(self) -> bool:
        """A request that is sent when it is not goes nowhere."""
        return all(client.service_is_ready() for client in (self._goals, self._results, self._cancels))

    @property
    def seconds_absent(self) -> float:
        """As of the last `look`."""
        return 0 if self._absent_since is None else time.monotonic() - self._absent_since

    def look(self) -> bool:
        """Whether it has come back or restarted since the last look, and may have lost what it was asked."""
        if not self.is_ready:
            self._absent_since = self._absent_since or time.monotonic()
            self._identities = set()
            return False
        self._absent_since = None
        known, self._identities = self._identities, self._node.identities_of(self.name)
        return not self._identities <= known

    def stop_looking(self) -> None:
        self._absent_since = None

    def send_goal(self, id: bytes, goal: Any, on_answer: Callable[[Any], None]) -> None:
        self._call(self._goals, id, self._kinds.SendGoalService.Request(goal_id=_uuid(id), goal=goal), on_answer)

    def ask_result(self, id: bytes, on_answer: Callable[[Any], None]) -> None:
        """The answer comes when the goal has ended."""
        self._call(self._results, id, self._kinds.GetResultService.Request(goal_id=_uuid(id)), on_answer)

    def cancel(self, id: bytes, on_answer: Callable[[Any], None]) -> None:
        request = self._kinds.CancelGoalService.Request(goal_info=GoalInfo(goal_id=_uuid(id)))
        self._call(self._cancels, id, request, on_answer)

    def drop_requests(self, id: bytes) -> None:
        for client, future in self._unanswered.pop(id, ()):
            client.remove_pending_request(future)

    def _call(self, client: Any, id: bytes, request: Any, on_answer: Callable[[Any], None]) -> None:
        future = client.call_async(request)
        future.add_done_callback(lambda _: on_answer(future.result()))
        self._unanswered.setdefault(id, []).append((client, future))

    def _on_status(self, message: Any) -> None:
        before = self.statuses
        self.statuses = {bytes(each.goal_info.goal_id.uuid): each.status for each in message.status_list}
        for id, status in self.statuses.items():
            if id in self.listeners and before.get(id) != status:
                self.listeners[id].see_status(status)

    def _on_feedback(self, encoded: bytes) -> None:
        if listener := self.listeners.get(encoded[_ID_IN_FEEDBACK]):
            listener.see_feedback(partial(self._feedback_in, encoded))
        time.sleep(_PAUSE_AFTER_FEEDBACK)

    def _feedback_in(self, encoded: bytes) -> Any:
        return deserialize_message(encoded, self._kinds.FeedbackMessage).feedback


def _uuid(id: bytes) -> Any:
    return UUID(uuid=[*id])
