"""A plan in core form: events, contingent links and constraints, with activities as labels on events."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import islice
from typing import Any, Literal, NamedTuple

from msgspec import structs

from dispatcher.model import limits
from dispatcher.model.errors import InputError, Problem, quote
from dispatcher.model.parts import FAILED, INSTANT, ORIGIN, Activity, Agent, Constraint, Link, Recipe, Use, Vehicle
from dispatcher.model.times import INFINITY, SECOND, show

Section = Literal["contingent", "constraints"]


class DateKey(NamedTuple):
    """Names a bound from the origin in a way that outlasts a new order of resources, as its place would not."""

    section: Section
    event: str
    number: int  # among those of its section from the origin to this event
    side: Literal["min", "max"]


@dataclass(frozen=True)
class Dates:
    """The bounds of a plan that were written as dates."""

    written: Mapping[DateKey, datetime]
    origin_utc_ns: int | None = None  # None as it is read: until `counted_from`, those bounds are as wide as can be
    is_stated: bool = False  # somebody chose that origin, so it does not stand for "now"


def _no_line(section: Section, index: int) -> int | None:
    return None


@dataclass(frozen=True)
class Source:
    """Where a plan was written, so that messages can point there."""

    file: str = "<plan>"
    line_of: Callable[[Section, int], int | None] = _no_line
    warnings: tuple[Problem, ...] = ()
    other_files: tuple[str, ...] = ()  # that went into it, such as the traces that its bounds were learnt from

    @property
    def files(self) -> list[str]:
        """What is made from the plan is as private as these. A name in angle brackets is no file."""
        return [each for each in (self.file, *self.other_files) if each[:1] + each[-1:] != "<>"]

    def __reduce__(self) -> tuple[type["Source"], tuple[object, ...]]:
        """A plan that goes to another process leaves its file's text behind."""
        return Source, (self.file, _no_line, (), self.other_files)


