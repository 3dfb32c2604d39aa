"""A real ROS 2, in its own Python, on a network that has nothing but loopback. `make ros2` installs it."""

import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.programs import program
from tests.support.shared import ROOT

PYTHON = Path(os.environ.get("DISPATCHER_TESTS_ROS_PYTHON", ROOT / "build/ros2/bin/python"))

# DDS also talks through /dev/shm, so that is private too. The holder ends when its input does.
_HOLDER = """
import fcntl, socket, struct, subprocess, sys
subprocess.run(["mount", "-t", "tmpfs", "tmpfs", "/dev/shm"], check=True)
SIOCSIFFLAGS, IFF_UP = 0x8914, 1
fcntl.ioctl(socket.socket(), SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
print("up", flush=True)
sys.stdin.read()
"""

# By default a process announces itself every 3 s, and each test would wait that long to find its servers.
_QUICK_DISCOVERY = """<dds xmlns="http://www.eprosima.com"><profiles>
<participant profile_name="tests" is_default_profile="true"><rtps><builtin><discovery_config>
<leaseAnnouncement><sec>0</sec><nanosec>50000000</nanosec></leaseAnnouncement>
</discovery_config></builtin></rtps></participant>
</profiles></dds>
"""


class Network:
    """Skips the test if there is no ROS, or no way to keep it to loopback."""

    def __init__(self, folder):
        if not PYTHON.exists():
            _do_without("ROS 2 is not installed: run 'make ros2'")
        is_root = os.geteuid() == 0
        unshare = program("unshare"), *(() if is_root else ("--map-root-user",)), "--net", "--mount"
        nsenter = program("nsenter"), *(() if is_root else ("--user", "--preserve-credentials")), "--net", "--mount"
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self._holder = subprocess.Popen([*unshare, sys.executable, "-S", "-c", _HOLDER], text=True, **pipes)
        if _next_line(self._holder) != "up\n":
            _do_without(f"no network namespace can be made, to keep DDS on loopback: {self._holder.communicate()[1]}")
        (folder / "dds.xml").write_text(_QUICK_DISCOVERY)
        settings = {
            "FASTDDS_DEFAULT_PROFILES_FILE": folder / "dds.xml",
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
            "ROS_DOMAIN_ID": 0,
            "ROS_HOME": folder / "ros",
            "PYTHONPATH": ROOT,
            "PYTHONDONTWRITEBYTECODE": "",
        }
        environment = "env", "-u", "PYTHONPYCACHEPREFIX", *(f"{key}={value}" for key, value in settings.items())
        # Each of these programs becomes the next, so a signal reaches Python.
        self.python = (*nsenter, f"--target={self._holder.pid}", f"--wd={folder}", *environment, str(PYTHON))
        self._processes = []

    def start(self, *arguments, **options):
        self._processes.append(subprocess.Popen([*self.python, *map(str, arguments)], text=True, **options))
        return self._processes[-1]

    def close(self):
        for process in [*self._processes, self._holder]:
            with process:
                process.kill()


class Servers:
    """The process of tests/worlds/ros2/servers.py, which keeps its logbook in the folder."""

    def __init__(self, network, folder):
        self._network = network
        self._folder = folder

    def start(self, *flags):
        self.process = self._network.start(
            "-m", "tests.worlds.ros2.servers", self._folder, *flags, stdout=subprocess.PIPE
        )
        assert _next_line(self.process) == "ready\n"
        return self

    def end(self, how=signal.SIGKILL):
        """On SIGTERM it says goodbye to the network. Either way, its goals get no result."""
        self.process.send_signal(how)
        self.process.wait(60)


def _next_line(process):
    assert select.select([process.stdout], [], [], 120)[0], "it has said nothing"
    return process.stdout.readline()


def _do_without(reason):
    (pytest.fail if os.environ.get("DISPATCHER_TESTS_NEED_ALL") else pytest.skip)(reason)
