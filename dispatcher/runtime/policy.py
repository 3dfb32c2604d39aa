"""Asks the user's function what to do about a fault, and brings its answer to the run."""

import asyncio
import inspect
from collections.abc import Awaitable, Callable
from typing import Any

from msgspec import structs

from dispatcher.executive.records import Fault, Reply
from dispatcher.model.parts import Response
from dispatcher.runtime.caller import Caller

OnFault = Response | Callable[[Fault], Reply | Awaitable[Reply]]
Answer = tuple[Reply, str]  # with what to add to the fault's reason
_ANSWERS = ("abort", "continue", "skip", "hold", "retry")


class Policy:
    """After a crash, a question that had no answer is asked again. Without the function, the answer is to abort."""

    def __init__(self, on_fault: OnFault | None, caller: Caller) -> None:
        self.asked: dict[str, Fault] = {}  # by the end of the step, until the answer has been given
        self._function = on_fault if callable(on_fault) else lambda fault: "abort"
        self._caller = caller
        self._tasks: set[asyncio.Future[None]] = set()

    def ask(self, fault: Fault, on_answer: Callable[[Answer], object]) -> None:
        def give(answer: Answer) -> None:
            if self.asked.get(fault.event) is fault:
                del self.asked[fault.event]
            on_answer(answer)

        async def wait_for(pending: Awaitable[Reply]) -> Answer:
            try:
                return _checked(await pending)
            except Exception as error:
                return _broken(error)

        async def wait_and_give(pending: Awaitable[Reply]) -> None:
            give(await wait_for(pending))

        self.asked[fault.event] = fault
        try:
            answer = self._caller.call(self._function, structs.replace(fault, response=None, held=(), went=()))
        except Exception as error:  # a broken policy must not leave the robots running
            return give(_broken(error))
        if not inspect.isawaitable(answer):
            return give(_checked(answer))
        try:
            asyncio.get_running_loop()
        except RuntimeError:  # a rehearsal has no event loop
            return give(self._caller.call(asyncio.run, wait_for(answer)))
        self._tasks.add(task := self._caller.call(asyncio.ensure_future, wait_and_give(answer)))
        task.add_done_callback(self._tasks.discard)

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()


def _checked(answer: Any) -> Answer:
    return (answer, "") if answer in _ANSWERS else ("abort", f" (the policy said {answer!r})")


def _broken(error: Exception) -> Answer:
    return "abort", f" (the policy raised {error!r})"
