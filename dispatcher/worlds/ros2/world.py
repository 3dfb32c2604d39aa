"""A world of ROS 2 action servers. It checks plans, and hands commands to the thread that speaks ROS."""

import asyncio
import contextlib
import sys
import time
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from dispatcher.model import limits
from dispatcher.model.errors import InputError, Problem, quote, refusal
from dispatcher.model.plan import Plan
from dispatcher.runtime.messages import Command, Message
from dispatcher.runtime.port import Port
from dispatcher.runtime.world import World

if TYPE_CHECKING:
    from dispatcher.worlds.ros2.node import Node
    from dispatcher.worlds.ros2.targets import Target

# In seconds.
_BETWEEN_LOOKS = 0.02
_FLUSH = 3
_WAIT_ON_RESUMING = 4  # Fast DDS can take 3 s to find a server, and those that it has found soon drop their results


class Ros2(World):
    """Needs `rclpy` from a sourced ROS 2. `discovery_timeout` bounds the wait for the plan's servers, in seconds."""

    acknowledges = True
    confirms_delivery = True

    def __init__(self, discovery_timeout: float = 10) -> None:
        try:
            import_module("rclpy.node")
        except (ImportError, OSError) as error:
            raise refusal("", _how_to_get_ros(error)) from None
        self._discovery_timeout = discovery_timeout
        self._node: Node | None = None

    def __str__(self) -> str:
        return "ros2"

    def attach(self, port: Port) -> None:
        super().attach(port)
        _targets_in(port.own_plan)

    def accept(self, plan: Plan) -> None:
        targets = _targets_in(plan)
        if node := self._node:
            # A retry may be meant to outlast its server's absence.
            new = [(name, target) for name, target in targets if plan.activities[name].attempt == 1]
            _refuse(plan, _troubles(node, new, counts_servers=False))
            node.post(partial(self._client.prepare, {target for _, target in targets}))

    async def connect(self) -> None:
        from dispatcher.worlds.ros2.client import Client
        from dispatcher.worlds.ros2.node import Node

        node = self._node = Node(f"dispatcher_{self.port.run_id}", self.port.lost)
        self._client = Client(node, self.port)
        try:
            await node.start(self._client.attend)
            await self._discover(node, self.port.own_plan)
        except BaseException:
            await self.close()
            raise

    async def _discover(self, node: "Node", plan: Plan) -> None:
        targets = _targets_in(plan)
        needed = {target for _, target in targets}
        is_resumed = self.port.has_begun
        deadline = time.monotonic() + (_WAIT_ON_RESUMING if is_resumed else self._discovery_timeout)
        while time.monotonic() < deadline and not all(node.types_served_at(each.server) for each in needed):
            await asyncio.sleep(_BETWEEN_LOOKS)
        # A resumed run has goals to stop on the servers that are there, and may be done with the others.
        if not is_resumed:
            _refuse(plan, _troubles(node, targets, counts_servers=True))
        while not await asyncio.wrap_future(node.post(partial(self._client.prepare, needed))):
            if time.monotonic() > deadline:
                break
            await asyncio.sleep(_BETWEEN_LOOKS)

    def send(self, message: Message) -> None:
        if isinstance(message, Command) and self._node:
            self._node.post(partial(self._client.carry_out, message, self.port.plan))

    def revised(self) -> None:
        if self._node:
            self._node.post(partial(self._client.forget_all_but, self.port.plan))

    async def flush(self) -> None:
        """No later process could send a goal again, so it must reach its server before this one leaves."""
        if (node := self._node) is None:
            return
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_FLUSH):
                while await asyncio.wrap_future(node.post(self._client.has_goals_on_their_way)):
                    await asyncio.sleep(_BETWEEN_LOOKS)

    async def close(self) -> None:
        node, self._node = self._node, None
        if node:
            await node.stop()


def _targets_in(plan: Plan) -> "list[tuple[str, Target]]":
    """Each with its activity. Raises InputError with every action that is wrong."""
    from dispatcher.worlds.ros2.targets import checked_targets

    targets, causes = [], {}
    for name, activity in plan.activities.items():
        try:
            targets += [(name, target) for target in checked_targets(activity, plan)]
        except ValueError as error:
            causes[name] = str(error)
    _refuse(plan, causes)
    return targets


def _troubles(node: "Node", targets: "list[tuple[str, Target]]", counts_servers: bool) -> dict[str, str]:
    """One for each server, under the first activity that needs it."""
    from dispatcher.worlds.ros2.targets import trouble_with

    first_users = {target: name for name, target in reversed(targets)}
    troubles = ((name, trouble_with(target, node, counts_servers)) for target, name in reversed(first_users.items()))
    return {name: trouble for name, trouble in troubles if trouble}


def _refuse(plan: Plan, causes: dict[str, str]) -> None:
    if problems := [Problem(plan.source.file, None, f"{quote(name)}: {cause}") for name, cause in causes.items()]:
        raise InputError(*problems[: limits.PROBLEMS])


def _how_to_get_ros(error: Exception) -> str:
    first_line = str(error).partition("\n")[0]
    return (
        f"the ros2 world needs rclpy, which {sys.executable} cannot import ({first_line}). Install ROS 2 Jazzy or "
        "newer, run 'source /opt/ros/DISTRO/setup.bash', and install dispatcher for the Python that ROS uses"
    )
