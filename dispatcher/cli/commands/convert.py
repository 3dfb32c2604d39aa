"""`dispatcher convert`."""

import os
from dataclasses import dataclass
from shlex import quote
from typing import TYPE_CHECKING, Annotated

from dispatcher.api.plans import as_plan, check, save
from dispatcher.cli.options import Flag, Group
from dispatcher.cli.options.plans import PlanOptions, open_plan, parse_delay, show_warnings, size_of
from dispatcher.cli.terminal.output import YES, complain, emit, say
from dispatcher.formats import check_saving, parse_document
from dispatcher.formats.files import read_text
from dispatcher.model.errors import refusal
from dispatcher.model.plan import Plan
from dispatcher.model.times import parse_time

if TYPE_CHECKING:
    from dispatcher.formats.pddl.replanning import Standing


@dataclass(frozen=True, kw_only=True)
class Pddl(Group):
    heading = "when PLAN is a PDDL planner's output"

    domain: Annotated[str | None, Flag("the PDDL domain", "D")] = None
    problem: Annotated[str | None, Flag("the PDDL problem", "P")] = None
    spread: Annotated[
        str | None,
        Flag(
            "let durations vary either way, such as by 10%; or a file of spreads, delays and agents by action name",
            "PERCENT|FILE",
        ),
    ] = None
    amending: Annotated[str | None, Flag("make it a change to this live run, for 'dispatcher amend'", "TRACE")] = None
    as_of: Annotated[
        str | None,
        Flag("what 'dispatcher status --json' said when the problem was written (default: ask now)", "FILE"),
    ] = None

    @property
    def files(self) -> list[str]:
        given = self.domain, self.problem, self.spread, self.amending, self.as_of
        return [each for each in given if each and os.path.exists(each)]  # a spread may be "10%"


@dataclass(frozen=True, kw_only=True)
class ConvertOptions(PlanOptions):
    output: Annotated[str, Flag(".json or .yaml for the core form, .stnu for GraphML", "OUT", short="-o")]
    pddl: Pddl


def convert(options: ConvertOptions) -> int:
    pddl = options.pddl
    check_saving(options.output, options.plan, *pddl.files)
    if pddl.as_of and not pddl.amending:
        raise refusal("", "--as-of needs --amending, with the run's trace")
    from_planner = pddl != Pddl()
    run = _standing(pddl.amending, pddl.as_of) if pddl.amending else None
    plan = (
        _from_planner(options, run)
        if from_planner
        else as_plan(open_plan(options.plan, options.delay, options.start_at))
    )
    # Only the run can say whether a change to it is controllable.
    verdict = {"controllable": check(plan)} if from_planner and run is None else {}
    kept = {"kept": list(run.steps("running"))} if run else {}
    for remark in save(plan, options.output):
        complain(remark, "note")
    if options.json:
        emit({"plan": options.plan, "output": options.output, **verdict, **kept})
    else:
        say(f"Wrote {options.output} ({size_of(plan)})")
        if pddl.amending:
            say(f"Under way, and kept: {', '.join(kept['kept']) or 'nothing'}")
            say(f"Next: dispatcher amend {quote(pddl.amending)} {quote(options.output)}", "dim")
    if verdict and not verdict["controllable"]:
        complain(
            f"{options.output} is not controllable: some durations or delays would miss a deadline, or break "
            f"an overlap that the plan needs. 'dispatcher check --explain {options.output}' says which",
            "warning",
        )
    return YES


def _from_planner(options: ConvertOptions, run: "Standing | None") -> Plan:
    from dispatcher.formats.pddl.conversion import from_files

    pddl = options.pddl
    if not (pddl.domain and pddl.problem):
        raise refusal("", "to convert a PDDL planner's output, give both --domain and --problem")
    delay = parse_delay(options.delay)
    plan = from_files(options.plan, pddl.domain, pddl.problem, pddl.spread, delay, run)
    show_warnings(plan)
    return plan.also_made_from(*pddl.files)


def _standing(trace: str, saved: str | None) -> "Standing":
    from dispatcher.control import client
    from dispatcher.formats.pddl.replanning import Standing
    from dispatcher.trace.history import History

    status = parse_document(read_text(saved), saved).value if saved else client.status(trace)
    plan = History(trace).plan
    try:
        state, states = status["state"], dict(status["activities"])
        ends_ns = {name: parse_time(window["end"][1]) for name, window in status["windows"].items()}
        standing = Standing(plan, parse_time(status["t"]), int(status["revision"]), states, ends_ns)
    except (TypeError, LookupError, ValueError, AttributeError):
        raise refusal(saved, "is not what 'dispatcher status TRACE --json' prints") from None
    if state not in ("running", "paused"):
        raise refusal(saved or trace, f"the run is {state}, and only a live run can be amended")
    if unknown := states.keys() - {each.first_name for each in plan.activities.values()}:
        raise refusal(saved, f"is the status of another run: {trace} has no activity {min(unknown)!r}")
    return standing
