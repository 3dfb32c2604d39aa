"""Works out what a list of edits does to a live plan, which is in core form."""

from collections.abc import Callable, Collection, Container, Iterator
from functools import cached_property
from operator import sub
from typing import Any, NamedTuple

from msgspec import structs

from dispatcher.formats.document import Converters, Document, Place, is_null
from dispatcher.formats.existing import ExistingConstraints
from dispatcher.formats.expansion import OF_A_LINK, ONE_DURATION, Record, or_empty, use_fields
from dispatcher.formats.fields import LABEL_FIELDS, Fields
from dispatcher.formats.jobs import JobExpansion
from dispatcher.formats.strictness import refuse_likely_mistakes
from dispatcher.formats.typos import misspelt_events, misspelt_resources
from dispatcher.model import edits, limits
from dispatcher.model.delta import Delta
from dispatcher.model.errors import quote, suggestion
from dispatcher.model.parts import FAILED, ORIGIN, Activity, Constraint, Link, Pooling
from dispatcher.model.plan import Plan
from dispatcher.model.pools import INHERITED
from dispatcher.model.times import INFINITY

_BLANK = Activity("")
_SIDES = ("start", "end")


class Edits(NamedTuple):
    document: Document
    within: Place  # where `add`, `set` and `drop` are
    unit_ns: int | None
    add: Record
    set: dict[Any, Any]
    drop: tuple[str, ...]


