"""A change that lists what to add, set and drop. What can be checked without the run is checked here."""

from collections.abc import Callable, Container, Iterator
from typing import Any

from dispatcher.formats import fields
from dispatcher.formats.document import Checker, Converters, Document, Place, anything, mapping, name, names
from dispatcher.formats.editor import Editor, Edits, settable
from dispatcher.formats.expansion import Record, or_empty
from dispatcher.formats.jobs import job_names
from dispatcher.formats.sizes import refuse_excess_in
from dispatcher.formats.strictness import refuse_likely_mistakes
from dispatcher.formats.yaml_mistakes import yaml_mistakes_in
from dispatcher.model.delta import Delta
from dispatcher.model.digest import digest_of
from dispatcher.model.garbage import no_collecting
from dispatcher.model.parts import ORIGIN
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, MILLISECOND

HEADING: Converters = {
    "version": fields.version,
    "unit": fields.unit,
    "name": anything,
    "notes": anything,
    "$schema": name,
}
_EDITS: Converters = {"add": mapping, "set": mapping, "drop": names, "unit": fields.unit}
_RECORDS_OF_A_JOB = 1000  # a guess that keeps it off the loop, as its recipe may be the run's
_NOT_TO_ORDER = "a run chooses the units and their order itself: leave this out"


class _Unscaled(fields.Fields):
    """Checks only how times are spelt, as their unit may be the live plan's."""

    def time(self, value: Any) -> int:
        time = super().time(value)
        return time if abs(time) >= INFINITY else 0


class EditList:
    whole: Plan | None = None

    def __init__(self, document: Document) -> None:
        checker = Checker(document)
        keys = _Unscaled(MILLISECOND, now_ns=0)
        self._edits = _read_edits(checker, keys)
        self.file = document.file
        self.size = len(self._edits.set) + len(self._edits.drop) + sum(map(len, self._edits.add.values()))
        self.size += _RECORDS_OF_A_JOB * len(self._edits.add.get("jobs", ()))
        refuse_excess_in(document.file, self._edits.add, self._edits.set)
        refuse_likely_mistakes(yaml_mistakes_in(document))
        self._names = frozenset(_mentions(checker, self._edits, keys)) - {ORIGIN}
        self.has_dates = keys.has_read_date
        checker.finish()

    def digest(self) -> str:
        edits = self._edits
        return digest_of([edits.unit_ns, edits.add, edits.set, edits.drop])

    def only_drops(self, delta: Delta) -> bool:
        return not (self._edits.set or any(self._edits.add.values()))

    def names(self) -> set[str]:
        return set(self._names)

    @no_collecting()
    def resolve(
        self,
        plan: Plan,
        now_ns: int,
        current: Callable[[str], str],
        left_out: Container[str],
        origin_utc_ns: int | None = None,
    ) -> Delta:
        assert origin_utc_ns is not None or not self.has_dates
        keys = fields.Fields(self._edits.unit_ns or plan.unit_ns, now_ns, origin_utc_ns)
        return Editor(self._edits, plan, keys, current, left_out).delta()


def _read_edits(checker: Checker, keys: fields.Fields) -> Edits:
    value = checker.document.value
    within: Place = ()
    if any(str(key).strip().lower() == "change" for key in value):
        within = ("change",)
        heading = checker.fields(value, (), {"change": mapping, **HEADING})
        got = heading | checker.fields(heading.get("change", {}), within, _EDITS)
    else:
        got = checker.fields(value, (), {**_EDITS, **HEADING})
    added = checker.fields(got.get("add", {}), (*within, "add"), keys.collections)
    return Edits(checker.document, within, got.get("unit"), added, got.get("set", {}), got.get("drop", ()))


def _mentions(checker: Checker, edits: Edits, keys: fields.Fields) -> Iterator[str]:
    """Checks each record on the way."""
    yield from edits.drop
    adding = (*edits.within, "add")
    for index, value in enumerate(edits.add.get("events", ())):
        try:
            yield name(value)
        except ValueError as error:
            checker.complain((*adding, "events", index), str(error))
    for section, converters, order in (
        ("contingent", keys.link, None),
        ("constraints", keys.constraint, "resource"),
        ("holds", keys.hold, "unit"),
    ):
        for index, value in enumerate(edits.add.get(section, ())):
            if got := checker.record(value, (*adding, section, index), converters, ("from", "to")):
                if order and order in got:
                    checker.complain((*adding, section, index, order), _NOT_TO_ORDER)
                yield from (got["from"], got["to"])
    for key, value in checker.named(edits.add.get("jobs", {}), (*adding, "jobs")):
        got = checker.fields(value, (*adding, "jobs", key), keys.job, ("recipe",))
        yield from (key, *job_names(key, got), *_references(got))
    for entries, place, converters in (
        (edits.add.get("activities", {}), (*adding, "activities"), keys.activity),
        (edits.add.get("labels", {}), (*adding, "labels"), keys.label),
        (edits.set, (*edits.within, "set"), settable(keys)),
    ):
        for key, value in checker.named(entries, place):
            yield key
            got = checker.fields(or_empty(value), (*place, key), converters)
            if "units" in got:
                checker.complain((*place, key, "units"), _NOT_TO_ORDER)
            yield from _references(got)


def _references(got: Record) -> Iterator[str]:
    yield from (other for other, _, _ in got.get("after") or ())
    yield from got.get("during") or ()
    yield from (source for _, source in got.get("inputs") or ())
    yield from (decider for decider, _ in got.get("when") or ())
    if (always := got.get("always")) and always.once:
        yield always.once
