"""The protocol over standard output and input, so that a robot can be written in any language."""

import asyncio
import contextlib
import os
from functools import partial

from dispatcher.model.errors import refusal
from dispatcher.runtime.messages import Cancel, Command, Message
from dispatcher.runtime.world import World
from dispatcher.worlds import protocol
from dispatcher.worlds.pipes import LineReader, LineWriter, set_aside

_LAST_WORDS_SECONDS = 0.02  # lets a report that came just before the end of input finish the run


class Stdio(World):
    """Reads and writes the two file descriptors, which may be those of a child process or a socket."""

    confirms_delivery = True

    def __init__(self, input: int = 0, output: int = 1) -> None:
        self._files = input, output
        for file in self._files:
            try:
                os.fstat(file)  # or its number would go to the next file that is opened
            except OSError:
                raise refusal("stdio", f"the file descriptor {file} is closed") from None

    def __str__(self) -> str:
        return "stdio"

    async def connect(self) -> None:
        port, later = self.port, partial(asyncio.get_running_loop().call_later, _LAST_WORDS_SECONDS)
        self._unwritten: dict[tuple[str, bool], None] = {}  # each event, and whether it is its cancel
        self._trouble: str | None = None
        self._borrowed = contextlib.ExitStack()
        input, output = self._borrowed.enter_context(set_aside(*self._files))
        self._writer = LineWriter(output, self._broken)
        self._reader = LineReader(
            input,
            partial(protocol.receive, port, needs_run=False),
            lambda: later(port.lost, "the world closed its end"),
        )

    def send(self, message: Message) -> None:
        if isinstance(message, Command):
            key = message.event, isinstance(message, Cancel)
            self._unwritten[key] = None
            self._writer.write(protocol.encode(message), partial(self._written, key))
            self._tell_of_unwritten()
        else:
            self._writer.write(protocol.encode(message))

    def _written(self, key: tuple[str, bool]) -> None:
        self._unwritten.pop(key, None)
        self.port.delivered(*key)

    def _broken(self, how: str) -> None:
        self._trouble = f"the world {how}"
        self.port.lost(self._trouble)
        self._tell_of_unwritten()

    def _tell_of_unwritten(self) -> None:
        while self._trouble and self._unwritten:
            (event, cancel), _ = self._unwritten.popitem()
            self.port.undelivered(event, self._trouble, cancel, final=True)

    async def finish_work(self) -> None:
        """A pipe takes commands whether or not anybody reads it."""
        if not await self._writer.is_read():
            self.port.unheard()

    async def close(self) -> None:
        with self._borrowed:
            self._reader.close()
            await self._writer.close()


def from_address(address: str) -> Stdio:
    return Stdio()
