"""The compiled plan's file: its source plan and its strategy's arrays, under a checksum."""

import base64
import json
import zlib
from dataclasses import fields, replace
from decimal import Decimal
from typing import Any

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from dispatcher.compiler.compile import Compiled
from dispatcher.compiler.strategy import Strategy
from dispatcher.formats import json_text, native
from dispatcher.formats.core_form import core_form
from dispatcher.formats.document import Document
from dispatcher.formats.strictness import reading_a_plan
from dispatcher.model import limits
from dispatcher.model.dates import dated_bounds
from dispatcher.model.errors import InputError, quote, refusal
from dispatcher.model.garbage import no_collecting
from dispatcher.model.plan import DateKey, Dates, Plan
from dispatcher.model.times import SECOND, UNITS, parse_unit
from dispatcher.model.unfolding import unfold
from dispatcher.model.utc import date_at, parse_date, show_date, utc_ns_of

FORMAT = "dispatcher-compiled"
# The second has the arrays for reports that are used as soon as they come, and the third dates. The strategy of the
# fourth is for the plan as it is unfolded.
VERSIONS = (1, 2, 3, 4)
_KNOWN = {each.name for each in fields(Strategy)}
_REQUIRED = {each.name for each in fields(Strategy) if each.default is not None}


def recognises(value: Any) -> bool:
    return isinstance(value, dict) and (value.get("format") == FORMAT or "sha256" in value)


def damaged(file: str, how: str) -> InputError:
    return refusal(file, f"the compiled plan is damaged: {how}. Compile it again from its source")


@no_collecting()
def to_document(compiled: Compiled) -> dict[str, Any]:
    plan = compiled.plan
    limits.refuse_excess(plan.source.file, len(plan.events), len(plan.constraints))  # an order adds constraints
    arrays = {key: values for key, values in vars(compiled.strategy).items() if values is not None}
    strategy = {
        key: base64.b64encode(zlib.compress(values.astype("<i8").tobytes(), 1)).decode()
        for key, values in arrays.items()
    }
    # The unit, the dates and `elastic` have keys of their own.
    form = core_form(replace(plan, unit_ns=SECOND, dates=None, is_derived=True))
    elastic = [index for index, each in enumerate(form["constraints"]) if each.pop("elastic", False)]
    body = {
        "format": FORMAT,
        "version": 2 if plan.eager or compiled.strategy.arrival_node is not None else 1,
        "plan": form,
        "elastic": elastic,
        "strategy": strategy,
    }
    if plan.unit_ns != SECOND:
        body["unit"] = next(name for name, size in UNITS.items() if size == plan.unit_ns)
    if plan.resources.keys() - plan.members and not plan.lists_resources:
        body["implied_resources"] = True
    if plan.dates:  # an earlier release would run it at any origin, so it must not open there
        body |= {"version": 3, **_dates_of(plan)}
    if plan.has_branches:
        body["version"] = 4
    data = json_text.readable(json_text.encode(body), plan.source.file)
    return body | {"sha256": _checksum(json.loads(data, parse_float=Decimal))}


def from_document(document: Document) -> Compiled:
    file = document.file
    body = dict(document.value)
    if body.get("format") == FORMAT and body.get("version") not in VERSIONS:
        found = quote(body.get("version"))
        raise refusal(file, f"the compiled plan has version {found}; this release reads versions 1 to 4")
    if body.pop("sha256", None) != _checksum(body):
        raise damaged(file, "its checksum does not match")
    try:
        with reading_a_plan(in_use=True):
            plan = native.read(Document(file, body["plan"]))
        if body["elastic"] or "unit" in body:
            constraints = list(plan.constraints)
            for index in body["elastic"]:
                constraints[index] = structs.replace(constraints[index], elastic=True)
            plan = replace(plan, constraints=tuple(constraints), unit_ns=parse_unit(body.get("unit", "s")))
        if body.get("implied_resources"):
            plan = replace(plan, lists_resources=False)
        if body["version"] == 3 or "dates" in body:
            plan = replace(plan, dates=_dates_in(body))
        arrays = {key: _unpack(text) for key, text in body["strategy"].items()}
        strategy = Strategy(**arrays) if _REQUIRED <= arrays.keys() <= _KNOWN else None
    except (LookupError, TypeError, ValueError, AttributeError, zlib.error):
        raise damaged(file, "a part of it is missing or malformed") from None
    if strategy is None or not strategy.fits(unfold(plan).plan):
        raise damaged(file, "its strategy does not fit its plan")
    return Compiled(plan, strategy)


read = from_document  # the name that the registry calls


def _dates_of(plan: Plan) -> dict[str, Any]:
    assert plan.dates and plan.dates.origin_utc_ns is not None
    if not plan.dates.is_stated:
        cause = "has dates, so its compiled file would be for one origin: name that with --start-at, or start_at="
        raise refusal(plan.source.file, cause)
    dates = [each.key._asdict() | {"date": show_date(each.date)} for each in dated_bounds(plan)]
    return {"origin": show_date(date_at(plan.dates.origin_utc_ns)), "dates": dates}


def _dates_in(body: dict[str, Any]) -> Dates:
    written = {DateKey(*(each[key] for key in DateKey._fields)): parse_date(each["date"]) for each in body["dates"]}
    return Dates(written, utc_ns_of(parse_date(body["origin"])), is_stated=True)


def _checksum(body: Any) -> str:
    """Covers the content and not the layout, so other line endings or indentation do no harm."""
    import hashlib

    return hashlib.sha256(json.dumps(body, sort_keys=True, default=str).encode()).hexdigest()


def _unpack(text: str) -> NDArray[np.int64]:
    inflater = zlib.decompressobj()
    data = inflater.decompress(base64.b64decode(text), limits.FILE_BYTES)
    if not inflater.eof:
        raise ValueError("the array is cut short or too large")
    return np.frombuffer(data, "<i8").astype(np.int64)
