"""Plans built in Python. The builder fills in the same document that a file would hold."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

from dispatcher.formats import native
from dispatcher.formats.document import Document
from dispatcher.formats.fields import VERSION
from dispatcher.formats.sizes import refuse_excess_data
from dispatcher.model.dates import counted_from
from dispatcher.model.errors import quote, refusal
from dispatcher.model.origins import StartAt, parse_start
from dispatcher.model.plan import Plan
from dispatcher.model.times import Time

_FILE = "<PlanBuilder>"


class PlanBuilder:
    """Keyword arguments are the keys of a plan file (docs/reference/plan.md), and are checked the same way.

    >>> plan = PlanBuilder().activity("fetch", takes=(60, 120), delay=(0, 30)).build()
    """

    def __init__(self, **settings: Any) -> None:
        """Takes the top-level keys, such as `unit`, `jitter`, `eager` and `name`."""
        self._settings = {"version": VERSION, **settings}
        self._named: dict[str, dict[str, Any]] = {
            section: {} for section in ("agents", "pools", "resources", "activities", "recipes", "jobs")
        }
        self._listed: dict[str, list[Any]] = {"events": [], "contingent": [], "constraints": [], "holds": []}

    def agent(self, name: str, **keys: Any) -> Self:
        return self._define("agents", name, keys)

    def activity(self, name: str, **keys: Any) -> Self:
        return self._define("activities", name, keys)

    def resource(self, name: str, capacity: int = 1) -> Self:
        return self._define("resources", name, capacity)

    def pool(self, name: str, members: Iterable[str]) -> Self:
        return self._define("pools", name, [members] if isinstance(members, str) else list(members))

    def hold(self, resource: str, first: str, last: str, amount: int = 1) -> Self:
        """Keeps units, or a member of a pool, from the start of one activity to the end of another."""
        self._listed["holds"].append({"resource": resource, "from": first, "to": last, "amount": amount})
        return self

    def recipe(self, name: str, steps: "PlanBuilder | None" = None, **keys: Any) -> Self:
        """Takes the activities, constraints and holds of another builder, or those keys."""
        return self._define("recipes", name, (PlanBuilder._sections(steps) if steps else {}) | keys)

    def job(self, name: str, recipe: str, with_: Mapping[str, Any] | None = None, **keys: Any) -> Self:
        """`with_` is the key `with`, which Python keeps for itself."""
        return self._define("jobs", name, {"recipe": recipe, "with": dict(with_ or {}), **keys})

    def event(self, name: str) -> Self:
        self._listed["events"].append(name)
        return self

    def link(self, start: str, end: str, min: Time, max: Time, **keys: Any) -> Self:
        self._listed["contingent"].append({"from": start, "to": end, "min": min, "max": max, **keys})
        return self

    def constraint(self, start: str, end: str, min: Time | None = None, max: Time | None = None, **keys: Any) -> Self:
        self._listed["constraints"].append({"from": start, "to": end, "min": min, "max": max, **keys})
        return self

    def build(self, *, start_at: StartAt = None) -> Plan:
        """Raises InputError if anything is wrong. Dates count from `start_at`, or else from now."""
        origin_utc_ns = parse_start(start_at).origin_utc_ns()
        sections = self._sections()
        if both := sections.keys() & self._settings.keys():
            raise refusal(_FILE, f"{quote(min(both))} is given both as an argument and by a method")
        data = self._settings | sections
        refuse_excess_data(_FILE, data)
        return counted_from(native.read(Document(_FILE, data)), origin_utc_ns, is_stated=start_at is not None)

    def _sections(self) -> dict[str, Any]:
        """What has been added, as a file would hold it."""
        return {key: value for key, value in (self._named | self._listed).items() if value}

    def _define(self, section: str, name: str, value: object) -> Self:
        if name in self._named[section]:
            raise refusal(_FILE, f"{section}: the name {quote(name)} is given twice")
        self._named[section][name] = value
        return self
