"""From a definition to the ground conditions and effects of each step."""

import math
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
from dispatcher.formats.pddl.expressions import DURATION, Atom, Expression, Operation, Value, conjuncts, fold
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


class Task:
    """A problem, grounded only as far as a plan with these actions needs."""

    def __init__(self, definition: Definition, actions: Iterable[str]) -> None:
        self.definition = definition
        known = definition.actions
        self._bodies = {name: known[name].read() for name in dict.fromkeys(actions) if name in known}
        updates = [each for body in self._bodies.values() for each in body.updates]
        updates += [each for _, each in definition.timed]
        self._changing = {DURATION.name, *definition.derived, *(each.target.name for each in updates)}
        self._cases = 0
        self._members: dict[tuple[str, ...], list[Value]] = {}
        self._rules: dict[str, list[Rule]] = {}
        self._grounded: dict[Call, Ground] = {}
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
        if atom.name not in self._rules:
            self._rules[atom.name] = [read() for read in self.definition.derived[atom.name]]
        ways = [
            self._expression(rule.body, dict(zip(rule.parameters, atom.args, strict=True)))
            for rule in self._rules[atom.name]
            if len(rule.parameters) == len(atom.args) and all(map(self._fits, atom.args, rule.parameters))
        ]
        is_given = self.initial(atom) is True
        return fold(Operation("or", (is_given, *ways)), self._constant), self._rules[atom.name][0].place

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
            folded = fold(written, self._constant)
            if folded is not True:  # one that is always false stays as written, for the error to show
                found += conjuncts(written if folded is False else folded)
        return found

    def _effects(self, update: Update, outer: _Binding) -> Iterator[Effect]:
        for binding in self._each(update.over, outer):
            condition = fold(self._expression(update.condition, binding), self._constant)
            if condition is not False:
                value = self._expression(update.value, binding)
                yield Effect(condition, _atom(update.target, binding), value, update.additive, update.place)

    def _constant(self, atom: Atom) -> Value | None:
        return None if atom.name in self._changing else self.initial(atom)

    def _each(self, variables: tuple[Variable, ...], binding: _Binding) -> Iterator[_Binding]:
        for each in variables:
            if each.types not in self._members:
                self._members[each.types] = [name for name in self.definition.objects if self._fits(name, each)]
        choices = [self._members[each.types] for each in variables]
        self._cases += math.prod(map(len, choices)) if variables else 0
        if self._cases > _MOST_CASES:
            cause = f"with these objects, the quantifiers have more than the limit of {_MOST_CASES:,} cases"
            raise self.definition.place.refusal(cause)
        for values in product(*choices):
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


def _atom(lookup: Lookup, binding: _Binding) -> Atom:
    return Atom(lookup.name, tuple(binding[each] if isinstance(each, Variable) else each for each in lookup.args))


def _check_time(time: Fraction, place: Place) -> None:
    if not 0 <= time * SECOND <= LONGEST:
        raise place.refusal("a timed literal or a deadline is before time 0, or beyond the limit of 10 years")
