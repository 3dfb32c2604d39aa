"""Orders a plan with branches, which the solver's model cannot hold. The compiler judges each step of the search."""

import time
from collections.abc import Iterator

from dispatcher.model.parts import Use
from dispatcher.model.resources import Queues, Unit
from dispatcher.ordering.judge import Judge
from dispatcher.ordering.plain import by_arrival
from dispatcher.ordering.task import Ordering, Task

_CHECKS_A_SECOND = 500  # of effort


def order_branches(task: Task, time_limit_s: float, effort: float) -> Ordering:
    """The hint, or the first order that works. No user mends an order of the others, so a miss is a proof.

    Steps that exclude each other are in one queue too, and the handover between them then binds nothing.
    """
    judge, deadline_s, checks = Judge(task), time.monotonic() + time_limit_s, 0
    hint = {unit: queue for unit, queue in (task.hint or {}).items() if queue and unit in task.units}
    if sum(map(len, hint.values())) == len(task.uses) and judge.accepts(hint):
        return Ordering(hint, 0, True)
    uses = by_arrival(task.plan, task.uses)
    choices: list[Iterator[Queues]] = [iter([{}])]
    while choices:
        if time.monotonic() >= deadline_s or (checks := checks + 1) > effort * _CHECKS_A_SECOND + len(uses):
            return Ordering(None, 0, False)
        if (queues := next(choices[-1], None)) is None:
            choices.pop()
        elif judge.accepts(queues):
            if len(choices) > len(uses):
                return Ordering(queues, 0, True)
            choices.append(_with_one_more(queues, uses[len(choices) - 1], task))
    return Ordering(None, 0, True)


def _with_one_more(queues: Queues, use: Use, task: Task) -> Iterator[Queues]:
    """The ends of the shortest queues first. Units that nobody has are alike, so one stands for all."""
    units = [unit for unit in task.units if unit.resource == use.resource]
    vacant = [unit for unit in units if not (queues.get(unit) or task.units[unit])]
    lengths: dict[Unit, int] = {unit: len(queues.get(unit, ())) for unit in units if unit not in vacant[1:]}
    for ahead_of in range(max(lengths.values(), default=-1) + 1):
        for unit in sorted(lengths, key=lambda unit: lengths[unit] + bool(task.units[unit])):
            if (place := lengths[unit] - ahead_of) >= 0:
                queue = [*queues.get(unit, ())]
                yield {**queues, unit: [*queue[:place], use, *queue[place:]]}
