"""The orders that placing gives, by each of its rules for which block goes next. None of them is checked yet."""

from collections.abc import Callable, Iterable, Iterator
from random import Random

from dispatcher.model.parts import Use
from dispatcher.model.resources import Queues
from dispatcher.model.times import INFINITY
from dispatcher.ordering.placing import Placer, Urgency
from dispatcher.ordering.problem import Problem

Rule = Callable[[Placer], Urgency]


def _by_deadline(placer: Placer) -> Urgency:
    """Among equals, the one that can begin soonest, and then that with the most work behind it."""
    blocks = placer.blocks
    latest, ahead = blocks.latest(blocks.deadlines), blocks.latest(dict.fromkeys(blocks.edges, 0))
    return lambda number, begins_ns: (latest[number], begins_ns, ahead[number])


def _in_plan_order(placer: Placer) -> Urgency:
    latest = placer.blocks.latest(placer.blocks.deadlines)
    return lambda number, _: latest[number]


def _lost_last(placer: Placer) -> Urgency:
    """What is late in any case must not make other work late too."""
    latest, urgency = placer.blocks.latest(placer.blocks.deadlines), _by_deadline(placer)
    return lambda number, begins_ns: (latest[number] < begins_ns, urgency(number, begins_ns))


def placements(problem: Problem) -> Iterator[Queues]:
    """The least disturbing first."""
    hint = {unit: queue for unit, queue in (problem.task.hint or {}).items() if unit in problem.task.units}
    known = {use for queue in hint.values() for use in queue}
    newcomers = [use for use in problem.task.uses if use not in known]
    rules: list[Callable[[], Queues | None]] = []
    if known and newcomers:
        rules.append(lambda: _around(problem, hint, known))
    rules.append(lambda: _afresh(problem, hint))
    if known and newcomers:
        rules.append(lambda: _afresh(problem, hint, first=newcomers))
    if known:
        rules.append(lambda: _afresh(problem, hint, by=_lost_last))
    rules.append(lambda: _afresh(problem, {}, by=_in_plan_order))
    tried: list[Queues] = []
    for rule in rules:
        if (queues := rule()) is not None and queues not in tried:
            tried.append(queues)
            yield queues


def _around(problem: Problem, kept: Queues, known: Iterable[Use]) -> Queues | None:
    """New work takes the room that the rest leaves."""
    settled = {use for unit, queue in kept.items() for use in queue if use.resource == unit.resource}
    placer = Placer(Problem(problem.task, settled), kept)
    return placer.order(_with_first([placer.blocks_of(known)], placer, _by_deadline))


def _afresh(problem: Problem, hint: Queues, first: Iterable[Use] = (), by: Rule = _by_deadline) -> Queues | None:
    """Work that has begun keeps its order. Then come the uses in `first`, and the rest."""
    placer = Placer(problem)
    begun = placer.blocks_begun()
    kept = {unit: [use for use in queue if placer.blocks_of([use]) <= begun] for unit, queue in hint.items()}
    if any(kept.values()):
        placer = Placer(problem, kept)
        begun = placer.blocks_begun() | placer.blocks_of(use for queue in kept.values() for use in queue)
    return placer.order(_with_first([begun, placer.blocks_of(first)], placer, by))


def _with_first(groups: list[set[int]], placer: Placer, by: Rule) -> Urgency:
    ranks = {
        each: rank for rank in reversed(range(len(groups))) for each in placer.blocks.with_all_before(groups[rank])
    }
    urgency = by(placer)
    return lambda number, begins_ns: (ranks.get(number, len(groups)), urgency(number, begins_ns))


def paced(problem: Problem) -> Iterator[Queues | None]:
    """Ever shorter timetables, and None after each try that gives none. It does not end, if there is anything to try.

    Work that is begun as soon as can be may leave gaps that nothing fits. So this tries holding some blocks back.
    """
    random, best_ns, releases = Random(0), INFINITY, dict[int, int]()
    numbers = [*Placer(problem).blocks_of(problem.task.uses)]
    while len(numbers) > 1:
        placer, tried = Placer(problem), dict(releases)
        if best_ns < INFINITY:
            pace_ns = best_ns // len(numbers)
            if random.random() < 0.5:
                step_ns = round(pace_ns * random.uniform(0.3, 1))
                tried = {number: place * step_ns for place, number in enumerate(sorted(numbers))}
            for number in random.choices(numbers, k=random.choice((0, 1, 2))):
                tried[number] = max(tried.get(number, 0) + round(pace_ns * random.uniform(-1, 1)), 0)
        queues = placer.order(_in_plan_order(placer), tried)
        if queues is None and best_ns == INFINITY:
            return
        is_better = queues is not None and placer.is_in_time and placer.finish_ns < best_ns
        if is_better or best_ns == INFINITY:
            best_ns, releases = placer.finish_ns, tried
        yield queues if is_better else None
