"""The records of a plan's collections, expanded to the core form. Plans and changes share this."""

from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from sys import intern
from typing import Any

from msgspec import structs

from dispatcher.formats.document import Checker, Document, Place, is_null, name
from dispatcher.formats.fields import AGENT_FIELDS, LABEL_FIELDS, Fields, Moment, count_of_units
from dispatcher.formats.strictness import check_new_event
from dispatcher.formats.vehicles import VEHICLE_KEYS
from dispatcher.model import limits
from dispatcher.model.dates import link_time
from dispatcher.model.errors import quote, refusal, suggestion
from dispatcher.model.parts import FAILED, ORIGIN, Activity, Agent, Constraint, Link, Recipe, Use, Vehicle
from dispatcher.model.plan import Section, Source
from dispatcher.model.times import INFINITY, LONGEST

Record = dict[str, Any]  # a mapping's converted fields
Labelled = tuple[Activity, Record, Place]

ONE_DURATION = "needs exactly one of takes (the world ends it) and lasts (the dispatcher does)"
OF_A_LINK = ("delay", "timestamped", "confirmed", "clock_error", "lossy", "timeout")
_LINK_ONLY = (*OF_A_LINK, "external_report")
_NO_AGENT = Agent("")


def use_fields(amounts: Mapping[str, int]) -> Record:
    """What the key `uses` becomes in an Activity."""
    return {"uses": tuple(amounts), "amounts": tuple(each for each in amounts.items() if each[1] > 1)}


def or_empty(value: Any) -> Any:
    return {} if is_null(value) else value


def _implies_more(activity: Activity) -> bool:
    return bool(activity.inputs or activity.manual is not None or activity.always or activity.has_branches)


