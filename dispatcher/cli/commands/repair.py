"""`dispatcher repair`."""

import contextlib
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from dispatcher.analysis import repair as repairing
from dispatcher.analysis.resources import needs_order
from dispatcher.api import questions
from dispatcher.api.plans import as_plan
from dispatcher.cli.options import AllRows, Flag
from dispatcher.cli.options.plans import PlanOptions, open_plan
from dispatcher.cli.terminal.output import YES, complain, count, emit, say, table
from dispatcher.formats import check_saving
from dispatcher.formats.rewrite import save_as_written
from dispatcher.model.plan import Plan
from dispatcher.model.times import seconds, show


@dataclass(frozen=True, kw_only=True)
class RepairOptions(PlanOptions):
    output: Annotated[str | None, Flag("save the repaired plan", "OUT", short="-o")] = None
    time_limit: Annotated[str, Flag("after this long, settle for the best so far (default 30 s)", "T")] = "30"
    all: AllRows = False


def repair(options: RepairOptions) -> int:
    plan = as_plan(open_plan(options.plan, options.delay, options.start_at))
    if options.output:
        check_saving(options.output, options.plan)
    with _solver_kept_off_standard_output():
        found = questions.repair(plan, options.time_limit)
    for remark in save_as_written(found.plan, options.output) if options.output else ():
        complain(remark, "note")
    if options.json:
        emit(_as_json(found))
        return YES
    if found.changes:
        _show_changes(plan, found, options)
    else:
        say(f"{options.plan}: controllable as it is", "green")
    say(f"Wrote {options.output}" if options.output else "Nothing was written: -o names a file.")
    return YES


def _as_json(found: repairing.Repair) -> dict[str, object]:
    changes = [
        {"index": index, "bound": side, "old": seconds(old), "new": seconds(new)}
        for (index, side), old, new in found.changes
    ]
    cost = seconds(found.relaxed_ns)
    kept = [{"from": earlier, "to": later} for earlier, later in found.kept]
    return {"cost": cost, "weighted_cost": found.cost, "cheapest": found.cheapest, "changes": changes, "kept": kept}


def _show_changes(plan: Plan, found: repairing.Repair, options: RepairOptions) -> None:
    total = f"{count(len(found.changes), 'change')}, by {show(found.relaxed_ns)} in all"
    weighted = f", at a cost of {found.cost:g}" if any(each.cost != 1 for each in plan.constraints) else ""
    say(f"{options.plan}: {total}{weighted}", "bold")
    table((">line", "from", "to", "bound", ">was", ">now"), [_row(plan, each) for each in found.changes], options.all)
    if found.kept:
        say(f"The old bounds implied {count(len(found.kept), 'order')} that the plan now states:")
        table(("event", "comes no sooner than"), [(later, earlier) for earlier, later in found.kept], options.all)
    if found.cheapest:
        say("No repair is cheaper.")
    elif found.timed_out:
        say("The time limit stopped the search: a cheaper repair may exist.")
    elif needs_order(plan):
        say("Only some orders of its resources were tried: a cheaper repair may exist.")
    else:
        cause = "The solver gave up, perhaps as the costs lie too far apart"
        if any(link.confirmed and link.delay.most_ns for link in plan.links):
            cause += ", or an order was kept by waiting for a report"
        say(f"{cause}: a cheaper repair may exist.")


def _row(plan: Plan, change: repairing.Change) -> tuple[object, ...]:
    index, side = change.bound
    constraint = plan.constraints[index]
    line = plan.source.line_of("constraints", index) or ""
    return line, constraint.start, constraint.end, side, show(change.old_ns), show(change.new_ns)


@contextlib.contextmanager
def _solver_kept_off_standard_output() -> Iterator[None]:
    """Some builds of HiGHS print debugging lines from C++."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
