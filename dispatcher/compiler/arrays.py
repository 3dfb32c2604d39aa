"""The one kind of array that the compiler and the kernel share."""

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
NONE = -1


def column(values: list[int]) -> Integers:
    return np.fromiter(values, np.int64, len(values))


def cells(values: Integers) -> memoryview:
    """A view that is a C array in the compiled kernel, and yields plain ints in the uncompiled one."""
    return np.ascontiguousarray(values, np.int64).data


def filled(size: int, value: int) -> memoryview:
    values = np.empty(size, np.int64)
    values.fill(value)
    return values.data


def row_starts(sorted_keys: Integers, size: int) -> Integers:
    """Where each key's rows begin, so that key k has the rows from result[k] up to result[k + 1]."""
    return np.searchsorted(sorted_keys, np.arange(size + 1))
