"""The key `order`: who has each unit in turn. A plan with jobs or pools has no other place to say that."""

from collections.abc import Mapping
from typing import Any

from dispatcher.analysis.resources import with_implied_resources
from dispatcher.formats.document import Checker, names, sequence
from dispatcher.model.errors import quote, suggestion
from dispatcher.model.parts import Use
from dispatcher.model.plan import Plan
from dispatcher.model.resources import Unit, queues_in_order, uses_of, with_order


def order_of(plan: Plan) -> dict[str, Any]:
    """For each resource a list of its users, or if it has several units, one such list for each."""
    found: dict[str, Any] = {}
    for (resource, number), queue in sorted(queues_in_order(plan).items()):
        users = [use.first for use in queue]
        if plan.resources[resource] == 1:
            found[resource] = users
        else:
            rows = found.setdefault(resource, [])
            rows += [*([] for _ in range(number - 1 - len(rows))), users]
    return found


def with_written_order(plan: Plan, written: Mapping[Any, Any], checker: Checker) -> Plan:
    """One that leaves a use out is no order, so the plan is then ordered anew. Raises InputError."""
    plan = with_implied_resources(plan)
    users: dict[tuple[str, str], list[Use]] = {}
    for use in uses_of(plan):
        for resource in use.resources:
            users.setdefault((resource, use.first), []).append(use)
    queues: dict[Unit, list[Use]] = {}
    placed: set[Use] = set()
    for resource, value in checker.named(written, ("order",)):
        try:
            if resource not in plan.resources:
                raise ValueError(
                    f"{quote(resource)} is not a resource or a member of a pool{suggestion(resource, plan.resources)}"
                )
            rows = sequence(value) if any(isinstance(each, list) for each in sequence(value)) else [value]
            if len(rows) > plan.resources[resource]:
                raise ValueError(f"has {len(rows):,} lists, and there are only {plan.resources[resource]:,} units")
            for number, row in enumerate(rows, 1):
                for step in names(row):
                    user = next((each for each in users.get((resource, step), ()) if each not in placed), None)
                    if user is None:
                        raise ValueError(
                            f"{quote(step)} does not use it, or not so many units: delete 'order', and schedule again"
                        )
                    placed.add(user)
                    queues.setdefault(Unit(resource, number), []).append(user)
        except ValueError as error:
            checker.complain(("order", resource), str(error))
    checker.finish()
    return with_order(plan, queues)
