"""The suite's own tools must not hang."""

import asyncio
import contextlib
import os
import re
import socket
import subprocess
import sys

import pytest

from tests.conformance.logbook import Logbook
from tests.conformance.rigs import mqtt
from tests.conformance.script import Script
from tests.support.shared import ROOT


@pytest.fixture
async def rig(tmp_path):
    rig = mqtt.MqttRig(tmp_path, Logbook(tmp_path), Script())
    await rig.open()
    yield rig
    await rig.close()


async def test_the_robot_comes_back_though_its_client_swallows_a_cancel(rig, monkeypatch):
    hellos = asyncio.Queue()

    async def publish(*_):
        hellos.put_nowait(None)
        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.Event().wait()

    monkeypatch.setattr("aiomqtt.Client.publish", publish)
    async with asyncio.timeout(60):
        await rig.switch_on()
        await hellos.get()
        await rig.outage(0)
        assert await hellos.get() is None


async def test_the_robot_tries_again_but_not_for_ever(rig, monkeypatch):
    rig._broker.stop()
    with monkeypatch.context() as patch, pytest.raises(TimeoutError):
        patch.setattr(mqtt, "_PATIENCE_SECONDS", 0.1)
        await rig.switch_on()
    asyncio.get_running_loop().call_later(0.1, rig._broker.start)
    await rig.switch_on()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can keep a port for another process")
def test_a_broker_that_is_down_keeps_its_port(broker):
    broker.stop()
    with socket.socket() as other, pytest.raises(OSError, match="in use"):
        other.bind(("127.0.0.1", broker.port))


def test_a_test_that_swallows_its_time_limit_is_ended(tmp_path):
    (tmp_path / "conftest.py").write_text(
        "from tests.support.hangs import Watchdog\n"
        "def pytest_configure(config): config.pluginmanager.register(Watchdog())\n"
    )
    (tmp_path / "test_stuck.py").write_text(
        "import contextlib, time\n"
        "def test_stuck():\n"
        "    while True:\n"
        "        with contextlib.suppress(BaseException): time.sleep(60)\n"
    )
    command = sys.executable, "-m", "pytest", "-p", "pytest_timeout", "--timeout", "1"
    settings = os.environ | {"PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True, timeout=120)
    assert done.returncode == 1 and re.search("Timeout.*most recent call first", done.stderr, re.DOTALL)
