"""The protocol over standard output and input, so that a robot can be written in any language."""

import asyncio
import os
from functools import partial

from dispatcher.model.errors import refusal
from dispatcher.runtime.messages import Dispatch, Finish, Message
from dispatcher.runtime.world import World
from dispatcher.worlds import protocol
from dispatcher.worlds.pipes import LineReader, LineWriter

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
        self._unwritten, self._went_well = 0, False

    def __str__(self) -> str:
        return "stdio"

    async def connect(self) -> None:
        port, later = self.port, partial(asyncio.get_running_loop().call_later, _LAST_WORDS_SECONDS)
        self._writer = LineWriter(self._files[1], lambda how: port.lost(f"the world {how}"))
        self._reader = LineReader(
            self._files[0],
            partial(protocol.receive, port, needs_run=False),
            lambda: later(port.lost, "the world closed its end"),
        )

    def send(self, message: Message) -> None:
        if isinstance(message, Dispatch):
            self._unwritten += 1
            self._writer.write(protocol.encode(message), partial(self._written, message.event))
        else:
            self._went_well = isinstance(message, Finish) and message.ok
            self._writer.write(protocol.encode(message))

    def _written(self, event: str) -> None:
        self._unwritten -= 1
        self.port.delivered(event)

    async def close(self) -> None:
        self._reader.close()
        await self._writer.close()
        if self._unwritten and self._went_well:
            raise ConnectionError("the world closed its input or stopped reading before the last commands")


def from_address(address: str) -> Stdio:
    return Stdio()
