"""Says that it is ready, then sends each line back."""

import asyncio
import os
import sys


async def main() -> None:
    reader = asyncio.StreamReader()
    await asyncio.get_running_loop().connect_read_pipe(lambda: asyncio.StreamReaderProtocol(reader), sys.stdin)
    os.write(1, b"ready\n")
    async for line in reader:
        os.write(1, line)


asyncio.run(main())
