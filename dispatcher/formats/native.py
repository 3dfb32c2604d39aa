"""The project's own plan files, in JSON or YAML. Activities are expanded to the core form, which is saved."""

from dataclasses import replace
from typing import Any

from dispatcher.formats import fields, json_text
from dispatcher.formats.core_form import core_form
from dispatcher.formats.document import Checker, Document, Place, is_null, name
from dispatcher.formats.files import FilePath, extension, write_whole
from dispatcher.formats.near_misses import near_misses
from dispatcher.model import limits
from dispatcher.model.errors import quote, refusal, suggestion
from dispatcher.model.plan import ORIGIN, Activity, Agent, Constraint, Link, Plan, Section, Source
from dispatcher.model.times import INFINITY, SECOND

_LINK_ONLY = ("delay", "timestamped", "confirmed", "external_report")


def recognises(value: Any) -> bool:
    return isinstance(value, dict) and "version" in value


def read(document: Document) -> Plan:
    return _Reader(document).plan()


def save(plan: Plan, path: FilePath) -> tuple[str, ...]:
    if extension(path) == ".json":
        data = json_text.dump(core_form(plan))
    else:
        from dispatcher.formats import yaml_text

        data = yaml_text.dump(core_form(plan))
        if len(data) > limits.YAML_BYTES:
            raise refusal(path, f"would be larger than {yaml_text.TOO_LARGE}")
    write_whole(path, data)
    return ()


def _unit_of(value: Any) -> int:
    """Looks ahead for the unit, which every time depends on. A wrong one is reported with the rest."""
    written = [item for key, item in value.items() if str(key).strip().lower() == "unit"]
    try:
        return fields.unit(written[0]) if written else SECOND
    except ValueError:
        return SECOND


def _or_empty(value: Any) -> Any:
    return {} if is_null(value) else value


