"""What the suite needs of a world."""

import asyncio
import signal
import sys

from dispatcher.worlds import world_at
from tests.conformance.robot import Robot


class Rig:
    """A world, and a robot in it that follows the script and keeps the logbook."""

    can_lose_commands = True
    can_reboot = False  # apart from the dispatcher
    dies_with_the_dispatcher = False
    acks_say_when = True  # otherwise a command that was late or repeated may leave the run in doubt
    address = ""  # for `world`
    python = (sys.executable,)  # the command that runs the dispatcher

    def __init__(self, folder, logbook, script):
        self.folder = folder
        self.logbook = logbook
        self.script = script

    @classmethod
    def plan(cls, script):
        return script.plan()

    @staticmethod
    def words_for(fault):
        """How its robot gives that reason."""
        return fault

    @staticmethod
    def world(address, logbook, script):
        """Called in the dispatcher's process. The rest is called in the test's."""
        return world_at(address)

    async def open(self):
        """Starts what the world needs, such as a broker."""

    def attach(self, process):
        """A dispatcher has been started, perhaps not the first."""
        self.process = process

    async def switch_on(self):
        """Returns once the robot can listen. For a late robot, this is called late."""

    async def outage(self, seconds):
        """Keeps the dispatcher and the robot apart."""
        self.process.send_signal(signal.SIGSTOP)
        await asyncio.sleep(seconds)
        self.process.send_signal(signal.SIGCONT)

    async def close(self):
        """Called however the test ended."""


class RemoteRig(Rig):
    """Its robot outlives the dispatcher. A subclass only carries messages to `robot.hear`, and from `robot.say`."""

    can_reboot = True

    def __init__(self, folder, logbook, script):
        super().__init__(folder, logbook, script)
        self.robot = Robot(logbook, script)

    async def reboot(self):
        """The robot loses its memory, and comes back as it would after a power cut."""
        raise NotImplementedError
