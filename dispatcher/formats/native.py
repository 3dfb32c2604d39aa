"""The project's own plan files, in JSON or YAML. Activities are expanded to the core form, which is saved."""

from dataclasses import replace
from typing import Any

from dispatcher.formats import fields, json_text
from dispatcher.formats.core_form import core_form
from dispatcher.formats.document import Document
from dispatcher.formats.files import FilePath, extension
from dispatcher.formats.jobs import JobExpansion
from dispatcher.formats.order import with_written_order
from dispatcher.formats.sizes import refuse_excess_in
from dispatcher.formats.strictness import refuse_likely_mistakes
from dispatcher.formats.typos import misspelt_events, misspelt_resources
from dispatcher.formats.yaml_mistakes import yaml_mistakes_in
from dispatcher.model import limits
from dispatcher.model.branch_rules import flaws_in
from dispatcher.model.dates import bounds_from_origin
from dispatcher.model.errors import refusal
from dispatcher.model.plan import Dates, Plan
from dispatcher.model.times import SECOND

_CHANGE_KEYS = {"change", "add", "set", "drop"}


def recognises(value: Any) -> bool:
    return isinstance(value, dict) and "version" in value


def is_change(value: Any) -> bool:
    """Whether this data lists edits, and is not a whole plan."""
    return isinstance(value, dict) and any(str(key).strip().lower() in _CHANGE_KEYS for key in value)


def read(document: Document) -> Plan:
    return Reader(document).plan()


def dump(plan: Plan, path: FilePath) -> tuple[bytes, list[str]]:
    return as_text(core_form(plan), path), []


def as_text(data: dict[str, Any], path: FilePath) -> bytes:
    if extension(path) == ".json":
        return json_text.dump(data)
    from dispatcher.formats import yaml_text

    if len(text := yaml_text.dump(data)) > limits.YAML_BYTES:
        raise refusal(path, f"would be larger than {yaml_text.TOO_LARGE}")
    return text


def has_only_a_plans_keys(value: Any) -> bool:
    """A plan with mistakes further in passes. A change does not, nor another tool's file that has a version."""
    top = {str(key).strip().lower(): item for key, item in value.items()} if isinstance(value, dict) else {}
    return str(top.get("version")) == str(fields.VERSION) and top.keys() <= fields.Fields(SECOND).plan.keys()


class Reader(JobExpansion):
    """With `now_ns`, the plan is a change to a run, and its times may count from then."""

    def __init__(self, document: Document, now_ns: int | None = None) -> None:
        if not isinstance(document.value, dict):
            found = "it is empty" if document.value is None else "its top level is not a mapping"
            raise refusal(document.file, f"not a plan: {found}. A plan starts with 'version: 1'", 1)
        if is_change(document.value):
            cause = "is a change to a run, not a plan: 'dispatcher amend' and 'simulate --amend' take those"
            raise refusal(document.file, cause)
        self._unit_ns = fields.unit_in(document.value)
        super().__init__(document, fields.Fields(self._unit_ns, now_ns))
        self._top = self.fields(document.value, (), self.keys.plan, ("version",))
        self.states_unit = "unit" in self._top
        self._jitter_ns = self._top.get("jitter", 0)

    def plan(self) -> Plan:
        refuse_excess_in(self.document.file, self._top)
        refuse_likely_mistakes(yaml_mistakes_in(self.document))
        self._read_collections(self._top, ())
        self._settle()
        self.finish()

        plan = Plan(
            tuple(self._events),
            tuple(self._links),
            tuple(self._constraints),
            self._activities,
            self._agents,
            self._jitter_ns,
            self._top.get("name"),
            self._top.get("notes"),
            self._source(),
            resources=self._resources,
            holds=tuple(self._holds),
            pools=self._pools,
            recipes=self._recipes,
            lists_resources=self._has_capacities,
            eager=self._top.get("eager", False),
            unit_ns=self._unit_ns,
        )
        for step, key, cause in flaws_in(plan):
            self.complain((*self._written_at[step.name], key), cause)
        self.finish()
        refuse_likely_mistakes(misspelt_events(plan, self._events))
        refuse_likely_mistakes(misspelt_resources(plan.activities.values(), plan.source.file, plan.resources))
        plan = replace(plan, dates=self._dates_in(plan)) if self._dates else plan
        return with_written_order(plan, self._top["order"], self) if "order" in self._top else plan

    def _dates_in(self, plan: Plan) -> Dates:
        found = ((key, self._dates.get((key.section, place, key.side))) for key, place, _ in bounds_from_origin(plan))
        return Dates({key: date for key, date in found if date})