class _Reader(Checker):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        if not isinstance(document.value, dict):
            found = "it is empty" if document.value is None else "its top level is not a mapping"
            raise refusal(document.file, f"not a plan: {found}. A plan starts with 'version: 1'", 1)
        self._keys = fields.Fields(_unit_of(document.value))
        self._top = self.fields(document.value, (), self._keys.plan, ("version",))
        self._agents: dict[str, Agent] = {}
        self._activities: dict[str, Activity] = {}
        self._links: list[Link] = []
        self._constraints: list[Constraint] = []
        self._elastic: list[int] = []
        # Where each item that an activity stands for was written. The others are where their index says.
        self._places: dict[tuple[Section, int], Place] = {}

    def plan(self) -> Plan:
        self._check_counts()
        events = self._read_events()
        self._read_agents()
        self._read_links()
        self._read_constraints()
        for key, value in self.named(self._top.get("labels", {}), ("labels",)):
            self._label(key, self.fields(_or_empty(value), ("labels", key), self._keys.label), ("labels", key))
        self._read_activities({ORIGIN, *events})
        self.finish()

        places = self._places
        line_of = self.document.line_of
        source = Source(self.document.file, lambda *item: line_of(places.get(item, item)))
        plan = Plan(
            tuple(events),
            tuple(self._links),
            tuple(self._constraints),
            self._activities,
            self._agents,
            self._top.get("jitter", 0),
            self._top.get("name"),
            self._top.get("notes"),
            tuple(self._elastic),
            source,
        )
        warnings = near_misses(plan, events)
        return replace(plan, source=replace(source, warnings=warnings)) if warnings else plan

    def _check_counts(self) -> None:
        """Applies the limits to what can be counted before the records are converted, which takes far longer."""
        count = {key: len(self._top.get(key, ())) for key in ("events", "contingent", "activities", "constraints")}
        events = max(count["events"], count["contingent"] + 1, 2 * count["activities"] + 1)
        if 2 * (count["contingent"] + count["constraints"]) > limits.EVENTS:
            events = max(events, len(self._plain_ends()))
        limits.refuse_excess(self.document.file, events, count["constraints"])

    def _plain_ends(self) -> set[str]:
        """The ends of links and constraints that are ASCII text, as no conversion can make two of those one."""
        return {
            end
            for key in ("contingent", "constraints")
            for record in self._top.get(key, ())
            if type(record) is dict
            for end in map(record.get, ("from", "to"))
            if type(end) is str and end.isascii()
        }

    def _read_events(self) -> list[str]:
        events = []
        for index, value in enumerate(self._top.get("events", ())):
            try:
                events.append(name(value))
            except ValueError as error:
                self.complain(("events", index), str(error))
        return events

    def _read_agents(self) -> None:
        for key, value in self.named(self._top.get("agents", {}), ("agents",)):
            got = self.fields(_or_empty(value), ("agents", key), self._keys.agent)
            flags = got.get("timestamped", False), got.get("confirmed", False)
            self._agents[key] = Agent(
                key, got.get("delay"), *flags, got.get("jitter"), got.get("notes"), got.get("acks", False)
            )

    def _read_links(self) -> None:
        for index, value in enumerate(self._top.get("contingent", ())):
            if got := self.record(value, ("contingent", index), self._keys.link, ("from", "to", "min", "max")):
                self._links.append(
                    Link(
                        got["from"],
                        got["to"],
                        got["min"],
                        got["max"],
                        got.get("delay"),
                        got.get("timestamped", False),
                        got.get("confirmed", False),
                        got.get("on_fault"),
                        got.get("patience"),
                        got.get("notes"),
                    )
                )

    def _read_constraints(self) -> None:
        for index, value in enumerate(self._top.get("constraints", ())):
            if got := self.record(value, ("constraints", index), self._keys.constraint, ("from", "to")):
                self._constraints.append(
                    Constraint(
                        got["from"],
                        got["to"],
                        got.get("min", -INFINITY),
                        got.get("max", INFINITY),
                        got.get("cost", 1.0),
                        got.get("fixed", False),
                        got.get("notes"),
                    )
                )

    def _label(self, key: str, got: dict[str, Any], place: Place) -> Activity:
        agent = got.get("agent")
        # A misspelt agent would silently lose its delay. A plan with no agents has none to lose.
        if agent is not None and self._agents and agent not in self._agents:
            self.complain((*place, "agent"), f"{quote(agent)} is not in agents{suggestion(agent, self._agents)}")
        if key in self._activities:
            self.complain(place, f"{quote(key)} is in both labels and activities")
        activity = self._activities[key] = Activity(
            key,
            agent,
            got.get("action"),
            got.get("uses", ()),
            got.get("jitter"),
            got.get("external_report", False),
            got.get("on_fault"),
            got.get("patience"),
            got.get("notes"),
            got.get("on_stale", "send"),
        )
        return activity

    def _read_activities(self, events: set[str]) -> None:
        read = []
        for key, value in self.named(self._top.get("activities", {}), ("activities",)):
            place = ("activities", key)
            before = len(self.problems)
            got = self.fields(value, place, self._keys.activity)
            if len(self.problems) == before and ("takes" in got) == ("lasts" in got):
                self.complain(place, "needs exactly one of takes (the world ends it) and lasts (the dispatcher does)")
            read.append((self._label(key, got, place), got, place))
        if read:
            events.update(event for link in self._links for event in (link.start, link.end))
        for activity, got, place in read:
            self._expand_duration(activity, got, place)
            self._expand_order(activity, got, place, events)

    def _expand_duration(self, activity: Activity, got: dict[str, Any], place: Place) -> None:
        agent = self._agents.get(activity.agent or "", Agent(""))
        if takes := got.get("takes"):
            self._places["contingent", len(self._links)] = (*place, "takes")
            flags = got.get("timestamped", agent.timestamped), got.get("confirmed", agent.confirmed)
            delay = got.get("delay", agent.delay)
            self._links.append(Link(activity.start, activity.end, takes[0], takes[-1], delay, *flags))
        elif lasts := got.get("lasts"):
            for key in filter(got.__contains__, _LINK_ONLY):
                self.complain(
                    (*place, key), "has no meaning with lasts: the dispatcher ends it, so nothing is reported"
                )
            if len(lasts) == 1:
                jitters = activity.jitter_ns, agent.jitter_ns, self._top.get("jitter", 0)
                jitter = next(each for each in jitters if each is not None)
                lasts = lasts[0] - jitter, lasts[0] + jitter
                self._elastic.append(len(self._constraints))
            self._constrain((*place, "lasts"), activity.start, activity.end, *lasts)

    def _expand_order(self, activity: Activity, got: dict[str, Any], place: Place, events: set[str]) -> None:
        for other, least, most in got.get("after", ()):
            if other in events and other not in self._activities:
                self._constrain((*place, "after", other), other, activity.start, least, most)
            elif before := self._find(other, (*place, "after", other)):
                self._constrain((*place, "after", other), before.end, activity.start, least, most)
        for other in got.get("during", ()):
            if around := self._find(other, (*place, "during")):
                self._constrain((*place, "during"), around.start, activity.start, 0, INFINITY)
                self._constrain((*place, "during"), activity.end, around.end, 0, INFINITY)
        if "start_after" in got:
            self._constrain((*place, "start_after"), ORIGIN, activity.start, got["start_after"], INFINITY)
        if "end_by" in got:
            self._constrain((*place, "end_by"), ORIGIN, activity.end, -INFINITY, got["end_by"])

    def _find(self, key: str, place: Place) -> Activity | None:
        if key not in self._activities:
            self.complain(place, f"there is no activity {quote(key)}{suggestion(key, self._activities)}")
        return self._activities.get(key)

    def _constrain(self, place: Place, start: str, end: str, least: int, most: int) -> None:
        self._places["constraints", len(self._constraints)] = place
        self._constraints.append(Constraint(start, end, least, most))
