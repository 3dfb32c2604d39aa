"""New work behind a long backlog. Only the end of the queues is timed for it, however much waits in front."""

from dispatcher.model.conditions import orders_in, successors_first
from dispatcher.model.parts import ORIGIN, Use
from dispatcher.model.resources import Queues, handovers
from dispatcher.ordering.placements import placements
from dispatcher.ordering.problem import Problem
from dispatcher.ordering.task import Task
from dispatcher.replan.rest import rest_of

_LONG = 200  # uses
_TIMED = 8  # of each queue that the new work could join


def placed_at_the_end(task: Task) -> Queues | None:
    """None if there is no long backlog, or no room at its end."""
    queues, plan = task.hint or {}, task.plan
    known = {use for queue in queues.values() for use in queue}
    if len(known) < _LONG or not (newcomers := [use for use in task.uses if use not in known]):
        return None
    wanted = {unit for use in newcomers for unit in task.units_for(use)}
    tail = _all_from([*newcomers, *(use for unit in wanted for use in queues.get(unit, ())[-_TIMED:])], task)
    if 2 * len(tail) > len(plan.events):
        return None
    front = {unit: [use for use in queues.get(unit, ()) if use.start not in tail] for unit in task.units}
    free_at = {unit: front[unit][-1].end if front[unit] else end for unit, end in task.units.items()}
    end_of_it = Task(
        rest_of(plan, {}, plan.elapsed_ns, {*plan.events} - tail - {ORIGIN}).plan,
        [use for use in task.uses if use.start in tail],
        {unit: end if end in tail else None for unit, end in free_at.items()},
        {unit: queue[len(front[unit]) :] for unit, queue in queues.items()},
    )
    found = next(placements(Problem(end_of_it)), None)
    return found and {unit: [*front[unit], *found.get(unit, ())] for unit in front}


def _all_from(uses: list[Use], task: Task) -> set[str]:
    """The events of these, and of every step that follows them in the work or in a queue."""
    plan, followers = task.plan, orders_in(task.plan)
    for each in handovers(task.hint or {}):
        followers[each.start].append(each.end)
    for use in task.uses:
        followers[use.start].append(use.end)
    for link in plan.links:
        followers[link.end].append(link.start)
    return {*successors_first(followers, (use.start for use in uses))} & plan.index.keys()
