"""The conditions that span time: each step's `over all`, and the problem's `always`, `sometime` and `within`."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from dispatcher.formats.pddl.definition import Requirement
from dispatcher.formats.pddl.expressions import DURATION, Atom, Expression, Operation, show
from dispatcher.formats.pddl.orderings import Node, Orderings
from dispatcher.formats.pddl.state import State
from dispatcher.model.errors import InputError


class Invariant(NamedTuple):
    condition: Expression
    duration: Fraction | None  # its step's, if it reads that


Holder = int | Requirement  # a step, or the problem


class Invariants:
    """Those in force. Many steps may hold the same one, which is then checked once."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._on: defaultdict[Atom, dict[Invariant, dict[Holder, None]]] = defaultdict(dict)

    def hold(self, conditions: Iterable[Expression], holder: Holder, duration: Fraction | None = None) -> None:
        for atom, invariant in self._entries(conditions, duration):
            self._on[atom].setdefault(invariant, {})[holder] = None

    def release(self, conditions: Iterable[Expression], holder: Holder, duration: Fraction) -> None:
        for atom, invariant in self._entries(conditions, duration):
            del self._on[atom][invariant][holder]
            if not self._on[atom][invariant]:
                del self._on[atom][invariant]

    def on(self, changed: Iterable[Atom]) -> dict[Invariant, Holder]:
        """Those that depend on these, each with one that holds it."""
        return {each: next(iter(holders)) for atom in changed for each, holders in self._on.get(atom, {}).items()}

    def _entries(self, conditions: Iterable[Expression], duration: Fraction | None) -> list[tuple[Atom, Invariant]]:
        return [
            (atom, Invariant(condition, duration if DURATION in used else None))
            for condition in dict.fromkeys(conditions)
            for used in [self._state.uses([condition])]
            for atom in used
        ]


class Milestones:
    """The conditions that must hold at some time. The first time that each does counts."""

    def __init__(self, state: State, orderings: Orderings) -> None:
        self._state = state
        self._orderings = orderings
        self._unmet: dict[tuple[Expression, Requirement], None] = {}
        self._on: defaultdict[Atom, list[tuple[Expression, Requirement]]] = defaultdict(list)
        self._met_by: defaultdict[Fraction | None, list[tuple[int, Expression]]] = defaultdict(list)

    def expect(self, condition: Expression, requirement: Requirement) -> None:
        self._unmet[condition, requirement] = None
        for atom in self._state.uses([condition]):
            self._on[atom].append((condition, requirement))
        self._look_at(condition, requirement)

    def notice(self, changed: Iterable[Atom]) -> None:
        for milestone in (each for atom in changed for each in self._on.get(atom, ())):
            if milestone in self._unmet:
                self._look_at(*milestone)

    def missed(self, deadline: Fraction | None) -> InputError | None:
        """With None, for the end of the plan."""
        for condition, requirement in self._unmet:
            if requirement.deadline == deadline:
                when = "at any time" if deadline is None else f"by {show(deadline)}"
                return requirement.place.refusal(f"the plan is not valid: {show(condition)} is not true {when}")
        return None

    def close(self, deadline: Fraction) -> None:
        node = self._orderings.add(Node("timed", -1, deadline))
        for source, condition in self._met_by[deadline]:
            self._orderings.order(source, node, False, Operation("within", (deadline, condition)))

    def _look_at(self, condition: Expression, requirement: Requirement) -> None:
        used = self._state.uses([condition])
        if all(flow.target not in used for flow in self._state.flows) and not self._state.why_not(condition, {}):
            del self._unmet[condition, requirement]
            self._met_by[requirement.deadline] += ((node, condition) for node in self._orderings.witness(used))
