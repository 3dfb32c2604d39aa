"""How uncertain each action's duration is, and how late its report: one percentage, or a file by action name."""

import math
import os
import re
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from dispatcher.formats import parse_document
from dispatcher.formats.document import Checker, Document, anything, flag
from dispatcher.formats.fields import Fields
from dispatcher.formats.files import FilePath, read_text
from dispatcher.model.errors import quote, refusal, suggestion
from dispatcher.model.plan import Delay, Link
from dispatcher.model.times import INFINITY, SECOND

Spread = FilePath | Mapping[str, Any]  # "10%", a file, or what a file would hold

_DEFAULT = "default"
_PERCENTAGE = re.compile(r"(±|\+/?-|[+-]?)\s*((?:\d{1,9}(?:\.\d{0,20}|,\d\d?)?|\.\d{1,20})(?:e[+-]?\d)?)\s*%")
_FIELDS = Fields(SECOND)


class Rule(NamedTuple):
    spread: tuple[Fraction, Fraction] = Fraction(0), Fraction(0)  # the least and most change, as fractions
    takes: tuple[int, ...] | None = None  # replaces the planner's duration
    delay: Delay | None = None
    timestamped: bool = False
    confirmed: bool = False

    def link(self, activity: str, duration: Fraction) -> Link:
        least, most = (duration * SECOND * (1 + change) for change in self.spread)
        # Rounded inwards, so that no duration falls outside the spread.
        bounds = self.takes or ((math.ceil(least), math.floor(most)) if most - least >= 1 else (round(least),))
        return Link(f"{activity}.start", f"{activity}.end", bounds[0], bounds[-1], *self[2:])


def rules(spread: Spread | None, delay: Delay | None, actions: Collection[str]) -> dict[str, Rule]:
    """A rule for each action. `delay` is for those that are given none."""
    if isinstance(spread, Mapping):
        return _read(Document("spread", dict(spread)), delay, actions)
    if isinstance(spread, os.PathLike) or (isinstance(spread, str) and _names_a_file(spread)):
        return _read(parse_document(read_text(spread), str(spread)), delay, actions)
    try:
        return dict.fromkeys(actions, Rule(_spread("0%" if spread is None else spread), delay=delay))
    except ValueError as error:
        raise refusal("spread", str(error)) from None


def _names_a_file(text: str) -> bool:
    return os.path.exists(text) or not re.fullmatch(r"[-+±\d\s.,]*|.*%\s*", text)


def _read(document: Document, delay: Delay | None, actions: Collection[str]) -> dict[str, Rule]:
    if not isinstance(document.value, dict):
        raise refusal(document.file, "expected action names, each with a spread, such as 'drive: 20%'", 1)
    if isinstance(document.value.get("actions"), list):
        cause = "this lists distributions, but bounds are needed: give each action a line such as 'drive: 20%'"
        raise refusal(document.file, cause, document.line_of(("actions",)))
    checker = Checker(document)
    known = {name.casefold() for name in (*actions, _DEFAULT)}
    keys = {"spread": _spread, "takes": _takes, "delay": _FIELDS.delay, "timestamped": flag, "confirmed": flag}
    given: dict[str, dict[str, Any]] = {}
    for written, value in checker.named(document.value, ()):
        name = written.strip().casefold()
        if name not in known:
            checker.complain((written,), f"the domain has no action {quote(written)}{suggestion(name, known)}")
        elif name in given:
            checker.complain((written,), f"the name {quote(name)} is given twice")
        entry = value if isinstance(value, dict) else {"spread": value}
        given[name] = checker.fields(entry, (written,), {**keys, "notes": anything})
        given[name].pop("notes", None)
        if "spread" in given[name]:
            if "takes" in given[name]:
                checker.complain((written,), "give spread or takes, not both")
            given[name]["takes"] = None
    checker.finish()
    default = Rule(delay=delay)._replace(**given.get(_DEFAULT, {}))
    return {name: default._replace(**given.get(name.casefold(), {})) for name in actions}


def _spread(value: Any) -> tuple[Fraction, Fraction]:
    if isinstance(value, list | tuple) and len(value) == 2:
        least, most = map(_percentage, value)
        if least > 0 or most < 0:  # [10%, 20%] could mean 10% less, 10% more, or a tenth as long
            raise ValueError("expected [-shorter%, +longer%], such as [-5%, +30%]")
    elif (most := _percentage(value)) < 0:
        raise ValueError(f"{quote(value)} is negative")
    else:
        least = -most
    if least <= -1:
        raise ValueError("a step cannot be 100% shorter; a file can give an uneven spread, such as [-50%, +200%]")
    return least, most


def _percentage(value: Any) -> Fraction:
    text = str(value).strip().lower().replace("\N{MINUS SIGN}", "-")
    if not (found := _PERCENTAGE.fullmatch("0%" if text == "0" else text)):
        raise ValueError(f"{quote(value)} is not a percentage, such as 10% or 2.5%")
    return Fraction(found[2].replace(",", ".")) / (-100 if found[1] == "-" else 100)


def _takes(value: Any) -> tuple[int, ...]:
    bounds = _FIELDS.duration(value)
    if not bounds[0] <= bounds[-1] < INFINITY:
        raise ValueError("expected [least, most], in that order and finite")
    return bounds
