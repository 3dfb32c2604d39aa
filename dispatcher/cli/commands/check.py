"""`dispatcher check`."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from dispatcher.analysis.explain import Conflict
from dispatcher.analysis.wording import describe_bound
from dispatcher.api.plans import as_plan, compile, verdict_on
from dispatcher.cli.options import AllRows, Flag, Options
from dispatcher.cli.options.plans import PLAN, Approximation, DefaultDelay, StartTime, open_plan, parse_delay, size_of
from dispatcher.cli.terminal.output import BAD_INPUT, MOST_ROWS, NO, YES, complain, emit, say
from dispatcher.model.errors import InputError
from dispatcher.model.origins import parse_start
from dispatcher.model.times import seconds
from dispatcher.model.variations import with_fixed_delays
from dispatcher.ordering.blame import Shortage
from dispatcher.ordering.verdict import Verdict


@dataclass(frozen=True, kw_only=True)
class CheckOptions(Options):
    plans: Annotated[tuple[str, ...], PLAN]
    delay: DefaultDelay = None
    start_at: StartTime = None
    explain: Annotated[bool, Flag("say why not; the default for a single plan, without --json")] = False
    delays: Annotated[Literal[Approximation, "never"] | None, Flag("replace every delay by one fixed value")] = None
    all: AllRows = False


def check(options: CheckOptions) -> int:
    parse_delay(options.delay)  # a wrong flag is one error, not one for each plan
    parse_start(options.start_at)
    if len(options.plans) == 1 and not options.json:
        options = replace(options, explain=True)
    statuses = []
    for path in options.plans:
        try:
            statuses.append(_check_one(path, options))
        except InputError as error:
            complain(error)
            if options.json:
                emit({"plan": path, "error": str(error)})
            statuses.append(BAD_INPUT)
    return max(statuses)


def _check_one(path: str, options: CheckOptions) -> int:
    opened = open_plan(path, options.delay, options.start_at)
    plan = as_plan(opened)
    if options.delays:
        opened = plan = with_fixed_delays(plan, options.delays)
    verdict = verdict_on(opened)
    conflict = verdict.conflict() if options.explain and not verdict.gave_up else None
    unsafe = _unsafe_in_an_abort(verdict) if verdict.controllable and plan.has_clean_up else None

    under = f" with --delays {options.delays}" if options.delays else ""
    if options.json:
        answer = {"controllable": None, "reason": "time ran out"} if verdict.gave_up else {}
        why = {"conflict": conflict_json(conflict)} if conflict else {}
        safety = {} if unsafe is None else {"abort_safe": not unsafe}
        emit({"plan": path, "controllable": verdict.controllable} | safety | answer | why)
    elif verdict.controllable:
        say(f"{path}: controllable{under} ({size_of(plan)})", "green")
        if unsafe:
            say(f"An abort may miss these, as steps take time to stop: {'; '.join(unsafe[:MOST_ROWS])}.", "yellow")
        elif unsafe is not None:
            say("An abort at any moment keeps the deadlines of its 'always' steps.")
    elif verdict.gave_up:
        say(f"{path}: no verdict{under}: the time ran out before an order of its resources was found", "yellow")
        say("One may exist: 'dispatcher schedule' can search for longer, and saves what it finds.", "dim")
    else:
        say(f"{path}: not controllable{under}", "red")
        if conflict:
            show_conflict(conflict, options.all)
    return YES if verdict.controllable else NO


def _unsafe_in_an_abort(verdict: Verdict) -> list[str]:
    """Under the order that a run would get."""
    from dispatcher.replan.abort_safety import unsafe_in_an_abort

    compiled = compile(verdict.asked)
    return [describe_bound(compiled.unfolded.plan, bound) for bound in unsafe_in_an_abort(compiled)]


def show_conflict(conflict: Conflict, everything: bool) -> None:
    say()
    for line in conflict.lines(None if everything else MOST_ROWS):
        say(line)
    say("'dispatcher repair' finds the cheapest change for the whole plan.", "dim")


def conflict_json(conflict: Conflict) -> dict[str, Any]:
    return {
        "constraints": [{"index": index, "bound": side} for index, side in conflict.bounds],
        "links": conflict.links,
        "resources": conflict.resources if isinstance(conflict, Shortage) else (),
        "shortfall": None if conflict.shortfall_ns is None else seconds(conflict.shortfall_ns),
        "delay_to_blame": conflict.delay_to_blame,
        "timestamps_cure": conflict.timestamps_cure,
        "may_be_cautious": conflict.may_be_cautious,
        "outcomes": conflict.outcomes,
        "text": str(conflict),
    }
