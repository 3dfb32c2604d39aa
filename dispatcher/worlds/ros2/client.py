"""Carries out commands as goals, and watches the servers that have some."""

from collections.abc import Iterable

from dispatcher.model.plan import Plan
from dispatcher.runtime.messages import Command, Dispatch, is_stop
from dispatcher.runtime.port import Port
from dispatcher.worlds.ros2.goal import Goal, State
from dispatcher.worlds.ros2.node import Node
from dispatcher.worlds.ros2.server import Server
from dispatcher.worlds.ros2.targets import Target, goal_of, target_of

_MOST_UNDECIDED = 5  # goals at one server, which by default keeps only the last 10 requests
_SECONDS_TO_MATCH = 0.25  # a server that is there can look absent to a new client
_LONGEST_ABSENCE = 10  # for a step without an agent; the run bounds an agent's outage


class Client:
    """For the node's thread only."""

    def __init__(self, node: Node, port: Port) -> None:
        self._node = node
        self._port = port
        self._servers: dict[Target, Server] = {}
        self._goals: dict[str | None, Goal | None] = {}  # by step; None for one whose goal could not be made
        self._open: dict[Server, list[Goal]] = {}
        self._cut_off: set[str] = set()  # agents

    def prepare(self, targets: Iterable[Target]) -> bool:
        """Whether each server that can be seen is ready for goals."""
        servers = [self._server(target) for target in targets]
        return all(server.is_ready for server in servers if self._node.identities_of(server.name))

    def carry_out(self, command: Command, plan: Plan) -> None:
        if command.action is not None and command.step not in self._goals:
            self._goals[command.step] = self._goal_for(command)
        goal = self._goals.get(command.step)
        if goal is None:
            if command.action is None or is_stop(command):
                self._port.acknowledge(command.event)
        elif is_stop(command):
            goal.stop(command)
        elif isinstance(command, Dispatch):
            activity = plan.activity_at.get(goal.end)
            goal.lasts = activity is not None and goal.end not in plan.link_to
            goal.reports = goal.end in command.report and not (activity and activity.external_report)
            goal.begin()
            self._send_due(goal.server)

    def forget_all_but(self, plan: Plan) -> None:
        """So that a run that stays open does not grow."""
        for step, goal in [*self._goals.items()]:
            if step not in plan.activities and (goal is None or goal.state is State.OVER):
                del self._goals[step]
                if goal:
                    del goal.server.listeners[goal.id]

    def has_goals_on_their_way(self) -> bool:
        goals = (goal for goals in self._open.values() for goal in goals if not goal.is_unwanted)
        return any(goal.is_due or goal.state is State.SENT for goal in goals)

    def attend(self) -> bool:
        """Whether any goal is open."""
        for server, goals in [*self._open.items()]:
            goals[:] = [goal for goal in goals if goal.state is not State.OVER]
            if goals:
                self._attend_to(server, goals)
            else:
                del self._open[server]
                server.stop_looking()
        self._tell_of_outages()
        return bool(self._open)

    def _server(self, target: Target) -> Server:
        if target not in self._servers:
            self._servers[target] = Server(self._node, target)
            self._servers[target].look()
            self._servers[target].stop_looking()
        return self._servers[target]

    def _goal_for(self, command: Command) -> Goal | None:
        message = None
        if isinstance(command, Dispatch) and not (command.repeat or is_stop(command)):
            try:
                message = goal_of(command.action, command.inputs or {})
            except ValueError as error:
                self._port.fail(f"{command.step}.end", f"its inputs do not fit: {error}")
                return None
        server = self._server(target_of(command.action, command.agent))
        goal = Goal(self._port, server, command, message)
        server.listeners[goal.id] = goal
        self._open.setdefault(server, []).append(goal)
        if message is None:
            goal.catch_up()
            if goal.id in server.statuses:
                goal.see_status(server.statuses[goal.id])
        return goal

    def _attend_to(self, server: Server, goals: list[Goal]) -> None:
        if server.look():
            for goal in goals:
                goal.catch_up()
        absence = server.seconds_absent
        for goal in goals:
            if not absence:
                goal.ask_if_due()
            elif absence > _LONGEST_ABSENCE and goal.agent is None:
                goal.abandon(_LONGEST_ABSENCE)
            if absence > _SECONDS_TO_MATCH:
                goal.miss_server()
        self._send_due(server)

    def _send_due(self, server: Server) -> None:
        goals = self._open.get(server, ())
        room = _MOST_UNDECIDED - sum(goal.state is State.SENT and not goal.is_unwanted for goal in goals)
        due = [goal for goal in goals if goal.is_due]
        if due and room > 0 and server.is_ready:
            for goal in due[:room]:
                goal.send()

    def _tell_of_outages(self) -> None:
        absent = (server for server in self._open if server.seconds_absent > _SECONDS_TO_MATCH)
        cut_off = {goal.agent: server.name for server in absent for goal in self._open[server] if goal.agent}
        for agent in cut_off.keys() - self._cut_off:
            self._port.disconnected(f"the server {cut_off[agent]} is not there", agents=[agent])
        if back := self._cut_off - cut_off.keys():
            self._port.reconnected(agents=sorted(back))
        self._cut_off = {*cut_off}
