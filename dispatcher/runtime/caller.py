"""Whoever runs a plan. Their actions, observers and policy each start from a copy of their context variables."""

import contextvars
import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from dispatcher.executive.policy import OnFault
from dispatcher.model.forks import called_by_a_run

T = TypeVar("T")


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

    def policy(self, on_fault: OnFault | None) -> OnFault | None:
        """An async one gets its context from the task that awaits it."""
        is_plain = callable(on_fault) and not inspect.iscoroutinefunction(on_fault)
        return partial(self.call, on_fault) if is_plain else on_fault  # type: ignore[arg-type]
