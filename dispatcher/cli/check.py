"""`dispatcher check`."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

from dispatcher.api.plans import CompiledPlan, as_plan
from dispatcher.cli.options import AllRows, Flag, Options
from dispatcher.cli.output import BAD_INPUT, MOST_ROWS, NO, YES, complain, emit, say
from dispatcher.cli.plans import (
    PLAN,
    Approximation,
    DefaultDelay,
    open_plan,
    parse_delay,
    size_of,
    unordered_json,
    warn_if_unordered,
    warn_of_clashes,
)
from dispatcher.compiler import compile as compiler
from dispatcher.model.errors import InputError
from dispatcher.model.resources import is_ordered
from dispatcher.model.times import seconds
from dispatcher.model.variations import with_fixed_delays

if TYPE_CHECKING:
    from dispatcher.analysis.explain import Conflict


@dataclass(frozen=True, kw_only=True)
class CheckOptions(Options):
    plans: Annotated[tuple[str, ...], PLAN]
    delay: DefaultDelay = None
    explain: Annotated[bool, Flag("say why not; the default for a single plan, without --json")] = False
    delays: Annotated[Literal[Approximation, "never"] | None, Flag("replace every delay by one fixed value")] = None
    all: AllRows = False


def check(options: CheckOptions) -> int:
    parse_delay(options.delay)  # a wrong flag is one error, not one for each plan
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
    opened = open_plan(path, options.delay)
    plan = as_plan(opened)
    if options.delays:
        opened = plan = with_fixed_delays(plan, options.delays)
    controllable = isinstance(opened, CompiledPlan) or compiler.check(opened)
    conflict = None
    if controllable:
        warn_of_clashes(plan)
    elif options.explain:
        from dispatcher.analysis.explain import explain

        conflict = explain(plan)
    if controllable or conflict:  # a bare no holds in any order, but a remedy may not
        warn_if_unordered(plan, path)

    under = f" with --delays {options.delays}" if options.delays else ""
    if options.json:
        verdict = {"plan": path, "controllable": controllable} | unordered_json(plan)
        emit(verdict | ({"conflict": conflict_json(conflict)} if conflict else {}))
    elif controllable and not is_ordered(plan):
        say(f"{path}: controllable{under} with no limit on resources ({size_of(plan)})", "yellow")
    elif controllable:
        say(f"{path}: controllable{under} ({size_of(plan)})", "green")
    else:
        say(f"{path}: not controllable{under}", "red")
        if conflict:
            show_conflict(conflict, options.all)
    return YES if controllable else NO


def show_conflict(conflict: "Conflict", everything: bool) -> None:
    say()
    for line in conflict.lines(None if everything else MOST_ROWS):
        say(line)
    say("'dispatcher repair' finds the cheapest change for the whole plan.", "dim")


def conflict_json(conflict: "Conflict") -> dict[str, Any]:
    return {
        "constraints": [{"index": index, "bound": side} for index, side in conflict.bounds],
        "links": conflict.links,
        "shortfall": seconds(conflict.shortfall_ns),
        "delay_to_blame": conflict.delay_to_blame,
        "timestamps_cure": conflict.timestamps_cure,
        "may_be_cautious": conflict.may_be_cautious,
        "text": str(conflict),
    }
