"""A robot on a broker that the test steers, and runs in processes that it can kill."""

import asyncio
import contextlib
import json
import subprocess

from dispatcher import PlanBuilder, save
from tests.support.command import COMMAND
from tests.support.mosquitto import tell, until


def heating(least=0.05):
    return PlanBuilder().activity("heat", agent="oven", lasts=(least, 600), action="heat").build()


class Ear:
    """Notes all that runs publish, and answers each command with progress."""

    def __init__(self, client):
        self.client = client
        self.heard = []

    def got(self, **wanted):
        return [each for each in self.heard if each.items() >= wanted.items()]

    async def until(self, **wanted):
        await until(lambda: self.got(**wanted))
        return self.got(**wanted)[0]

    async def report(self, event):
        await tell(self.client, {"type": "observe", "event": event, "run": self.got(type="dispatch")[-1]["run"]})

    async def listen(self):
        async for message in self.client.messages:
            self.heard.append(json.loads(message.payload or "{}"))
            if self.heard[-1].get("type") == "dispatch":
                progress = {
                    "type": "progress",
                    "text": "heard",
                    **{key: self.heard[-1][key] for key in ("run", "event")},
                }
                await tell(self.client, progress)


@contextlib.asynccontextmanager
async def ear_on(broker):
    async with broker.client() as client:
        await client.subscribe([(f"dispatcher/{topic}", 1) for topic in ("run", "status", "commands/#")])
        ear = Ear(client)
        listening = asyncio.create_task(ear.listen())
        try:
            yield ear
        finally:
            while listening.cancel():  # before Python 3.12, the client can swallow one
                await asyncio.wait([listening], timeout=0.1)


@contextlib.contextmanager
def doomed_run(plan, folder, *flags, **options):
    """It is killed on leaving. Its trace is `folder / "t"`."""
    if plan:
        save(plan, folder / "plan.json")
    command = [*COMMAND, "run", folder / "plan.json", "--trace", folder / "t", "--tolerance", "5", *flags]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.kill()
