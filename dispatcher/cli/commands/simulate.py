"""`dispatcher simulate`."""

import argparse
import os
import re
import sys
from dataclasses import dataclass
from typing import Annotated, Any

from dispatcher.api.plans import as_plan, compile, compile_assuming
from dispatcher.cli.options import AllRows, Flag, Group, at_least
from dispatcher.cli.options.cluster import cluster_at
from dispatcher.cli.options.eager import Eager, gain_in_campaign
from dispatcher.cli.options.plans import Approximation, PlanOptions, note_slow_ordering, open_plan
from dispatcher.cli.options.runs import SimulatedFaults
from dispatcher.cli.options.worlds import Draws, check_draws
from dispatcher.cli.terminal.campaign import show_summary
from dispatcher.cli.terminal.output import complain, count, progress_bar, say
from dispatcher.cli.terminal.progress import Progress
from dispatcher.cli.terminal.results import (
    EXIT_STATUS,
    branches_json,
    exact_times,
    faults_json,
    jobs_and_agents_json,
    outcome_json,
    show_result,
)
from dispatcher.formats.json_text import encode_any_text
from dispatcher.model.errors import DispatcherError, quote, refusal
from dispatcher.model.times import seconds, show_about, shown_in
from dispatcher.runtime.settings import Settings
from dispatcher.trace.audit import Result
from dispatcher.trace.records import Declined, Record
from sim import Campaign, Summary
from sim.amendments import names_in, read_amendments
from sim.scenarios import read_scenarios

_DATE = r"\d{4}-\d\d?-\d\d?[Tt ]+\d\d?(?::\d\d){1,2}(?:[^:+-]*[+-]\d\d?:\d\d|[^:]*)"  # loosely: only where it ends


def _time_and_file(text: str) -> tuple[str, str]:
    """A time may hold colons, as in 1:30:00 or a date, and so may a file's name."""
    if not (parts := re.fullmatch(rf"({_DATE}|\d+:\d\d:[\d.]+|[^:]+):(.+)", text, re.DOTALL)):
        raise argparse.ArgumentTypeError(f"{quote(text)} is not a time and a file, such as 90:change.yaml")
    return parts[1], parts[2]


@dataclass(frozen=True, kw_only=True)
class Workers(Group):
    exclusive = True

    workers: Annotated[int | None, Flag("how many processes (default: one for each core)", "N", parse=at_least(1))] = (
        None
    )
    scheduler: Annotated[str | None, Flag("use the Dask cluster at this address", "ADDRESS")] = None


@dataclass(frozen=True, kw_only=True)
class Campaigns(Group):
    heading = "campaigns"

    assume: Annotated[
        Approximation | None, Flag("for comparison, dispatch as if each delay were fixed at this value")
    ] = None
    plot: Annotated[str | None, Flag("draw the summary (.png, .svg or .pdf)", "FILE", alone="campaign.png")] = None
    where: Workers


@dataclass(frozen=True, kw_only=True)
class SimulateOptions(PlanOptions):
    runs: Annotated[int | None, Flag("how many runs (default 1, or one for each scenario)", "N", parse=at_least(1))] = (
        None
    )
    trace: Annotated[str | None, Flag("write the trace of the first run with the worst outcome", "FILE")] = None
    traces: Annotated[str | None, Flag("write every run's trace into this folder, for 'learn'", "FOLDER")] = None
    amend: Annotated[
        tuple[tuple[str, str], ...],
        Flag("offer each run this change at this time; may be repeated", "TIME:FILE", parse=_time_and_file),
    ] = ()
    eager: Eager = False
    draws: Draws
    faults: SimulatedFaults
    campaign: Campaigns
    all: AllRows = False


