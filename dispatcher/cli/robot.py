"""`dispatcher robot`."""

import asyncio
import sys
from argparse import Namespace

from dispatcher.api.plans import as_plan
from dispatcher.cli.output import NO, YES, say
from dispatcher.cli.plans import open_plan
from dispatcher.cli.worlds import simulator
from dispatcher.model.errors import quote, refusal, suggestion
from dispatcher.runtime.messages import Cancel, Dispatch, Finish, Message
from dispatcher.worlds.far_end import FarEnd


def robot(arguments: Namespace) -> int:
    plan = as_plan(open_plan(arguments.plan, arguments.delay))
    agents = {*plan.agents, *(each.agent for each in plan.activities.values() if each.agent)}
    for agent in arguments.agent:
        if agent not in agents:
            raise refusal(arguments.plan, f"has no agent {quote(agent)}{suggestion(agent, agents)}")
    who = ", ".join(arguments.agent) or "robot"

    def tell(message: Message) -> None:
        if isinstance(message, Dispatch | Cancel):
            details = message.event + (" (repeat)" if message.repeat else "")
        else:
            details = message.reason if isinstance(message, Finish) else f"run {message.run}"
        say(f"{who}: {type(message).__name__.lower()} {details}", "dim", sys.stderr)

    far_end = FarEnd(plan, simulator(arguments, plan), arguments.agent, tell)
    if arguments.world == "stdio":
        return YES if asyncio.run(far_end.serve_stdio()) else NO
    serving = far_end.serve_mqtt(arguments.world, lambda: say(f"{who}: ready", "dim", sys.stderr))
    return YES if asyncio.run(serving) else NO
