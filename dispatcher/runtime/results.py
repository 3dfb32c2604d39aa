"""A step's result, in the form in which the trace gives it back."""

import math
import os
from decimal import Decimal
from typing import Any, NamedTuple

import msgspec

from dispatcher.formats.document import anything
from dispatcher.model import limits


class Kept(NamedTuple):
    value: Any = None
    lost: str | None = None  # why there is no value


_TOO_LARGE = Kept(lost="is larger than the limit of 64 KB")
_SURELY_TOO_LONG = 10 * limits.RESULT_BYTES


def as_result(value: Any) -> Kept:
    """A copy as plain JSON data, so that later steps get the same with or without a crash."""
    if value is None:
        return Kept()
    try:
        plain = msgspec.to_builtins(value, builtin_types=[Decimal], enc_hook=_plain)
        if len(repr(plain)) > _SURELY_TOO_LONG:  # which is far quicker to find out than to convert it
            return _TOO_LARGE
        text = msgspec.json.encode(anything(_finite(plain), on_loss=_refuse))
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        return Kept(lost=f"is not JSON data ({error})"[:1000])
    return _TOO_LARGE if len(text) > limits.RESULT_BYTES else Kept(msgspec.json.decode(text))


def _refuse(cause: str) -> None:
    raise ValueError(cause)


def _plain(value: Any) -> Any:
    """For paths, and for numpy's arrays and numbers."""
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if not hasattr(value, "tolist"):
        raise TypeError(f"it holds a {type(value).__name__}")
    return value.tolist()


def _finite(value: Any) -> Any:
    """JSON has no NaN and no infinity. Text in their place would pass for a reading."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float | Decimal) and not math.isfinite(value) else value
