"""When a simulated run starts, which matters once there are dates."""

from collections.abc import Sequence
from datetime import datetime

from dispatcher import CompiledPlan, Plan
from dispatcher.api.plans import own_origin, plan_of
from dispatcher.model.origins import StartAt, parse_start
from dispatcher.model.utc import date_at
from sim.amendments import TimedChange, refuse_those_before


def origin_of(plan: Plan | CompiledPlan, changes: Sequence[TimedChange], start_at: StartAt) -> datetime | None:
    """`start_at`, or else the plan's own, or else now. None if no date is given anywhere."""
    start = parse_start(start_at)
    if start.utc_ns is None and not (plan_of(plan).dates or any(each.has_dates for each in changes)):
        return None
    own_utc_ns = own_origin(plan) if start_at is None else None
    origin_utc_ns = start.origin_utc_ns() if own_utc_ns is None else own_utc_ns
    refuse_those_before(origin_utc_ns, changes)
    return date_at(origin_utc_ns)
