"""Who does each action, how uncertain its duration is, and how late its report: one percentage, or a file."""

import math
import os
import re
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from dispatcher.formats import parse_document
from dispatcher.formats.document import Checker, Document, anything, mapping
from dispatcher.formats.expansion import or_empty
from dispatcher.formats.fields import Fields
from dispatcher.formats.files import FilePath, read_text
from dispatcher.formats.pddl.agents import Casting, choices
from dispatcher.formats.pddl.definition import Definition
from dispatcher.formats.pddl.steps import Step
from dispatcher.formats.yaml_mistakes import yaml_mistakes_in
from dispatcher.model.errors import quote, refusal, suggestion
from dispatcher.model.parts import Activity, Agent, Delay, Link
from dispatcher.model.times import INFINITY, SECOND

Spread = FilePath | Mapping[str, Any]  # "10%", a file, or what a file would hold
_Settings = dict[str, Any]  # by the file's keys

_DEFAULT = "default"
_AGENTS = "agents"
_REPORTS = ("delay", "timestamped", "confirmed", "clock_error")
_PERCENTAGE = re.compile(r"(±|\+/?-|[+-]?)\s*((?:\d{1,9}(?:\.\d{0,20}|,\d)?|\.\d{1,20})(?:e[+-]?\d)?)\s*%")
_FIELDS = Fields(SECOND)
_AGENT_KEYS = {key: _FIELDS.agent[key] for key in (*_REPORTS, "jitter", "stops_in", "acks", "notes")}


class Rules(NamedTuple):
    """A step has each setting from its action, or else from its agent, or else from the default."""

    default: _Settings
    by_action: dict[str, _Settings]  # in lower case
    by_agent: dict[str, _Settings]
    casting: Casting

    def agent_of(self, step: Step) -> str | None:
        return self.casting.agent_of(step, self._settings(step, None).get("agent", ()))

    def lacks_agent(self, step: Step) -> bool:
        return bool(self._settings(step, None).get("agent")) and self.agent_of(step) is None

    def link(self, step: Step, activity: Activity, duration: Fraction) -> Link:
        settings = self._settings(step, activity.agent)
        least, most = (duration * SECOND * (1 + change) for change in settings.get("spread", (0, 0)))
        # Rounded inwards, so that no duration falls outside the spread.
        spread = (math.ceil(least), math.floor(most)) if most - least >= 1 else (round(least),)
        bounds = settings.get("takes") or spread
        agent = _agent("", settings)
        reports = agent.delay, agent.timestamped, agent.confirmed
        return Link(activity.start, activity.end, bounds[0], bounds[-1], *reports, clock_error_ns=agent.clock_error_ns)

    def agents(self, activities: Iterable[Activity], known: Mapping[str, Agent]) -> dict[str, Agent]:
        """Those that have work or are listed. One that a run has `known` stays as it is, unless it is listed."""
        working = [each.agent for each in activities if each.agent and each.agent not in known]
        names = sorted({*working, *self.by_agent})
        return {**known, **{name: _agent(name, self.default | self.by_agent.get(name, {})) for name in names}}

    def _settings(self, step: Step, agent: str | None) -> _Settings:
        return self.default | self.by_agent.get(agent or "", {}) | self.by_action.get(step.name.casefold(), {})


def _agent(name: str, settings: _Settings) -> Agent:
    same = {key: settings[key] for key in ("delay", "timestamped", "confirmed", "acks", "notes") if key in settings}
    times = {f"{key}_ns": settings[key] for key in ("jitter", "stops_in", "clock_error") if key in settings}
    return Agent(name, **times, **same)


def read_rules(spread: Spread | None, delay: Delay | None, definition: Definition, known: Collection[str]) -> Rules:
    """`delay` is for steps that are given none. `known` are a run's agents, which a new problem may leave out."""
    if isinstance(spread, Mapping):
        return _read(Document("spread", dict(spread)), delay, definition, known)
    if isinstance(spread, os.PathLike) or (isinstance(spread, str) and _names_a_file(spread)):
        return _read(parse_document(read_text(spread), str(spread)), delay, definition, known)
    try:
        default = {"spread": _spread("0%" if spread is None else spread), "delay": delay}
    except ValueError as error:
        raise refusal("spread", str(error)) from None
    return Rules(default, {}, {}, Casting(definition, ()))


