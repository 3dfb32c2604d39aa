"""Ground conditions and quantities."""

import math
from collections.abc import Callable, Container, Iterable, Iterator
from decimal import Context
from fractions import Fraction
from typing import Any, NamedTuple

Value = bool | Fraction | str  # a str is an object


class Atom(NamedTuple):
    """A fact or a numeric variable."""

    name: str
    args: tuple[Value, ...] = ()


class Operation(NamedTuple):
    name: str
    args: tuple["Expression", ...]


Expression = Value | Atom | Operation
DURATION = Atom("?duration")

_OPERATORS: dict[str, Callable[..., Any]] = {
    "not": lambda a: not a,
    "=": lambda a, b: a == b,
    "<": lambda a, b: a < b,
    "<=": lambda a, b: a <= b,
    "+": lambda *terms: sum(terms),
    "-": lambda a, b: a - b,
    "*": lambda *factors: math.prod(factors),
    "/": lambda a, b: a / b,
}


class Undefined(Exception):
    """An expression has no value. The message says why."""


def evaluate(expression: Expression, value_of: Callable[[Atom], Value]) -> Any:
    if isinstance(expression, Atom):
        return value_of(expression)
    if not isinstance(expression, Operation):
        return expression
    values = (evaluate(each, value_of) for each in expression.args)
    if expression.name in ("and", "or"):
        return all(values) if expression.name == "and" else any(values)
    try:
        return _OPERATORS[expression.name](*values)
    except ZeroDivisionError:
        raise Undefined(f"{show(expression)} divides by zero") from None


def fold(expression: Expression, constant: Callable[[Atom], Value | None]) -> Expression:
    """Drops the parts of a condition that facts which never change have decided."""
    if isinstance(expression, Atom):
        value = constant(expression)
        return value if isinstance(value, bool) else expression
    if not isinstance(expression, Operation):
        return expression
    name = expression.name
    args = tuple(fold(each, constant) for each in expression.args)
    if name in ("and", "or"):
        decisive = name == "or"
        if any(each is decisive for each in args):
            return decisive
        args = tuple(each for each in args if not isinstance(each, bool))
        if len(args) < 2:
            return args[0] if args else not decisive
    elif name in ("not", "=") and not any(isinstance(each, Atom | Operation) for each in args):
        return bool(_OPERATORS[name](*args))
    return Operation(name, args)


def conjuncts(expression: Expression) -> Iterator[Expression]:
    """The parts that must each hold."""
    match expression:
        case Operation("and", parts):
            for part in parts:
                yield from conjuncts(part)
        case Operation("not", (Operation("or", parts),)):
            for part in parts:
                yield from conjuncts(Operation("not", (part,)))
        case Operation("not", (Operation("not", (part,)),)):
            yield from conjuncts(part)
        case _:
            yield expression


def atoms(expression: Expression) -> Iterator[Atom]:
    if isinstance(expression, Atom):
        yield expression
    elif isinstance(expression, Operation):
        for each in expression.args:
            yield from atoms(each)


def is_linear_bound(condition: Expression, variables: Container[Atom]) -> bool:
    """Whether it is an inequality that is linear in these variables."""
    match condition:
        case Operation("not", (part,)):
            return is_linear_bound(part, variables)
        case Operation("<" | "<=", sides):
            return all(_degree(side, variables) <= 1 for side in sides)
    return False


def _degree(quantity: Expression, variables: Container[Atom]) -> float:
    if not isinstance(quantity, Operation):
        return isinstance(quantity, Atom) and quantity in variables
    degrees = [_degree(each, variables) for each in quantity.args]
    if quantity.name == "/" and degrees[1]:
        return math.inf
    return sum(degrees) if quantity.name == "*" else max(degrees)


def show(expression: Expression) -> str:
    """In PDDL's notation."""
    if isinstance(expression, Atom | Operation):
        return expression.name if expression == DURATION else show_call(*expression)
    if isinstance(expression, Fraction):
        return f"{Context(prec=12).divide(expression.numerator, expression.denominator):g}"
    return str(expression).lower() if isinstance(expression, bool) else str(expression)


def show_call(name: str, args: Iterable[Expression]) -> str:
    text = " ".join([name, *map(show, args)])
    return f"({text if len(text) <= 300 else text[:297] + '...'})"
