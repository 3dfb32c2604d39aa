"""One step's goal, from its command to its result.

A goal is sent once at most. A server takes a second copy for a new goal if it has restarted or has dropped the result,
and nothing tells that apart from a first copy that was lost.
"""

import math
import time
import uuid
from collections.abc import Callable
from enum import Enum
from typing import Any

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal

from dispatcher.model import limits
from dispatcher.runtime.messages import Cancel, Command
from dispatcher.runtime.port import Port
from dispatcher.worlds.ros2 import fields
from dispatcher.worlds.ros2.server import Server
from dispatcher.worlds.ros2.targets import meaning_of

_NAMESPACE = uuid.UUID("7c1d5f0e-3b8a-4c56-9e27-d15a7c4e52b0")
_ACTIVE = GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING
_UNFINISHED = *_ACTIVE, GoalStatus.STATUS_CANCELING

# In seconds.
_BETWEEN_PROGRESS = 0.25
_FIRST_PAUSE = 0.25  # between requests for a result that may have been lost; it doubles
_LONGEST_PAUSE = 60
_LONGEST_DECISION = 10  # until then, a server that does not know a goal may be about to accept it
_LONGEST_CROSSING = 1  # until then, a cancel and a result may have passed each other

_FORGOTTEN = (
    "does not know its goal, so nobody knows how much of it was done: the server has restarted, or has dropped "
    "the result, or the goal never reached it"
)


class State(Enum):
    UNSENT = "no server has had it"
    SENT = "its server has not answered"
    INHERITED = "a process that crashed may have sent it"
    ACCEPTED = "its server has it"
    OVER = "it is not running"


