"""How exact a planner's printed numbers are."""

from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction

Number = str | Fraction | None  # as printed, as a library read it, or left out

# A planner prints at least this many of one or the other. A shorter number has only lost its zeros.
_FEWEST_PLACES = 2
_FEWEST_DIGITS = 6

_CONTEXT = Context(prec=40)


def last_digits(column: Iterable[Number]) -> list[Fraction]:
    """What each number's last digit is worth.

    All were printed alike, to a number of places or of significant digits, and the longest shows how many.
    """
    numbers = [
        _CONTEXT.divide(each.numerator, each.denominator) if isinstance(each, Fraction) else Decimal(each or 0)
        for each in column
    ]
    shapes = [each.as_tuple() for each in numbers]
    places = max([_FEWEST_PLACES, *(-int(shape.exponent) for shape in shapes)])
    digits = max([_FEWEST_DIGITS, *(len(shape.digits) for shape in shapes)])
    exponents = [max(-places, each.adjusted() + 1 - digits) if each else -places for each in numbers]
    worth = {exponent: Fraction(10) ** exponent for exponent in set(exponents)}
    return [worth[exponent] for exponent in exponents]
