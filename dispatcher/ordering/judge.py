"""The compiler's word on each order that is offered."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dispatcher.analysis.bisection import first_that_holds, grain
from dispatcher.analysis.bounds import ends_of
from dispatcher.analysis.conflict import minimal_conflict
from dispatcher.compiler.compile import check, run_search
from dispatcher.compiler.transform import transform
from dispatcher.model.bound_ids import constraint_of
from dispatcher.model.parts import ORIGIN, Constraint, Use
from dispatcher.model.plan import Plan
from dispatcher.model.resources import Queues, Unit, handover, with_members
from dispatcher.model.times import INFINITY
from dispatcher.model.unfolding import unfold
from dispatcher.model.variations import without_eager
from dispatcher.ordering.problem import with_prompt_people
from dispatcher.ordering.task import Task


class Turn(NamedTuple):
    """A use has a unit at some time after another use, or it has this unit."""

    after: Use | Unit
    use: Use


class Judge:
    """Keeps the best controllable order so far."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._plan = without_eager(task.plan)
        self.best: Queues | None = None
        self.best_ns = INFINITY  # its finish in the prompt plan

    @property
    def finish_ns(self) -> int:
        return INFINITY if self._plan.endless_links else self.best_ns

    def accepts(self, queues: Queues) -> bool:
        return check(self._ordered(queues))

    def consider(self, queues: Queues) -> bool:
        """Whether it is controllable and the best so far, in which case it is kept."""
        ordered = self._ordered(queues)
        if ordered.endless_links and not check(ordered):
            return False
        finish = _Finish(with_prompt_people(unfold(ordered).plan))
        if not finish.is_by(self.best_ns - 1):
            return False
        self.best = queues
        self.best_ns = first_that_holds(finish.is_by, grain(ordered))
        return True

    def fault_in(self, queues: Queues) -> list[Turn]:
        """For an order that was not kept: some of its turns, which no better order has all of."""
        conflict = minimal_conflict(ordered := self._ordered(queues))
        if conflict is None:
            deadlines = [Constraint(ORIGIN, event, max_ns=self.best_ns - 1) for event in self._plan.events]
            conflict = minimal_conflict(ordered := _with(with_prompt_people(ordered), deadlines))
        turns = dict(enumerate((turn for turn, _ in self._turns(queues)), len(self._plan.constraints)))
        places = turns if conflict is None else map(constraint_of, conflict)
        fault = [turns[place] for place in places if place in turns]
        starts = {ordered.root_of(event) for bound in conflict or () for event in ends_of(ordered, bound)}
        decisive = {
            use
            for use in self._task.decisive_uses
            if conflict is None or any(f"{name}.start" in starts for name in use.members_steps)
        }
        return fault + [Turn(unit, use) for unit, queue in queues.items() for use in queue if use in decisive]

    def _ordered(self, queues: Queues) -> Plan:
        return _with(with_members(self._plan, queues), [constraint for _, constraint in self._turns(queues)])

    def _turns(self, queues: Queues) -> Iterator[tuple[Turn, Constraint]]:
        for unit, queue in queues.items():
            if queue and (free_at := self._task.units[unit]):
                yield Turn(unit, queue[0]), handover(unit.resource, free_at, queue[0])
            for one, next_ in pairwise(queue):
                yield Turn(one, next_), handover(unit.resource, one.end, next_)


class _Finish:
    """Tries deadlines on a plan, which is transformed only once."""

    def __init__(self, plan: Plan) -> None:
        transformed = transform(plan)
        self._network = transformed.network
        self._anchors = transformed.anchor
        self._beyond_anchor = transformed.offset_max + plan.elapsed_ns

    def is_by(self, deadline_ns: int) -> bool:
        network = self._network
        if deadline_ns < INFINITY - 1:
            network = replace(
                network,
                tail=np.append(network.tail, np.zeros_like(self._anchors)),
                head=np.append(network.head, self._anchors),
                weight=np.append(network.weight, deadline_ns - self._beyond_anchor),
            )
        return run_search(network)[0]


def _with(plan: Plan, constraints: list[Constraint]) -> Plan:
    return replace(plan, constraints=(*plan.constraints, *constraints), is_derived=True)
