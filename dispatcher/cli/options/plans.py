"""The options that name a plan, and the opening of it."""

from dataclasses import dataclass
from typing import Annotated, Literal

from dispatcher.api.plans import CompiledPlan, as_stored, as_written, at_origin, plan_of
from dispatcher.cli.options import Flag, Options, Positional
from dispatcher.cli.terminal.output import complain, count
from dispatcher.formats.fields import Fields
from dispatcher.model.dates import passed_deadlines
from dispatcher.model.errors import quote, refusal
from dispatcher.model.parts import Delay
from dispatcher.model.plan import Plan
from dispatcher.model.times import SECOND
from dispatcher.model.utc import date_at, show_date
from dispatcher.model.variations import with_default_delay
from dispatcher.ordering.verdict import ORDERING_LIMIT, needs_search

PLAN = Positional("a plan in any format, compiled or not", "PLAN")
DefaultDelay = Annotated[str | None, Flag("the report delay of every step that states none", "LEAST,MOST")]
StartTime = Annotated[str | None, Flag("the origin, from which the plan's dates count (default: now)", "DATE")]
Approximation = Literal["min", "mean", "max", "zero"]  # one fixed value in place of each delay


@dataclass(frozen=True, kw_only=True)
class PlanOptions(Options):
    """What every command on one plan takes."""

    plan: Annotated[str, PLAN]
    delay: DefaultDelay = None
    start_at: StartTime = None


def open_plan(path: str, delay: str | None, start_at: str | None) -> Plan | CompiledPlan:
    return starting_at(open_as_written(path, delay), start_at)


def starting_at(written: Plan | CompiledPlan, start_at: str | None) -> Plan | CompiledPlan:
    """Gives its dates one origin for the whole command, and says which have passed."""
    opened = as_stored(written, start_at)
    plan = plan_of(opened)
    if plan.dates is None or plan.dates.origin_utc_ns is None:
        return opened
    if not plan.dates.is_stated:
        now = show_date(date_at(plan.dates.origin_utc_ns))
        complain(f"{plan.source.file}: its dates count from now, {now}: --start-at names another origin", "note")
    for problem in passed_deadlines(plan):
        complain(problem, "warning")
    return at_origin(opened, plan.dates.origin_utc_ns)


def open_as_written(path: str, delay: str | None) -> Plan | CompiledPlan:
    """Applies --delay, and shows the file's warnings."""
    default = parse_delay(delay)
    opened = as_written(path)
    plan = plan_of(opened)
    show_warnings(plan)
    if default and not all(link.stated_delay for link in plan.links):
        return with_default_delay(plan, default)
    return opened


def note_slow_ordering(opened: Plan | CompiledPlan) -> None:
    """Says why compiling it will take a while, if so."""
    if isinstance(opened, Plan) and needs_search(opened):
        complain(f"ordering resources for up to {ORDERING_LIMIT} s: 'dispatcher schedule' saves an order", "note")


def show_warnings(plan: Plan) -> None:
    for warning in plan.source.warnings:
        complain(warning, "warning")


def parse_delay(text: str | None) -> Delay | None:
    if text is None:
        return None
    parts = [part.strip() for part in text.split(",")]
    try:
        return Fields(SECOND).delay(parts[0] if len(parts) == 1 else parts)
    except ValueError as error:
        raise refusal("--delay", f"{quote(text)} is not LEAST,MOST in seconds, such as 0,30: {error}") from None


def size_of(plan: Plan) -> str:
    sizes = (len(plan.events), "event"), (len(plan.links), "link"), (len(plan.constraints), "constraint")
    return ", ".join(count(*size) for size in sizes)
