"""Whoever runs a plan. Their actions, observers and policy each start from a copy of their context variables."""

import contextvars
from collections.abc import Callable
from typing import Any, TypeVar

from dispatcher.model.forks import called_by_a_run

T = TypeVar("T")
# In a function that carries out a step: its run's id, and the end of that step.
step_in_hand: contextvars.ContextVar[tuple[str, str] | None] = contextvars.ContextVar("step_in_hand", default=None)


class Caller:
    """A step is taken by whichever task brought the news, so the context that is current may be any action's."""

    def __init__(self) -> None:
        self._context = contextvars.Context()

    def take_context(self) -> None:
        self._context = contextvars.copy_context()
        self._context.run(called_by_a_run.set, True)

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """A task that the function creates starts from the caller's context too."""
        return self._context.copy().run(function, *arguments)
