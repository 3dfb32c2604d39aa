"""`dispatcher schedule`."""

import sys
import time
from dataclasses import dataclass
from typing import Annotated

from dispatcher.api import plans
from dispatcher.cli.options import AllRows, Flag
from dispatcher.cli.options.plans import PlanOptions, open_plan
from dispatcher.cli.terminal.output import MOST_ROWS, NO, YES, complain, count, emit, say
from dispatcher.formats import check_saving
from dispatcher.formats.rewrite import save_as_written
from dispatcher.model.resources import uses_of
from dispatcher.model.times import INFINITY, seconds, show
from dispatcher.ordering import search
from dispatcher.ordering.blame import Shortage
from dispatcher.ordering.verdict import NoOrder


@dataclass(frozen=True, kw_only=True)
class ScheduleOptions(PlanOptions):
    output: Annotated[str | None, Flag("save the ordered plan", "OUT", short="-o")] = None
    time_limit: Annotated[str, Flag("after this long, settle for the best so far (default 30 s)", "T")] = "30"
    all: AllRows = False


def schedule(options: ScheduleOptions) -> int:
    plan = plans.as_plan(open_plan(options.plan, options.delay, options.start_at))
    if options.output:
        check_saving(options.output, options.plan)
    began = time.monotonic()

    def progress(finish_ns: int) -> None:
        say(f"{time.monotonic() - began:6.1f} s  found an order that {_finishes(finish_ns)}", "dim", sys.stderr)

    try:
        found = plans.schedule(plan, options.time_limit, progress)
    except NoOrder as error:
        _show_failure(error, options)
        return NO
    for remark in save_as_written(found.plan, options.output) if options.output else ():
        complain(remark, "note")
    if options.json:
        emit({"ok": True, "finish": seconds(found.finish_ns), "best": found.best})
        return YES
    uses = count(len(uses_of(found.plan)), "use")
    say(f"{options.plan}: with {uses} in order, it is controllable and {_finishes(found.finish_ns)}", "green")
    if found.best:
        say("No order finishes sooner.")
    elif found.timed_out:
        say("The time limit stopped the search: a better order may exist.")
    elif plan.has_branches or len(uses_of(found.plan)) > search.MOST_TO_SOLVE:
        cause = "branches" if plan.has_branches else "so many uses"
        say(f"With {cause}, the search compares only a few orders: a better one may exist.")
    elif not search.is_available():
        say("A better order may exist: with the 'schedule' extra installed, this searches for the best.")
    else:
        say("The search leaves out that a gap counts from a confirmed report: a better order may exist.")
    say(f"Wrote {options.output}" if options.output else "Nothing was written: -o names a file.")
    return YES


def _finishes(finish_ns: int) -> str:
    return f"finishes by {show(finish_ns)}" if finish_ns < INFINITY else "finishes when its manual steps allow"


def _show_failure(error: NoOrder, options: ScheduleOptions) -> None:
    cause = error.cause
    if options.json:
        answer = {"ok": False, "finish": None, "best": False, "reason": "none exists" if cause else "time ran out"}
        blame = {
            "resources": cause.resources if isinstance(cause, Shortage) else (),
            "constraints": [{"index": index, "bound": side} for index, side in (cause.bounds if cause else ())],
            "text": str(cause or error),
        }
        emit(answer | blame)
        return
    say(error, "red")
    for line in ["", *cause.lines(None if options.all else MOST_ROWS)] if cause else ["--time-limit allows longer."]:
        say(line)
