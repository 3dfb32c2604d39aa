"""Saves a plan as its author wrote it, with only its new bounds and its new orders put in."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from msgspec import structs

from dispatcher import formats
from dispatcher.formats import native, registry
from dispatcher.formats.core_form import Spelling
from dispatcher.formats.document import Document, InJob, Place, anything, name
from dispatcher.formats.files import FilePath, extension, read_text
from dispatcher.formats.order import order_of
from dispatcher.formats.outputs import Kind, write_output
from dispatcher.formats.splicing import spliced
from dispatcher.model.dates import counted_from
from dispatcher.model.errors import InputError
from dispatcher.model.parts import Constraint, Link
from dispatcher.model.plan import Dates, Plan
from dispatcher.model.resources import queues_in_order, with_members
from dispatcher.model.times import INFINITY
from dispatcher.model.utc import date_at, is_date, parse_date, show_date


def save_as_written(plan: Plan, path: FilePath) -> tuple[str, ...]:
    """Keeps its activities, and in the same syntax its text. Returns remarks on what was lost."""
    source = plan.source.file
    if formats.writer_for(path) is not native or source not in plan.source.files:
        return formats.save(plan, path)
    try:
        text = read_text(source) if os.path.isfile(source) else ""  # a pipe can be read only once
        document = _in_our_format(formats.parse(text, source))
        data = _Rewrite(document, plan.dates).data_for(plan) if document else {}
    except (InputError, LookupError, ValueError):
        return (*formats.save(plan, path), f"{path} is in core form, as the activities of {source} could not be kept")
    if document is None:
        return formats.save(plan, path)
    is_json = extension(path) == ".json"
    has_its_syntax = is_json != document.is_yaml
    kept = spliced(text, data, is_json) if has_its_syntax else None
    write_output(path, Kind.PLAN, kept.encode() if kept else native.as_text(data, path), plan.source.files)
    is_text_lost = has_its_syntax and document.is_yaml and not kept
    return (f"{path} lacks the comments and the layout of {source}, which could not be kept",) if is_text_lost else ()


def _in_our_format(parsed: Plan | Document) -> Document | None:
    """No other has activities to keep."""
    if isinstance(parsed, Document) and registry.reader_of(parsed.value, registry.Syntax.DATA) in (native, None):
        return parsed
    return None


class _Rewrite(native.Reader):
    """As it has read the file, it knows where each link and constraint was written."""

    def __init__(self, document: Document, dates: Dates | None) -> None:
        super().__init__(document)
        self._origin_utc_ns = dates.origin_utc_ns if dates else None
        self._written = self._counted(self.plan())
        self._data: dict[str, Any] = anything(document.value)
        self._spelling = Spelling(self._unit_ns)

    def data_for(self, plan: Plan) -> dict[str, Any]:
        """It is read back, so an unusual or altered file can cost its form but never a bound. Raises ValueError."""
        written = with_members(self._written, queues_in_order(plan))
        for index, link in enumerate(written.links):
            if link != plan.link_to[link.end]:
                self._set_link(
                    self._places.get(("contingent", index), ("contingent", index)), link, plan.link_to[link.end]
                )
        own = [(index, each) for index, each in enumerate(self._written.constraints) if each.resource is None]
        places = [self._places.get(("constraints", index), ("constraints", index)) for index, _ in own]
        wanted = [each for each in plan.constraints if each.resource is None]
        wanted, added = wanted[: len(own)], wanted[len(own) :]
        changed = [(place, old, new) for place, (_, old), new in zip(places, own, wanted, strict=True) if old != new]
        for place, old, new in changed:
            self._set_constraint(place, old, new)
        for place in dict.fromkeys(place for place, _, _ in changed if place[2:] == ("during",)):
            self._move_during(place, [each for at, each in zip(places, wanted, strict=True) if at == place])
        if added:
            self._put((), "constraints", [*self._listed(), *map(self._spelling.constraint, added)])
        if _order_of(plan) != _order_of(self._written):
            self._set_order(plan)
        data: dict[str, Any] = anything(self._data)
        if _meaning(self._counted(native.read(Document(self.document.file, data)))) != _meaning(plan):
            raise ValueError("the file does not say what the plan does")
        return data

    def _counted(self, plan: Plan) -> Plan:
        return plan if self._origin_utc_ns is None else counted_from(plan, self._origin_utc_ns)

    def _respelt(self, written: Any, time_ns: int) -> Any:
        """A date stays a date, in its zone."""
        if self._origin_utc_ns is None or not is_date(written) or abs(time_ns) >= INFINITY:
            return self._spelling.time(time_ns)
        return show_date(date_at(self._origin_utc_ns + time_ns, parse_date(written).tzinfo))

    def _put_time(self, place: Place, key: str, time_ns: int) -> None:
        record = self._at(place)
        self._put(place, key, self._respelt(record.get(_key_in(record, key)), time_ns))

    def _at(self, place: Place) -> Any:
        """A job's step is written in its recipe."""
        value: Any = self._data
        place = place[1:] if place and isinstance(place[0], InJob) else place
        for step in place:
            value = value[step if isinstance(step, int) else _key_in(value, step)]
        return value

    def _put(self, place: Place, key: str, value: Any) -> None:
        record = self._at(place)
        record[_key_in(record, key)] = value

    def _set_link(self, place: Place, old: Link, new: Link) -> None:
        if place[-1] == "takes":
            place = place[:-1]
            self._set_range(place, "takes", old, new)
        else:
            self._set_sides(place, old, new)
        if old.stated_delay != new.stated_delay:
            self._put(place, "delay", self._spelling.delay(new.stated_delay))

    def _set_constraint(self, place: Place, old: Constraint, new: Constraint) -> None:
        depth = 5 if isinstance(place[0], InJob) else 2  # of the record that has the key
        record, key = place[:depth], place[depth : depth + 1]
        if not key:
            self._set_sides(place, old, new)
        elif key == ("lasts",):
            self._set_range(record, "lasts", old, new)
        elif key == ("start_after",):
            self._put_time(record, "start_after", new.min_ns)
        elif key == ("end_by",):
            self._put_time(record, "end_by", new.max_ns)
        elif key == ("after",):
            self._put(
                record,
                "after",
                self._with_window(self._at(place[: depth + 1]), _as_written(place, depth + 1), old, new),
            )

    def _set_sides(self, place: Place, old: Link | Constraint, new: Link | Constraint) -> None:
        for key, was, now in (("min", old.min_ns, new.min_ns), ("max", old.max_ns, new.max_ns)):
            if was != now:
                self._put_time(place, key, now)

    def _set_range(self, place: Place, key: str, old: Link | Constraint, new: Link | Constraint) -> None:
        if (old.min_ns, old.max_ns) != (new.min_ns, new.max_ns):
            self._put(place, key, self._range(self._at((*place, key)), old, new))

    def _range(self, written: Any, old: Link | Constraint, new: Link | Constraint) -> list[Any]:
        """A side that stays keeps its spelling."""
        if not isinstance(written, list):
            return [self._spelling.time(new.min_ns), self._spelling.time(new.max_ns)]
        sides = zip(written, (old.min_ns, old.max_ns), (new.min_ns, new.max_ns), strict=True)
        return [side if was == now else self._respelt(side, now) for side, was, now in sides]

    def _with_window(self, after: Any, other: str, old: Constraint, new: Constraint) -> Any:
        if isinstance(after, list):
            return [self._with_window(each, other, old, new) for each in after]
        windows = after if isinstance(after, dict) else {name(after): None}
        key = next((each for each in windows if name(each) == other), None)
        return after if key is None else windows | {key: self._range(windows[key], old, new)}

    def _move_during(self, place: Place, constraints: list[Constraint]) -> None:
        """That key has no room for a bound, so what it stood for is listed instead."""
        self._put(place[:2], "during", [])
        self._put((), "constraints", [*self._listed(), *map(self._spelling.constraint, constraints)])

    def _listed(self) -> list[Any]:
        return self._data.get(_key_in(self._data, "constraints")) or []

    def _set_order(self, plan: Plan) -> None:
        written = self._written
        if written.jobs or written.pools or self._extra_units or _key_in(self._data, "order") in self._data:
            self._put((), "order", order_of(plan))
            return
        if implied := {key: units for key, units in plan.resources.items() if key not in self._written.resources}:
            self._put((), "resources", (self._data.get(_key_in(self._data, "resources")) or {}) | implied)
        for key, place in self._written_at.items():
            if (units := plan.activities[key].units) != self._activities[key].units:
                self._put(place[:1], key, self._at(place) or {})
                self._put(place, "units", dict(units))
        for index, (old, new) in enumerate(zip(self._holds, plan.holds, strict=True)):
            if old != new:
                self._put(("holds", index), "unit", new.unit)
        handovers = (self._spelling.constraint(each) for each in plan.constraints if each.resource is not None)
        if (listed := list(_with_handovers(self._listed(), handovers))) != self._listed():
            self._put((), "constraints", listed)


