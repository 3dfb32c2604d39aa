"""`dispatcher check`."""

from argparse import Namespace
from typing import TYPE_CHECKING, Any

from dispatcher.api import plans as compiler
from dispatcher.cli.output import BAD_INPUT, MOST_ROWS, NO, YES, complain, emit, say
from dispatcher.cli.plans import open_plan, parse_delay, size_of
from dispatcher.model.errors import InputError
from dispatcher.model.plan import Plan
from dispatcher.model.times import seconds
from dispatcher.model.variations import with_fixed_delays

if TYPE_CHECKING:
    from dispatcher.analysis.explain import Conflict


def check(arguments: Namespace) -> int:
    parse_delay(arguments.delay)  # a wrong flag is one error, not one for each plan
    arguments.explain |= len(arguments.plan) == 1 and not arguments.json
    statuses = []
    for path in arguments.plan:
        try:
            statuses.append(_check_one(path, arguments))
        except InputError as error:
            complain(error)
            if arguments.json:
                emit({"plan": path, "error": str(error)})
            statuses.append(BAD_INPUT)
    return max(statuses)


def _check_one(path: str, arguments: Namespace) -> int:
    opened = open_plan(path, arguments.delay)
    plan = compiler.as_plan(opened)
    if arguments.delays:
        opened = plan = with_fixed_delays(plan, arguments.delays)
    controllable, conflict = compiler.check(opened), None
    if controllable:
        _warn_of_clashes(plan)
    elif arguments.explain:
        from dispatcher.analysis.explain import explain

        conflict = explain(plan)

    under = f" with --delays {arguments.delays}" if arguments.delays else ""
    if arguments.json:
        emit({"plan": path, "controllable": controllable} | ({"conflict": _as_json(conflict)} if conflict else {}))
    elif controllable:
        say(f"{path}: controllable{under} ({size_of(plan)})", "green")
    else:
        say(f"{path}: not controllable{under}", "red")
        if conflict:
            say()
            for line in conflict._lines(None if arguments.all else MOST_ROWS):
                say(line)
            say("'dispatcher repair' finds the cheapest change for the whole plan.", "dim")
    return YES if controllable else NO


def _warn_of_clashes(plan: Plan) -> None:
    if any(activity.uses for activity in plan.activities.values()):
        from dispatcher.analysis.resources import resource_clashes

        for clash in resource_clashes(plan):
            complain(clash, "warning")


def _as_json(conflict: "Conflict") -> dict[str, Any]:
    return {
        "constraints": [{"index": index, "bound": side} for index, side in conflict.bounds],
        "links": conflict.links,
        "shortfall": seconds(conflict.shortfall_ns),
        "delay_to_blame": conflict.delay_to_blame,
        "timestamps_cure": conflict.timestamps_cure,
        "text": str(conflict),
    }
