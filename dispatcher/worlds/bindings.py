"""Matches a plan's actions to Python functions, before anything starts."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from dispatcher.model import limits
from dispatcher.model.errors import InputError, Problem, quote, suggestion
from dispatcher.model.plan import NEVER, Activity, Plan

Function = Callable[..., Any]


class Call(NamedTuple):
    function: Function
    args: list[Any]
    kwargs: dict[str, Any]
    takes_context: bool


def bind(plan: Plan, functions: Mapping[str, Function]) -> dict[str, Call]:
    """The call that each event starts. Raises InputError with every mismatch."""
    calls, causes = {}, []
    for start in (*(each.start for each in plan.activities.values()), *filter(functions.__contains__, plan.events)):
        try:
            if call := call_at(start, plan, functions):
                calls[start] = call
        except ValueError as error:
            causes.append(f"{quote(plan.activity_at[start].name if start in plan.activity_at else start)}: {error}")
    if causes:
        raise InputError(*(Problem(plan.source.file, None, cause) for cause in causes[: limits.PROBLEMS]))
    return calls


def call_at(event: str, plan: Plan, functions: Mapping[str, Function]) -> Call | None:
    """Raises ValueError if the event needs a function, and none fits."""
    activity = plan.activity_at.get(event)
    if activity is None:
        return _checked(event, functions[event], [], {}) if event in functions else None
    return _call_for(activity, plan, functions) if event == activity.start and activity.manual is None else None


def _call_for(activity: Activity, plan: Plan, functions: Mapping[str, Function]) -> Call | None:
    name, args, kwargs = _parts(activity)
    function = functions.get(name, functions.get(name.replace("-", "_")))
    link = plan.link_to.get(activity.end)
    if function is None:
        needs_none = link is None or activity.external_report or link.delay == NEVER
        misspelt = name.casefold() in map(str.casefold, functions)
        if activity.action is None and needs_none and not misspelt:
            return None
        raise ValueError(f"no function is bound to {quote(name)}{suggestion(name, functions)}")
    call = _checked(name, function, args, kwargs | dict.fromkeys(key for key, _ in activity.inputs))
    if link is None and not call.takes_context:
        raise ValueError(f"the dispatcher ends it, so {quote(name)} needs a parameter 'context' to be told when")
    return call


def _parts(activity: Activity) -> tuple[str, list[Any], dict[str, Any]]:
    action = activity.first_name if activity.action is None else activity.action
    if isinstance(action, str):
        return action, [], {}
    if not (isinstance(action, dict) and isinstance(action.get("name"), str)):
        raise ValueError("its action must be a name, or a mapping with a 'name' and the arguments")
    kwargs = {key: value for key, value in action.items() if key != "name"}
    args = kwargs.pop("args") if isinstance(kwargs.get("args"), list) else []
    return action["name"], args, kwargs


def _checked(name: str, function: Function, args: list[Any], kwargs: dict[str, Any]) -> Call:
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
