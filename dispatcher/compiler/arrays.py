"""The one kind of array that the compiler and the kernel share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
NONE = -1


class Ranges(NamedTuple):
    """Many ranges of time: the k-th runs from low[k] to high[k]."""

    low: Integers
    high: Integers

    def at(self, places: Integers) -> "Ranges":
        return Ranges(self.low[places], self.high[places])

    def plus(self, times: Integers) -> "Ranges":
        return Ranges(self.low + times, self.high + times)

    def negated(self) -> "Ranges":
        return Ranges(-self.high, -self.low)

    def overwrite(self, where: Flags, other: "Ranges") -> None:
        np.putmask(self.low, where, other.low)
        np.putmask(self.high, where, other.high)


def choose(condition: Flags, then: Ranges, otherwise: Ranges) -> Ranges:
    return Ranges(np.where(condition, then.low, otherwise.low), np.where(condition, then.high, otherwise.high))


def by_bound_id(for_min: Integers, for_max: Integers) -> Integers:
    """From two values for each constraint to one for each `BoundId`."""
    values = np.empty(2 * len(for_min), np.int64)
    values[0::2] = for_min
    values[1::2] = for_max
    return values


def are_min(bounds: Integers) -> Flags:
    """Which of these `BoundId`s name a constraint's min. NONE does not."""
    result: Flags = bounds % 2 == 0
    return result


def column(values: list[int]) -> Integers:
    return np.fromiter(values, np.int64, len(values))


def scattered(size: int, places: Integers, values: Integers, elsewhere: int) -> Integers:
    """An array that has these values at these places."""
    result = np.empty(size, np.int64)
    result.fill(elsewhere)
    result[places] = values
    return result


def cells(values: Integers) -> memoryview:
    """A view that is a C array in the compiled kernel, and yields plain ints in the uncompiled one."""
    return np.ascontiguousarray(values, np.int64).data


def filled(size: int, value: int) -> memoryview:
    values = np.empty(size, np.int64)
    values.fill(value)
    return values.data


def let_other_threads_run() -> None:
    """Python hands its lock over as it enters a function, which the compiled kernel otherwise never does."""


def row_starts(sorted_keys: Integers, size: int) -> Integers:
    """Where each key's rows begin, so that key k has the rows from result[k] up to result[k + 1]."""
    return np.searchsorted(sorted_keys, np.arange(size + 1))
