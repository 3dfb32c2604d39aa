"""A plan as the data of a core-form file."""

from decimal import Decimal
from itertools import groupby
from typing import Any

from msgspec import structs

from dispatcher.formats.fields import AGENT_FIELDS, LABEL_FIELDS, VERSION
from dispatcher.model.dates import dated_bounds
from dispatcher.model.parts import NEVER, Activity, Agent, Constraint, Delay, Link, Pooling, Recipe, Retry, Use
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, SECOND, SYMBOLS, seconds
from dispatcher.model.utc import show_date


def core_form(plan: Plan) -> dict[str, Any]:
    form = Spelling(plan.unit_ns)
    data = _present(
        version=VERSION,
        name=plan.name,
        notes=plan.notes,
        unit=None if plan.unit_ns == SECOND else SYMBOLS[plan.unit_ns],
        jitter=form.limit(plan.jitter_ns or None),
        eager=plan.eager or None,
        agents={key: form.agent(agent) for key, agent in plan.agents.items()} or None,
        resources=dict(plan.resources) or None,
        pools={key: list(members) for key, members in plan.pools.items()} or None,
        recipes={key: form.recipe(recipe) for key, recipe in plan.recipes.items()} or None,
        holds=[_hold([*parts]) for _, parts in groupby(plan.holds, lambda each: each.stay)] or None,
        events=list(plan.events[1:]),
        labels={key: form.label(activity) for key, activity in plan.activities.items()} or None,
        contingent=[form.link(link) for link in plan.links],
        constraints=[form.constraint(each) for each in plan.constraints],
    )
    for bound in dated_bounds(plan):
        data[bound.key.section][bound.place][bound.key.side] = show_date(bound.date)
    return data


def _present(**fields: Any) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _hold(parts: list[Use]) -> dict[str, Any]:
    hold, numbers = parts[0], [each.unit for each in parts if each.unit]
    unit = _one_or_all(numbers) if len(numbers) == len(parts) else None
    more = _present(pool=hold.pool, amount=len(parts) if len(parts) > 1 else None, unit=unit)
    return {"resource": hold.resource, "from": hold.first, "to": hold.last} | more


def _one_or_all(numbers: list[int]) -> int | list[int]:
    return numbers if len(numbers) > 1 else numbers[0]


class Spelling:
    """Records as a file has them whose bare numbers count in `unit_ns`."""

    def __init__(self, unit_ns: int) -> None:
        self._unit_ns = unit_ns

    def time(self, time_ns: int) -> int | Decimal | str:
        """Exactly. What is no short decimal in the unit, such as a third of a minute, is in seconds and says so."""
        if self._unit_ns == SECOND or abs(time_ns) >= INFINITY:
            return seconds(time_ns)
        if time_ns * 1000 % self._unit_ns:
            return f"{Decimal(seconds(time_ns)):f} s"
        whole, part = divmod(time_ns, self._unit_ns)
        return Decimal(str(time_ns / self._unit_ns)) if part else whole

    def limit(self, time_ns: int | None) -> Any:
        return None if time_ns is None or abs(time_ns) >= INFINITY else self.time(time_ns)

    def delay(self, delay: Delay | None) -> Any:
        if delay is None:
            return None
        if delay.least_ns == delay.most_ns:
            return "never" if delay == NEVER else self.time(delay.least_ns)
        return [self.time(delay.least_ns), self.time(delay.most_ns)]

    def agent(self, agent: Agent) -> dict[str, Any]:
        return self._keys_of(agent, Agent(agent.name), AGENT_FIELDS)

    def label(self, activity: Activity) -> dict[str, Any]:
        data = self._keys_of(activity, Activity(activity.name), LABEL_FIELDS)
        if activity.amounts:
            data["uses"] = dict.fromkeys(activity.uses, 1) | dict(activity.amounts)
        return data

    def _keys_of(self, record: Agent | Activity, blank: Agent | Activity, fields: dict[str, str]) -> dict[str, Any]:
        """Those that differ from their defaults."""
        data = {}
        for key, field in fields.items():
            if (value := getattr(record, field)) != getattr(blank, field):
                data[key] = self.time(value) if field.endswith("_ns") else self._value(key, value)
        return data

    def _value(self, key: str, value: Any) -> Any:
        """A key needs a case here only if its field holds it in another shape than a file does."""
        match key:
            case "delay":
                return self.delay(value)
            case "vda5050":
                return {name: each for name, each in structs.asdict(value).items() if each}
            case "pool":
                return self._pooling(value)
            case "uses" | "outcomes":
                return list(value)
            case "units":
                return {name: _one_or_all([number for each, number in value if each == name]) for name, _ in value}
            case "retry":
                return self._retry(value)
            case "inputs":
                return dict(value)
            case "when":
                return {name: list(outcomes) for name, outcomes in value}
            case "always":
                return True if value.once is None else {"once": value.once}
        return value

    def recipe(self, recipe: Recipe) -> dict[str, Any]:
        return _present(unit=None if recipe.unit_ns == self._unit_ns else SYMBOLS[recipe.unit_ns]) | recipe.data

    def _pooling(self, pooling: Pooling) -> dict[str, Any]:
        takes = [[self.time(least), self.time(most)] for least, most in pooling.takes]
        return _present(
            name=pooling.pool, members=list(pooling.members), takes=takes or None, stated=list(pooling.stated) or None
        )

    def _retry(self, retry: Retry) -> Any:
        more = _present(wait=self.limit(retry.wait_ns or None), proved=retry.is_proved or None)
        return {"max": retry.most, **more} if more else retry.most

    def link(self, link: Link) -> dict[str, Any]:
        return {"from": link.start, "to": link.end} | _present(
            min=self.time(link.min_ns),
            max=self.time(link.max_ns),
            delay=self.delay(link.stated_delay),
            timestamped=link.timestamped or None,
            confirmed=link.confirmed or None,
            clock_error=self.limit(link.clock_error_ns or None),
            lossy=link.lossy or None,
            timeout=self.limit(link.timeout_ns),
            on_fault=link.on_fault,
            patience=self.limit(link.patience_ns),
            notes=link.notes,
        )

    def constraint(self, constraint: Constraint) -> dict[str, Any]:
        return {"from": constraint.start, "to": constraint.end} | _present(
            min=self.limit(constraint.min_ns),
            max=self.limit(constraint.max_ns),
            elastic=constraint.elastic or None,
            cost=None if constraint.cost == 1 else constraint.cost,
            fixed=constraint.fixed or None,
            resource=constraint.resource,
            job=constraint.job,
            notes=constraint.notes,
        )
