"""Derived predicates: what each fact rests on, and whether it is true."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from dispatcher.formats.pddl.definition import Place
from dispatcher.formats.pddl.expressions import Atom, Expression, Operation, Value, atoms, evaluate, show
from dispatcher.formats.pddl.grounding import Task


class _Derivation(NamedTuple):
    body: Expression
    place: Place
    uses: list[Atom]
    negated: list[Atom]  # the derived facts whose truth counts against it


class Derived:
    """`value_of` gives the other facts and numbers. Call `forget` whenever one of those changes."""

    def __init__(self, task: Task, value_of: Callable[[Atom], Value]) -> None:
        self.names = task.definition.derived.keys()
        self._task = task
        self._value_of = value_of
        self._derivations: dict[Atom, _Derivation] = {}
        self._bases: dict[Atom, list[Atom]] = {}
        self._truths: dict[Atom, bool] = {}

    def forget(self) -> None:
        self._truths.clear()

    def basis(self, atom: Atom) -> list[Atom]:
        """All that is not derived, and that this fact depends on."""
        if atom not in self._bases:
            used = (each for fact in self._family(atom) for each in self._derivation(fact).uses)
            self._bases[atom] = [each for each in dict.fromkeys(used) if each.name not in self.names]
        return self._bases[atom]

    def truth(self, atom: Atom, asking: tuple[Atom, ...] = ()) -> bool:
        """The least fixed point, once all that is negated on the way has been settled."""
        if atom in self._truths:
            return self._truths[atom]
        if atom in asking:
            raise self._derivation(atom).place.refusal(f"{show(atom)} is derived from its own negation")
        family = self._family(atom)
        for negated in (each for fact in family for each in self._derivation(fact).negated):
            self.truth(negated, (*asking, atom))
        unproved = [fact for fact in reversed(family) if fact not in self._truths]

        def value_of(each: Atom) -> Value:
            return self._truths.get(each, False) if each.name in self.names else self._value_of(each)

        while True:
            for fact in unproved:
                if evaluate(self._derivation(fact).body, value_of):
                    self._truths[fact] = True
            before, unproved = unproved, [fact for fact in unproved if fact not in self._truths]
            if len(unproved) == len(before):
                self._truths |= dict.fromkeys(unproved, False)
                return self._truths[atom]

    def _family(self, atom: Atom) -> list[Atom]:
        """It, and the derived facts that it depends on, nearest first."""
        found, seen = [atom], {atom}
        for fact in found:
            new = [each for each in self._derivation(fact).uses if each.name in self.names and each not in seen]
            seen.update(new)
            found += new
        return found

    def _derivation(self, atom: Atom) -> _Derivation:
        if atom not in self._derivations:
            body, place = self._task.derivation(atom)
            negated = [each for each in _negated(body, False) if each.name in self.names]
            self._derivations[atom] = _Derivation(body, place, list(dict.fromkeys(atoms(body))), negated)
        return self._derivations[atom]


def _negated(expression: Expression, is_negated: bool) -> Iterator[Atom]:
    if isinstance(expression, Operation):
        for each in expression.args:
            yield from _negated(each, is_negated != (expression.name == "not"))
    elif isinstance(expression, Atom) and is_negated:
        yield expression
