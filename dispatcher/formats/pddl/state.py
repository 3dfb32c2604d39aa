"""The facts and numbers at one point of the planner's schedule."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from dispatcher.formats.pddl.definition import Place
from dispatcher.formats.pddl.derived import Derived
from dispatcher.formats.pddl.expressions import (
    Atom,
    Expression,
    Undefined,
    Value,
    atoms,
    evaluate,
    is_linear_bound,
    show,
)
from dispatcher.formats.pddl.grounding import Task
from dispatcher.formats.pddl.ranges import Uncertain

_MOST_FLOWING = 8  # numbers in one condition


class Flow(NamedTuple):
    """A continuous effect that is under way. Its number takes the change only when its step ends."""

    target: Atom
    change: Fraction  # over the whole step
    rate_uses: tuple[Atom, ...]
    place: Place


class InFlux(Exception):
    """What happens would depend on how far a continuous effect has got, which no ordering can fix."""

    def __init__(self, flow: Flow, cause: str) -> None:
        super().__init__(cause)
        self.place = flow.place


class State:
    def __init__(self, task: Task) -> None:
        self.flows: list[Flow] = []
        self.bounds = task.definition.bounds
        self._task = task
        self._values: dict[Atom, Value | None] = {}
        self._derived = Derived(task, self._settled)

    def __getitem__(self, atom: Atom) -> Any:
        return self._values[atom] if atom in self._values else self._task.initial(atom)

    def change(self, values: Mapping[Atom, Value | None], flows: list[Flow]) -> None:
        self._values |= values
        self.flows = flows
        self._derived.forget()

    @contextmanager
    def trying(self, values: Mapping[Atom, Value], flows: list[Flow]) -> Iterator[None]:
        before = {atom: self[atom] for atom in values}, self.flows
        self.change(values, flows)
        try:
            yield
        finally:
            self.change(*before)

    def uses(self, expressions: Iterable[Expression]) -> dict[Atom, None]:
        """What they depend on, with what is derived traced back. It is a set that keeps its order."""
        found: dict[Atom, None] = {}
        for atom in (atom for each in expressions for atom in atoms(each)):
            if atom.name in self._derived.names:
                found |= dict.fromkeys(self._derived.basis(atom))
            else:
                found[atom] = None
        return found

    def value(self, expression: Expression, given: Mapping[Atom, Value]) -> Any:
        """Raises Undefined or InFlux."""

        def value_of(atom: Atom) -> Value:
            if atom in given:
                return given[atom]
            return self._derived.truth(atom) if atom.name in self._derived.names else self._settled(atom)

        return evaluate(expression, value_of)

    def why_not(self, condition: Expression, given: Mapping[Atom, Value]) -> str | None:
        """None if it holds. Raises InFlux or Uncertain."""
        try:
            if self._holds_in_flux(condition, given) or self.value(condition, given):
                return None
        except Undefined as why:
            return str(why)
        except Uncertain:
            raise Uncertain(f"{show(condition)} may go either way{self._numbers_in(condition, given)}") from None
        return f"{show(condition)} is false{self._numbers_in(condition, given)}"

    def _numbers_in(self, condition: Expression, given: Mapping[Atom, Value]) -> str:
        values = ((atom, given.get(atom, self[atom])) for atom in dict.fromkeys(atoms(condition)))
        numbers = [
            f"{show(atom)} is {show(value)}" for atom, value in values if not isinstance(value, bool | str | None)
        ]
        return f", as {' and '.join(numbers[:4])}" if numbers else ""

    def _holds_in_flux(self, condition: Expression, given: Mapping[Atom, Value]) -> bool:
        """A linear bound that holds at the extremes of all flows holds however far each has got."""
        if not self.flows:
            return False
        used = set(atoms(condition))
        extremes: dict[Atom, list[Fraction]] = {}
        for flow in self.flows:
            if flow.target in used:
                extremes.setdefault(flow.target, [self[flow.target]] * 2)[flow.change > 0] += flow.change
        if not (0 < len(extremes) <= _MOST_FLOWING and is_linear_bound(condition, extremes)):
            return False
        corners = (dict(zip(extremes, corner, strict=True)) for corner in product(*extremes.values()))
        return all(self.value(condition, {**given, **corner}) for corner in corners)

    def _settled(self, atom: Atom) -> Value:
        for flow in self.flows:
            if flow.target == atom:
                raise InFlux(flow, f"depends on how far {show(atom)} has got")
        value: Value | None = self[atom]
        if value is None:
            raise Undefined(f"{show(atom)} has no value")
        return value
