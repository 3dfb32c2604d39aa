"""Reads an activity's `action`: which server gets which goal."""

import os
import re
from typing import Any, NamedTuple

from dispatcher.model.errors import quote, suggestion
from dispatcher.model.parts import NEVER, Activity
from dispatcher.model.plan import Plan
from dispatcher.worlds.ros2 import fields
from dispatcher.worlds.ros2.interfaces import action_type
from dispatcher.worlds.ros2.node import Node
from dispatcher.worlds.ros2.results import Meaning

_KEYS = "server", "type", "goal", "success", "outcomes"
_SERVER = re.compile(r"(/[A-Za-z_]\w*)+", re.ASCII)
_LONGEST_NAME = 200  # ROS adds to it, and allows 247


class Target(NamedTuple):
    server: str
    type_name: str
    type: Any


def target_of(action: Any, agent: str | None) -> Target:
    """Raises ValueError."""
    if not isinstance(action, dict):
        raise ValueError(
            "it needs an action such as {server: /fib, type: test_msgs/action/Fibonacci, goal: {order: 5}}"
        )
    for key in action:
        if key not in _KEYS:
            hint = suggestion(key, _KEYS) or "; a goal's fields go under 'goal'"
            raise ValueError(f"its action has the unknown key {quote(key)}{hint}")
    for key in ("server", "type"):
        if not isinstance(action.get(key), str):
            raise ValueError(f"its action needs a {quote(key)}, as text")
    name = agent + action["server"][1:] if agent and action["server"].startswith("~/") else action["server"]
    server = "/" + name.removeprefix("/")
    if len(server) > _LONGEST_NAME or not _SERVER.fullmatch(server):
        raise ValueError(f"{quote(name)} is not a ROS name, such as '/arm/move'")
    return Target(server, *action_type(action["type"]))


def goal_of(action: dict[str, Any], inputs: dict[str, Any]) -> Any:
    """Raises ValueError."""
    given = action.get("goal")
    goal = fields.message_from(action_type(action["type"])[1].Goal, {} if given is None else given, "goal")
    for path, value in inputs.items():
        fields.fill(goal, path, value)
    return goal


def meaning_of(action: dict[str, Any]) -> Meaning:
    """Raises ValueError."""
    return Meaning(action, action_type(action["type"])[1].Result)


def checked_targets(activity: Activity, plan: Plan) -> list[Target]:
    """One for each agent that may do it, or none if it sends no goal. Raises ValueError."""
    link = plan.link_to.get(activity.end)
    awaits_a_result = link is not None and not activity.external_report and link.delay != NEVER
    if activity.manual is not None or (activity.action is None and not awaits_a_result):
        return []
    targets = [target_of(activity.action, agent) for agent in activity.possible_agents]
    goal = goal_of(activity.action, {})
    for path, _ in activity.inputs:
        try:
            fields.field_at(goal, path)
        except ValueError as error:
            raise ValueError(f"its input {quote(path)} must name a field, but {error}") from None
    meaning_of(activity.action).check_outcomes(activity.outcomes)
    if not awaits_a_result and activity.action.get("outcomes"):
        raise ValueError("its action has outcomes, but the step does not end by its goal's result")
    if link and link.timestamped and awaits_a_result:
        raise ValueError("it is timestamped, but a ROS 2 result does not say when the goal ended")
    return targets


def trouble_with(target: Target, node: Node, counts_servers: bool) -> str | None:
    """A server that was killed is still listed for a while, so only a node that is new can count servers."""
    name, served = quote(target.server), node.types_served_at(target.server)
    if not served:
        hint = suggestion(target.server, node.servers()) or ": start it first"
        return f"no action server {name} was found in ROS domain {os.environ.get('ROS_DOMAIN_ID') or 0}{hint}"
    if target.type_name not in served:
        return f"the server {name} has the type {served[0]}, not {target.type_name}"
    if counts_servers and served.count(target.type_name) > 1:
        return f"there are {served.count(target.type_name)} servers named {name}, and each would carry out the goal"
    return None