def _names_a_file(text: str) -> bool:
    return os.path.exists(text) or not re.fullmatch(r"[-+±\d\s.,]*|.*%\s*", text)


def _read(document: Document, delay: Delay | None, definition: Definition, known: Collection[str]) -> Rules:
    if not isinstance(document.value, dict):
        raise refusal(document.file, "expected action names, each with a spread, such as 'drive: 20%'", 1)
    if isinstance(document.value.get("actions"), list):
        cause = "this lists distributions, but bounds are needed: give each action a line such as 'drive: 20%'"
        raise refusal(document.file, cause, document.line_of(("actions",)))
    checker = Checker(document)
    checker.problems += yaml_mistakes_in(document)
    actions = {name.casefold(): name for name in definition.actions}
    given: dict[str, _Settings] = {}
    by_agent: dict[str, _Settings] = {}
    spelt: dict[str, str] = {}
    for written, value in checker.named(document.value, ()):
        name = written.strip().casefold()
        if spelt.setdefault(name, written) != written:
            checker.complain((written,), f"the name {quote(name)} is given twice")
        elif name in actions or name == _DEFAULT:
            given[name] = _read_entry(checker, written, value)
        elif name == _AGENTS:
            by_agent = _read_agents(checker, written, value, definition.objects)
        else:
            hint = suggestion(name, [*actions, _DEFAULT, _AGENTS])
            hint = "; write 'default: {agent: TYPE}'" if name == "agent" else hint
            checker.complain((written,), f"the domain has no action {quote(written)}{hint}")

    casting = Casting(definition, by_agent)
    for name, settings in given.items():
        for choice in settings.get("agent", ()):
            if objection := casting.objection(choice, [actions[name]] if name in actions else definition.actions):
                checker.complain((spelt[name], "agent"), objection)
    chosen = {choice.casefold() for settings in given.values() for choice in settings.get("agent", ())}
    for name in by_agent:
        if not chosen:
            checker.complain((spelt[_AGENTS], name), "no action has an 'agent': add 'default: {agent: TYPE}'")
        elif name not in definition.objects and name.casefold() not in chosen and name not in known:
            cause = f"the problem has no object {quote(name)}{suggestion(name, definition.objects)}"
            checker.complain((spelt[_AGENTS], name), cause)
    checker.finish()
    return Rules({"delay": delay} | given.get(_DEFAULT, {}), given, by_agent, casting)


def _read_entry(checker: Checker, written: str, value: Any) -> _Settings:
    keys = {"spread": _spread, "takes": _takes, "agent": choices, "notes": anything}
    entry = value if isinstance(value, dict) else {"spread": value}
    settings = checker.fields(entry, (written,), keys | {key: _FIELDS.agent[key] for key in _REPORTS})
    if "spread" in settings:
        if "takes" in settings:
            checker.complain((written,), "give spread or takes, not both")
        settings["takes"] = None
    return settings


def _read_agents(checker: Checker, key: str, value: Any, objects: Collection[str]) -> dict[str, _Settings]:
    try:
        entries = mapping(value)
    except ValueError:
        checker.complain((key,), "expected names, each with its settings, such as 'r1: {delay: [0, 4]}'")
        return {}
    spellings = {name.casefold(): name for name in objects}  # PDDL takes no notice of case
    found: dict[str, _Settings] = {}
    for written, entry in checker.named(entries, (key,)):
        name = written if written in objects else spellings.get(written.strip().casefold(), written)
        if name in found:
            checker.complain((key, written), f"the name {quote(name)} is given twice")
        found[name] = checker.fields(or_empty(entry), (key, written), _AGENT_KEYS)
    return found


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
        raise ValueError(f"{quote(value)} is not a percentage, such as 10% or 2.5%, or a range such as [-5%, +30%]")
    return Fraction(found[2].replace(",", ".")) / (-100 if found[1] == "-" else 100)


def _takes(value: Any) -> tuple[int, ...]:
    bounds = _FIELDS.duration(value)
    if not bounds[0] <= bounds[-1] < INFINITY:
        raise ValueError("expected [least, most], in that order and finite")
    return bounds
