"""Whether the run is there. Trying the trace's lock would tell too, but could turn away a run that is resuming."""

import asyncio
import contextlib
import os
from typing import Literal

from dispatcher.control import address, wire
from dispatcher.formats.files import FilePath
from dispatcher.formats.json_text import encode_any_text

Contact = Literal["up", "down", "silent"]

_PATIENCE_SECONDS = 3.0
_KNOCK = encode_any_text(wire.Tell("pause", dry_run=True)) + b"\n"  # it needs no proof, and changes nothing


async def knock(trace: FilePath) -> Contact:
    try:
        path = address.socket_path(os.stat(trace))
        address.check_private(path.parent)
        async with asyncio.timeout(_PATIENCE_SECONDS):
            reader, writer = await asyncio.open_unix_connection(path)
            with contextlib.closing(writer):
                writer.write(_KNOCK)
                return "up" if await reader.readline() else "down"
    except TimeoutError:
        return "silent"
    except OSError:
        return "down"