@dataclass(frozen=True, repr=False)
class Plan:
    """A well-formed plan. Get one from `load` or a `PlanBuilder`."""

    events: tuple[str, ...] = ()  # completed on creation: the origin, these, then all others named
    links: tuple[Link, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    activities: Mapping[str, Activity] = field(default_factory=dict)
    agents: Mapping[str, Agent] = field(default_factory=dict)
    jitter_ns: int = 0
    name: str | None = None
    notes: Any = None
    source: Source = field(default=Source(), compare=False)
    # Above 0, the plan is what is left of a run at this time. Times still count from the origin, but no command can
    # go and no report can arrive sooner. A running link starts at the origin. This field is never saved.
    elapsed_ns: int = field(default=0, compare=False)

    resources: Mapping[str, int] = field(default_factory=dict)  # capacities
    holds: tuple[Use, ...] = ()
    pools: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # each member is also a resource of one unit
    withdrawn: tuple[str, ...] = ()  # the members that a run has taken out of service
    recipes: Mapping[str, Recipe] = field(default_factory=dict)  # its jobs are expanded already, but a change adds more
    lists_resources: bool = field(default=False, compare=False)  # its author did, so any other name is a typo
    eager: bool = field(default=False, compare=False)  # each report is used as soon as it comes
    unit_ns: int = field(default=SECOND, compare=False)  # what its author counts in
    dates: Dates | None = field(default=None, compare=False)
    # It was made from plans that are well-formed, and `events` is complete, so nothing need be checked.
    is_derived: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        if self.is_derived:
            return
        named = [ORIGIN, *self.events]
        named += [event for each in self.activities.values() for event in (each.start, each.end)]
        named += [event for link in self.links for event in (link.start, link.end)]
        named += [event for each in self.constraints for event in (each.start, each.end)]
        object.__setattr__(self, "events", tuple(dict.fromkeys(named)))
        limits.refuse_excess(self.source.file, len(self.events), len(self.constraints))
        if problems := list(islice(self._problems(), limits.PROBLEMS)):
            raise InputError(*problems)

    def __repr__(self) -> str:
        return f"<Plan: {len(self.events)} events, {len(self.links)} links, {len(self.constraints)} constraints>"

    @cached_property
    def index(self) -> dict[str, int]:
        """Each event's place in `events`."""
        return dict(zip(self.events, range(len(self.events)), strict=True))

    @cached_property
    def link_to(self) -> dict[str, Link]:
        """The link that ends at each contingent event."""
        return {link.end: link for link in self.links}

    @cached_property
    def links_from(self) -> dict[str, list[Link]]:
        starting: dict[str, list[Link]] = {}
        for link in self.links:
            starting.setdefault(link.start, []).append(link)
        return starting

    @cached_property
    def activity_at(self) -> dict[str, Activity]:
        """The activity that each event starts or ends, where there is one."""
        return {event: each for each in self.activities.values() for event in (each.start, each.end)}

    @cached_property
    def holds_at(self) -> dict[str, list[Use]]:
        """The holds that each activity begins or ends, or has its member from."""
        found: dict[str, list[Use]] = {}
        for hold in self.holds:
            for name in {hold.first, hold.last, *hold.steps}:
                found.setdefault(name, []).append(hold)
        return found

    @cached_property
    def awaited_from(self) -> dict[str, list[int]]:
        """The places of the constraints that wait for a report, as a handover does, by the event that is reported."""
        found: dict[str, list[int]] = {}
        for place, each in enumerate(self.constraints if self.resources or self.is_derived else ()):
            if (each.on_report or each.resource is not None) and each.min_ns >= 0:
                found.setdefault(each.start, []).append(place)
        return found

    @cached_property
    def has_branches(self) -> bool:
        """Whether what is to be done depends on what happens."""
        return any(each.has_branches for each in self.activities.values())

    @cached_property
    def has_clean_up(self) -> bool:
        return any(each.always for each in self.activities.values())

    @cached_property
    def deciders(self) -> dict[str, None]:
        """The activities on whose outcomes others depend."""
        steps = self.activities.values() if self.has_branches else ()
        named = {*(name for each in steps for name, _ in each.when), *self.may_fail}
        return {each.name: None for each in steps if each.name in named}

    @cached_property
    def may_fail(self) -> dict[str, list[str]]:
        """The activities whose failure is planned, each with the commands from which the run then goes on."""
        steps = self.activities.values() if self.has_branches else ()
        found = {each.name: [*each.handed_to] for each in steps if each.handed_to is not None}
        for each in steps:
            for name, outcomes in each.when:
                if FAILED in outcomes:
                    found.setdefault(name, []).append(each.start)
        return found

    @cached_property
    def left_open(self) -> dict[str, str]:
        """The optional activities, and those that need one: each with the optional one that it waits for."""
        steps = self.activities.values() if self.has_branches else ()
        found = {each.name: each.name for each in steps if each.optional}
        found |= {each.name: each.optional_with for each in steps if each.optional_with and each.optional_with in found}
        users: dict[str, list[str]] = {}
        for each in steps if found else ():
            for name in each.prerequisites:
                users.setdefault(name, []).append(each.name)
        for name in (waiting := [*found]):
            waiting += (further := [each for each in users.get(name, ()) if each not in found])
            found |= dict.fromkeys(further, found[name])
        return found

    @cached_property
    def lasts(self) -> dict[str, tuple[int, int]]:
        """The shortest and the longest of each activity that a command ends, by that end."""
        found = {each.end: (0, INFINITY) for each in self.activities.values() if each.end not in self.link_to}
        for each in self.constraints if found else ():
            if each.end in found and each.start == self.activity_at[each.end].start:
                least_ns, most_ns = found[each.end]
                found[each.end] = max(least_ns, each.min_ns), min(most_ns, each.max_ns)
        return found

    @cached_property
    def outers(self) -> dict[str, list[Activity]]:
        """What each activity is `during`, by its end."""
        at = self.activity_at
        orders = [each for each in self.constraints if each.min_ns >= 0 and each.start in at and each.end in at]
        ends = {(each.start, each.end) for each in orders if each.end.endswith(".end")}
        found: dict[str, list[Activity]] = {}
        for each in orders if ends else ():
            outer, inner = at[each.start], at[each.end]
            if (each.start, each.end) == (outer.start, inner.start) and (inner.end, outer.end) in ends:
                found.setdefault(inner.end, []).extend([outer] * (outer is not inner))
        return found

    @cached_property
    def agent_names(self) -> set[str]:
        """A plan without `agents` may still name some in its activities."""
        return {*self.agents, *(each.agent for each in self.activities.values() if each.agent)}

    @cached_property
    def vehicles(self) -> dict[str, Vehicle]:
        """By agent."""
        return {key: each.vda5050 for key, each in self.agents.items() if each.vda5050}

    @cached_property
    def members(self) -> set[str]:
        """The agents that do one step at a time. A vehicle that is in no pool is a pool of one."""
        return {*self.vehicles, *(member for members in self.pools.values() for member in members)}

    @cached_property
    def jobs(self) -> dict[str, list[Activity]]:
        found: dict[str, list[Activity]] = {}
        for each in self.activities.values():
            if each.job:
                found.setdefault(each.job, []).append(each)
        return found

    @cached_property
    def has_jitter(self) -> bool:
        """Whether a command may take effect late, as does the end of a timed step that is slow to stop."""
        stated: list[Agent | Activity] = [*self.agents.values(), *self.activities.values()]
        if self.jitter_ns or any(each.jitter_ns for each in stated):
            return True
        return any(each.stops_in_ns for each in stated) and any(
            self.jitter_of(each.end) for each in self.activities.values()
        )

    @cached_property
    def endless_links(self) -> list[Link]:
        """Those of manual steps that may take any time."""
        return [link for link in self.links if link.max_ns >= INFINITY and link.timeout_ns is None]

    def also_made_from(self, *files: str) -> "Plan":
        source = replace(self.source, other_files=(*self.source.other_files, *files))
        return replace(self, source=source)

    def ranges(self) -> list[Link | Constraint]:
        """Everything that bounds the time between two events."""
        return [*self.links, *self.constraints]

    def line_of(self, activity: Activity) -> int | None:
        """Where its duration was written. It takes a search, so it is for messages."""
        if link := self.link_to.get(activity.end):
            return self.source.line_of("contingent", self.links.index(link))
        for place, each in enumerate(self.constraints):
            if (each.start, each.end) == (activity.start, activity.end):
                return self.source.line_of("constraints", place)
        return None

    def root_of(self, event: str) -> str:
        """The command, or the origin, that starts the chain of links to this event."""
        while event in self.link_to:
            event = self.link_to[event].start
        return event

    def start_of(self, event: str) -> str:
        """The command, or the origin, that starts the step of this event."""
        owner = self.link_to.get(event) or self.activity_at.get(event)
        return self.root_of(owner.start) if owner else event

    def ends_of(self, start: str) -> list[str]:
        """The ends of the steps that a command starts, and of those chained onto them."""
        links = [*self.links_from.get(start, ())]
        for link in links:
            links += self.links_from.get(link.end, ())
        ends, activity = [link.end for link in links], self.activity_at.get(start)
        return [*ends, activity.end] if activity and start != activity.end and activity.end not in ends else ends

    def agent_at(self, event: str) -> str | None:
        """Who gets this command, or reports this end. A bare link belongs to whoever starts it."""
        activity = self.activity_at.get(event) or self.activity_at.get(self.root_of(event))
        return activity.agent if activity else None

    def needs_a_listener(self, command: str) -> bool:
        """One that only marks a time does not, nor one of a step that a person does."""
        activity = self.activity_at.get(command)
        if activity and activity.manual is not None:
            return False
        is_of_link = command in self.links_from or command in self.link_to
        return is_of_link or (activity is not None and (activity.agent is not None or activity.action is not None))

    def part_for(self, serves: Callable[[str | None], bool]) -> "Plan":
        """The steps of some agents, without constraints: what a world has to be able to carry out.

        A pooled step is among them if any of those agents could be given it.
        """
        steps = {}
        for name, each in self.activities.items():
            if members := tuple(filter(serves, each.possible_agents)):
                pooling = each.pooling and structs.replace(each.pooling, members=members, takes=())
                agent = each.agent if each.agent in members else members[0]
                steps[name] = structs.replace(each, agent=agent, pooling=pooling) if pooling else each

        def is_theirs(event: str) -> bool:
            step = self.activity_at.get(event)
            return step.name in steps if step else serves(self.agent_at(event))

        return replace(
            self,
            events=tuple(filter(is_theirs, self.events)),
            links=tuple(link for link in self.links if is_theirs(link.end)),
            constraints=(),
            activities=steps,
            agents={name: each for name, each in self.agents.items() if serves(name)},
            is_derived=True,
        )

    def jitter_of(self, event: str) -> int:
        """How late the command for this event may take effect. For the end of a timed step, that is its stop time."""
        if event == ORIGIN or event in self.link_to:
            return 0
        if (activity := self.activity_at.get(event)) is None:
            return self.jitter_ns
        lateness = activity.stop_time if event.endswith(".end") else activity.start_jitter
        return lateness(self.agents, self.jitter_ns)

    def stop_time_of(self, end: str) -> int:
        """How long a cancel or an end command takes to stop what ends here. A bare link goes by whoever starts it."""
        activity = self.activity_at.get(end) or self.activity_at.get(self.root_of(end))
        return activity.stop_time(self.agents, self.jitter_ns) if activity else self.jitter_ns

    def time_to_rest(self, end: str) -> int:
        """The longest from a cancel until the run knows that the step has stopped."""
        agent = self.agents.get(self.agent_at(end) or "")
        way_back = agent.delay if agent and agent.delay else INSTANT  # a world may ack for an agent without `acks`
        finite_ns = next((each for each in (way_back.most_ns, way_back.least_ns) if each < INFINITY), 0)
        return self.stop_time_of(end) + finite_ns

    def _problems(self) -> Iterator[Problem]:
        file = self.source.file
        rooted: set[str] = set()
        for number, link in enumerate(self.links):
            if cause := self._flaw_in(link) or (link.start in self.link_to and self._flaw_before(link, rooted)):
                line = self.source.line_of("contingent", number)
                yield Problem(file, line, f"the link from {quote(link.start)} to {quote(link.end)} {cause}")

    def _flaw_in(self, link: Link) -> str | None:
        delay = link.delay
        if link.min_ns < 0 or link.max_ns < 0:
            return "has a negative bound"
        if link.min_ns > link.max_ns:
            return f"has min {show(link.min_ns)} above max {show(link.max_ns)}"
        if link.min_ns >= INFINITY:
            return "needs a finite min"
        if link.max_ns >= INFINITY and link.timeout_ns is None and not self._is_manual(link):
            return "needs a finite max"
        if delay.least_ns < 0 or delay.most_ns < 0:
            return "has a negative delay"
        if delay.least_ns > delay.most_ns:
            return f"has a least delay of {show(delay.least_ns)}, above its most, {show(delay.most_ns)}"
        if link.timeout_ns is not None and delay.most_ns >= INFINITY:
            return "has a timeout, so it needs a finite delay and cannot be lossy"
        if link.timeout_ns is not None and link.timeout_ns < link.min_ns:
            return f"has a timeout of {show(link.timeout_ns)}, below its min, {show(link.min_ns)}"
        if link.confirmed and link.lossy:
            return "is lossy, so it cannot be confirmed"
        if link.confirmed and delay.most_ns >= INFINITY:
            return "is confirmed, so its delay must be finite"
        if link.end == ORIGIN:
            return "ends at the origin, which is fixed at time 0"
        if self.link_to[link.end] is not link:
            return "ends at the same event as another link; give each link its own end"
        return None

    def _is_manual(self, link: Link) -> bool:
        activity = self.activity_at.get(link.end)
        return activity is not None and activity.manual is not None and activity.end == link.end

    def _flaw_before(self, link: Link, rooted: set[str]) -> str | None:
        """Checks a link that is chained onto another's end. `rooted` remembers the chains seen."""
        if self.link_to[link.start].delay != INSTANT:
            return (
                "starts at an event whose report is delayed. Start it at an event of its own, constrained "
                f"to follow {quote(link.start)}, or merge the two links into one"
            )
        chain: set[str] = set()
        event = link.end
        while event in self.link_to and event not in rooted:
            if event in chain:
                rooted |= chain
                return "is part of a cycle of links, which nothing can start"
            chain.add(event)
            event = self.link_to[event].start
        rooted |= chain
        return None