def simulate(options: SimulateOptions) -> int:
    draws = options.draws
    faults = options.faults
    assume = options.campaign.assume
    plot = options.campaign.plot
    where = options.campaign.where

    opened = open_plan(options.plan, options.delay, options.start_at)
    note_slow_ordering(opened)
    plan = as_plan(opened)
    changes = read_amendments(options.amend)
    scenarios = read_scenarios(draws.scenarios, plan, names_in(changes)) if draws.scenarios else []
    settings: dict[str, Any] = {
        "tolerance": faults.tolerance or 0,
        "on_fault": faults.on_fault,
        "patience": faults.patience,
    }
    _check_before_the_work(options, settings)
    if options.start_at and not plan.dates:  # one with dates has its origin by now
        settings["start_at"] = options.start_at
    compiled = compile_assuming(plan, assume) if assume else compile(opened, eager=options.eager)
    campaign = Campaign(
        compiled,
        draws.seed or 0,
        scenarios,
        draws.draw,
        draws.draw_delays,
        settings,
        draws.fail_rate,
        changes,
        draws.loss_rate,
    )
    runs = options.runs or len(scenarios) or 1
    if runs == 1 and not (options.json or plot or options.traces):
        return _show_one_run(campaign, options, plan.unit_ns)

    quiet = options.json and sys.stdout.isatty()
    with cluster_at(where.scheduler) as (executor, threads), progress_bar("Runs", 0 if quiet else runs) as advance:

        def on_batch(size: int, lines: list[bytes]) -> None:
            sys.stdout.buffer.writelines(lines)
            advance(size)

        digest = _json_line if options.json else None
        summary = campaign.run(runs, where.workers or threads, executor, digest, on_batch)

    stream = sys.stderr if options.json else sys.stdout
    if not options.json:
        with shown_in(plan.unit_ns):
            show_summary(summary, path=options.plan, assume=assume, scenarios=len(scenarios), everything=options.all)
        if not assume and (gain := gain_in_campaign(campaign, runs)):
            say()
            say(f"With --eager, {count(gain.runs, 'run')} of these would finish on average {gain}.")
    with shown_in(plan.unit_ns):
        _explain_refusals(campaign, summary)
    if options.trace:
        number = next((each.run for each in (*summary.failures, *summary.doubts)), 0)
        if error := campaign.run_one(number, trace=options.trace).trace_error:
            raise DispatcherError(error)
        if runs > 1 or not options.json:
            say(f"Trace of run {number + 1}: {options.trace}", stream=stream)
    if options.traces:
        _write_traces(campaign, runs, options.traces)
        say(f"{count(runs, 'trace')}: {options.traces}", stream=stream)
    if plot:
        from dispatcher.cli.terminal.plot import plot_summary

        others = filter(None, (draws.scenarios, *(file for _, file in options.amend)))
        plot_summary(summary, plan.also_made_from(*others), plot)
        say(f"Plot: {plot}", stream=stream)
    return EXIT_STATUS[summary.outcome]


def _check_before_the_work(options: SimulateOptions, settings: dict[str, Any]) -> None:
    """A long campaign should not end in an error that could have been known."""
    Settings.parse(speed=None, start_at=None, **settings)
    check_draws(options.draws)
    if options.eager and options.campaign.assume:
        raise refusal("--eager", "cannot go with --assume, which dispatches as another executive would")
    if options.trace:
        from dispatcher.trace.writer import TraceWriter

        TraceWriter(options.trace).close()
    if options.traces:
        try:
            os.makedirs(options.traces, exist_ok=True)
        except OSError as error:
            raise refusal(options.traces, f"cannot be made a folder: {error.strerror}") from None
    if options.campaign.plot:
        from dispatcher.cli.terminal.plot import check_plot

        check_plot(options.campaign.plot)


def _explain_refusals(campaign: Campaign, summary: Summary) -> None:
    """A change that no run accepts may only be misspelt."""
    never = {time for place, time in summary.changes if not summary.accepted[place, time]}
    seen: list[Record] = []
    if never:
        campaign.run_one(0, observer=seen.append)
    for each in seen:
        if isinstance(each, Declined) and each.t_ns in never:
            complain(f"the change at {show_about(each.t_ns)} was refused: {each.reason}", "warning")


def _write_traces(campaign: Campaign, runs: int, folder: str) -> None:
    """Each run is made again here, as a cluster's workers may not share this disk."""
    with progress_bar("Traces", runs) as advance:
        for number in range(runs):
            path = os.path.join(folder, f"seed-{campaign.seed + number}.jsonl")
            if error := campaign.run_one(number, trace=path).trace_error:
                raise DispatcherError(error)
            advance()


def _show_one_run(campaign: Campaign, options: SimulateOptions, unit_ns: int) -> int:
    progress = Progress(sys.stdout, options.all, unit_ns)
    try:
        result = campaign.run_one(0, trace=options.trace, observer=progress)
    finally:
        progress.close()
    with shown_in(unit_ns):
        for time, _ in result.amendments:
            if time > result.end_ns:
                say(f"The change at {show_about(time)} came after the end.", "yellow")
        say()
        show_result(result, options.all)
    if options.trace and not result.trace_error:
        say(f"Trace: {options.trace}")
    return EXIT_STATUS[result.outcome]


def _json_line(result: Result, seed: int) -> bytes:
    why = {} if result.ok else {"seed": seed, "reason": result.reason, "blame": result.blame}
    line = {
        **outcome_json(result),
        "times": exact_times(result),
        "faults": faults_json(result),
        "skipped": result.skipped,
        **branches_json(result),
        **jobs_and_agents_json(result),
        "undecidable": len(result.undecidable),
        "amendments": [{"t": seconds(time), "ok": ok} for time, ok in result.amendments],
    }
    return encode_any_text(line | why) + b"\n"
