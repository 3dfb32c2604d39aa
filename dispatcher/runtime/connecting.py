"""Waits for a world to connect, for as long as anybody wants the run."""

import asyncio
import contextlib
from collections.abc import Callable

from dispatcher.executive.delivery.retransmission import WAIT_AFTER_ABORT
from dispatcher.executive.records import Disconnected, Interrupted, Reconnected
from dispatcher.model.errors import refusal
from dispatcher.runtime.inbox import Inbox
from dispatcher.runtime.messages import Message
from dispatcher.runtime.world import World

_SECONDS_BETWEEN_LOOKS = 0.05


class Unreached(World):
    """Stands in while a new run records that it was aborted. Nobody has heard of that run, so nobody is told."""

    never_misses = True

    def send(self, message: Message) -> None:
        pass


async def connect_unless_interrupted(
    world: World, inbox: Inbox, has_steps_to_stop: bool, on_waiting: Callable[[Disconnected], object]
) -> Interrupted | None:
    """Gives the interrupt that ended the wait. Stops get the time that they have after any abort, or until a second."""
    loop = asyncio.get_running_loop()
    limit = asyncio.timeout(None)

    def interrupts() -> list[Interrupted]:
        return [each for each in inbox.inputs.copy() if isinstance(each, Interrupted)]

    async def watch() -> None:
        while len(heard := interrupts()) <= (1 if has_steps_to_stop else 0):
            if heard and limit.when() is None:
                limit.reschedule(loop.time() + WAIT_AFTER_ABORT)
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
        if not limit.expired():
            limit.reschedule(loop.time())

    watcher = loop.create_task(watch())
    try:
        async with limit:
            await world.connect()
            if has_steps_to_stop:
                await _wait_while_down(world, inbox, on_waiting)
    except TimeoutError:
        if not limit.expired():
            raise
        return interrupts()[0]
    finally:
        watcher.cancel()
    return None


async def _wait_while_down(world: World, inbox: Inbox, on_waiting: Callable[[Disconnected], object]) -> None:
    """Only a run's sole world is `Disconnected`. A run that went on now could give up its stops too soon."""
    try:
        if outage := _outage_of(world, inbox):
            on_waiting(outage)
        while _outage_of(world, inbox):
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
    except BaseException:
        with contextlib.suppress(ConnectionError):
            await world.close()
        raise


def _outage_of(world: World, inbox: Inbox) -> Disconnected | None:
    """Raises InputError if it has come back only to turn the run away."""
    outage = None
    for news in inbox.inputs.copy():
        if isinstance(news, Disconnected | Reconnected):
            outage = news if isinstance(news, Disconnected) else None
        elif outage and isinstance(news, Interrupted) and news.blame == "world":
            raise refusal(world, news.reason)
    return outage
