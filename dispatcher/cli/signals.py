"""Takes a run to its end in a process that is ours, with its signals and its collector."""

import asyncio
import contextlib
import itertools
import signal

from dispatcher.api.dispatcher import Dispatcher
from dispatcher.model.garbage import collecting_only_new_objects
from dispatcher.trace.audit import Result


def run_to_the_end(dispatcher: Dispatcher, has_actions: bool) -> Result:
    """Unlike asyncio.run, this does not wait for an action that refuses to be cancelled."""
    ways = itertools.chain([dispatcher.cancel], itertools.repeat(dispatcher.halt))

    def stop(name: str) -> None:
        next(ways)(f"stopped by {name}")

    with contextlib.ExitStack() as stack:
        stack.enter_context(collecting_only_new_objects(has_actions))
        loop = stack.enter_context(contextlib.closing(asyncio.new_event_loop()))
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            # Under nohup, a hang-up is meant to be survived.
            if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
                with contextlib.suppress(NotImplementedError):
                    loop.add_signal_handler(number, stop, name)
        if hasattr(signal, "SIGCONT"):  # not through the loop, which would read inputs first
            usual = signal.signal(signal.SIGCONT, dispatcher.on_sigcont)
            stack.callback(signal.signal, signal.SIGCONT, usual or signal.SIG_DFL)
        stack.callback(loop.set_exception_handler, lambda loop, context: None)  # such an action has been warned about
        return loop.run_until_complete(dispatcher.run())
