"""Tries every order, with the compiler as the judge of each step. It needs no solver, and takes branches."""

import time
from collections.abc import Iterator
from itertools import product

from dispatcher.model.parts import Use
from dispatcher.model.pools import with_members_assigned
from dispatcher.model.resources import Queues, Unit
from dispatcher.ordering.judge import Judge
from dispatcher.ordering.plain import by_arrival
from dispatcher.ordering.task import Task

_CHECKS_A_SECOND = 500  # of effort


def any_that_works(task: Task, deadline_s: float, effort: float) -> tuple[Queues | None, bool]:
    """The first, and whether the search ended by itself. No user mends an order of the others, so a miss is a proof.

    Steps that exclude each other are in one queue too, and the handover between them then binds nothing.
    """
    uses, decisive, checks = by_arrival(task.plan, task.uses), task.decisive_uses, 0
    units = {use: task.units_for(use) for use in uses}
    for members in product(*(units[use] for use in decisive)):
        judge = Judge(
            task._replace(
                plan=with_members_assigned(task.plan, zip(decisive, (e.resource for e in members), strict=True))
            )
        )
        allowed = units | {use: [unit] for use, unit in zip(decisive, members, strict=True)}
        choices: list[Iterator[Queues]] = [iter([{}])]
        while choices:
            if time.monotonic() >= deadline_s or (checks := checks + 1) > effort * _CHECKS_A_SECOND + len(uses):
                return None, False
            if (queues := next(choices[-1], None)) is None:
                choices.pop()
            elif judge.accepts(queues):
                if len(choices) > len(uses):
                    return queues, True
                use = uses[len(choices) - 1]
                choices.append(_with_one_more(queues, use, allowed[use], task))
    return None, True


def _with_one_more(queues: Queues, use: Use, units: list[Unit], task: Task) -> Iterator[Queues]:
    """The ends of the shortest queues first. A resource's units that nobody has are alike, so one stands for all."""
    units = [unit for unit in units if all(each.stay != use.stay for each in queues.get(unit, ()))]
    vacant = {unit.resource: unit for unit in reversed(units) if not (queues.get(unit) or task.units[unit])}
    lengths = {
        unit: len(queues.get(unit, ()))
        for unit in units
        if queues.get(unit) or task.units[unit] or unit in vacant.values()
    }
    for ahead_of in range(max(lengths.values(), default=-1) + 1):
        for unit in sorted(lengths, key=lambda unit: lengths[unit] + bool(task.units[unit])):
            if (place := lengths[unit] - ahead_of) >= 0:
                queue = [*queues.get(unit, ())]
                yield {**queues, unit: [*queue[:place], use, *queue[place:]]}
