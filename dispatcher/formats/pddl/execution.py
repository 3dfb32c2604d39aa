"""Carries out the planner's schedule, to check that it is valid and to learn what depends on what."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from dispatcher.formats.pddl.expressions import (
    DURATION,
    Atom,
    Expression,
    Undefined,
    Value,
    atoms,
    evaluate,
    show,
)
from dispatcher.formats.pddl.grounding import Ground, Snap, Task
from dispatcher.formats.pddl.orderings import Change, Node, Orderings
from dispatcher.formats.pddl.steps import Step
from dispatcher.model.errors import InputError, refusal

_ROUNDING = Fraction(1, 100)  # planners print durations to as few as two decimals
_TIMED, _END, _START = range(3)  # of happenings at one time, the order in which they are tried


class _Happening(NamedTuple):
    time: Fraction
    phase: int
    step: int


class _Outcome(NamedTuple):
    reads: dict[Atom, None]  # a set that keeps its order
    writes: dict[Atom, tuple[Change, Any]]


class _Fails(Exception):
    """A happening cannot take place in the present state."""


class Execution:
    """Raises InputError if the plan is not valid. Every step must have a start."""

    def __init__(self, task: Task, steps: list[Step], grounds: list[Ground], file: str) -> None:
        self.orderings = Orderings()
        self.durations = [Fraction(0)] * len(steps)
        self.crowded: list[int] = []  # steps that the planner did not separate from what they interfere with
        self.use_duration: dict[int, None] = {}  # steps whose effects depend on their duration
        self._task = task
        self._steps = steps
        self._grounds = grounds
        self._file = file
        self._state: dict[Atom, Value] = {}
        self._exact = self.durations.copy()  # the value of ?duration, free of the planner's rounding
        self._moment = 0
        self._nodes: dict[tuple[int, int], int] = {}  # by phase and step
        # For each variable, the `over all` conditions in force that use it, and the steps that need each.
        self._watched: defaultdict[Atom, dict[tuple[Expression, int], set[int]]] = defaultdict(dict)
        self._agenda = [_Happening(step.start or Fraction(0), _START, index) for index, step in enumerate(steps)]
        self._agenda += [_Happening(time, _TIMED, -1) for time in task.timed]
        heapq.heapify(self._agenda)
        while self._agenda:
            self._advance(self._agenda[0].time)
        for condition in task.goal:
            if why := self._why_not(condition, -1):
                last = max((step.line or 0 for step in steps), default=0)
                raise refusal(file, f"the plan does not reach the goal: at the end, {why}", last or None)

    def _advance(self, time: Fraction) -> None:
        due = list(self._due(time))
        for each in due:
            if each.phase == _END:
                self._release(each.step)
        waiting = due
        while waiting:
            waiting = self._take_place(waiting)
            self.crowded += [each.step for each in waiting]
            waiting += self._due(time)  # the ends of steps that take no time
        for each in due:
            if each.phase == _START and self.durations[each.step]:
                self._hold(each.step, time)

    def _due(self, time: Fraction) -> Iterator[_Happening]:
        while self._agenda and self._agenda[0].time == time:
            yield heapq.heappop(self._agenda)

    def _take_place(self, happenings: list[_Happening]) -> list[_Happening]:
        """Lets those happen that can do so together, and returns the rest, which may follow at the same time."""
        self._moment += 1
        going: list[tuple[int, _Outcome]] = []
        waiting = []
        failure = None
        written: dict[Atom, Change] = {}
        for happening in happenings:
            try:
                outcome = self._outcome(happening)
            except (_Fails, Undefined) as why:
                verb = "end" if happening.phase == _END else "start"
                failure = failure or self._invalid(happening.step, f"cannot {verb} at {show(happening.time)}: {why}")
                waiting.append(happening)
                continue
            changes: dict[Atom, Change] = {
                atom: "assign" if atom in outcome.reads else change for atom, (change, _) in outcome.writes.items()
            }
            if any(atom in written and (new == "assign" or new != written[atom]) for atom, new in changes.items()):
                waiting.append(happening)
            else:
                written |= changes
                going.append((self._begin(happening), outcome))
        if failure and not going:
            raise failure
        self._apply(going, written, happenings[0].time)
        return waiting

    def _apply(self, going: list[tuple[int, _Outcome]], written: dict[Atom, Change], time: Fraction) -> None:
        for node, (reads, writes) in going:
            # A write under an `over all` condition reads all of it, which then meets the same states in every run.
            changed = (
                atom
                for atom, (_, value) in writes.items()
                if not (isinstance(value, bool) and value == self._current(atom))
            )
            for condition, _ in (each for atom in changed for each in self._watched.get(atom, ())):
                reads.update(dict.fromkeys(atoms(condition)))
            for atom in reads:
                self.orderings.read(node, atom)
        for node, (_, writes) in going:
            for atom, (change, value) in writes.items():
                old: Any = self._current(atom)
                new = self._state[atom] = old + value if change == "increase" else value
                self.orderings.write(node, atom, change, old, new)
        for atom in written:
            for (condition, _), steps in self._watched.get(atom, {}).items():
                self._check_invariant(condition, next(iter(steps)), time)

    def _begin(self, happening: _Happening) -> int:
        time, phase, step = happening
        if phase == _TIMED:
            return self.orderings.add(Node("timed", -1, time, self._moment))
        if phase == _END:
            node = self._end_node(step)
            self.orderings.nodes[node] = self.orderings.nodes[node]._replace(moment=self._moment)
            return node
        durative = self._grounds[step].duration is not None
        if durative:
            heapq.heappush(self._agenda, _Happening(time + self.durations[step], _END, step))
        node = self.orderings.add(Node("start" if durative else "instant", step, time, self._moment))
        self._nodes[_START, step] = node
        return node

    def _end_node(self, step: int) -> int:
        """An end is needed as its `over all` conditions lapse, which is before anything happens at its time."""
        if (_END, step) not in self._nodes:
            time = self.orderings.nodes[self._nodes[_START, step]].time + self.durations[step]
            self._nodes[_END, step] = self.orderings.add(Node("end", step, time, 0))
        return self._nodes[_END, step]

    def _outcome(self, happening: _Happening) -> _Outcome:
        time, phase, step = happening
        used: list[Expression] = []
        if phase == _TIMED:
            snap: Snap = self._task.timed[time]
        else:
            ground = self._grounds[step]
            snap = ground.start if phase == _START else ground.end
            if phase == _START and ground.duration:
                self._time(step, *ground.duration)
                used += ground.duration
        for condition in snap.conditions:
            if why := self._why_not(condition, step):
                raise _Fails(why)
        writes: dict[Atom, tuple[Change, Any]] = {}
        for condition, target, expression, additive in snap.effects:
            used.append(condition)
            if self._value(condition, step):
                used.append(expression)
                self._merge(writes, target, self._value(expression, step), additive)
                if additive and target.name in self._task.bounded:  # another order might leave the bounds
                    used.append(target)
        reads = {atom: None for each in (*snap.conditions, *used) for atom in atoms(each)}
        if DURATION in reads:
            self.use_duration[step] = reads.pop(DURATION)
        return _Outcome(reads, writes)

    def _merge(self, writes: dict[Atom, tuple[Change, Any]], target: Atom, value: Any, additive: bool) -> None:
        change: Change = "assign"
        if additive:
            change = "increase"
            self._value(target, -1)  # it must have one
        elif isinstance(value, bool):
            change = "add" if value else "delete"
        if target in writes:
            other, before = writes[target]
            if additive and other == change:
                value += before
            elif isinstance(value, bool):  # an add outlasts a delete
                change = change if other == change else "assign"
                value = value or before
            elif (other, before) != (change, value):
                raise _Fails(f"its effects on {show(target)} conflict")
        writes[target] = change, value

    def _time(self, step: int, lower: Expression, upper: Expression) -> None:
        least = self._value(lower, step)
        most = self._value(upper, step)
        stated = self._steps[step].duration
        allowed = show(least) if least == most else f"{show(least)} to {show(most)}"
        if stated is None and least != most:
            raise _Fails(f"it states no duration, and the domain allows {allowed}")
        duration = least if stated is None else stated
        if not least - _ROUNDING <= duration <= most + _ROUNDING:
            raise _Fails(f"it lasts {show(duration)}, but the domain requires {allowed}")
        if duration < 0:
            raise _Fails(f"its duration, {show(duration)}, is negative")
        self.durations[step] = duration
        self._exact[step] = min(max(duration, least), most)

    def _invariants(self, step: int) -> Iterator[tuple[tuple[Expression, int], Atom]]:
        for condition in dict.fromkeys(self._grounds[step].invariants):
            used = dict.fromkeys(atoms(condition))
            for atom in used:
                yield (condition, step if DURATION in used else -1), atom

    def _hold(self, step: int, time: Fraction) -> None:
        for condition in self._grounds[step].invariants:
            self._check_invariant(condition, step, time)
        for key, atom in self._invariants(step):
            self._watched[atom].setdefault(key, set()).add(step)
            self.orderings.hold(self._nodes[_START, step], atom)
            if atom == DURATION:
                self.use_duration[step] = None

    def _release(self, step: int) -> None:
        for key, atom in self._invariants(step):
            self._watched[atom][key].remove(step)
            if not self._watched[atom][key]:
                del self._watched[atom][key]
            self.orderings.release(self._end_node(step), atom)

    def _check_invariant(self, condition: Expression, step: int, time: Fraction) -> None:
        if why := self._why_not(condition, step):
            raise self._invalid(step, f"has an 'over all' condition that fails at {show(time)}: {why}")

    def _why_not(self, condition: Expression, step: int) -> str | None:
        try:
            if self._value(condition, step):
                return None
        except Undefined as why:
            return str(why)
        values = ((atom, self._current(atom)) for atom in dict.fromkeys(atoms(condition)))
        numbers = [f"{show(atom)} is {show(value)}" for atom, value in values if isinstance(value, Fraction)]
        return f"{show(condition)} is false" + (f", as {' and '.join(numbers[:4])}" if numbers else "")

    def _value(self, expression: Expression, step: int) -> Any:
        def value_of(atom: Atom) -> Value:
            value = self._current(atom)
            if atom == DURATION and step >= 0:
                return self._exact[step]
            if value is None:
                raise Undefined(f"{show(atom)} has no value")
            return value

        return evaluate(expression, value_of)

    def _current(self, atom: Atom) -> Value | None:
        return self._state[atom] if atom in self._state else self._task.initial(atom)

    def _invalid(self, step: int, cause: str) -> InputError:
        what, line = (self._steps[step], self._steps[step].line) if step >= 0 else ("a timed effect", None)
        return refusal(self._file, f"the plan is not valid: {what} {cause}", line)
