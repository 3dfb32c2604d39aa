"""`dispatcher run`."""

import asyncio
import contextlib
import os
import signal
import sys
import time
import warnings
from argparse import Namespace
from pathlib import Path

from dispatcher.api.dispatcher import Dispatcher
from dispatcher.api.plans import compile
from dispatcher.cli.output import NO, YES, complain, emit, say
from dispatcher.cli.plans import open_plan, size_of
from dispatcher.cli.progress import Progress
from dispatcher.cli.results import result_json, show_result
from dispatcher.cli.worlds import choose_world
from dispatcher.trace.audit import Result
from dispatcher.trace.records import Header, Record


def run(arguments: Namespace) -> int:
    compiled = compile(open_plan(arguments.plan, arguments.delay))
    stream = sys.stderr if arguments.json or arguments.world == "stdio" else sys.stdout
    with contextlib.redirect_stdout(stream):
        world = choose_world(arguments, compiled.plan)
    warnings.showwarning = lambda message, *_, **__: complain(message, "warning")
    trace = arguments.trace or (None if arguments.resume else _new_trace_path(arguments.plan))
    progress = Progress(stream, arguments.all)

    def observe(record: Record) -> None:
        if isinstance(record, Header):
            speed = f", {record.speed:g} times real time" if record.speed != 1 else ""
            verb = "Resuming" if arguments.resume else "Running"
            say(f"{verb} {arguments.plan} ({size_of(compiled.plan)}) in: {world}{speed}", "bold", stream)
            stream.flush()
        elif not arguments.quiet:
            progress(record)

    dispatcher = Dispatcher(
        compiled,
        world,
        trace=trace,
        resume=arguments.resume,
        speed=arguments.speed,
        tolerance=arguments.tolerance,
        on_fault=arguments.on_fault,
        patience=arguments.patience,
        start_at=arguments.start_at,
        observer=observe,
    )
    try:
        with contextlib.redirect_stdout(stream):  # what an action prints must not get into the JSON
            result = _run_to_the_end(dispatcher)
    finally:
        progress.close()
    if arguments.json and arguments.world != "stdio":
        emit(result_json(result) | {"trace": trace})
    say(stream=stream)
    show_result(result, arguments.all, stream)
    if trace and not result.trace_error:
        say(f"Trace: {trace}", stream=stream)
    return YES if result.ok else NO


def _run_to_the_end(dispatcher: Dispatcher) -> Result:
    """Unlike asyncio.run, this does not wait for an action that refuses to be cancelled."""
    loop = asyncio.new_event_loop()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        # Under nohup, a hang-up is meant to be survived.
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
            with contextlib.suppress(NotImplementedError):
                loop.add_signal_handler(number, dispatcher.cancel, f"stopped by {name}")
    if hasattr(signal, "SIGCONT"):
        signal.signal(signal.SIGCONT, dispatcher._was_stopped)  # not through the loop, which would read inputs first
    with contextlib.closing(loop):
        try:
            return loop.run_until_complete(dispatcher.run())
        finally:
            loop.set_exception_handler(lambda loop, context: None)  # such an action has been warned about


def _new_trace_path(plan: str) -> str | None:
    name = Path(plan).name.partition(".")[0][:100] or "plan"
    with contextlib.suppress(OSError):
        Path("traces").mkdir(exist_ok=True)
        if os.access("traces", os.W_OK):
            return f"traces/{name}-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.jsonl"
    complain("traces/ cannot be written, so this run has no trace: name a file with --trace", "warning")
    return None
