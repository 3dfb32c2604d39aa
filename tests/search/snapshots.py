"""Copies of the core's state, and the fingerprints by which equal states are merged.

Both walk every attribute, so a field that the core gains is in them without a change here.
"""

import contextlib
import dataclasses
import hashlib
import importlib.util
import io
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

from msgspec import structs

from dispatcher.executive.alarms import Alarms
from dispatcher.executive.executive import Executive
from dispatcher.executive.facts import Facts
from dispatcher.executive.strategy import schedule
from dispatcher.executive.strategy.schedule import Tables
from dispatcher.executive.terms import Terms
from dispatcher.model.parts import Activity, Link
from dispatcher.model.plan import Plan
from dispatcher.model.precedence import Precedence
from dispatcher.trace.records import Header

_constants: list[Any] = []  # what never changes is kept once, and known by its number
_numbers: dict[bytes, int] = {}
_by_identity: dict[int, tuple[Any, tuple]] = {}


def _constant(number: int) -> Any:
    return _constants[number]


def content_of(constant: Any) -> bytes:
    if isinstance(constant, Header):
        content = structs.astuple(structs.replace(constant, compiled=None))
    elif isinstance(constant, Activity | Link):
        content = structs.astuple(constant)
    elif dataclasses.is_dataclass(constant):  # without its cached properties
        content = [getattr(constant, each.name) for each in dataclasses.fields(constant) if each.name != "source"]
    else:
        content = vars(constant)
    return plain((type(constant), content))


def _by_number(constant: Any) -> tuple:
    if id(constant) not in _by_identity:
        number = _numbers.setdefault(content_of(constant), len(_constants))
        if number == len(_constants):
            _constants.append(constant)
        _by_identity[id(constant)] = constant, (_constant, (number,))
    return _by_identity[id(constant)][1]


def _by_identity_alone(constant: Any) -> tuple:
    if id(constant) not in _by_identity:
        _by_identity[id(constant)] = constant, (_constant, (len(_constants),))
        _constants.append(constant)
    return _by_identity[id(constant)][1]


_FOR_COPIES = {
    **dict.fromkeys((Plan, Terms, Tables, Header, Activity, Link), _by_number),
    Precedence: _by_identity_alone,
    memoryview: lambda cells: (list, (cells.tolist(),)),
}
_FOR_FINGERPRINTS = {
    **_FOR_COPIES,
    Precedence: lambda _: (tuple, ()),  # it follows from the plan
    Facts: lambda _: (tuple, ()),  # several parts point to them, and they are taken once
    Alarms: lambda alarms: (list, (sorted(alarms._times.items()),)),
    set: lambda members: (list, (sorted(members, key=repr),)),
}


def _dumped(value: Any, table: dict, by_value: bool) -> bytes:
    pickler = pickle.Pickler(out := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table, pickler.fast = table, by_value
    pickler.dump(value)
    return out.getvalue()


def frozen(value: Any) -> bytes:
    return _dumped(value, _FOR_COPIES, by_value=False)


thawed = pickle.loads


def plain(value: Any) -> bytes:
    """Equal bytes mean equal values, whichever objects they share."""
    return _dumped(value, _FOR_FINGERPRINTS, by_value=True)


def fingerprint(executive: Executive, *rest: Any) -> bytes:
    """Of all that an executive has beside its facts, which must be among the rest."""
    proved = executive.proved
    own = vars(executive) | {"_records": None}  # the last step's, which the next one replaces
    if proved.schedule is executive.schedule:
        own["proved"] = proved._replace(schedule=True)
    own["_seen_upsets"] = executive._seen_upsets == executive.facts.upsets  # counts are only ever compared
    return hashlib.blake2b(plain((own, rest)), digest_size=16).digest()


@contextlib.contextmanager
def copyable() -> Iterator[None]:
    """A compiled agenda hides its fields, so the search runs the source that it is compiled from."""
    name = f"{__package__}.agenda"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, Path(schedule.__file__).with_name("agenda.py"))
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    try:
        with mock.patch.object(schedule, "Agenda", sys.modules[name].Agenda):
            yield
    finally:
        for kept in (_constants, _numbers, _by_identity):
            kept.clear()
