"""A short stand-in for some data, by which the same data is known again, also in another process."""

import hashlib
from decimal import MAX_PREC, Context, Decimal
from typing import Any

import msgspec

_EXACT = Context(prec=MAX_PREC)


def digest_of(data: Any) -> str:
    return hashlib.sha256(ascii(_canonical(data)).encode()).hexdigest()[:32]


def _canonical(data: Any) -> Any:
    """The order of keys does not count, nor whether a number was read from a file or given in Python."""
    if isinstance(data, msgspec.Struct):
        data = msgspec.structs.asdict(data)
    if isinstance(data, dict):
        return sorted(((str(key), _canonical(item)) for key, item in data.items()), key=lambda pair: pair[0])
    if isinstance(data, list | tuple):
        return tuple(map(_canonical, data))
    if isinstance(data, int | float | Decimal) and not isinstance(data, bool):
        return Decimal(str(data)).normalize(_EXACT)
    return type(data).__name__, str(data)
