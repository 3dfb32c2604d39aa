"""`dispatcher compile`."""

from dataclasses import dataclass
from typing import Annotated

from dispatcher.analysis.branches import Avoided, Branch, avoided_deadlines, branches_of
from dispatcher.analysis.summary import LinkSummary, summarise
from dispatcher.api import plans as compiler
from dispatcher.cli.options import AllRows, Flag
from dispatcher.cli.options.eager import Eager, gain_at_best
from dispatcher.cli.options.plans import PlanOptions, note_slow_ordering, open_as_written, size_of, starting_at
from dispatcher.cli.terminal.output import YES, emit, say, table
from dispatcher.compiler.transform import Treatment
from dispatcher.formats.outputs import Kind, check_output
from dispatcher.model.errors import refusal
from dispatcher.model.parts import NEVER
from dispatcher.model.times import INFINITY, show, show_range
from dispatcher.trace.narration import listed


@dataclass(frozen=True, kw_only=True)
class CompileOptions(PlanOptions):
    output: Annotated[str | None, Flag("save the compiled plan", "FILE", short="-o")] = None
    eager: Eager = False
    all: AllRows = False


def compile(options: CompileOptions) -> int:
    if options.output:
        check_output(options.output, Kind.COMPILED, options.plan)
    written = open_as_written(options.plan, options.delay)
    if options.output and compiler.plan_of(written).dates and not (options.start_at or compiler.own_origin(written)):
        raise refusal(
            options.plan, "has dates, so its compiled file would be for one origin: name that with --start-at"
        )
    opened = starting_at(written, options.start_at)
    note_slow_ordering(opened)
    compiled = compiler.compile(opened, eager=options.eager)
    if options.output:
        compiled.save(options.output)
    gain = gain_at_best(compiled)
    branches, avoided = [*branches_of(compiled.plan)], [*avoided_deadlines(compiled.plan)]
    if options.json:
        hint = {"eager_gain": gain.as_json()} if gain else {}
        paths = {"branches": [each._asdict() for each in branches], "avoided": [each._asdict() for each in avoided]}
        paths = paths if compiled.plan.has_branches else {}
        emit({"plan": options.plan, "controllable": True, "output": options.output} | hint | paths)
        return YES

    say(f"{options.plan}: controllable ({size_of(compiled.plan)})", "green")
    if links := list(summarise(compiled)):
        say()
        table(("link to", "takes", "report delay", "the dispatcher"), map(_row, links), options.all)
    if early := [(event, each.link.end) for each in links for event in each.unconfirmed]:
        say()
        say("These may start on the bounds alone, before the report has come. 'confirmed: true' prevents that.")
        table(("event", "follows"), early, options.all)
    _show_branches(branches, avoided, options.all)
    if gain:
        say()
        say(f"With the shortest durations and the quickest reports, --eager would finish {gain}.")
    if options.output:
        say()
        say(f"Wrote {options.output}")
    return YES


def _show_branches(branches: list[Branch], avoided: list[Avoided], everything: bool) -> None:
    if branches:
        say()
        rows = ((each.step, each.outcome, listed(each.takes), listed(each.leaves_out)) for each in branches)
        table(("step", "outcome", "takes", "leaves out"), rows, everything)
    if avoided:
        say()
        table(
            ("deadline", "does not apply if"),
            ((each.deadline, ", or ".join(each.when)) for each in avoided),
            everything,
        )


def _row(summary: LinkSummary) -> tuple[str, ...]:
    link = summary.link
    delay = summary.link.delay
    opens = show(summary.window_min_ns)
    closes = f"{show(summary.window_max_ns)} after {link.start}"
    useless = "no report is promised" if delay.most_ns >= INFINITY else "its delay varies as much as its duration"
    waits = "waits for its report" if link.is_awaited else "waits for its report only for its unit or its outcome"
    treatment = {
        Treatment.BUFFERED: f"buffers its report until {opens}, assumes completion at {closes}",
        Treatment.TIMESTAMPED: f"holds its report until the timestamp + {show(delay.most_ns)}, at most {closes}",
        Treatment.AWAITED: f"{waits}, due by {closes}",
        Treatment.EAGER: f"uses its report when it comes, assumes completion at {closes}",
        Treatment.CONFIRMED: f"{waits}, due by {show(link.max_ns + delay.most_ns)} after {link.start}",
        Treatment.UNOBSERVED: f"assumes completion at {closes}: {useless}",
    }[summary.treatment]
    delays = "never" if delay == NEVER else show_range(delay.least_ns, delay.most_ns)
    if link.lossy:
        delays = f"{show_range(delay.least_ns, link.delay_if_heard.most_ns)}, or lost"
    if link.timeout_ns is not None:
        takes = show_range(link.min_ns, link.max_ns) if link.max_ns < INFINITY else f"{show(link.min_ns)} or longer"
        return link.end, takes, delays, f"cancels it with no report by {show(link.cutoff_ns)}"
    if link.max_ns >= INFINITY:
        return link.end, f"{show(link.min_ns)} or longer", delays, "waits for a person, with no limit"
    return link.end, show_range(link.min_ns, link.max_ns), delays, treatment
