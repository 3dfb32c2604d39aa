"""A change that is a whole new plan."""

from collections.abc import Callable, Container
from dataclasses import replace
from typing import Self

from msgspec import structs

from dispatcher.formats import native
from dispatcher.formats.core_form import core_form
from dispatcher.formats.document import Document
from dispatcher.model import edits
from dispatcher.model.dates import counted_from, without_dates
from dispatcher.model.delta import Delta
from dispatcher.model.digest import digest_of
from dispatcher.model.errors import quote, refusal
from dispatcher.model.garbage import no_collecting
from dispatcher.model.parts import Activity, Agent, Use
from dispatcher.model.plan import Plan
from dispatcher.model.pools import with_members_assigned
from dispatcher.model.resources import own_uses, uses_of, without_order
from dispatcher.model.times import SECOND, SYMBOLS


class WholePlan:
    def __init__(self, plan: Plan, document: Document | None = None, lacks_unit: bool = False) -> None:
        """`document` is given if its times depend on the moment of the change."""
        self.file = plan.source.file
        self.size = len(plan.events) + len(plan.constraints)
        self.whole: Plan | None = plan
        self.has_dates = plan.dates is not None
        self._plan = plan
        self._document = document
        self._lacks_unit = lacks_unit

    @classmethod
    def written_in(cls, document: Document) -> Self:
        reader = native.Reader(document, now_ns=0)
        plan = reader.plan()
        return cls(plan, document if reader.keys.has_read_now else None, not reader.states_unit)

    def digest(self) -> str:
        return digest_of(self._document.value if self._document else core_form(self._plan))

    def only_drops(self, delta: Delta) -> bool:
        return bool(delta.dropped) and delta == Delta(removed=delta.removed, dropped=delta.dropped, holds=delta.holds)

    def names(self) -> set[str]:
        return {*self._plan.events[1:], *self._plan.activities}

    @no_collecting()
    def resolve(
        self,
        plan: Plan,
        now_ns: int,
        current: Callable[[str], str],
        left_out: Container[str],
        origin_utc_ns: int | None = None,
    ) -> Delta:
        if self._lacks_unit and plan.unit_ns != SECOND:
            unit = SYMBOLS[plan.unit_ns]
            raise refusal(
                self.file, f"has no unit, but the run's plan counts in {unit}: add 'unit: {unit}' or 'unit: s'"
            )
        wanted = native.Reader(self._document, now_ns).plan() if self._document else self._plan
        if wanted.dates:
            assert origin_utc_ns is not None
            wanted = without_dates(counted_from(wanted, origin_utc_ns))
        wanted = _without(left_out, _at_latest_attempts(without_order(wanted), current), plan)
        wanted = _with_the_units_of(plan, wanted)
        for key, activity in plan.activities.items():
            if key not in wanted.activities and activity.start in wanted.index and activity.end in wanted.index:
                cause = f"has the events of {quote(key)}, but not the activity: keep it, or leave out its events too"
                raise refusal(wanted.source.file, cause)
        delta = _leaving_handovers(edits.difference(plan, wanted), plan)
        # An agent that is still named, but no longer described, must not keep its old jitter.
        bare = [Agent(key) for key in plan.agents if key not in wanted.agents and key in wanted.agent_names]
        return structs.replace(
            delta, agents=(*delta.agents, *(each for each in bare if each != plan.agents[each.name]))
        )


def _at_latest_attempts(plan: Plan, current: Callable[[str], str]) -> Plan:
    latest = {key: attempt for key in plan.activities if (attempt := current(key)) not in plan.activities}
    if not latest:
        return plan
    events = {f"{key}.{side}": f"{attempt}.{side}" for key, attempt in latest.items() for side in ("start", "end")}

    def renamed(activity: Activity) -> Activity:
        activity, name = activity.renaming(latest), latest.get(activity.name)
        return activity if name is None else structs.replace(activity, name=name, attempt=int(name.rpartition("@")[2]))

    def ends(start: str, end: str) -> dict[str, str]:
        return {"start": events.get(start, start), "end": events.get(end, end)}

    return replace(
        plan,
        events=tuple(events.get(event, event) for event in plan.events),
        links=tuple(structs.replace(each, **ends(each.start, each.end)) for each in plan.links),
        constraints=tuple(structs.replace(each, **ends(each.start, each.end)) for each in plan.constraints),
        activities={each.name: each for each in map(renamed, plan.activities.values())},
        holds=tuple(each.renaming(latest) for each in plan.holds),
    )


