import asyncio
import contextlib
import json

from tests.conformance.rigs.rig import RemoteRig


class MqttRig(RemoteRig):
    """A real mosquitto. The robot has no session there, so what is sent while it is away is lost."""

    has_mqtt_5 = True

    async def open(self):
        from tests.support.mosquitto import Mosquitto, Relay  # they bring pytest, which would slow each host's start

        self._task = None
        self._broker = Mosquitto(self.folder)
        self._broker.client()  # skips the test if the library is missing
        self._broker.start()
        self._relay = Relay(self._broker)
        self._relay.has_mqtt_5 = self.has_mqtt_5
        await self._relay.start()
        self.address = self._relay.url

    async def switch_on(self):
        ready = asyncio.Event()
        self._task = asyncio.create_task(self._serve(ready))
        await ready.wait()

    async def reboot(self):
        await self._switch_off()
        self.robot.reboot()
        await self.switch_on()

    async def outage(self, seconds):
        await self._switch_off()
        self._broker.stop()
        await asyncio.sleep(seconds)
        self._broker.start()
        await self.switch_on()

    async def close(self):
        try:
            await self._switch_off()
        finally:
            self._relay.stop()
            self._broker.stop()

    async def _switch_off(self):
        while self._task and not self._task.done():
            self._task.cancel()  # again and again: before Python 3.12, the client's `wait_for` can swallow one
            await asyncio.wait([self._task], timeout=0.1)
        if self._task:
            with contextlib.suppress(asyncio.CancelledError):
                await self._task

    async def _serve(self, ready):
        outbox = asyncio.Queue()

        async def publish():
            while True:
                await client.publish("dispatcher/reports", json.dumps(await outbox.get()), 1)

        async with self._broker.client() as client, asyncio.TaskGroup() as tasks:
            await client.subscribe([("dispatcher/run", 1), ("dispatcher/commands/r1", 1)])
            tasks.create_task(publish())
            self.robot.say = outbox.put_nowait
            self.robot.greet()
            ready.set()
            async for delivery in client.messages:
                message = json.loads(delivery.payload)
                if message["type"] == "start" and not delivery.retain:
                    self.robot.greet()  # the dispatcher may have missed the first
                self.robot.hear(message)


class OldMqttRig(MqttRig):
    has_mqtt_5 = False