class Expansion(Checker):
    def __init__(self, document: Document, keys: Fields) -> None:
        super().__init__(document)
        self.keys = keys
        self._jitter_ns = 0
        self._events: list[str] = []
        self._agents: dict[str, Agent] = {}
        self._activities: dict[str, Activity] = {}
        self._links: list[Link] = []
        self._constraints: list[Constraint] = []
        self._resources: dict[str, int] = {}
        self._has_capacities = False  # other than those of members
        self._implied: set[str] = set()  # the resources that a run has only as their users contend
        self._pools: dict[str, tuple[str, ...]] = {}
        self._recipes: dict[str, Recipe] = {}
        self._awaited: set[str] = set()  # the ends whose reports the plan itself waits for
        self._extra_units = 0  # that amounts have added
        self._holds: list[Use] = []
        self._holds_at: dict[int, Place] = {}  # for each hold of this document
        self._nameable = {ORIGIN}  # the events that `after` may name
        self._within: Place = ()  # where the collections are
        self._written_at: dict[str, Place] = {}  # for each activity of this document
        # Where each item that an activity stands for was written. The others are where their index says.
        self._places: dict[tuple[Section, int], Place] = {}
        self._dates: dict[tuple[Section, int, str], datetime] = {}  # by the item and its side

    def _source(self) -> Source:
        places = self._places
        within = self._within
        line_of = self.document.line_at
        return Source(self.document.file, lambda *item: line_of(places.get(item, (*within, *item))))

    def _read_resources(self, values: Mapping[Any, Any], place: Place) -> None:
        for key, value in self.named(values, place):
            self.check_new_name(key, (*place, key))
            try:
                self._resources[key] = count_of_units(value)
            except ValueError as error:
                self._resources[key] = 1
                self.complain((*place, key), str(error))

    def _read_holds(self, values: list[Any], within: Place) -> None:
        for index, value in enumerate(values):
            if got := self.record(value, (*within, index), self.keys.hold, ("resource", "from", "to")):
                self._hold(got, (*within, index))

    def _hold(self, got: Record, place: Place, members: tuple[str, ...] = ()) -> None:
        resource, amount, numbers = got["resource"], got.get("amount", 1), got.get("unit", ())
        self._check_resource(resource, (*place, "resource"))
        self._check_amount(resource, amount, (*place, "amount"))
        if len(numbers) not in (0, amount):
            self.complain((*place, "unit"), f"expected as many units as its amount, which is {amount}")
            return
        first, last = self._find(got["from"], (*place, "from")), self._find(got["to"], (*place, "to"))
        for part in range(amount) if first and last else ():
            assert first and last
            self._holds_at[len(self._holds)] = place
            unit = numbers[part] if numbers else None
            self._holds.append(Use(resource, first.name, last.name, unit, part, got.get("pool"), members))

    def _check_amount(self, resource: str, amount: int, place: Place) -> None:
        self._extra_units += amount - 1
        if self._extra_units > limits.EVENTS:
            raise refusal(self.document.file, f"its amounts come to more than the limit of {limits.EVENTS:,} units")
        if amount > (capacity := self._resources.get(resource, 1)):
            self.complain(place, f"this needs {amount} units of {quote(resource)}, and resources gives it {capacity}")

    def _check_holds(self) -> None:
        """A command names the units of one use of each resource."""
        taken = set()
        for index, hold in enumerate(self._holds):
            if hold.part or hold.members:
                continue
            place = self._holds_at.get(index) or self._written_at.get(hold.first)
            is_taken = hold.resource in self._activities[hold.first].uses or (hold.resource, hold.first) in taken
            if place and is_taken:
                self.complain(place, f"{quote(hold.first)} takes a unit of {quote(hold.resource)} already")
            taken.add((hold.resource, hold.first))

    def _check_resource(self, key: str, place: Place) -> None:
        if key not in self._resources:
            self.complain(place, f"{quote(key)} is not in resources{suggestion(key, self._resources)}")

    def _read_events(self, values: list[Any], place: Place) -> None:
        for index, value in enumerate(values):
            try:
                self._events.append(name(value))
                check_new_event(self._events[-1])
            except ValueError as error:
                self.complain((*place, index), str(error))

    def _read_agents(self, values: Mapping[Any, Any], place: Place) -> None:
        for key, value in self.named(values, place):
            self.check_new_name(key, (*place, key))
            got = self.fields(or_empty(value), (*place, key), self.keys.agent)
            got["vda5050"] = self._vehicle(got.get("vda5050"), (*place, key, "vda5050"))
            self._agents[key] = Agent(key, **{AGENT_FIELDS[each]: value for each, value in got.items()})

    def _vehicle(self, value: Any, place: Place) -> Vehicle | None:
        got = None if is_null(value) else self.record(value, place, VEHICLE_KEYS, ("manufacturer", "serial"))
        return Vehicle(**got) if got else None

    def _read_links(self, values: list[Any], place: Place) -> None:
        for index, value in enumerate(values):
            if got := self.record(value, (*place, index), self.keys.link, ("from", "to", "min", "max")):
                self._links.append(
                    Link(
                        got["from"],
                        got["to"],
                        *self._bounds("contingent", (*place, index), got["from"], got["min"], got["max"]),
                        got.get("delay"),
                        got.get("timestamped", False),
                        got.get("confirmed", False) or "timeout" in got,
                        got.get("on_fault"),
                        got.get("patience"),
                        got.get("notes"),
                        got.get("clock_error", 0),
                        got.get("lossy", False),
                        got.get("timeout"),
                    )
                )

    def _read_constraints(self, values: list[Any], place: Place) -> None:
        converters = self.keys.constraint
        for index, value in enumerate(values):
            if got := self.record(value, (*place, index), converters, ("from", "to")):
                self._add_constraint(got, (*place, index))

    def _add_constraint(self, got: Record, place: Place) -> None:
        if "resource" in got:
            self._check_resource(got["resource"], (*place, "resource"))
        least, most = got.get("min", -INFINITY), got.get("max", INFINITY)
        if self.keys.has_read_now or self.keys.has_read_date:
            least, most = self._bounds("constraints", place, got["from"], least, most)
        if got.get("elastic") and max(-least, most) >= INFINITY:
            self.complain((*place, "elastic"), "stands for a timed step's duration, so it needs min and max")
        more = got.get("cost", 1.0), got.get("fixed", False), got.get("notes"), got.get("resource")
        job, elastic = got.get("job"), got.get("elastic", False)
        self._constraints.append(Constraint(got["from"], got["to"], least, most, *more, job=job, elastic=elastic))

    def _bounds(self, section: Section, place: Place, start: str, least: int, most: int) -> tuple[int, int]:
        """For the item that is about to join this section."""
        if not (moments := [each for each in (least, most) if isinstance(each, Moment)]):
            return least, most
        if start != ORIGIN:
            cause = f"{moments[0].spelling} is a time since the origin, but these bounds count from {quote(start)}"
            self.complain(place, cause)
        return self._bound(section, place, "min", least), self._bound(section, place, "max", most)

    def _bound(self, section: Section, place: Place, side: str, time: int) -> int:
        if isinstance(time, Moment) and time.date:
            is_link = section == "contingent"
            self._dates[section, len(self._links if is_link else self._constraints), side] = time.date
            try:
                return link_time(time.date, int(time), side) if is_link else int(time)
            except ValueError as error:
                self.complain(place, str(error))
        return int(time)

    def _label(self, key: str, got: Record, place: Place) -> Activity:
        self.check_new_name(key, place)
        if key in self._written_at:
            self.complain(place, f"{quote(key)} is in both labels and activities")
        stated = {LABEL_FIELDS[each]: value for each, value in got.items() if each in LABEL_FIELDS}
        return self._define(Activity(key, **stated | use_fields(got.get("uses", {}))), place)

    def _define(self, activity: Activity, place: Place) -> Activity:
        agent = activity.agent
        # Naming these is enough to create them.
        if agent and agent not in self._agents:
            self.check_new_name(agent, (*place, "agent"))
        for resource in activity.uses:
            if resource not in self._resources:
                self.check_new_name(resource, (*place, "uses"))
        for key, _ in activity.inputs:
            self.check_new_name(key, (*place, "inputs"))
        # A misspelt agent would silently lose its delay. A plan with no agents has none to lose.
        if agent is not None and self._agents and agent not in self._agents:
            self.complain((*place, "agent"), f"{quote(agent)} is not in agents{suggestion(agent, self._agents)}")
        # Likewise, a misspelt resource would silently lose its capacity.
        for resource in activity.uses if self._has_capacities else ():
            self._check_resource(resource, (*place, "uses"))
        for resource, amount in activity.amounts:
            self._check_amount(resource, amount, (*place, "uses"))
        for resource, _ in activity.units:
            if resource not in (*activity.uses, agent):
                cause = f"{quote(resource)} is not in its uses{suggestion(resource, activity.uses)}"
                self.complain((*place, "units"), cause)
            elif not self._has_capacities and resource != agent:
                self._check_resource(resource, (*place, "units"))
        self._activities[activity.name] = activity
        self._written_at[activity.name] = place
        return activity

    def _label_activity(self, key: str, got: Record, place: Place, is_whole: bool) -> Labelled:
        """`is_whole` says that none of its keys was left out as wrong."""
        if is_whole and ("takes" in got) == ("lasts" in got):
            self.complain(place, ONE_DURATION)
        return self._label(key, got, place), got, place

    def _label_activities(self, values: Mapping[Any, Any], within: Place) -> Iterator[Labelled]:
        for key, value in self.named(values, within):
            before = len(self.problems)
            got = self.fields(value, (*within, key), self.keys.activity)
            yield self._label_activity(key, got, (*within, key), len(self.problems) == before)

    def _expand_activities(self, labelled: list[Labelled]) -> None:
        """Once all have their names."""
        self._nameable.update(self._events, (event for link in self._links for event in (link.start, link.end)))
        for activity, got, place in labelled:
            self._expand_duration(activity, got, place)
            self._expand_order(activity, got, place)

    def _agent_of(self, activity: Activity) -> Agent:
        return self._agents.get(activity.agent or "", _NO_AGENT)

    def _jitter_and_stop_time(self, activity: Activity) -> tuple[int, int]:
        """How much shorter a late start makes a timed step, and how much longer a slow stop."""
        return activity.start_jitter(self._agents, self._jitter_ns), activity.stop_time(self._agents, self._jitter_ns)

    def _expand_duration(self, activity: Activity, got: Record, place: Place) -> None:
        if takes := got.get("takes"):
            agent = self._agent_of(activity)
            flags = got.get("timestamped", agent.timestamped), got.get("confirmed", agent.confirmed) or "timeout" in got
            delay = got.get("delay", agent.delay)
            error = got.get("clock_error", agent.clock_error_ns)
            link = Link(activity.start, activity.end, takes[0], takes[-1], delay, *flags, clock_error_ns=error)
            link = structs.replace(link, lossy=got.get("lossy", agent.lossy), timeout_ns=got.get("timeout"))
            self._link((*place, "takes"), link)
        elif lasts := got.get("lasts"):
            self._refuse_reports(got, place)
            if is_single := len(lasts) == 1:
                jitter, stop_time = self._jitter_and_stop_time(activity)
                lasts = lasts[0] - jitter, lasts[0] + stop_time
                if lasts[1] > LONGEST:
                    key = "jitter" if stop_time == jitter else "stops_in"
                    self.complain((*place, "lasts"), f"with its {key}, this is beyond the limit of 10 years")
            self._constrain((*place, "lasts"), activity.start, activity.end, lasts[0], lasts[1], elastic=is_single)

    def _refuse_reports(self, got: Record, place: Place) -> None:
        for key in filter(got.__contains__, _LINK_ONLY):
            self.complain((*place, key), "has no meaning with 'lasts': the dispatcher ends it, so nothing is reported")

    def _expand_order(self, activity: Activity, got: Record, place: Place) -> None:
        for other, least, most in got.get("after", ()):
            self._follow(other, activity.start, least, most, (*place, "after", other))
        for other in got.get("during", ()):
            if around := self._find(other, (*place, "during")):
                self._constrain((*place, "during"), around.start, activity.start, 0, INFINITY)
                self._constrain((*place, "during"), activity.end, around.end, 0, INFINITY)
        if "start_after" in got:
            self._constrain((*place, "start_after"), ORIGIN, activity.start, got["start_after"], INFINITY)
        if "end_by" in got:
            self._constrain((*place, "end_by"), ORIGIN, activity.end, -INFINITY, got["end_by"])

    def _follow(self, other: str, start: str, least: int, most: int, place: Place) -> None:
        if earlier := self._end_named(other, place):
            self._constrain(place, earlier, start, least, most)

    def _end_named(self, key: str, place: Place) -> str | None:
        """The event that `after` means by this name."""
        if key in self._nameable and key not in self._activities:
            return key
        activity = self._find(key, place)
        return activity.end if activity else None

    def _find(self, key: str, place: Place) -> Activity | None:
        if key not in self._activities:
            self.complain(place, f"there is no activity {quote(key)}{suggestion(key, self._activities)}")
        return self._activities.get(key)

    def _link(self, place: Place, link: Link) -> None:
        self._places["contingent", len(self._links)] = place
        self._links.append(link)

    def _constrain(self, place: Place, start: str, end: str, least: int, most: int, elastic: bool = False) -> None:
        self._places["constraints", len(self._constraints)] = place
        if self.keys.has_read_now or self.keys.has_read_date:
            least, most = self._bounds("constraints", place, start, least, most)
        self._constraints.append(Constraint(intern(start), intern(end), least, most, elastic=elastic))

    def _add_what_is_implied(self) -> None:
        """By `manual`, `inputs`, `when` and the like."""
        written = [(self._activities[key], place) for key, place in self._written_at.items()]
        waiting = [(each, place) for each, place in written if _implies_more(each)]
        # A link may be missing only because its record was wrong.
        if self.problems or not waiting:
            return
        links = {link.end: index for index, link in enumerate(self._links)}
        orders = self._orders()

        def follow(place: Place, event: str, activity: Activity) -> None:
            if (event, activity.start) not in orders:
                orders.add((event, activity.start))
                self._constrain(place, event, activity.start, 0, INFINITY)

        for activity, place in waiting:
            if activity.manual is not None:
                if activity.action is not None:
                    self.complain((*place, "action"), "has no meaning with manual: a person does it")
                self._await_report(activity, (*place, "manual"), links)
            for key, producer in activity.inputs:
                at = (*place, "inputs", key)
                if producer == activity.name:
                    self.complain(at, "an activity cannot take its own result")
                elif source := self._source_of_input(activity, producer, at):
                    self._await_report(source, at, links)
                    follow(at, source.end, activity)
            for named, outcomes in activity.when:
                if decider := self._source_of_input(activity, named, at := (*place, "when", named)):
                    if FAILED in outcomes:
                        self._await_failure(decider, at, links)
                    follow(at, decider.end, activity)
            if activity.has_proved_retry:
                self._await_failure(activity, (*place, "retry"), links)
            once = activity.always and activity.always.once
            if once and (first := self._source_of_input(activity, once, at := (*place, "always"))):
                follow(at, first.start, activity)

    def _await_failure(self, activity: Activity, place: Place, links: dict[str, int]) -> None:
        """What follows a step must know whether it has failed. A timed step has not once its end is sent."""
        link = self._link_of(activity, links)
        if link and not (link.lossy and not activity.has_proved_retry):
            self._await_report(activity, place, links)

    def _link_of(self, activity: Activity, links: dict[str, int]) -> Link | None:
        return self._links[links[activity.end]] if activity.end in links else None

    def _source_of_input(self, consumer: Activity, key: str, place: Place) -> Activity | None:
        return self._find(key, place)

    def _orders(self) -> set[tuple[str, str]]:
        return {order for each in self._constraints if each.resource is None for order in each.orders()}

    def _orders_among(self, events: Collection[str]) -> list[tuple[str, str]]:
        """Those that the work states, and perhaps more."""
        return [order for each in self._constraints if each.resource is None for order in each.stated_order()]

    def _await_report(self, activity: Activity, place: Place, links: dict[str, int]) -> None:
        """Makes its link confirmed. `links` has each link's index by its end."""
        index = links.get(activity.end)
        if index is None:
            self.complain(place, f"{quote(activity.name)} needs takes, as only then is its end reported")
        elif self._links[index].lossy:
            self.complain(place, f"{quote(activity.name)} cannot be lossy, as its report is waited for")
        elif self._links[index].delay.most_ns >= INFINITY:
            self.complain(place, f"{quote(activity.name)} needs a finite delay, as its report is waited for")
        else:
            self._links[index] = structs.replace(self._links[index], confirmed=True)
            self._awaited.add(activity.end)

    def _keep_names_for_attempts(self) -> None:
        retried = {each.first_name: each.name for each in self._activities.values() if each.retry}
        for activity in self._activities.values() if retried else ():
            first, _, number = activity.name.rpartition("@")
            if activity.attempt == 1 and first in retried and number.isdecimal():
                place = self._written_at.get(activity.name) or self._written_at.get(retried[first], ())
                self.complain(place, f"the name {quote(activity.name)} is kept for a retry of {quote(first)}")
