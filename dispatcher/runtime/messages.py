"""What the dispatcher tells a world. `protocol` gives these their JSON form."""

from typing import Any

from msgspec import Struct

from dispatcher.executive.facts import Facts
from dispatcher.executive.records import Dispatched
from dispatcher.model.parts import NEVER, Activity
from dispatcher.model.plan import Plan
from dispatcher.model.resources import units_at


class Start(Struct, frozen=True):
    """The first message, sent at the origin."""

    run: str
    origin_utc_ns: int
    speed: float
    tolerance_ns: int
    report: tuple[str, ...]  # the ends of links that start at the origin
    resumed: bool = False


class Dispatch(Struct, frozen=True, gc=False):
    """Do this now."""

    run: str
    event: str
    t_ns: int
    latest_ns: int | None = None
    report: tuple[str, ...] = ()
    activity: str | None = None
    phase: str | None = None
    agent: str | None = None
    action: Any = None
    repeat: bool = False  # it may have been sent before
    received: bool = False  # its robot is known to have had it, so one that does not remember must not run it
    attempt: int = 1
    inputs: dict[str, Any] | None = None  # the results of earlier steps
    units: dict[str, int | list[int]] | None = None  # which, of each resource that it uses, takes or gives back
    job: str | None = None

    @property
    def step(self) -> str | None:
        """The name of this attempt at its activity, such as `pick@2`."""
        return _step_of(self)


class Cancel(Struct, frozen=True):
    """Stop what would end at this event."""

    run: str
    event: str
    activity: str | None = None
    agent: str | None = None
    repeat: bool = False
    attempt: int = 1
    action: Any = None  # the step may have left the plan. It is not part of the protocol.
    job: str | None = None

    @property
    def step(self) -> str | None:
        """The name of this attempt at its activity, such as `pick@2`."""
        return _step_of(self)


class Amended(Struct, frozen=True):
    """The answer to a change that the world proposed."""

    run: str
    id: str
    ok: bool
    revision: int
    reason: str
    guaranteed: bool | None = None
    at_risk: tuple[str, ...] = ()
    earliest_ns: int | None = None  # of a refused job: the soonest `end_by` that could be promised


class Finish(Struct, frozen=True):
    """The last message."""

    run: str
    ok: bool
    reason: str
    aborted: bool = False


Command = Dispatch | Cancel
Message = Start | Dispatch | Cancel | Amended | Finish


def _step_of(command: Command) -> str | None:
    return command.activity if command.attempt == 1 else f"{command.activity}@{command.attempt}"


def dispatch_message(facts: Facts, run: str, command: Dispatched) -> Dispatch:
    plan, event = facts.plan, command.event
    # A command that left within the tolerance is not stale as it leaves.
    latest = command.latest_ns
    if latest is not None and command.counts_ns <= latest < command.t_ns:
        latest = command.t_ns
    report = events_to_report(plan, event)
    if (activity := plan.activity_at.get(event)) is None:
        return Dispatch(run, event, command.t_ns, latest, report)
    phase = event[len(activity.name) + 1 :]
    inputs = None
    if phase == "end":
        latest = None  # a stop is never stale
    elif activity.inputs:
        inputs = {key: facts.value_of(f"{source}.end") for key, source in activity.inputs}
    about = activity.first_name, phase, activity.agent, activity.action
    units = (units_at(plan, activity) or None) if plan.resources else None
    return Dispatch(
        run,
        event,
        command.t_ns,
        latest,
        report,
        *about,
        attempt=activity.attempt,
        inputs=inputs,
        units=units,
        job=activity.job,
    )


def cancel_message(run: str, event: str, activity: Activity | None) -> Cancel:
    if activity is None:
        return Cancel(run, event)
    return Cancel(
        run,
        event,
        activity.first_name,
        activity.agent,
        attempt=activity.attempt,
        action=activity.action,
        job=activity.job,
    )


def is_stop(message: Command) -> bool:
    return isinstance(message, Cancel) or message.phase == "end"


def events_to_report(plan: Plan, event: str) -> tuple[str, ...]:
    """The ends of the links that an event starts, and of those chained onto them."""
    links = [*plan.links_from.get(event, ())]
    for link in links:
        links += plan.links_from.get(link.end, ())
    return tuple([link.end for link in links if link.stated_delay != NEVER])
