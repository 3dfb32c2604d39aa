"""`dispatcher run`."""

import asyncio
import contextlib
import itertools
import os
import signal
import sys
import warnings
from dataclasses import dataclass
from typing import Annotated, TextIO

from dispatcher.api.dispatcher import Dispatcher
from dispatcher.api.plans import CompiledPlan, own_origin, plan_of, ready_to_run
from dispatcher.api.readiness import as_traced
from dispatcher.api.restarts import Stage, earlier_result, stage_of
from dispatcher.cli.options import AllRows, Flag
from dispatcher.cli.options.default_trace import crashed_trace, new_trace
from dispatcher.cli.options.eager import Eager
from dispatcher.cli.options.log_level import LogLevel, diagnostics
from dispatcher.cli.options.plans import PlanOptions, note_slow_ordering, open_as_written, size_of
from dispatcher.cli.options.runs import Faults
from dispatcher.cli.options.worlds import Draws, WorldChoice, choose_world
from dispatcher.cli.terminal.footer import Footer, footer_for
from dispatcher.cli.terminal.output import YES, complain, emit, say
from dispatcher.cli.terminal.progress import Progress
from dispatcher.cli.terminal.prompts import prompt_for, prompt_lines
from dispatcher.cli.terminal.results import EXIT_STATUS, result_json, show_result
from dispatcher.cli.terminal.whole_lines import printing_whole_lines
from dispatcher.formats.strictness import reading_a_plan
from dispatcher.model.garbage import collecting_only_new_objects
from dispatcher.model.plan import Plan
from dispatcher.model.times import SECOND, shown_in
from dispatcher.model.utc import date_at, show_date
from dispatcher.model.variations import with_eager
from dispatcher.trace.audit import Result
from dispatcher.trace.records import Header, Record


@dataclass(frozen=True, kw_only=True)
class RunOptions(PlanOptions):
    where: WorldChoice
    eager: Eager = False
    speed: Annotated[float | None, Flag("let plan time pass X times faster", "X")] = None
    trace: Annotated[str | None, Flag("where to write the trace (default: a new file in traces/)", "FILE")] = None
    resume: Annotated[bool, Flag("after a crash, continue the run in --trace or in traces/")] = False
    resume_or_start: Annotated[
        bool, Flag("for a supervisor: start or resume the run in --trace; if it has finished, exit as it did")
    ] = False
    start_at: Annotated[str | None, Flag("the time of the origin, such as 2027-03-01T09:30:00Z or +5s", "DATE")] = None
    stay_open: Annotated[bool, Flag("when the work is done, wait for more, until told to close")] = False
    allow_amend: Annotated[bool, Flag("let the world change the plan, with 'amend' messages")] = False
    quiet: Annotated[bool, Flag("show the result, but no progress")] = False
    log_level: LogLevel = None
    faults: Faults
    draws: Draws
    all: AllRows = False


def run(options: RunOptions) -> int:
    with diagnostics(options.log_level):
        return _dispatch(options)


