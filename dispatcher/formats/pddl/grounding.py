"""From a definition to the ground conditions and effects of each step."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from dispatcher.formats.pddl.definition import (
    Compound,
    Definition,
    Formula,
    Lookup,
    Place,
    Quantified,
    Requirement,
    Rule,
    Update,
    Variable,
)
from dispatcher.formats.pddl.expressions import DURATION, Atom, Expression, Operation, Value, atoms, conjuncts, fold
from dispatcher.formats.pddl.steps import Call, Step
from dispatcher.model.errors import quote, suggestion
from dispatcher.model.times import LONGEST, SECOND

_Binding = dict[Variable, Value]
_MOST_CASES = 2_000_000  # of all quantifiers together


class Effect(NamedTuple):
    condition: Expression
    target: Atom
    value: Expression
    additive: bool  # the value is added, not assigned
    place: Place


@dataclass
class Snap:
    """What a step needs and does at its start, at its end, or throughout."""

    conditions: list[Expression] = field(default_factory=list)
    effects: list[Effect] = field(default_factory=list)


class Ground(NamedTuple):
    start: Snap
    end: Snap
    throughout: Snap
    durations: list[tuple[str, Expression]] | None  # each sign and bound; None if the action is instantaneous

    @property
    def effects(self) -> list[Effect]:
        return [*self.start.effects, *self.end.effects, *self.throughout.effects]


class Task:
    """A problem, grounded only as far as a plan with these steps needs."""

    def __init__(self, definition: Definition, steps: Iterable[Step]) -> None:
        self.definition = definition
        known = definition.actions
        calls = Counter(name for name, _ in dict.fromkeys(step.call for step in steps) if name in known)
        self._bodies = {name: known[name].read() for name in calls}
        updates = [each for body in self._bodies.values() for each in body.updates]
        updates += [each for _, each in definition.timed]
        self._changing = {DURATION.name, *definition.derived, *(each.target.name for each in updates)}
        self._members: dict[tuple[str, ...], list[Value]] = {}
        self._rules: dict[str, list[Rule]] = {}
        self._grounded: dict[Call, Ground] = {}
        self._derivable: set[Atom] = set()  # those whose cases have been counted
        self._cases = 0
        self._count(definition.goals)
        self._count(Quantified("and", each.over, each.condition) for each in definition.requirements)
        self._count(_quantified(each) for _, each in definition.timed)
        for name, body in self._bodies.items():
            self._count([*(each for _, each in body.conditions), *map(_quantified, body.updates)], calls[name])
        self.goal = [each for goal in definition.goals for each in self._conditions(goal, {})]
        self.requirements = [each for requirement in definition.requirements for each in self._required(requirement)]
        self.timed: dict[Fraction, Snap] = {}
        for time, update in definition.timed:
            _check_time(time, update.place)
            self.timed.setdefault(time, Snap()).effects.extend(self._effects(update, {}))

    def initial(self, atom: Atom) -> Value | None:
        return self.definition.initial.get(atom, self.definition.defaults.get(atom.name))

    def ground(self, step: Step) -> Ground:
        """Raises ValueError if the step does not fit the domain."""
        key = step.call
        if key not in self._grounded:
            binding = self._bind(step)
            body = self._bodies[step.name]
            durations = [(sign, self._expression(each, binding)) for sign, each in body.durations or ()]
            snaps = {"start": Snap(), "end": Snap(), "throughout": Snap()}
            for when, formula in body.conditions:
                snaps[when].conditions += self._conditions(formula, binding)
            for update in body.updates:
                snaps[update.when].effects += self._effects(update, binding)
            self._grounded[key] = Ground(**snaps, durations=None if body.durations is None else durations)
        return self._grounded[key]

    def derivation(self, atom: Atom) -> tuple[Expression, Place]:
        """What makes a derived fact true, and where that is said."""
        ways = [
            self._expression(rule.body, dict(zip(rule.parameters, atom.args, strict=True)))
            for rule in self._rules_for(atom)
        ]
        is_given = self.initial(atom) is True
        return self._folded(Operation("or", (is_given, *ways))), self._rules[atom.name][0].place

    def _rules_for(self, atom: Atom) -> Iterator[Rule]:
        if atom.name not in self._rules:
            self._rules[atom.name] = [read() for read in self.definition.derived[atom.name]]
        for rule in self._rules[atom.name]:
            if len(rule.parameters) == len(atom.args) and all(map(self._fits, atom.args, rule.parameters)):
                yield rule

    def _count(self, formulas: Iterable[Formula], times: int = 1) -> None:
        """Refuses too many cases before any of them is built."""
        self._cases += times * sum(map(self._cases_in, formulas))
        if self._cases > _MOST_CASES:
            cause = f"with these objects, the quantifiers have more than the limit of {_MOST_CASES:,} cases"
            raise self.definition.place.refusal(cause)

    def _cases_in(self, formula: Formula) -> int:
        if isinstance(formula, Quantified):
            return math.prod(map(len, self._choices(formula.over))) * (
                bool(formula.over) + self._cases_in(formula.body)
            )
        return sum(map(self._cases_in, formula.args)) if isinstance(formula, Compound) else 0

    def _folded(self, expression: Expression) -> Expression:
        """Also counts the cases of the derived facts that are left, as those will be needed."""
        folded = fold(expression, self._constant)
        for atom in atoms(folded) if self.definition.derived else ():
            if atom.name in self.definition.derived and atom not in self._derivable:
                self._derivable.add(atom)
                self._count(rule.body for rule in self._rules_for(atom))
        return folded

    def _bind(self, step: Step) -> _Binding:
        actions, objects = self.definition.actions, self.definition.objects
        if step.name not in actions:
            raise ValueError(f"the domain has no action {quote(step.name)}{suggestion(step.name, actions)}")
        parameters = actions[step.name].parameters
        if len(step.args) != len(parameters):
            names = " ".join(f"?{each.name}" for each in parameters)
            raise ValueError(f"its parameters are ({names}), so it needs {len(parameters)} and not {len(step.args)}")
        for parameter, arg in zip(parameters, step.args, strict=True):
            if isinstance(arg, str) and arg not in objects:
                raise ValueError(f"the problem has no object {quote(arg)}{suggestion(arg, objects)}")
            if isinstance(arg, str) and not self._fits(arg, parameter):
                raise ValueError(f"{quote(arg)} is not of the type {' or '.join(map(quote, parameter.types))}")
        return dict(zip(parameters, step.args, strict=True))

    def _fits(self, value: Value, variable: Variable) -> bool:
        return not self.definition.objects[str(value)].isdisjoint(variable.types)

    def _required(self, requirement: Requirement) -> Iterator[tuple[Expression, Requirement]]:
        _check_time(requirement.deadline or Fraction(0), requirement.place)
        for binding in self._each(requirement.over, {}):
            conditions = self._conditions(requirement.condition, binding)
            if requirement.always or len(conditions) < 2:
                yield from ((each, requirement) for each in conditions)
            else:
                yield Operation("and", tuple(conditions)), requirement

    def _conditions(self, formula: Formula, binding: _Binding) -> list[Expression]:
        found: list[Expression] = []
        for written in conjuncts(self._expression(formula, binding)):
            folded = self._folded(written)
            if folded is not True:  # one that is always false stays as written, for the error to show
                found += conjuncts(written if folded is False else folded)
        return found

    def _effects(self, update: Update, outer: _Binding) -> Iterator[Effect]:
        for binding in self._each(update.over, outer):
            condition = self._folded(self._expression(update.condition, binding))
            if condition is not False:
                value = self._expression(update.value, binding)
                yield Effect(condition, _atom(update.target, binding), value, update.additive, update.place)

    def _constant(self, atom: Atom) -> Value | None:
        return None if atom.name in self._changing else self.initial(atom)

    def _choices(self, variables: tuple[Variable, ...]) -> list[list[Value]]:
        for each in variables:
            if each.types not in self._members:
                self._members[each.types] = [name for name in self.definition.objects if self._fits(name, each)]
        return [self._members[each.types] for each in variables]

    def _each(self, variables: tuple[Variable, ...], binding: _Binding) -> Iterator[_Binding]:
        for values in product(*self._choices(variables)):
            yield binding | dict(zip(variables, values, strict=True))

    def _expression(self, formula: Formula, binding: _Binding) -> Expression:
        if isinstance(formula, Lookup):
            return _atom(formula, binding)
        if isinstance(formula, Compound):
            return Operation(formula.operator, tuple(self._expression(each, binding) for each in formula.args))
        if isinstance(formula, Quantified):
            cases = (self._expression(formula.body, each) for each in self._each(formula.over, binding))
            return Operation(formula.operator, tuple(cases))
        return binding[formula] if isinstance(formula, Variable) else formula


def _quantified(update: Update) -> Formula:
    return Quantified("and", update.over, update.condition)


def _atom(lookup: Lookup, binding: _Binding) -> Atom:
    return Atom(lookup.name, tuple(binding[each] if isinstance(each, Variable) else each for each in lookup.args))


def _check_time(time: Fraction, place: Place) -> None:
    if not 0 <= time * SECOND <= LONGEST:
        raise place.refusal("a timed literal or a deadline is before time 0, or beyond the limit of 10 years")
