import asyncio
import contextlib

import pytest

from dispatcher import Dispatcher, Vda5050
from tests.support.mosquitto import stopped_broker, until  # noqa: F401
from tests.worlds.vda5050.peer import Peer


class Site(Peer):
    """A broker, the vehicle 7, and runs that drive it."""

    def __init__(self, folder, broker):
        super().__init__(folder, broker)
        self.broker = broker
        self.trace = folder / "trace.jsonl"
        self.records = []
        self.task = None

    def start(self, plan, **options):
        options = {"tolerance": 1, "trace": self.trace, "observer": self.records.append} | options
        self.run = Dispatcher(plan, Vda5050(self.url), **options)
        self.task = asyncio.create_task(self.run.run())

    async def result(self):
        return await asyncio.wait_for(self.task, 45)

    async def finish(self, plan, **options):
        self.start(plan, **options)
        return await self.result()

    async def until(self, deed, name):
        await until(lambda: self.logbook.times(name, deed))

    async def until_record(self, kind, words=""):
        await until(lambda: any(type(each).__name__ == kind and words in repr(each) for each in self.records))

    def story(self):
        return self.logbook.story()


@pytest.fixture
async def empty_site(tmp_path, stopped_broker):  # noqa: F811
    site = Site(tmp_path, stopped_broker)
    stopped_broker.start()
    yield site
    if site.task and site.task.cancel():
        with contextlib.suppress(asyncio.CancelledError):
            await site.task
    await site.cut_power()


@pytest.fixture
async def site(empty_site):
    await empty_site.switch_on("7", TIME_LAPSE="5")
    return empty_site