def _dispatch(options: RunOptions) -> int:
    stage = stage_of(options.trace, options.resume, options.resume_or_start)
    is_resumed = stage is not Stage.NEW
    with reading_a_plan(in_use=is_resumed):
        opened = open_as_written(options.plan, options.delay)
    world_has_stdout = options.where.has_stdio
    stream = sys.stderr if options.json or world_has_stdout else sys.stdout
    if options.trace and stage is Stage.FINISHED:  # before any world is made: even to import actions may connect
        result = earlier_result(options.trace, as_traced(opened, options.trace), options.where.is_rehearsal)
        say(f"The run of {options.plan} has finished already, so nothing is sent", "bold", stream)
        return _conclude(result, options.trace, options, stream, SECOND)
    ready = _ready(opened, options, is_resumed)
    plan = plan_of(ready)
    resumed_trace = (options.trace or crashed_trace(options.plan)) if is_resumed else None
    with contextlib.redirect_stdout(stream):
        open_ended = options.stay_open or options.allow_amend
        world = choose_world(options.where, options.draws, plan, resumed_trace, open_ended)
    warnings.showwarning = lambda message, *_, **__: complain(message, "warning")
    trace = resumed_trace or options.trace or new_trace(options.plan, options.where.is_rehearsal)
    is_watched = stream.isatty() and not options.json
    reminders: list[asyncio.Task[None]] = []  # the loop itself does not keep a task alive

    def observe(record: Record) -> None:
        if isinstance(record, Header):
            speed = f", {record.speed:g} times real time" if record.speed != 1 else ""
            verb = "Resuming" if is_resumed else "Running"
            say(f"{verb} {options.plan} ({size_of(plan)}) in: {world}{speed}", "bold", stream)
            stream.flush()
            if is_resumed:
                reminders.append(asyncio.create_task(_ask_again(dispatcher, progress, footer, trace)))
        elif not options.quiet:
            progress(record)
        if footer:
            footer.see(record)
        if call := prompt_for(record, dispatcher.plan, trace):  # even if quiet, as the run waits for the answer
            progress.announce(record.t_ns, "ACTION", call)

    dispatcher = Dispatcher(
        ready,
        world,
        trace=trace,
        resume=options.resume,
        speed=options.speed,
        tolerance=options.faults.tolerance,
        on_fault=options.faults.on_fault,
        patience=options.faults.patience,
        start_at=options.start_at,
        observer=observe,
        stay_open=options.stay_open,
        allow_amend=options.allow_amend,
        resume_or_start=options.resume_or_start,
    )
    footer = footer_for(dispatcher, dispatcher.plan, stream, world_has_stdout, options.quiet) if is_watched else None
    progress = Progress(stream, options.all, plan.unit_ns, footer)
    try:
        with printing_whole_lines(stream, footer):  # what an action prints must not get into the JSON
            result = run_to_the_end(dispatcher, has_actions=bool(options.where.actions))
    finally:
        progress.close()
    return _conclude(result, trace, options, stream, plan.unit_ns)


def _ready(opened: Plan | CompiledPlan, options: RunOptions, is_resumed: bool) -> Plan | CompiledPlan:
    plan = plan_of(opened)
    if not is_resumed:
        note_slow_ordering(opened)
    if plan.dates is None:
        return ready_to_run(opened, is_resumed, options.eager)
    if options.speed not in (None, 1):
        complain("--speed applies to the plan's dates too, so steps will not keep to the real calendar", "warning")
    if not (is_resumed or options.start_at) and (origin_utc_ns := own_origin(opened)) is not None:
        complain(f"{options.plan} was compiled to start at {show_date(date_at(origin_utc_ns))}", "note")
    # Only the run knows its origin, so it compiles this one itself.
    return with_eager(plan) if options.eager and not plan.eager else opened


def run_to_the_end(dispatcher: Dispatcher, has_actions: bool) -> Result:
    """Handles signals. Unlike asyncio.run, it does not wait for an action that refuses to be cancelled."""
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


def _conclude(result: Result, trace: str, options: RunOptions, stream: TextIO, unit_ns: int) -> int:
    if options.json and not options.where.has_stdio:
        emit(result_json(result) | {"trace": trace, "detached": result.detached})
    say(stream=stream)
    if result.detached:
        where = trace if os.path.exists(trace) else f"the trace, which is no longer at {trace}: name it with --trace"
        say(f"Detached. With --resume, the run goes on from {where}", "bold", stream)
        return YES
    with shown_in(unit_ns):
        show_result(result, options.all, stream)
    if not result.trace_error:
        say(f"Trace: {trace}", stream=stream)
    return EXIT_STATUS[result.outcome]


async def _ask_again(dispatcher: Dispatcher, progress: Progress, footer: Footer | None, trace: str) -> None:
    """What was wanted of a person before a crash still is."""
    status = await dispatcher.status_soon()
    if footer:
        footer.see(status)
    for name, text in status.asks.items():
        progress.announce(
            status.t_ns,
            "ACTION",
            prompt_lines(trace, name, text, status.ask_kinds[name], status.choices.get(name, ())),
        )
