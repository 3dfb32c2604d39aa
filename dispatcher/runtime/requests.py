"""What operators and actions ask of a run: a change, an instruction, or its status. From any thread."""

import asyncio
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from dispatcher.model.errors import DispatcherError
from dispatcher.replan.status import Status
from dispatcher.runtime.amendment import ENDED, Amendment
from dispatcher.runtime.background import sharing_the_interpreter

_MOST_WAITING = 1000


@dataclass
class ChangeRequest:
    source: Any
    by: str | None
    id: str | None
    dry_run: bool
    force: bool = False
    seen: str | None = None  # see `Consequences`
    answer: "Future[Amendment]" = field(default_factory=Future)
    put_off_ns: int | None = None  # when its turn came, if it then had to wait. Its `now` means this time.


@dataclass
class Instruction:
    verb: str
    activity: str | None
    by: str | None
    dry_run: bool
    force: bool = False
    value: Any = None  # the outcome of a step that is confirmed
    seen: str | None = None
    answer: "Future[Amendment]" = field(default_factory=Future)

    @property
    def is_urgent(self) -> bool:
        """It needs no proof, so it waits behind nothing, and no queue is too long for it."""
        return self.verb in ("pause", "resume", "cancel", "halt", "detach")


class Requests:
    """They wait here, from before the run starts, until its controls take them."""

    def __init__(self) -> None:
        self.waiting: deque[ChangeRequest | Instruction] = deque()
        self.on_request: Callable[[], object] = lambda: None
        self.survey: Callable[[], Future[Callable[[], Status]]] | None = None  # gives the work that makes a status
        self.revision = 0
        self.allows_the_world = False
        self.answer_world: Callable[[str, Amendment], object] = lambda id, answer: None
        self._why_closed = ""

    def add(self, request: ChangeRequest | Instruction) -> "Future[Amendment]":
        if len(self.waiting) >= _MOST_WAITING and not (isinstance(request, Instruction) and request.is_urgent):
            request.answer.set_result(Amendment(False, self.revision, "too many requests are waiting"))
            return request.answer
        self.waiting.append(request)
        self.close() if self._why_closed else self.on_request()
        return request.answer

    def add_from_world(self, request: ChangeRequest) -> None:
        request.answer.add_done_callback(lambda answer: self.answer_world(request.id or "", answer.result()))
        if self.allows_the_world:
            self.add(request)
        else:
            settle(request.answer, Amendment(False, self.revision, "the run was started without --allow-amend"))

    def close(self, reason: str = ENDED) -> None:
        self._why_closed = self._why_closed or reason
        while self.waiting:
            settle(self.waiting.popleft().answer, Amendment(False, self.revision, self._why_closed))

    def status(self) -> Status:
        return self._surveyed().result()()

    async def status_soon(self) -> Status:
        status: Status = await asyncio.to_thread(sharing_the_interpreter, await asyncio.wrap_future(self._surveyed()))
        return status

    def _surveyed(self) -> "Future[Callable[[], Status]]":
        if self.survey is None:
            raise DispatcherError("the run has not started, so it has no status")
        return self.survey()


def settle(answer: "Future[Amendment]", amendment: Amendment) -> None:
    """Whoever asked may have stopped waiting."""
    if not answer.done():
        answer.set_result(amendment)
