"""The conveyor, which Python drives."""

import asyncio

import dispatcher


@dispatcher.repeatable  # it runs until the pallet is there, so it may start again after a crash
async def feed(dock):
    await asyncio.sleep(0.4)
    return f"a pallet is at dock {dock}"
