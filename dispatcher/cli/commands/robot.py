"""`dispatcher robot`."""

import asyncio
import contextlib
import signal
import sys
from collections.abc import Coroutine
from dataclasses import dataclass
from typing import Annotated

from dispatcher.api.plans import as_plan
from dispatcher.cli.options import Flag
from dispatcher.cli.options.log_level import LogLevel, diagnostics
from dispatcher.cli.options.plans import PlanOptions, open_plan
from dispatcher.cli.options.worlds import Draws, simulator
from dispatcher.cli.terminal.output import NO, YES, say
from dispatcher.model.errors import quote, refusal, suggestion
from dispatcher.runtime.messages import Cancel, Dispatch, Finish, Message
from dispatcher.worlds.far_end import FarEnd


@dataclass(frozen=True, kw_only=True)
class RobotOptions(PlanOptions):
    world: Annotated[str, Flag("stdio (the default), or mqtt://HOST:PORT", "WORLD")] = "stdio"
    agent: Annotated[tuple[str, ...], Flag("play only this agent; may be repeated", "NAME")] = ()
    log_level: LogLevel = None
    draws: Draws


def robot(options: RobotOptions) -> int:
    with diagnostics(options.log_level):
        return _play(options)


def _play(options: RobotOptions) -> int:
    plan = as_plan(open_plan(options.plan, options.delay, options.start_at))
    agents = plan.agent_names
    for agent in options.agent:
        if agent not in agents:
            raise refusal(options.plan, f"has no agent {quote(agent)}{suggestion(agent, agents)}")
    who = ", ".join(options.agent) or "robot"

    def tell(message: Message) -> None:
        if isinstance(message, Dispatch | Cancel):
            details = message.event + (" (repeat)" if message.repeat else "")
        else:
            details = message.reason if isinstance(message, Finish) else f"run {message.run}"
        say(f"{who}: {type(message).__name__.lower()} {details}", "dim", sys.stderr)

    far_end = FarEnd(plan, simulator(options.draws, plan), options.agent, tell)
    if options.world == "stdio":
        return YES if asyncio.run(far_end.serve_stdio()) else NO
    serving = far_end.serve_mqtt(options.world, lambda: say(f"{who}: ready", "dim", sys.stderr))
    return YES if asyncio.run(_until_stopped(serving)) else NO


async def _until_stopped(serving: Coroutine[None, None, bool]) -> bool:
    """SIGTERM ends it as cleanly as Ctrl-C does, so that no session is left on the broker."""
    task = asyncio.create_task(serving)
    with contextlib.suppress(NotImplementedError):
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    await asyncio.wait([task])
    return not task.cancelled() and task.result()
