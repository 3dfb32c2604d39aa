"""`dispatcher convert`."""

from argparse import Namespace

from dispatcher.api.plans import as_plan, check, save
from dispatcher.cli.output import YES, complain, emit, say
from dispatcher.cli.plans import open_plan, parse_delay, refuse_to_overwrite, show_warnings, size_of
from dispatcher.model.errors import refusal
from dispatcher.model.plan import Plan


def convert(arguments: Namespace) -> int:
    refuse_to_overwrite(arguments.output, arguments.plan, arguments.domain, arguments.problem, arguments.spread)
    from_planner = any(each is not None for each in (arguments.domain, arguments.problem, arguments.spread))
    plan = _from_planner(arguments) if from_planner else as_plan(open_plan(arguments.plan, arguments.delay))
    verdict = {"controllable": check(plan)} if from_planner else {}
    for remark in save(plan, arguments.output):
        complain(remark, "note")
    if arguments.json:
        emit({"plan": arguments.plan, "output": arguments.output, **verdict})
    else:
        say(f"Wrote {arguments.output} ({size_of(plan)})")
    if verdict and not verdict["controllable"]:
        complain(
            f"{arguments.output} is not controllable: some durations or delays would miss a timed literal, or break "
            f"an overlap that the plan needs. 'dispatcher check --explain {arguments.output}' says which",
            "warning",
        )
    return YES


def _from_planner(arguments: Namespace) -> Plan:
    from dispatcher.formats.pddl.conversion import from_files

    if not (arguments.domain and arguments.problem):
        raise refusal("", "to convert a PDDL planner's output, give both --domain and --problem")
    delay = parse_delay(arguments.delay)
    plan = from_files(arguments.plan, arguments.domain, arguments.problem, arguments.spread, delay)
    show_warnings(plan)
    return plan