class Goal:
    """For the node's thread only."""

    def __init__(self, port: Port, server: Server, command: Command, message: Any | None) -> None:
        """Without a `message` to send, it takes over the goal that an earlier process may have sent."""
        self.server = server
        self.agent = command.agent
        self.start, self.end = f"{command.step}.start", f"{command.step}.end"
        self.id = uuid.uuid5(_NAMESPACE, f"{port.run_id} {self.start}").bytes
        self.state = State.INHERITED if message is None else State.UNSENT
        self.is_due = False  # to be sent
        self.is_unwanted = False
        self.is_settled = False  # the run has been told how it ended, or has cancelled it
        self.reports = False
        self.lasts = False
        self._port = port
        self._message = message
        self._meaning = meaning_of(command.action)
        self._stop: Command | None = None
        self._is_stopping = False
        self._was_unknown = False  # to its server, which may yet accept it
        self._unheeded_at = math.inf  # from then on, a goal that succeeds has run on in spite of its stop
        self._sent_at = self._progress_at = float("-inf")
        self._ask_at: float | None = None
        self._pause = _FIRST_PAUSE

    # What the run wants.

    def begin(self) -> None:
        """For its start, and each repeat of that."""
        self.is_due = self.state is State.UNSENT
        if self.state is State.ACCEPTED:
            self._port.acknowledge(self.start)

    def stop(self, command: Command) -> None:
        self._stop, self.is_unwanted = command, True
        self.is_settled |= isinstance(command, Cancel)
        if self.state is State.UNSENT:
            self._fail("its goal was never sent")
        if self.state in (State.UNSENT, State.OVER) and not self._runs_after_all():
            self._close()
        elif self.server.is_ready:
            self._cancel()
        else:
            self._bounce(command, "is not there")

    # What the client calls.

    def send(self) -> None:
        self.state, self.is_due, self._sent_at = State.SENT, False, time.monotonic()
        message, self._message = self._message, None
        self.server.send_goal(self.id, message, self._on_decision)
        self._port.delivered(self.start)

    def miss_server(self) -> None:
        """It goes at the run's next repeat, and not before: the run may have given it up."""
        if self.is_due:
            self.is_due = False
            self._port.undelivered(self.start, f"the server {self.server.name} is not there")

    def abandon(self, seconds: float) -> None:
        """It is cancelled if its server comes back with it."""
        if self.state is not State.UNSENT:
            self.is_unwanted = True
            self._fail(f"the server {self.server.name} has been gone for {seconds:g} s", may_be_done=True)

    def catch_up(self) -> None:
        """For a server that may not have had what it was sent."""
        if self.state in (State.INHERITED, State.ACCEPTED):
            self._ask_at, self._pause = time.monotonic(), _FIRST_PAUSE
        if self.is_unwanted and self.server.is_ready:
            self._cancel()

    def ask_if_due(self) -> None:
        if self._ask_at is not None and time.monotonic() >= self._ask_at:
            self._ask_at, self._pause = time.monotonic() + self._pause, min(2 * self._pause, _LONGEST_PAUSE)
            self.server.ask_result(self.id, self._on_result)

    # What the server says.

    def see_status(self, status: int) -> None:
        if self.state is State.OVER:
            if self.is_unwanted and status in _ACTIVE:  # it was accepted after it had been given up
                self._cancel()
            elif self._was_unknown and self._stop and status not in _UNFINISHED:
                self._port.acknowledge(self._stop.event)
            return
        self._see_accepted()
        if status == GoalStatus.STATUS_CANCELING:
            self._unheeded_at = math.inf
        elif status not in _ACTIVE:
            self._ask_soon()

    def see_feedback(self, read: Callable[[], Any]) -> None:
        self._see_accepted()
        if self.state is State.ACCEPTED and not self.is_settled:
            now = time.monotonic()
            if now - self._progress_at >= _BETWEEN_PROGRESS:
                self._progress_at = now
                self._port.progress(self.end, text=fields.summary_of(read()))

    def _on_decision(self, answer: Any) -> None:
        if answer.accepted:
            self._see_accepted()
        elif self.state is State.SENT:
            self._fail(f"the server {self.server.name} rejected its goal")
            self._close()

    def _see_accepted(self) -> None:
        if self.state in (State.SENT, State.INHERITED):
            self.state = State.ACCEPTED
            self._port.acknowledge(self.start)
            if self.is_unwanted:  # an earlier cancel found nothing to stop
                self._cancel()
            self.server.ask_result(self.id, self._on_result)

    def _on_cancel_answer(self, answer: Any) -> None:
        """A stop has taken effect only when the result has come. rclpy refuses one with an empty list and no error."""
        codes = CancelGoal.Response
        if self.state is State.OVER or self._is_stopping:
            return
        if answer.goals_canceling:
            self._is_stopping, self._unheeded_at = True, math.inf
            if self._stop:
                self._port.delivered(self._stop.event, isinstance(self._stop, Cancel))
        elif answer.return_code in (codes.ERROR_NONE, codes.ERROR_REJECTED):
            if self._stop:
                self._unheeded_at = -math.inf
                self._bounce(self._stop, "refused to cancel the goal")
        elif self.state is not State.SENT or time.monotonic() - self._sent_at > _LONGEST_DECISION:
            self._ask_soon()

    def _on_result(self, answer: Any) -> None:
        if self.state is State.OVER:
            return
        server = f"the server {self.server.name}"
        if self._stop and answer.status == GoalStatus.STATUS_SUCCEEDED and time.monotonic() > self._unheeded_at:
            self._bounce(self._stop, "did not cancel the goal, but carried it out to its end", final=True)
        elif answer.status == GoalStatus.STATUS_UNKNOWN:
            self.is_unwanted = self._was_unknown = True
            self.server.statuses.pop(self.id, None)  # a server that has restarted publishes none until its next goal
            self._fail(f"{server} {_FORGOTTEN}", may_be_done=True)
        elif answer.status == GoalStatus.STATUS_SUCCEEDED:
            self._succeed(answer.result)
        elif answer.status != GoalStatus.STATUS_CANCELED:
            self._fail(f"{server} aborted its goal", answer.result)
        elif self._stop is None:
            self._fail(f"somebody else cancelled its goal on {server}", answer.result)
        self._close()

    def _succeed(self, result: Any) -> None:
        if self.lasts and self._stop is None:
            self._fail("its goal ended by itself, before the plan ended it", result)
        elif self._stop is None and (objection := self._meaning.objection_to(result)):
            self._fail(f"the server {self.server.name} finished its goal, but the result {objection}", result)
        elif self.reports and not self.is_settled:
            value, outcome = fields.data_from(result, limits.RESULT_BYTES), self._meaning.outcome_of(result)
            self._port.report(self.end, value=value | ({"outcome": outcome} if outcome else {}))
        elif self.state is State.INHERITED:
            self._port.acknowledge(self.start)

    # The rest.

    def _runs_after_all(self) -> bool:
        return self._was_unknown and self.server.statuses.get(self.id) in _UNFINISHED

    def _cancel(self) -> None:
        if self._is_stopping and self.state is not State.OVER:
            self._ask_soon()
        else:
            if self.server.statuses.get(self.id) in _ACTIVE:
                self._unheeded_at = min(self._unheeded_at, time.monotonic() + _LONGEST_CROSSING)
            self.server.cancel(self.id, self._on_cancel_answer)

    def _ask_soon(self) -> None:
        """Unless the answer to an earlier request comes first."""
        if self._ask_at is None:
            self._ask_at = time.monotonic() + _FIRST_PAUSE

    def _bounce(self, stop: Command, why: str, final: bool = False) -> None:
        self._port.undelivered(stop.event, f"the server {self.server.name} {why}", isinstance(stop, Cancel), final)

    def _fail(self, reason: str, result: Any = None, may_be_done: bool = False) -> None:
        if not self.is_settled:
            self.is_settled = True
            said = "" if result is None else fields.summary_of(result)
            self._port.fail(self.end, f"{reason} ({said})" if said else reason, may_be_done=may_be_done)

    def _close(self) -> None:
        self.state, self.is_due, self.is_settled, self._ask_at = State.OVER, False, True, None
        self.server.drop_requests(self.id)
        if self._stop:
            self._port.acknowledge(self._stop.event)
