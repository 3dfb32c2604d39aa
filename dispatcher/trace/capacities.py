"""Judges whether a run kept each resource within its capacity."""

from collections.abc import Callable
from typing import NamedTuple

from dispatcher.executive.records import Amended
from dispatcher.model.times import INFINITY, show_about
from dispatcher.trace.evidence import Evidence, Span
from dispatcher.trace.occupancy import Period, Stay, crowds, stays_of
from dispatcher.trace.verdicts import Status

_MOST_NAMED = 8


class Capacity(NamedTuple):
    """How one resource fared. The rest is about the first time that it was, or may have been, exceeded."""

    resource: str
    status: Status
    capacity: int
    at_ns: int | None = None
    users: tuple[str, ...] = ()
    unit: int | None = None  # if there were units enough, but two users had the same
    is_member: bool = False

    def __str__(self) -> str:
        if self.at_ns is None and self.is_member:
            return f"{self.resource} had one step at a time"
        if self.at_ns is None:
            return f"the {self.resource} stayed within its capacity of {self.capacity:,}"
        had = "had" if self.status == "broken" else "may have had"
        users = ", ".join(self.users[:_MOST_NAMED]) + (", ..." if len(self.users) > _MOST_NAMED else "")
        if self.is_member:
            return f"{self.resource} {had} {len(self.users):,} steps at {show_about(self.at_ns)} ({users})"
        what = f"unit {self.unit} of the {self.resource}" if self.unit else f"the {self.resource}"
        limit = "" if self.unit else f", above its capacity of {self.capacity:,}"
        return f"{what} {had} {len(self.users):,} users at {show_about(self.at_ns)}{limit} ({users})"


def capacities_of(evidence: Evidence, spans: dict[str, Span]) -> tuple[Capacity, ...]:
    by_resource: dict[str, list[Stay]] = {resource: [] for resource in evidence.plan.resources}
    for stay in stays_of(evidence, spans):
        by_resource[stay.use.resource].append(stay)
    return tuple(_judged(resource, stays, evidence) for resource, stays in by_resource.items())


def _judged(resource: str, stays: list[Stay], evidence: Evidence) -> Capacity:
    changes = [
        (each.t_ns, capacity)
        for each in evidence.amendments
        if isinstance(each, Amended)
        for key, capacity in each.delta.resources
        if key == resource
    ]

    def capacity_at(time_ns: int) -> int:
        """A command at the instant of a change may have come before it or after."""
        capacity = evidence.first_plan.resources.get(resource, INFINITY)
        for changed_ns, changed in changes:
            if changed_ns <= time_ns:
                capacity = changed if changed_ns < time_ns else max(capacity, changed)
        return capacity

    def excess(status: Status, period: Callable[[Stay], Period]) -> Capacity | None:
        for crowd in crowds(stays, period, evidence.tolerance):
            at_ns = period(crowd[-1]).from_ns
            capacity = capacity_at(at_ns)
            if len(crowd) > capacity:
                return Capacity(resource, status, capacity, at_ns, tuple(each.name for each in crowd))
            unit = crowd[-1].use.unit
            if unit and len(sharers := [each.name for each in crowd if each.use.unit == unit]) > 1:
                return Capacity(resource, status, min(capacity, last), at_ns, tuple(sharers), unit)
        return None

    last = evidence.plan.resources[resource]
    verdict = (
        excess("broken", lambda stay: stay.surely)
        or excess("undecidable", lambda stay: stay.possibly)
        or Capacity(resource, "met", last)
    )
    return verdict._replace(is_member=resource in evidence.plan.members)
