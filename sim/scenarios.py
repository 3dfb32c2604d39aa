"""Scenarios pin the world's choices. A scenario file has one on each line."""

from typing import Any, NamedTuple

from dispatcher import INFINITY, InputError, Plan
from dispatcher.formats import json_text
from dispatcher.formats.document import Checker, Document, name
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


Scenario = dict[str, Outcome]


def read_scenarios(path: FilePath, plan: Plan) -> list[dict[str, Any]]:
    """The lines of a scenario file, checked."""
    text = read_text(path)
    file = str(path)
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
            _parse(document, plan)
            scenarios.append(document.value)
        except InputError as error:
            problems += error.problems
            if len(problems) >= limits.PROBLEMS:
                break
    if problems:
        raise InputError(*problems[: limits.PROBLEMS])
    return scenarios


def parse_scenario(pins: dict[str, Any], plan: Plan) -> Scenario:
    return _parse(Document("scenario", pins), plan)


def _parse(document: Document, plan: Plan) -> Scenario:
    checker = Checker(document)
    scenario = Scenario()
    if not isinstance(document.value, dict):
        raise refusal(document.file, "a scenario is a mapping from events to their durations", document.line_of(()))
    for key, value in checker.named(document.value, ()):
        event = key if key in plan.index or key not in plan.activities else plan.activities[key].end
        if event not in plan.index:
            checker.complain((key,), f"the plan has no event {quote(key)}{suggestion(key, plan.index)}")
        elif event in scenario:
            checker.complain((key,), f"the event {quote(event)} is given twice")
        else:
            got = checker.fields(value, (key,), _keys_for(event, value, plan))
            scenario[event] = Outcome(got.get("duration"), got.get("delay"), got.get("jitter"), got.get("fail"))
    checker.finish()
    return scenario


def _keys_for(event: str, value: Any, plan: Plan) -> dict[str, Any]:
    if event in plan.link_to:
        return {"duration": _span_or_never, "delay": _span_or_never, "fail": name}
    activity = plan.activity_at.get(event)
    if activity and activity.end == event and isinstance(value, dict) and "fail" in map(str.lower, value):
        return {"duration": parse_span, "jitter": parse_span, "fail": name}

    def not_a_link(value: Any) -> None:
        raise ValueError(f"{quote(event)} does not end a link, so the world does not choose this")

    return {"jitter": parse_span, "duration": not_a_link, "delay": not_a_link}


def _span_or_never(value: Any) -> int:
    time = INFINITY if str(value).strip().lower() == "never" else parse_time(value)
    if time < 0:
        raise ValueError("must not be negative")
    return time
