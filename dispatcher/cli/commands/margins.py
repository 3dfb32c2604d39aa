"""`dispatcher margins`."""

from dataclasses import dataclass
from typing import Annotated

from dispatcher.analysis.margins import Margins
from dispatcher.analysis.resources import needs_order
from dispatcher.api import questions
from dispatcher.api.plans import as_plan
from dispatcher.cli.options import AllRows, Flag
from dispatcher.cli.options.plans import PlanOptions, open_plan
from dispatcher.cli.terminal.output import YES, emit, progress_bar, say, table
from dispatcher.model.times import INFINITY, seconds, show
from dispatcher.trace.narration import listed, step_of


@dataclass(frozen=True, kw_only=True)
class MarginsOptions(PlanOptions):
    link: Annotated[
        tuple[str, ...], Flag("find the longest delay only for this event, such as fetch.end; may be repeated", "END")
    ] = ()
    all: AllRows = False


def margins(options: MarginsOptions) -> int:
    plan = as_plan(open_plan(options.plan, options.delay, options.start_at))
    with progress_bar("Links", len(options.link or plan.links)) as advance:
        found = questions.margins(plan, options.link or None, advance)
    if options.json:
        emit(_as_json(found))
        return YES

    in_order = ", in the order that was found for its resources" if needs_order(plan) else ""
    say(f"{options.plan}: each margin is for that one change alone{in_order}", "bold")
    if endless := [step_of(link.end) for link in plan.endless_links]:
        say(f"No finish can be promised: a person may take any time over {listed(endless)}.")
    elif found.order_may_differ:
        say("No finish can be promised: the search ran out of time, so a run may get another order.")
        say("'dispatcher schedule' saves one.")
    elif plan.left_open:
        say(f"No finish can be promised beforehand, as the run decides on {listed([*plan.left_open])}.")
    elif found.finish_ns >= INFINITY:
        say("No finish within 10 years can be promised.")
    else:
        say(f"In the worst case, the last event comes at {show(found.finish_ns)}.")
        if found.earliest_deadline_ns < found.finish_ns:
            say(f"With 'eager', or such a deadline in the plan, it would come by {show(found.earliest_deadline_ns)}.")
    jitter = "any jitter" if found.jitter_ns == INFINITY else f"a jitter of up to {show(found.jitter_ns)}"
    stated = show(plan.jitter_ns) if plan.jitter_ns else "none"
    say(f"The plan tolerates {jitter if found.jitter_ns else 'no jitter'}, and states {stated}.")
    if found.delay_ns:
        now = {event: plan.link_to[event].delay.most_ns for event in found.delay_ns}
        spare = {event: most - now[event] if most < INFINITY else most for event, most in found.delay_ns.items()}
        rows = [
            (event, _shown(now[event], "never"), _shown(found.delay_ns[event], "any"), _shown(spare[event], ""))
            for event in sorted(spare, key=spare.__getitem__)
        ]
        say()
        table(("report of", ">longest delay", ">could be", ">to spare"), rows, options.all)
    return YES


def _as_json(found: Margins) -> dict[str, object]:
    delays = {event: seconds(most) for event, most in found.delay_ns.items()}
    answer = {"finish": seconds(found.finish_ns), "jitter": seconds(found.jitter_ns), "delay": delays}
    if found.earliest_deadline_ns < found.finish_ns:
        answer["earliest_deadline"] = seconds(found.earliest_deadline_ns)
    return answer | ({"order_may_differ": True} if found.order_may_differ else {})


def _shown(time: int, endless: str) -> str:
    return endless if time >= INFINITY else show(time)