def _with_the_units_of(live: Plan, wanted: Plan) -> Plan:
    """The run has chosen them, and some are in use."""
    if not (live.resources or wanted.resources):
        return wanted
    had = {use.need: use.resource for use in uses_of(live) if use.members}
    uses = (*wanted.holds, *(use for step in wanted.activities.values() for use in own_uses(step)))  # of options too
    kept = [(use, had[use.need]) for use in uses if use.need in had]
    holds_now = tuple(structs.replace(each, resource=had.get(each.need, each.resource)) for each in wanted.holds)
    wanted = replace(with_members_assigned(wanted, kept), holds=holds_now, is_derived=True)

    def relabelled(activity: Activity) -> Activity:
        units = live.activities[activity.name].units if activity.name in live.activities else ()
        return structs.replace(activity, units=tuple(each for each in units if each[0] in activity.uses))

    units = {(each.resource, each.first, each.part): each.unit for each in live.holds}
    holds = [
        structs.replace(each, unit=units.get((each.resource, each.first, each.part))) for each in _holds(wanted, live)
    ]
    activities = {key: relabelled(each) for key, each in wanted.activities.items()}
    return replace(wanted, activities=activities, holds=tuple(holds), is_derived=True)


def _holds(wanted: Plan, live: Plan) -> list[Use]:
    """To leave out the step that took a unit, as it is over, does not give the unit back."""
    begun_elsewhere = {
        (each.resource, each.last, each.part): each
        for each in live.holds
        if each.first not in wanted.activities
        and each.last in wanted.activities
        and each.resource not in wanted.activities[each.last].uses
    }
    holds = []
    for each in wanted.holds:
        old = begun_elsewhere.pop((each.resource, each.last, each.part), each)
        holds.append(old if each.first == each.last else each)
    return [*holds, *begun_elsewhere.values()]


def _leaving_handovers(delta: Delta, live: Plan) -> Delta:
    """They are for the run to reorder, but for those that go with their events."""
    dropped = set(delta.dropped)

    def goes(place: int) -> bool:
        each = live.constraints[place]
        return each.resource is None or each.start in dropped or each.end in dropped

    return structs.replace(delta, removed=tuple(filter(goes, delta.removed)))


def _without(left_out: Container[str], wanted: Plan, live: Plan) -> Plan:
    events = {event for event in wanted.events if event in left_out}
    events.update(event for event, activity in wanted.activity_at.items() if activity.name in left_out)
    if not events:
        return wanted
    for earlier, later in (order for each in wanted.constraints for order in each.orders()):
        if earlier in events and later not in events and later not in live.index:
            raise refusal(
                wanted.source.file,
                f"{quote(later)} follows {quote(earlier)}, which was skipped or cancelled, or not taken",
            )
    delta = edits.dropping(wanted, events)
    # The orders that the run added when those steps went still hold, but no others are made up.
    orders = {order for each in live.constraints if each.resource is None for order in each.orders()}
    bridges = tuple(each for each in delta.constraints if (each.start, each.end) in orders)
    rest = edits.apply(wanted, structs.replace(delta, constraints=bridges))
    for activity in rest.activities.values():
        for _, source in activity.inputs:
            if source in wanted.activities and source not in rest.activities:
                cause = f"{quote(activity.name)} takes inputs from {quote(source)}, which was skipped or cancelled"
                raise refusal(wanted.source.file, cause)
    return rest
