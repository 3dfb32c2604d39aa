"""`dispatcher simulate`."""

import contextlib
import sys
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from importlib import import_module
from typing import Any

from dispatcher.api.plans import as_plan, compile, compile_assuming
from dispatcher.cli.campaign import show_summary
from dispatcher.cli.output import NO, YES, complain, progress_bar, say
from dispatcher.cli.plans import open_plan
from dispatcher.cli.progress import Progress
from dispatcher.cli.results import exact_times, show_result
from dispatcher.cli.worlds import check_draws
from dispatcher.formats.json_text import encode_any_text
from dispatcher.model.errors import missing_extra, refusal
from dispatcher.runtime.settings import Settings
from dispatcher.trace.audit import Result
from sim import Campaign
from sim.scenarios import read_scenarios


def simulate(arguments: Namespace) -> int:
    opened = open_plan(arguments.plan, arguments.delay)
    plan = as_plan(opened)
    scenarios = read_scenarios(arguments.scenarios, plan) if arguments.scenarios else []
    options = {"tolerance": arguments.tolerance or 0, "on_fault": arguments.on_fault, "patience": arguments.patience}
    _check_before_the_work(arguments, options)
    compiled = compile_assuming(plan, arguments.assume) if arguments.assume else compile(opened)
    campaign = Campaign(compiled, arguments.seed or 0, scenarios, arguments.draw, arguments.draw_delays, options)
    runs = arguments.runs or len(scenarios) or 1
    if runs == 1 and not (arguments.json or arguments.plot):
        return _show_one_run(campaign, arguments)

    quiet = arguments.json and sys.stdout.isatty()
    with _cluster(arguments.scheduler) as (executor, threads), progress_bar("Runs", 0 if quiet else runs) as advance:

        def on_batch(size: int, lines: list[bytes]) -> None:
            sys.stdout.buffer.writelines(lines)
            advance(size)

        digest = _json_line if arguments.json else None
        summary = campaign.run(runs, arguments.workers or threads, executor, digest, on_batch)

    stream = sys.stderr if arguments.json else sys.stdout
    if not arguments.json:
        show_summary(summary, plan, arguments, len(scenarios))
    if arguments.trace:
        number = summary.failures[0].run if summary.failures else 0
        if error := campaign.run_one(number, trace=arguments.trace).trace_error:
            complain(error, "warning")
        elif runs > 1 or not arguments.json:
            say(f"Trace of run {number + 1}: {arguments.trace}", stream=stream)
    if arguments.plot:
        from dispatcher.cli.plot import plot_summary

        plot_summary(summary, plan, arguments.plot)
        say(f"Plot: {arguments.plot}", stream=stream)
    return NO if summary.failed else YES


def _check_before_the_work(arguments: Namespace, options: dict[str, Any]) -> None:
    """A long campaign should not end in an error that could have been known."""
    Settings.parse(speed=None, start_at=None, **options)
    check_draws(arguments)
    if arguments.trace:
        from dispatcher.trace.writer import TraceWriter

        TraceWriter(arguments.trace).close()
    if arguments.plot:
        from dispatcher.cli.plot import picture_format

        picture_format(arguments.plot)


def _show_one_run(campaign: Campaign, arguments: Namespace) -> int:
    progress = Progress(sys.stdout, arguments.all)
    try:
        result = campaign.run_one(0, trace=arguments.trace, observer=progress)
    finally:
        progress.close()
    say()
    show_result(result, arguments.all)
    if arguments.trace and not result.trace_error:
        say(f"Trace: {arguments.trace}")
    return YES if result.ok else NO


def _json_line(result: Result, seed: int) -> bytes:
    why = {} if result.ok else {"seed": seed, "reason": result.reason, "blame": result.blame}
    return encode_any_text({"ok": result.ok, "times": exact_times(result), **why}) + b"\n"


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[tuple[Executor | None, int | None]]:
    if address is None:
        yield None, None
        return
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "dask") from None
    try:
        client = Client(address, timeout="5s", set_as_default=False)
    except (OSError, ValueError) as error:
        raise refusal(address, f"cannot reach the Dask scheduler: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=30)
            client.run(import_module, "sim")
        except (TimeoutError, ImportError) as error:
            raise refusal(address, f"the cluster needs a worker that has dispatcher installed: {error}") from None
        yield client.get_executor(pure=False), sum(client.nthreads().values())
