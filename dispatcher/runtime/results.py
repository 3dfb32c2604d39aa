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


def as_result(value: Any) -> Kept:
    """A copy as plain JSON data, so that later steps get the same with or without a crash."""
    if value is None:
        return Kept()
    try:
        data = anything(_finite(msgspec.to_builtins(value, builtin_types=[Decimal], enc_hook=_plain)), on_loss=_refuse)
        text = msgspec.json.encode(data)
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        return Kept(lost=f"is not JSON data ({error})"[:1000])
    if len(text) > limits.RESULT_BYTES:
        return Kept(lost="is larger than the limit of 64 KB")
    return Kept(msgspec.json.decode(text))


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
