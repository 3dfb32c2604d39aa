"""A domain with its problem, wherever they came from.

An action or a rule is read only when a plan needs it, so that nothing is refused which the plan does not use.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from dispatcher.formats.pddl.expressions import Atom, Value
from dispatcher.model.errors import InputError, refusal

When = Literal["start", "end", "throughout"]


class Place(NamedTuple):
    file: str
    line: int | None = None

    def refusal(self, cause: str) -> InputError:
        return refusal(self.file, cause, self.line)

    def unsupported(self, features: str) -> InputError:
        return self.refusal(f"{features} are not supported")


@dataclass(frozen=True, eq=False)
class Variable:
    name: str  # without its `?`
    types: tuple[str, ...]  # it has one of these. With none, it stands for a number or a truth value.


class Lookup(NamedTuple):
    """The value of a predicate or a function."""

    name: str
    args: tuple[Value | Variable, ...] = ()


class Compound(NamedTuple):
    operator: str
    args: tuple["Formula", ...]


class Quantified(NamedTuple):
    operator: Literal["and", "or"]
    over: tuple[Variable, ...]
    body: "Formula"


Formula = Value | Variable | Lookup | Compound | Quantified


class Update(NamedTuple):
    """An effect. One that lasts `throughout` adds its value in each unit of time."""

    when: When
    over: tuple[Variable, ...]
    condition: Formula
    target: Lookup
    value: Formula
    additive: bool  # the value is added, not assigned
    place: Place


@dataclass
class Body:
    durations: list[tuple[str, Formula]] | None = None  # each sign and bound; None if the action is instantaneous
    conditions: list[tuple[When, Formula]] = field(default_factory=list)
    updates: list[Update] = field(default_factory=list)


class Action(NamedTuple):
    parameters: tuple[Variable, ...]
    read: Callable[[], Body]


class Rule(NamedTuple):
    """One way for a derived predicate to be true."""

    parameters: tuple[Variable, ...]
    body: Formula
    place: Place


class Requirement(NamedTuple):
    """A condition on the whole course of the plan."""

    always: bool  # otherwise it must hold at some time
    over: tuple[Variable, ...]
    condition: Formula
    place: Place
    deadline: Fraction | None = None
    keeps_off: str | None = None  # the unsupported feature that comes into play if it breaks


@dataclass
class Definition:
    place: Place  # of the problem
    types: set[str] = field(default_factory=set)
    objects: dict[str, set[str]] = field(default_factory=dict)  # each with all of its types
    initial: dict[Atom, Value] = field(default_factory=dict)
    defaults: dict[str, Value] = field(default_factory=dict)  # by predicate or function
    bounds: dict[str, tuple[Fraction | None, Fraction | None]] = field(default_factory=dict)  # by function
    actions: dict[str, Action] = field(default_factory=dict)
    derived: dict[str, list[Callable[[], Rule]]] = field(default_factory=dict)
    timed: list[tuple[Fraction, Update]] = field(default_factory=list)
    goals: list[Formula] = field(default_factory=list)
    requirements: list[Requirement] = field(default_factory=list)


def negation(formula: Formula) -> Formula:
    return Compound("not", (formula,))


def negative(formula: Formula) -> Formula:
    return Compound("-", (Fraction(0), formula))
