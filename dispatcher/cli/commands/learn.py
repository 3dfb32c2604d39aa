"""`dispatcher learn`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from dispatcher.api.plans import as_plan
from dispatcher.cli.commands.check import conflict_json, show_conflict
from dispatcher.cli.options import AllRows, Flag, Positional, at_least
from dispatcher.cli.options.plans import PlanOptions, open_plan
from dispatcher.cli.terminal.output import MOST_ROWS, NO, YES, complain, count, emit, progress_bar, say, table
from dispatcher.formats import check_saving
from dispatcher.learning import learn as learning
from dispatcher.learning.bounds import Estimate, Note, hull
from dispatcher.learning.runs import trace_files
from dispatcher.learning.timings import Range
from dispatcher.model.times import seconds, show_about, show_range, shown_in

_WIDEST_ACTION = 30  # one without a name, such as a route, is known by its whole JSON
_NOTES: Mapping[Note, str] = {
    "max_unknown": "The true maximum is unknown, as a report never came. Runs with --on-fault continue show more",
    "delay_mixed_in": "With no timestamp, the duration cannot be told from the delay, so the bounds allow any split",
    "too_few": "There are too few samples (--min-samples), so the old bounds are kept unless they broke",
    "no_limit": "A manual step with no limit keeps its bounds unless they broke",
    "apart": "Steps of one action are learnt apart, as their bounds or their timings differ widely",
    "wider": "Pooled steps are over three times as wide as they were. If they differ, give them actions of their own",
}


@dataclass(frozen=True, kw_only=True)
class LearnOptions(PlanOptions):
    traces: Annotated[tuple[str, ...], Positional("a run's trace, or a folder of them", "TRACE")]
    output: Annotated[str | None, Flag("save the plan with its new bounds", "OUT", short="-o")] = None
    margin: Annotated[
        str, Flag(f"room on each side: a share of the range seen (default {learning.MARGIN}), or a time", "M")
    ] = learning.MARGIN
    min_samples: Annotated[
        int, Flag(f"how many it takes to narrow a bound (default {learning.MIN_SAMPLES})", "N", parse=at_least(1))
    ] = learning.MIN_SAMPLES
    all: AllRows = False


def learn(options: LearnOptions) -> int:
    plan = as_plan(open_plan(options.plan, options.delay, options.start_at))
    files = trace_files(options.traces)
    if options.output:
        check_saving(options.output, options.plan, *files)
    with progress_bar("Traces", len(files)) as advance:
        found = learning.learn(plan, files, options.margin, options.min_samples, advance)
    for warning in found.warnings:
        complain(warning, "warning")
    for remark in found.save(options.output) if options.output else ():
        complain(remark, "note")
    if options.json:
        verdict = {"controllable": found.controllable, "simulated": found.simulated}
        conflict = {"conflict": conflict_json(found.conflict)} if found.conflict else {}
        emit(verdict | {"runs": found.runs, "estimates": list(map(_as_json, found.estimates))} | conflict)
    else:
        _show(found, options)
    return YES if found.controllable else NO


def _as_json(estimate: Estimate) -> dict[str, Any]:
    def each_step(bounds: Mapping[str, Range]) -> dict[str, Any]:
        return {step: list(map(seconds, each)) for step, each in bounds.items()}

    seen = estimate.seen and list(map(seconds, estimate.seen))
    return vars(estimate) | {"old": each_step(estimate.old), "new": each_step(estimate.new), "seen": seen}


def _show(found: learning.Learning, options: LearnOptions) -> None:
    runs = count(found.runs, "simulated run" if found.simulated else "run")
    say(f"{options.plan}: bounds from {runs}, with a margin of {options.margin}", "bold")
    estimates = list(found.estimates)
    if len(estimates) > MOST_ROWS and not options.all:
        estimates.sort(key=lambda each: not (each.too_short or each.too_long))
    notes = [note for note in _NOTES if any(note in each.notes for each in estimates)]
    with shown_in(found.plan.unit_ns):  # one table of both would not fit a terminal
        table(("action", "steps", "", "was", "now", "old bounds broken"), map(_bounds_row, estimates), options.all)
        say()
        evidence = [_evidence_row(each, notes) for each in estimates]
        table(("steps", "", "seen", ">runs", ">samples", "notes"), evidence, options.all)
    for number, note in enumerate(notes, 1):
        say(f"[{number}] {_NOTES[note]}.")
    if any(each.blurred for each in estimates):
        say("A blurred time is too uncertain to narrow a bound, as after a stall or a late command.")
    say()
    if found.conflict:
        say("With these bounds, it is not controllable.", "red")
        show_conflict(found.conflict, options.all)
    elif found.controllable:
        say("With these bounds, it is controllable.", "green")
    else:
        say("With these bounds, the time ran out before an order of its resources was found.", "yellow")
    say(f"Wrote {options.output}" if options.output else "Nothing was written: -o names a file.")


def _bounds_row(estimate: Estimate) -> tuple[str, ...]:
    action = estimate.action or ""
    return (
        action if len(action) <= _WIDEST_ACTION else action[: _WIDEST_ACTION - 3] + "...",
        *_subject(estimate),
        show_range(*hull(estimate.old)),
        "kept" if estimate.new == estimate.old else show_range(*hull(estimate.new)),
        _tally((estimate.too_short, "too short"), (estimate.too_long, "too long")),
    )


def _evidence_row(estimate: Estimate, notes: list[Note]) -> tuple[str, ...]:
    marks = [f"[{number}]" for number, note in enumerate(notes, 1) if note in estimate.notes]
    return (
        *_subject(estimate),
        " to ".join(dict.fromkeys(map(show_about, estimate.seen or ()))),
        f"{estimate.runs:,}",
        f"{estimate.samples:,}",
        " ".join([*marks, _tally((estimate.blurred, "blurred"), (estimate.unreported, "unreported"))]),
    )


def _subject(estimate: Estimate) -> tuple[str, str]:
    steps = list(estimate.old)
    return ", ".join(steps) if len(steps) <= 3 else f"{steps[0]} and {len(steps) - 1:,} more", estimate.of


def _tally(*counts: tuple[int, str]) -> str:
    return ", ".join(f"{number:,} {what}" for number, what in counts if number)
