"""A step's result, in the form in which the trace gives it back."""

from decimal import Decimal
from typing import Any

import msgspec

from dispatcher.formats.document import anything
from dispatcher.model import limits


def as_result(value: Any) -> Any:
    """A copy as plain JSON data, so that later steps get the same with or without a crash. Raises ValueError."""
    try:
        data = anything(msgspec.to_builtins(value, builtin_types=[Decimal], enc_hook=_as_list))
        text = msgspec.json.encode(data)
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise ValueError(f"is not JSON data ({error})") from None
    if len(text) > limits.RESULT_BYTES:
        raise ValueError("is larger than the limit of 64 KB")
    return msgspec.json.decode(text)


def _as_list(value: Any) -> Any:
    """For numpy's arrays and numbers."""
    if not hasattr(value, "tolist"):
        raise TypeError(f"it holds a {type(value).__name__}")
    return value.tolist()
