"""Matches a plan's actions to Python functions, before anything starts."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from difflib import get_close_matches
from itertools import islice
from typing import Any, NamedTuple

from dispatcher.model import limits
from dispatcher.model.errors import InputError, Problem, quote, suggestion
from dispatcher.model.parts import NEVER, ORIGIN, Activity
from dispatcher.model.plan import Plan

Function = Callable[..., Any]


class Withheld(NamedTuple):
    """Stands for what must not be called, so that a step of its name is refused, and does not pass as a wait."""

    reason: str


Functions = Mapping[str, Function | Withheld]


class Call(NamedTuple):
    function: Function
    args: list[Any]
    kwargs: dict[str, Any]
    takes_context: bool


def bind(plan: Plan, functions: Functions) -> dict[str, Call]:
    """The call that each event starts. Raises InputError with every mismatch."""
    calls, causes = {}, []
    for step, start, _ in _steps(plan):
        try:
            if call := call_at(start, plan, functions):
                calls[start] = call
        except ValueError as error:
            causes.append(f"{quote(step)}: {error}")
    _refuse(plan, causes)
    return calls


def check_waits(plan: Plan, functions: Functions, *others: Plan) -> None:
    """Raises InputError for each step without a function that may be work. The `others` use the functions too."""
    spelt = {_letters(each): each for each in _callable(functions)}
    unused = set(spelt).difference(_letters(name) for each in (plan, *others) for _, _, name in _steps(each))

    def doubt_about(name: str, activity: Activity | None) -> str | None:
        letters = _letters(name)
        cutoff = 0.7 if len(letters) > 3 else 0.6  # one slip in three letters
        if close := [letters] if letters in spelt else get_close_matches(letters, unused, 1, cutoff):
            return f"; did you mean {quote(spelt[close[0]])}? If it needs none, rename one of the two"
        if activity and not activity.external_report and (activity.agent or activity.inputs):
            return f". If it is a mere wait, give it no {'agent' if activity.agent else 'inputs'}"
        return None

    _refuse(
        plan,
        (
            f"{quote(step)}: no function is bound to {quote(name)}{doubt}"
            for step, start, name in _steps(plan)
            if _named(name, functions) is None and (doubt := doubt_about(name, plan.activity_at.get(start)))
        ),
    )


def call_at(event: str, plan: Plan, functions: Functions) -> Call | None:
    """Raises ValueError if the event needs a function, and none fits."""
    activity = plan.activity_at.get(event)
    if activity is None:
        function = _named(event, functions)
        return None if function is None else _checked(event, function, [], {})
    return _call_for(activity, plan, functions) if event == activity.start and activity.manual is None else None


def _call_for(activity: Activity, plan: Plan, functions: Functions) -> Call | None:
    name, args, kwargs = _parts(activity)
    function = _named(name, functions)
    link = plan.link_to.get(activity.end)
    if function is None:
        if activity.action is None and (link is None or activity.external_report or link.delay == NEVER):
            return None
        raise ValueError(f"no function is bound to {quote(name)}{suggestion(name, _callable(functions))}")
    call = _checked(name, function, args, kwargs | dict.fromkeys(key for key, _ in activity.inputs))
    if link is None and not call.takes_context:
        raise ValueError(f"the dispatcher ends it, so {quote(name)} needs a parameter 'context' to be told when")
    return call


def _refuse(plan: Plan, causes: Iterable[str]) -> None:
    if problems := [Problem(plan.source.file, None, cause) for cause in islice(causes, limits.PROBLEMS)]:
        raise InputError(*problems)


def _steps(plan: Plan) -> Iterator[tuple[str, str, str]]:
    """Each activity or plain event that may call a function: its name, its first event, and that function's name."""
    for each in plan.activities.values():
        if each.manual is None:
            action = each.action.get("name") if isinstance(each.action, dict) else each.action
            yield each.name, each.start, str(action or each.first_name)
    for event in plan.events:
        if not (event == ORIGIN or event in plan.activity_at or event in plan.link_to):
            yield event, event, event


def _named(name: str, functions: Functions) -> Function | Withheld | None:
    return functions.get(name, functions.get(name.replace("-", "_")))


def _callable(functions: Functions) -> list[str]:
    return [name for name, each in functions.items() if not isinstance(each, Withheld)]


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name[:200].casefold()))


def _parts(activity: Activity) -> tuple[str, list[Any], dict[str, Any]]:
    action = activity.first_name if activity.action is None else activity.action
    if isinstance(action, str):
        return action, [], {}
    if not (isinstance(action, dict) and isinstance(action.get("name"), str)):
        raise ValueError("its action must be a name, or a mapping with a 'name' and the arguments")
    kwargs = {key: value for key, value in action.items() if key != "name"}
    args = kwargs.pop("args") if isinstance(kwargs.get("args"), list) else []
    return action["name"], args, kwargs


def _checked(name: str, function: Function | Withheld, args: list[Any], kwargs: dict[str, Any]) -> Call:
    if isinstance(function, Withheld):
        raise ValueError(f"no function is bound to {quote(name)}: {function.reason}")
    if not callable(function) or inspect.isgeneratorfunction(function) or inspect.isasyncgenfunction(function):
        raise ValueError(f"what is bound to {quote(name)} is not a plain or async function")
    try:
        signature = inspect.signature(function)
    except ValueError:  # some built-in functions have none
        return Call(function, args, kwargs, False)
    takes_context = "context" in signature.parameters and "context" not in kwargs
    try:
        signature.bind(*args, **kwargs, **({"context": None} if takes_context else {}))
    except TypeError as error:
        raise ValueError(f"its arguments do not fit {name}{signature}: {error}") from None
    return Call(function, args, kwargs, takes_context)
