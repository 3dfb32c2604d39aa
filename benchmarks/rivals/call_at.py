"""Prints its origin, then a line at each of COUNT times, SPACING nanoseconds apart, by the event loop's own timers."""

import asyncio
import os
import sys
import time


async def main(count: int, spacing: int) -> None:
    loop = asyncio.get_running_loop()
    wall, origin = time.time_ns(), loop.time()
    os.write(1, b"%d\n" % wall)
    for number in range(1, count + 1):
        loop.call_at(origin + number * spacing / 1e9, os.write, 1, b"go\n")
    await asyncio.sleep((count + 1) * spacing / 1e9)


asyncio.run(main(*map(int, sys.argv[1:])))