def _as_written(place: Place, depth: int) -> str:
    """The name at this depth, which in a recipe lacks that of the job."""
    return str(place[depth]).removeprefix(f"{place[0]}.") if isinstance(place[0], InJob) else str(place[depth])


def _with_handovers(listed: list[Any], handovers: Iterator[dict[str, Any]]) -> Iterator[Any]:
    """The new ones take the places of the old, so that the author's constraints stay beside their comments."""
    for record in listed:
        if _key_in(record, "resource") not in record:
            yield record
        elif handover := next(handovers, None):
            yield handover
    yield from handovers


def _key_in(record: dict[str, Any], key: str) -> str:
    """As it is written there, if it is."""
    if key in record:
        return key
    return next((each for each in record if key in (name(each), each.strip().lower())), key)


def _shape(each: Constraint) -> tuple[str, str, int, int, str]:
    return each.start, each.end, each.min_ns, each.max_ns, each.resource or ""


def _order_of(plan: Plan) -> object:
    handovers = Counter(_shape(each) for each in plan.constraints if each.resource is not None)
    return handovers, plan.holds, [each.units for each in plan.activities.values()]


def _meaning(plan: Plan) -> object:
    """All but its recipes, the numbering of its constraints, and `elastic`, as a single `lasts` may become a range."""
    constraints = sorted((structs.replace(each, elastic=False) for each in plan.constraints), key=_shape)
    return replace(plan, constraints=tuple(constraints), recipes={}, is_derived=True), plan.unit_ns, plan.eager
