import asyncio
import time

from dispatcher import Actions, messages
from tests.conformance.rigs.rig import Rig

_SWITCHING_OFF_SECONDS = 0.05


class ActionsRig(Rig):
    can_lose_commands = False
    dies_with_the_dispatcher = True

    @staticmethod
    def world(address, logbook, script):
        async def hold(context):
            logbook.write("on", context.command.activity)
            try:
                await context.until_end()
            finally:
                await asyncio.sleep(_SWITCHING_OFF_SECONDS)  # a cancel here would leave it on
                logbook.write("stopped", context.command.activity)

        def work(context, seconds, fault=None):
            logbook.write("on", context.command.activity)
            if context.wait_for_end(seconds):
                logbook.write("stopped", context.command.activity)
            elif fault:
                logbook.write("failed", context.command.activity)
                raise OSError(fault)
            else:
                logbook.write("done", context.command.activity)

        class Watched(Actions):
            """A late robot, here, is an event loop that something else holds up."""

            def send(self, message):
                if isinstance(message, messages.Start):
                    asyncio.get_running_loop().call_soon(time.sleep, script.late_seconds)
                elif isinstance(message, messages.Cancel):
                    logbook.write("heard", f"cancel {message.event}")
                elif isinstance(message, messages.Dispatch):
                    logbook.write("heard", message.event)
                super().send(message)

        return Watched({"hold": hold, "work": work})