def settable(keys: Fields) -> Converters:
    """An activity's keys, any of which may be null."""

    def or_null(convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return lambda value: None if is_null(value) else convert(value)

    return {key: or_null(convert) for key, convert in keys.activity.items()}


class Editor(JobExpansion):
    """Its links and constraints are the new ones. Its agents and activities include the live plan's."""

    def __init__(
        self, wanted: Edits, live: Plan, keys: Fields, current: Callable[[str], str], left_out: Container[str]
    ) -> None:
        super().__init__(wanted.document, keys)
        self._wanted = wanted
        self._live = live
        self._current = current
        self._left_out = left_out
        self._jitter_ns = live.jitter_ns
        self._agents.update(live.agents)
        self._resources.update(live.resources)
        self._implied.update(key for key, units in live.resources.items() if units == 1 and not live.lists_resources)
        self._holds += live.holds
        self._pools.update(live.pools)
        self._recipes.update(live.recipes)
        self._arrival_ns = keys.moment("now")
        for step in (step for steps in live.jobs.values() for step in steps if current(step.first_name) == step.name):
            for key in filter(None, (step.job, step.batch)):
                self._steps_of.setdefault(key, []).extend([step.name] * (step.name not in left_out))
        self._setting: set[str] = set()
        self._activities.update(live.activities)
        self._nameable.update(live.events)
        self._dropped: set[str] = set()
        self._starts: set[str] = set()  # of dropped links. Each goes too, unless something else needs it.
        self._removed: set[int] = set()
        self._unlinked: list[str] = []

    def delta(self) -> Delta:
        within = self._wanted.within
        for index, key in enumerate(self._wanted.drop):
            self._drop(key, (*within, "drop", index))
        self._read_collections(self._wanted.add, (*within, "add"))
        for step in self._live.activities.values() if self._dropped else ():
            is_open = step.optional_with and step.name in self._live.left_open and step.end not in self._dropped
            if is_open and f"{step.optional_with}.end" in self._dropped:
                self.complain((*within, "drop"), f"{quote(step.job)} is optional as a whole: drop all of that job")
                break
        self.finish()
        self._check_additions()
        settings = [*self._settings()]
        self._setting = {self._current(key) for key, _, _ in settings}
        for setting in settings:
            self._set(*setting)
        self._settle(self._live.activities)
        self._keep_inputs_whole()
        self.finish()
        delta = self._without_drops()
        return self._with_drops(delta) if self._dropped else delta

    # Names

    def _latest(self, event: str) -> str:
        """The same event of the latest attempt."""
        key, _, side = event.rpartition(".")
        return f"{self._current(key)}.{side}" if key and side in _SIDES else event

    def _is_lost(self, key: str, place: Place) -> bool:
        """Complains if this activity or event is no longer to happen."""
        activity = self._live.activities.get(key)
        owner, _, side = key.rpartition(".")
        if (activity.end if activity else key) in self._dropped:
            self.complain(place, f"{quote(key)} is dropped by this same change")
        elif key in self._left_out or (side in _SIDES and owner in self._left_out):
            self.complain(place, f"{quote(key)} was skipped or cancelled, or not taken")
        else:
            return False
        return True

    def _find(self, key: str, place: Place) -> Activity | None:
        key = self._current(key)
        return None if self._is_lost(key, place) else super()._find(key, place)

    def _end_named(self, key: str, place: Place) -> str | None:
        key = self._current(self._latest(key))
        return None if self._is_lost(key, place) else super()._end_named(key, place)

    def _follow(self, other: str, start: str, least: int, most: int, place: Place) -> None:
        steps = self._steps_of.get(other)
        if steps is not None and all(f"{step}.end" in self._dropped for step in steps):
            self.complain(place, f"{quote(other)} is dropped, or was skipped or cancelled, or not taken")
        else:
            super()._follow(other, start, least, most, place)

    def _define(self, activity: Activity, place: Place) -> Activity:
        activity = activity.renaming({name: self._current(name) for name in activity.needs})
        kept = (*activity.uses, activity.agent) if activity.agent in self._live.members else activity.uses
        units = tuple(each for each in activity.units if each[0] in kept)
        return super()._define(structs.replace(activity, units=units), place)

    # Adding

    def _label(self, key: str, got: Record, place: Place) -> Activity:
        self._refuse_taken(key, place)
        return super()._label(key, got, place)

    def _refuse_taken(self, key: str, place: Place) -> None:
        """For an activity, whose events must be new too."""
        latest = self._current(key)
        if latest in self._left_out:
            self.complain(place, f"{quote(key)} was skipped or cancelled, and a run uses a name once")
        elif any(f"{latest}.{side}" in self._live.index for side in _SIDES):
            self.complain(place, f"{quote(key)} is already in the run: 'set' changes it, and new work needs a new name")

    def _check_additions(self) -> None:
        """The records in core form, which name events and not activities."""
        live = self._live
        adding = self._within
        for key, agent in live.agents.items():
            if self._agents[key] != agent:
                self.complain((*adding, "agents", key), f"{quote(key)} is already in the run, with other settings")
        for index, event in enumerate(self._events):
            self._refuse_taken_event(event, (*adding, "events", index))
        for index in range(len(self._wanted.add.get("contingent", ()))):
            link = self._links[index]
            place = (*adding, "contingent", index)
            self._refuse_taken_event(link.end, place)
            self._links[index] = structs.replace(link, start=self._event_named(link.start, place))
        for index in range(len(self._wanted.add.get("constraints", ()))):
            each = self._constraints[index]
            place = (*adding, "constraints", index)
            ends = {"start": self._event_named(each.start, place), "end": self._event_named(each.end, place)}
            self._constraints[index] = structs.replace(each, **ends)

    def _refuse_taken_event(self, event: str, place: Place) -> None:
        if self._latest(event) in self._live.index or event in self._left_out:
            self.complain(place, f"{quote(event)} is already in the run: a new event needs a new name")

    def _event_named(self, written: str, place: Place) -> str:
        event = self._latest(written)
        key, _, side = event.rpartition(".")
        if not self._is_lost(event, place) and side in _SIDES and event not in self._nameable:
            self._find(key, place)
        return event

    # Setting

    def _settings(self) -> Iterator[tuple[str, Record, Place]]:
        converters, within = settable(self.keys), (*self._wanted.within, "set")
        of_a_job = {key: converters[key] for key in self.keys.for_its_steps}
        for key, value in self.named(self._wanted.set, within):
            place = (*within, key)
            got = self.fields(or_empty(value), place, of_a_job if key in self._steps_of else converters)
            if key not in self._steps_of:
                yield key, got, place
            elif not self._live.activities.keys() >= {*self._steps_of[key]}:
                self.complain(place, f"{quote(key)} is already added by this same change")
            else:
                self._set_bounds_of_job(key, got, place)
                yield from self._settings_of_steps(key, got, place)

    def _set_bounds_of_job(self, name: str, got: Record, place: Place) -> None:
        """Those of its recipe stay, and so does the order among the jobs of a batch."""
        steps = [self._activities[step] for step in self._steps_of[name]]
        jobs, events = {step.job for step in steps}, {event for step in steps for event in (step.start, step.end)}
        for index in edits.constraints_on(self._live, events):
            each = self._live.constraints[index]
            key = "after" if each.start != ORIGIN else "end_by" if each.max_ns < INFINITY else "start_after"
            if each.job in jobs and key in got and each.start not in events:
                self._removed.add(index)
        shapes = self._shapes_of([name])
        self._bind(name, {key: value for key, value in got.items() if value is not None}, shapes, place)
        for job in filter(None, jobs) if "optional" in got else ():
            self._make_optional(job, shapes, bool(got["optional"]))

    def _settings_of_steps(self, name: str, got: Record, place: Place) -> Iterator[tuple[str, Record, Place]]:
        """A run does not know whether a step has a `when` or an `always` from its job, so it can only add one."""
        own = {*self._steps_of[name]}
        for step in map(self._activities.__getitem__, self._steps_of[name]):
            keys: Record = {"when": (*step.when, *(got["when"] or ()))} if "when" in got else {}
            keys |= {"always": step.always or got["always"]} if "always" in got else {}
            has = {"when": any(other not in own for other, _ in step.when), "always": step.always != got.get("always")}
            for key in (each for each in keys if getattr(step, each) and has[each]):
                cause = f"{quote(step.name)} has one already, which may be its recipe's: set that of each step instead"
                self.complain((*place, key), cause)
            if keys or "optional" in got:
                yield step.name, keys, place

    def _set(self, key: str, got: Record, place: Place) -> None:
        if (old := self._find(key, place)) is None:
            return
        if old.name in self._written_at:
            self.complain(place, f"{quote(old.name)} is already added or set by this same change")
            return
        self._set_members(old, got, place)
        label = {
            field: getattr(_BLANK, field) if got[each] is None else got[each]
            for each, field in LABEL_FIELDS.items()
            if each in got
        }
        if "uses" in got:
            label |= use_fields(got["uses"] or {})
        if "agent" in got and old.agent in self._live.members and got["agent"] != old.agent:
            label.setdefault("uses", tuple(each for each in old.uses if each != old.agent))
        activity = self._define(structs.replace(old, **label), place)
        self._set_duration(old, activity, got, place)
        if "after" in got:
            self._removed.update(
                self._existing.after(activity, {self._latest(other) for other, _, _ in got["after"] or ()})
            )
        if "during" in got:
            self._removed.update(self._existing.during(activity))
        if "start_after" in got:
            self._lift_limit(activity.start, ORIGIN)
        if "end_by" in got:
            self._lift_limit(ORIGIN, activity.end)
        self._expand_order(activity, {each: value for each, value in got.items() if value is not None}, place)

    def _set_members(self, old: Activity, got: Record, place: Place) -> None:
        """Makes these keys those of an ordinary step, with its `pool` beside them if that changes."""
        pooling, takes = old.pooling, got.get("takes")
        if pooling and pooling.is_held and ("agent" in got or isinstance(takes, dict)):
            self.complain(
                place, f"{quote(old.name)} gets its member from a reservation, so a change cannot choose its agents"
            )
            got.clear()
        elif "agent" in got or isinstance(takes, dict):
            if pooling and "agent" not in got:
                got["agent"] = pooling.pool
            elif pooling and pooling.takes and takes is None:
                got["takes"] = dict(zip(pooling.members, pooling.takes, strict=True))
            self._choose_a_member(got, place)
            if new := got.setdefault("pool", None):
                self._keep_its_member(old, new, got)
        elif pooling:
            stated = [key for key in INHERITED if (got[key] is not None if key in got else key in pooling.stated)]
            stated += ["confirmed"] * (got.get("timeout") is not None and "confirmed" not in stated)
            got["pool"] = structs.replace(
                pooling, stated=tuple(stated), takes=() if takes or "lasts" in got else pooling.takes
            )

    def _keep_its_member(self, old: Activity, new: Pooling, got: Record) -> None:
        """It may have begun. What it had of its own, it keeps."""
        link, agent = self._live.link_to.get(old.end), self._agent_of(old)
        own = [
            key for key, fields in INHERITED.items() if link and getattr(link, fields[1]) != getattr(agent, fields[0])
        ]
        kept = (key for key in (*own, *(old.pooling.stated if old.pooling else ())) if key not in got)
        got["pool"] = structs.replace(new, stated=tuple(dict.fromkeys((*new.stated, *kept))))
        if old.agent in new.members:
            got["agent"] = old.agent
            got |= {"takes": new.takes[new.members.index(old.agent)]} if new.takes else {}

    def _set_duration(self, old: Activity, activity: Activity, got: Record, place: Place) -> None:
        stated = {key: value for key, value in got.items() if value is not None}
        link = self._live.link_to.get(activity.end)
        lasts = self._existing.between(activity.start, activity.end)
        kinds = stated.keys() & {"takes", "lasts"}
        if len(kinds) == 2 or (not kinds and ("takes" if link else "lasts") in got):
            self.complain(place, ONE_DURATION)
        elif link and "lasts" not in kinds:
            self._link(place, self._relinked(link, old, activity, got))
        elif kinds:
            self._removed.update(lasts)
            self._unlinked += [link.end] if link else []
            self._expand_duration(activity, stated, place)
        elif lasts:
            self._refuse_reports(stated, place)
            shorter, longer = map(sub, self._jitter_and_stop_time(activity), self._jitter_and_stop_time(old))
            if shorter or longer:
                for index in lasts:
                    if (each := self._live.constraints[index]).elastic:
                        self._replace(index, min_ns=each.min_ns - shorter, max_ns=each.max_ns + longer)
        elif reports := sorted(stated.keys() & {*OF_A_LINK}):
            self.complain((*place, reports[0]), f"no report of {quote(activity.name)} is expected")

    def _relinked(self, link: Link, old: Activity, activity: Activity, got: Record) -> Link:
        def setting(key: str, was: Any, suffix: str = "") -> Any:
            """What it had from its agent, it has from its new one."""
            if got.get(key) is not None:
                return got[key]
            inherits = key in got or was == getattr(self._agent_of(old), key + suffix)
            return getattr(self._agent_of(activity), key + suffix) if inherits else was

        takes = got.get("takes") or (link.min_ns, link.max_ns)
        return structs.replace(
            link,
            min_ns=takes[0],
            max_ns=takes[-1],
            stated_delay=setting("delay", link.stated_delay),
            timestamped=setting("timestamped", link.timestamped),
            confirmed=setting("confirmed", link.confirmed) or got.get("timeout", link.timeout_ns) is not None,
            lossy=setting("lossy", link.lossy),
            timeout_ns=got.get("timeout", link.timeout_ns),
            clock_error_ns=setting("clock_error", link.clock_error_ns, "_ns"),
            # The link's own would hide the activity's.
            on_fault=None if "on_fault" in got else link.on_fault,
            patience_ns=None if "patience" in got else link.patience_ns,
        )

    @cached_property
    def _existing(self) -> ExistingConstraints:
        """Those on the activities that are set."""
        events = {f"{key}.{side}" for key in self._setting for side in _SIDES}
        return ExistingConstraints(self._live, events)

    def _lift_limit(self, first: str, second: str) -> None:
        """Removes every upper limit on time(second) - time(first)."""
        for index in self._existing.between(first, second):
            self._replace(index, max_ns=INFINITY, elastic=False)
        for index in self._existing.between(second, first):
            self._replace(index, min_ns=-INFINITY, elastic=False)

    def _replace(self, index: int, **fields: int) -> None:
        if index not in self._removed:
            self._removed.add(index)
            rest = structs.replace(self._live.constraints[index], **fields)
            if (rest.min_ns, rest.max_ns) != (-INFINITY, INFINITY):
                self._constraints.append(rest)

    # Inputs

    def _orders(self) -> set[tuple[str, str]]:
        kept = self._kept_on({self._activities[key].start for key in self._written_at})
        return super()._orders().union(order for each in kept for order in each.orders())

    def _orders_among(self, events: Collection[str]) -> list[tuple[str, str]]:
        kept = self._kept_on({event for event in events if event in self._live.index})
        return [*super()._orders_among(events), *(order for each in kept for order in each.stated_order())]

    def _kept_on(self, events: set[str]) -> list[Constraint]:
        """The live plan's own constraints on these, less those that the change removes."""
        places = (index for index in edits.constraints_on(self._live, events) if index not in self._removed)
        return [each for index in places if (each := self._live.constraints[index]).resource is None]

    def _source_of_input(self, consumer: Activity, key: str, place: Place) -> Activity | None:
        """An input that the change does not touch may come from a step that has left the plan, or has failed."""
        old = self._live.activities.get(consumer.name, _BLANK)
        if old.always and key == old.always.once and key not in consumer.needs:
            return self._activities.get(self._current(key))
        if (key not in self._activities or key in self._left_out) and key in map(self._current, old.needs):
            return None
        return self._find(key, place)

    def _link_of(self, activity: Activity, links: dict[str, int]) -> Link | None:
        kept = None if activity.end in self._unlinked else self._live.link_to.get(activity.end)
        return super()._link_of(activity, links) or kept

    @cached_property
    def _constrained(self) -> set[tuple[str, str]]:
        return {(each.start, each.end) for each in self._live.constraints}

    def _await_report(self, activity: Activity, place: Place, links: dict[str, int]) -> None:
        if activity.end not in links and activity.name in self._live.activities and activity.end not in self._unlinked:
            if link := self._live.link_to.get(activity.end):
                links[link.end] = len(self._links)
                self._link(place, link)
            elif (activity.start, activity.end) not in self._constrained:
                return  # it is long over, and only its label is left
        super()._await_report(activity, place, links)

    def _keep_inputs_whole(self) -> None:
        """For the steps that the change does not touch, but whose sources it does."""
        if self.problems or not (self._dropped or self._wanted.set):
            return
        links = {link.end: index for index, link in enumerate(self._links)}
        for consumer in self._activities.values():
            if not consumer.needs or consumer.name in self._written_at or consumer.end in self._dropped:
                continue
            for key in (self._current(source) for _, source in consumer.inputs):
                if f"{key}.end" in self._dropped:
                    cause = f"{quote(consumer.name)} takes inputs from {quote(key)}: drop it too, or set its inputs"
                    self.complain((*self._wanted.within, "drop"), cause)
                elif key in self._written_at:
                    self._await_report(self._activities[key], self._written_at[key], links)
            for key, outcomes in consumer.when:
                if key in self._written_at and FAILED in outcomes:
                    self._await_failure(self._activities[key], self._written_at[key], links)

    # Dropping

    def _drop(self, written: str, place: Place) -> None:
        live = self._live
        key = self._current(self._latest(written))
        if written in self._steps_of:
            steps = [live.activities[step] for step in self._steps_of[written]]
            self._dropped.update(event for step in steps for event in (step.start, step.end))
        elif activity := live.activities.get(key) or live.activity_at.get(key):
            self._dropped.update((activity.start, activity.end))
        elif key == ORIGIN:
            self.complain(place, "the origin cannot be dropped")
        elif key in live.index:
            self._dropped.add(key)
            # The command that starts a link is part of that step, unless it is part of another.
            start = live.link_to[key].start if key in live.link_to else ORIGIN
            if start != ORIGIN and start not in live.link_to and start not in live.activity_at:
                self._starts.add(start)
        elif not self._is_lost(key, place):
            known = [*self._steps_of, *live.activities, *live.events]
            self.complain(place, f"there is no activity or event {quote(written)}{suggestion(written, known)}")

    def _with_drops(self, delta: Delta) -> Delta:
        """Drops come last, so that they bridge only the orders that `set` has left."""
        edited = self._live if delta == Delta() else edits.apply(self._live, delta)
        named = {event for each in delta.constraints for event in (each.start, each.end)}
        drops = edits.dropping(edited, self._dropped | (self._starts - named))
        dropped = set(drops.dropped)
        for event in sorted(self._dropped - dropped):
            activity = edited.activity_at.get(event)
            if activity is None or event == activity.end:
                end = next(link.end for link in edited.links_from[event] if link.end not in dropped)
                cause = f"{quote(event)} starts the link to {quote(end)}: drop that too"
                self.complain((*self._wanted.within, "drop"), cause)
        self.finish()
        return structs.replace(
            delta,
            constraints=delta.constraints + drops.constraints,
            removed=tuple(sorted({*delta.removed, *edits.constraints_on(self._live, dropped)})),
            dropped=drops.dropped,
        )

    def _without_drops(self) -> Delta:
        live = self._live
        written = {key: self._activities[key] for key in self._written_at}
        stated = Delta(
            tuple(self._events),
            tuple(self._links),
            tuple(written.values()),
            constraints=tuple(self._constraints),
            unlinked=tuple(self._unlinked),
        )
        new = edits.checked_part(live, stated, self._source())
        events = tuple(event for event in new.events if event not in live.index)
        self._refuse_misspelt_events(new, events)
        if any(name not in self._resources for each in written.values() for name in each.uses):
            in_use = {*self._resources, *(name for each in live.activities.values() for name in each.uses)}
            refuse_likely_mistakes(misspelt_resources(written.values(), self.document.file, in_use))
        removed, added = edits.exchanged({index: live.constraints[index] for index in self._removed}, new.constraints)
        count = len(live.constraints) + len(added) - len(removed)
        limits.refuse_excess(self.document.file, len(live.events) + len(events) - len(self._dropped), count)
        return Delta(
            events=events,
            links=tuple(link for link in self._links if live.link_to.get(link.end) != link),
            activities=edits.changed_activities(live, written.values()),
            agents=tuple(agent for key, agent in self._agents.items() if key not in live.agents),
            resources=tuple(each for each in self._resources.items() if each not in live.resources.items()),
            holds=tuple(self._holds) if len(self._holds) > len(live.holds) else None,
            constraints=added,
            removed=removed,
            unlinked=tuple(self._unlinked),
            pools=tuple(each for each in self._pools.items() if each not in live.pools.items()),
            recipes=tuple(
                (key, self._recipes[key]) for key in self._recipes_at if self._recipes[key] != live.recipes.get(key)
            ),
        )

    def _refuse_misspelt_events(self, new: Plan, events: tuple[str, ...]) -> None:
        listed = set(self._events)
        if all(event in listed or event in new.activity_at for event in events):
            return
        known = [*self._live.events, *self._events]
        whole = Plan(tuple(known), new.links, new.constraints, self._activities, source=new.source)
        refuse_likely_mistakes(misspelt_events(whole, known))
