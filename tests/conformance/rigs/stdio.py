import asyncio
import json

from tests.conformance.rigs.rig import RemoteRig


class StdioRig(RemoteRig):
    address = "stdio"

    async def open(self):
        self._is_on = asyncio.Event()
        self._tasks = []

    def attach(self, process):
        super().attach(process)
        self._tasks.append(asyncio.create_task(self._serve(process)))

    async def switch_on(self):
        self._is_on.set()

    async def reboot(self):
        self.robot.reboot()
        self.robot.hear(self._start)  # a pipe says it only once, so whatever holds the pipe must keep it
        self.robot.greet()

    async def close(self):
        self._is_on.set()
        await asyncio.wait_for(asyncio.gather(*self._tasks), 30)

    async def _serve(self, process):
        def say(message):
            if not process.stdin.is_closing():
                process.stdin.write(json.dumps(message).encode() + b"\n")

        await self._is_on.wait()
        self.robot.say = say
        self.robot.greet()
        async for line in process.stdout:
            message = json.loads(line)
            if message["type"] == "start":
                self._start = message
            self.robot.hear(message)
