import asyncio
from dataclasses import replace

from msgspec import structs

from dispatcher import Ros2, messages
from tests.conformance.rigs.rig import Rig
from tests.worlds.ros2.work import ERROR_CODE, FOR_EVER, Quirk, work


class Ros2Rig(Rig):
    """A real action server of rclpy's."""

    can_lose_commands = False  # a lost goal is a fault, and is never sent again: tests/worlds/ros2 has those cases
    can_reboot = True
    acks_say_when = False

    @classmethod
    def plan(cls, script):
        def as_goal(step):
            quirk = Quirk.ABORTS if step.action.get("fault") else Quirk.NONE
            return structs.replace(step, action=work(step.name, step.action.get("seconds", FOR_EVER), quirk))

        plan = script.plan()
        return replace(plan, activities={name: as_goal(step) for name, step in plan.activities.items()})

    @staticmethod
    def words_for(fault):
        return f"int32_value: {ERROR_CODE}"

    @staticmethod
    def world(address, logbook, script):
        class Watched(Ros2):
            """To a server, an end and a cancel look the same."""

            def send(self, message):
                if isinstance(message, messages.Cancel):
                    logbook.write("heard", f"cancel {message.event}")
                elif isinstance(message, messages.Dispatch):
                    logbook.write("heard", message.event)
                super().send(message)

        return Watched(discovery_timeout=30)

    async def open(self):
        from tests.support.ros import Network, Servers  # they bring pytest, which ROS's Python lacks

        self._network = Network(self.folder)
        self.python = self._network.python
        self._servers = Servers(self._network, self.folder)
        (self.folder / "wait").touch()
        await asyncio.to_thread(self._servers.start)

    async def switch_on(self):
        (self.folder / "wait").unlink()

    async def reboot(self):
        self._servers.end()
        for name, deeds in self.logbook.story().items():
            if deeds[-1] == "on":
                self.logbook.write("lost", name)
        await asyncio.to_thread(self._servers.start)

    async def close(self):
        self._network.close()
