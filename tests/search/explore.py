"""The search: breadth first, so the first path to an offence is a shortest one."""

import gc
import time
from collections import deque
from dataclasses import dataclass, field

from dispatcher.model.garbage import no_collecting
from tests.search import rules
from tests.search.moves import Model, Move
from tests.search.process import Offence, process_for
from tests.search.scenarios import Scenario
from tests.search.stories import story_of

_STATES_A_COLLECTION = 200


@dataclass
class Findings:
    states: int = 0
    core_states: int = 0  # of the dispatcher alone
    runs: int = 0  # the paths from the first state to a last one
    seconds: float = 0
    mishaps: set[tuple[str, ...]] = field(default_factory=set)  # those that some run had together
    stories: dict[str, str] = field(default_factory=dict)  # the shortest, for each kind of offence


def explore(scenario: Scenario, until: str | None = None) -> Findings:
    """A path ends at its offence. With `until`, so does the search, at the first whose kind begins so."""
    began, findings = time.process_time(), Findings()
    with process_for(scenario) as process, no_collecting():
        model = Model(process)
        first = model.first()
        numbers, queue = {first.key(): 0}, deque([first])
        ways_in: list[tuple[int, Move] | None] = [None]
        successors: list[list[int]] = []

        def tell(offence: Offence, number: int, *last: Move) -> None:
            if offence.kind not in findings.stories:
                path = [*last]
                while way_in := ways_in[number]:
                    number, move = way_in
                    path.append(move)
                findings.stories[offence.kind] = story_of(model, path[::-1], offence)

        while queue and not (until and any(kind.startswith(until) for kind in findings.stories)):
            state, number = queue.popleft(), len(successors)
            successors.append([])
            if number % _STATES_A_COLLECTION == 0:  # of the young alone, as all the rest is kept
                gc.collect(0)
            moves = model.moves(state)
            if not moves:
                findings.mishaps.add(state.spent)
                try:
                    rules.check_outcome(scenario, state)
                except Offence as offence:
                    tell(offence, number)
            for move in moves:
                try:
                    after, reaction = model.play(state, move)
                except Offence as offence:
                    tell(offence, number, move)
                    continue
                if reaction:
                    moves += model.crashes_in(after, move, reaction)
                successors[number].append(reached := numbers.setdefault(after.key(), len(ways_in)))
                if reached == len(ways_in):
                    ways_in.append((number, move))
                    queue.append(after)
        if not queue:
            findings.runs, stuck = _count_runs(successors)
            if stuck is not None:
                tell(Offence("5: a run can go round in a circle, on the way to here"), stuck)
        findings.states, findings.core_states = len(numbers), len(process.states)
    findings.seconds = time.process_time() - began
    return findings


def _count_runs(successors: list[list[int]]) -> tuple[int, int | None]:
    """Also gives a state that is on a cycle or behind one, if there is any."""
    pending, paths = [0] * len(successors), [1] + [0] * (len(successors) - 1)
    for each in successors:
        for successor in each:
            pending[successor] += 1
    ready = [0]
    for number in ready:
        for successor in successors[number]:
            paths[successor] += paths[number]
            pending[successor] -= 1
            if not pending[successor]:
                ready.append(successor)
    runs = sum(count for count, each in zip(paths, successors, strict=True) if not each)
    return runs, next((number for number, count in enumerate(pending) if count), None)
