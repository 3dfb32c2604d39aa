"""`dispatcher convert`."""

from dataclasses import dataclass
from typing import Annotated

from dispatcher.api.plans import as_plan, check, save
from dispatcher.cli.options import Flag, Group
from dispatcher.cli.output import YES, complain, emit, say
from dispatcher.cli.plans import PlanOptions, open_plan, parse_delay, refuse_to_overwrite, show_warnings, size_of
from dispatcher.model.errors import refusal
from dispatcher.model.plan import Plan


@dataclass(frozen=True, kw_only=True)
class Pddl(Group):
    heading = "when PLAN is a PDDL planner's output"

    domain: Annotated[str | None, Flag("the PDDL domain", "D")] = None
    problem: Annotated[str | None, Flag("the PDDL problem", "P")] = None
    spread: Annotated[
        str | None,
        Flag(
            "let durations vary either way, such as by 10%; or a file of spreads and delays by action name",
            "PERCENT|FILE",
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class ConvertOptions(PlanOptions):
    output: Annotated[str, Flag(".json or .yaml for the core form, .stnu for GraphML", "OUT", short="-o")]
    pddl: Pddl


def convert(options: ConvertOptions) -> int:
    pddl = options.pddl
    refuse_to_overwrite(options.output, options.plan, pddl.domain, pddl.problem, pddl.spread)
    from_planner = pddl != Pddl()
    plan = _from_planner(options) if from_planner else as_plan(open_plan(options.plan, options.delay))
    verdict = {"controllable": check(plan)} if from_planner else {}
    for remark in save(plan, options.output):
        complain(remark, "note")
    if options.json:
        emit({"plan": options.plan, "output": options.output, **verdict})
    else:
        say(f"Wrote {options.output} ({size_of(plan)})")
    if verdict and not verdict["controllable"]:
        complain(
            f"{options.output} is not controllable: some durations or delays would miss a timed literal, or break "
            f"an overlap that the plan needs. 'dispatcher check --explain {options.output}' says which",
            "warning",
        )
    return YES


def _from_planner(options: ConvertOptions) -> Plan:
    from dispatcher.formats.pddl.conversion import from_files

    pddl = options.pddl
    if not (pddl.domain and pddl.problem):
        raise refusal("", "to convert a PDDL planner's output, give both --domain and --problem")
    delay = parse_delay(options.delay)
    plan = from_files(options.plan, pddl.domain, pddl.problem, pddl.spread, delay)
    show_warnings(plan)
    return plan
