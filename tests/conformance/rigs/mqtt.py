import asyncio
import contextlib
import json

from tests.conformance.rigs.rig import RemoteRig

_PATIENCE_SECONDS = 30


class MqttRig(RemoteRig):
    """A real mosquitto. The robot has no session there, so what is sent while it is away is lost."""

    has_mqtt_5 = True

    async def open(self):
        from tests.support.mosquitto import Mosquitto, Relay  # they bring pytest, which would slow each host's start

        self._tasks = []
        self._connection = contextlib.AsyncExitStack()
        self._broker = Mosquitto(self.folder)
        self._broker.client()  # skips the test if the library is missing
        self._broker.start()
        self._relay = Relay(self._broker)
        self._relay.has_mqtt_5 = self.has_mqtt_5
        await self._relay.start()
        self.address = self._relay.url

    async def switch_on(self):
        from aiomqtt import MqttError

        async with asyncio.timeout(_PATIENCE_SECONDS):
            while True:
                try:
                    return await self._connect()
                except MqttError as error:  # a real robot tries again too
                    print(f"the robot cannot connect: {error}")
                    await self._switch_off()
                    await asyncio.sleep(0.05)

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

    async def _connect(self):
        client = await self._connection.enter_async_context(self._broker.client())
        await client.subscribe([("dispatcher/run", 1), ("dispatcher/commands/r1", 1)])
        outbox = asyncio.Queue()
        self._tasks = [asyncio.create_task(self._speak(client, outbox)), asyncio.create_task(self._listen(client))]
        self.robot.say = outbox.put_nowait
        self.robot.greet()

    async def _switch_off(self):
        """Before Python 3.12, the client's `wait_for` can swallow a cancel. A TaskGroup would not send a second."""
        tasks, self._tasks = self._tasks, []
        async with asyncio.timeout(_PATIENCE_SECONDS), self._connection:
            while going := [task for task in tasks if task.cancel()]:
                await asyncio.wait(going, timeout=0.1)
        for task in tasks:
            if not task.cancelled():
                task.result()

    async def _speak(self, client, outbox):
        while True:
            await client.publish("dispatcher/reports", json.dumps(await outbox.get()), 1)

    async def _listen(self, client):
        async for delivery in client.messages:
            message = json.loads(delivery.payload)
            if message["type"] == "start" and not delivery.retain:
                self.robot.greet()  # the dispatcher may have missed the first
            self.robot.hear(message)


class OldMqttRig(MqttRig):
    has_mqtt_5 = False
