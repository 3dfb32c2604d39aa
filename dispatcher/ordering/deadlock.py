"""Orders in which work waits for itself. No time counts here, so the plan may have steps whose ends nobody knows.

A proof that gives up what it cannot keep would settle a deadlock by breaking the order of the work, or a capacity.
"""

from itertools import pairwise

from dispatcher.model.conditions import orders_in
from dispatcher.model.parts import Constraint
from dispatcher.model.plan import Plan
from dispatcher.model.resources import Queues
from dispatcher.ordering.blocks import Blocks
from dispatcher.ordering.gaps import Gap
from dispatcher.ordering.placements import placements
from dispatcher.ordering.problem import Problem
from dispatcher.ordering.task import Task


def is_deadlocked(task: Task, queues: Queues) -> bool:
    turns = [(one.end, other.start) for queue in queues.values() for one, other in pairwise(queue)]
    turns += [(end, queue[0].start) for unit, queue in queues.items() if queue and (end := task.units.get(unit))]
    block_of = Blocks(task.plan.events, {}, (), (Gap(*each, 0) for each in (*_orders(task.plan), *turns))).number
    return any(block_of[one] == block_of[other] for one, other in turns)


def order_without_deadlock(task: Task) -> Queues | None:
    """None if placing finds none."""
    plan = task.plan
    steps = {(each.start, each.end) for each in plan.activities.values()}
    constraints = tuple(Constraint(*order, int(order in steps)) for order in _orders(plan))
    bare = Plan(plan.events, (), constraints, resources=plan.resources, is_derived=True)
    return next(placements(Problem(task._replace(plan=bare))), None)


def _orders(plan: Plan) -> list[tuple[str, str]]:
    return [(one, other) for one, followers in orders_in(plan).items() for other in followers]
