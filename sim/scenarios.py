"""Scenarios pin the world's choices. A scenario file has one on each line."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

from dispatcher import INFINITY, InputError, Plan
from dispatcher.formats import json_text
from dispatcher.formats.document import Checker, Document, exact_data, flag, name
from dispatcher.formats.files import FilePath, read_text
from dispatcher.model import limits
from dispatcher.model.errors import Problem, quote, refusal, suggestion
from dispatcher.model.times import parse_span, parse_time


class Outcome(NamedTuple):
    """What the world does about one event. None leaves it to chance."""

    duration_ns: int | None = None
    delay_ns: int | None = None
    jitter_ns: int | None = None
    fail: str | None = None
    value: Any = None

    def over(self, drawn: "Outcome") -> "Outcome":
        if self is UNPINNED:
            return drawn
        return Outcome._make(other if own is None else own for own, other in zip(self, drawn, strict=True))


UNPINNED = Outcome()
Scenario = dict[str, Outcome]  # by event. A step that is yet to be added may be under its activity's name.
Later = Collection[str] | None  # the names that changes bring, or None if they may bring any

_ATTEMPT = re.compile(r"(.+)@(?:[2-9]|[1-9][0-9]{1,8})(\.start|\.end|)", re.DOTALL)


def read_scenarios(path: FilePath, plan: Plan, later: Later = ()) -> list[dict[str, Any]]:
    """The lines of a scenario file, checked."""
    text = read_text(path)
    file = str(path)
    if text.count("\n") > limits.SCENARIOS:
        raise refusal(file, f"has more than the limit of {limits.SCENARIOS:,} lines")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if not lines:
        raise refusal(file, 'holds no scenario: write one a line, such as {"surveyed": {"duration": 1250}}')
    if lines[0][1].lstrip().startswith("["):
        raise refusal(
            file, "this is a JSON array: write one scenario a line, without [ ] or commas between", lines[0][0]
        )
    if lines[0][1].strip() == "{":  # one scenario that an editor has spread over several lines
        lines = [(1, text)]
    scenarios = []
    problems = list[Problem]()
    for number, line in lines:
        try:
            document = json_text.parse(line, file, number)
            _parse(document, plan, later)
            scenarios.append(document.value)
        except InputError as error:
            problems += error.problems
            if len(problems) >= limits.PROBLEMS:
                break
    if problems:
        raise InputError(*problems[: limits.PROBLEMS])
    return scenarios


def parse_scenario(pins: dict[str, Any], plan: Plan, later: Later = ()) -> Scenario:
    return _parse(Document("scenario", pins), plan, later)


def _parse(document: Document, plan: Plan, later: Later) -> Scenario:
    checker = Checker(document)
    scenario = Scenario()
    if not isinstance(document.value, dict):
        raise refusal(document.file, "a scenario is a mapping from events to their durations", document.line_of(()))
    for key, value in checker.named(document.value, ()):
        event = key if key in plan.index or key not in plan.activities else plan.activities[key].end
        first = _at_first_attempt(event, plan)
        is_changed = later is None or not _spellings(first).isdisjoint(later)
        if first not in plan.index and not is_changed:
            known = [*plan.index, *(later or ())]
            checker.complain((key,), f"the plan has no event {quote(key)}{suggestion(key, known)}")
        elif event in scenario or (event not in plan.index and not _both_names(event).isdisjoint(scenario)):
            checker.complain((key,), f"the event {quote(event)} is given twice")
        else:
            keys = _keys_for(first, value, plan) if first in plan.index else _LINK_KEYS | {"jitter": parse_span}
            got = checker.fields(value, (key,), keys)
            scenario[event] = Outcome(*map(got.get, ("duration", "delay", "jitter", "fail", "value")))
    checker.finish()
    return scenario


def _at_first_attempt(key: str, plan: Plan) -> str:
    """`pick@2.end` is checked as `pick.end` is."""
    if key in plan.index or not (attempt := _ATTEMPT.fullmatch(key)):
        return key
    return attempt[1] + (attempt[2] or ".end")


def _spellings(key: str) -> set[str]:
    """How a change may name this event, its activity or its job."""
    job, _, step = key.removesuffix(".start").removesuffix(".end").partition(".")
    return {key, key.removesuffix(".start"), *_both_names(key), *[job] * bool(step)}


def _both_names(key: str) -> set[str]:
    return {key.removesuffix(".end"), key.removesuffix(".end") + ".end"}


def _keys_for(event: str, value: Any, plan: Plan) -> dict[str, Any]:
    if event in plan.link_to:
        return _LINK_KEYS
    activity = plan.activity_at.get(event)
    if activity and activity.end == event and isinstance(value, dict) and "fail" in map(str.lower, map(str, value)):
        return {"duration": parse_span, "jitter": parse_span, "fail": _failure}

    def not_a_link(value: Any) -> None:
        raise ValueError(f"{quote(event)} does not end a link, so the world does not choose this")

    return {"jitter": parse_span, "duration": not_a_link, "delay": not_a_link}


def _span_or_never(value: Any) -> int:
    time = INFINITY if str(value).strip().lower() == "never" else parse_time(value)
    if time < 0:
        raise ValueError("must not be negative")
    return time


def _failure(value: Any) -> str | None:
    """Its reason. Words such as "no" are reasons too."""
    if str(value).strip().lower() in ("true", "false", "1", "0"):
        return "a simulated failure" if flag(value) else None
    return name(value)


def _result(value: Any) -> Any:
    data = exact_data(value)
    if len(json_text.encode(data)) > limits.RESULT_BYTES:
        raise ValueError("is larger than the limit of 64 KB")
    return data


_LINK_KEYS = {"duration": _span_or_never, "delay": _span_or_never, "fail": _failure, "value": _result}
