"""Which agent does a step: one of its arguments, or one that the spread file names."""

from collections.abc import Collection
from typing import Any

from dispatcher.formats.document import is_null, names
from dispatcher.formats.pddl.definition import Definition
from dispatcher.formats.pddl.expressions import show
from dispatcher.formats.pddl.steps import Step
from dispatcher.model.errors import quote, suggestion

Choices = tuple[str, ...]  # each is a position, a parameter, a type or an agent; the first that fits counts


def choices(value: Any) -> Choices:
    if is_null(value) or str(value).strip().lower() == "none":
        return ()
    try:
        return tuple(each.strip() for each in names(value))
    except ValueError:
        raise ValueError('expected a parameter such as r or "?r", its position from 1, or a type') from None


class Casting:
    def __init__(self, definition: Definition, listed: Collection[str]) -> None:
        """`listed` are the agents that the spread file describes."""
        self._definition = definition
        self._listed = {name.casefold(): name for name in listed}
        self._types = {name.casefold(): name for name in definition.types}

    def agent_of(self, step: Step, wanted: Choices) -> str | None:
        objects = self._definition.objects
        for choice in wanted:
            if (position := self._position(choice, step.name)) is not None:
                return show(step.args[position])
            if kind := self._types.get(choice.casefold()):
                for arg in step.args:
                    if isinstance(arg, str) and kind in objects[arg]:
                        return arg
            elif choice.casefold() in self._listed:
                return self._listed[choice.casefold()]
        return None

    def objection(self, choice: str, actions: Collection[str]) -> str | None:
        """Why this cannot pick an agent for any of these actions."""
        word = choice.casefold()
        if any(self._position(choice, action) is not None for action in actions):
            return None
        if word in self._types or word in self._listed:
            return None
        parameters = [each.name for action in actions for each in self._definition.actions[action].parameters]
        theirs = (
            f", and its parameters are ({' '.join(f'?{each}' for each in parameters)})" if len(actions) == 1 else ""
        )
        if word.lstrip("-").isdecimal():
            return f"there is no argument {word}: they count from 1{theirs}"
        hint = suggestion(word.removeprefix("?"), [*parameters, *self._types, *self._listed])
        return f"{quote(choice)} is not a parameter, a type, or a name under 'agents'{hint or theirs}"

    def _position(self, choice: str, action: str) -> int | None:
        word = choice.casefold().removeprefix("?")
        for position, parameter in enumerate(self._definition.actions[action].parameters):
            if word == parameter.name.casefold() or choice == str(position + 1):
                return position
        return None
