import asyncio
import time

import dispatcher


async def heater(context):
    print("heater on")
    try:
        await context.until_end()
    finally:
        print("heater off")  # also if the run is aborted


async def boil(litres):
    await asyncio.sleep(0.5 * litres)


def pour():
    time.sleep(0.5)  # a plain function runs in a thread


if __name__ == "__main__":
    world = dispatcher.Actions({"heater": heater, "boil": boil, "pour": pour})
    print(asyncio.run(dispatcher.Dispatcher("examples/tea.yaml", world).run()))
