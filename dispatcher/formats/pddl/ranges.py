"""Numbers that depend on how long a step takes, and so are known only to lie in a range."""

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import partialmethod
from itertools import product
from typing import Any

from dispatcher.formats.pddl.expressions import show


class Uncertain(Exception):
    """An answer differs from one run to another. The message says which."""


class Range:
    """Takes part in arithmetic like a number. A comparison raises Uncertain unless all of the range agrees on it."""

    def __init__(self, least: Fraction, most: Fraction) -> None:
        self.ends = least, most

    def __str__(self) -> str:
        return " to ".join(dict.fromkeys(map(show, self.ends)))

    def _combined(self, operation: Callable[[Any, Any], Any], is_reflected: bool, other: Any) -> "Range":
        left, right = (_ends(other), self.ends) if is_reflected else (self.ends, _ends(other))
        if operation is operator.truediv and right[0] <= 0 <= right[1]:
            raise Uncertain("a divisor may be zero")
        results = [operation(*pair) for pair in product(left, right)]
        return Range(min(results), max(results))

    def _compared(self, operation: Callable[[Any, Any], bool], other: Any) -> bool:
        least, most = self._combined(operator.sub, False, other).ends
        answers = {operation(gap, 0) for gap in (least, most, min(max(least, 0), most))}
        if len(answers) > 1:
            raise Uncertain(f"a number may be anything from {self}, and is compared with {show(other)}")
        return answers.pop()

    __add__ = __radd__ = partialmethod(_combined, operator.add, False)
    __mul__ = __rmul__ = partialmethod(_combined, operator.mul, False)
    __sub__, __rsub__ = partialmethod(_combined, operator.sub, False), partialmethod(_combined, operator.sub, True)
    __truediv__ = partialmethod(_combined, operator.truediv, False)
    __rtruediv__ = partialmethod(_combined, operator.truediv, True)
    __lt__, __le__ = partialmethod(_compared, operator.lt), partialmethod(_compared, operator.le)
    __gt__, __ge__ = partialmethod(_compared, operator.gt), partialmethod(_compared, operator.ge)
    __eq__ = partialmethod(_compared, operator.eq)
    __hash__ = object.__hash__


def _ends(number: Any) -> tuple[Fraction, Fraction]:
    return number.ends if isinstance(number, Range) else (number, number)
