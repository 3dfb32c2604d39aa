"""A real mosquitto on the loopback interface, and a relay that stands for the network in front of it."""

import asyncio
import contextlib
import getpass
import json
import signal
import socket
import subprocess
import sys
import time
import weakref

import pytest

from dispatcher import PlanBuilder
from tests.support.programs import program


class Mosquitto:
    def __init__(self, folder):
        # While the broker is down, any other test could be given its port. Only Linux lets the two share it.
        holder = socket.socket()
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        self.port = holder.getsockname()[1]
        weakref.finalize(self, holder.close) if sys.platform == "linux" else holder.close()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.folder = folder
        self.process = None

    def start(self, *settings, acl=None):
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1", "set_tcp_nodelay true", *settings]
        if not any(each.startswith("password_file") for each in settings):
            lines.append("allow_anonymous true")
        if acl:
            (self.folder / "acl").write_text("".join(f"topic {each}\n" for each in acl))
            lines.append(f"acl_file {self.folder / 'acl'}")
        config = self.folder / "mosquitto.conf"
        config.write_text("\n".join(lines) + "\n")
        self.process = subprocess.Popen([program("mosquitto"), "-c", config], stderr=subprocess.DEVNULL)
        give_up_at = time.monotonic() + 30
        while self.process.poll() is None and time.monotonic() < give_up_at:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.02)
        pytest.fail("mosquitto did not start")

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def freeze(self):
        """Its connections stay open and say nothing, as when a cable is out."""
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def client(self, **options):
        return pytest.importorskip("aiomqtt").Client("127.0.0.1", self.port, **options)

    async def leave_a_session(self, topic):
        """A subscriber that is away."""
        async with self.client(identifier="away", clean_session=False) as client:
            await client.subscribe(topic, 1)

    async def has_session(self, name):
        """Asks by taking the session up, so it can be asked only once."""
        flags_and_keepalive = b"\x00\x00\x05"
        body = b"\x00\x04MQTT\x04" + flags_and_keepalive + len(name).to_bytes(2) + name.encode()
        reader, writer = await asyncio.open_connection("127.0.0.1", self.port)
        with contextlib.closing(writer):
            writer.write(bytes([0x10, len(body)]) + body)
            _, _, session_present, refused = await reader.readexactly(4)
        assert not refused
        return bool(session_present)


class Relay:
    """Passes bytes on. It can cut its connections, or turn MQTT 5 away as an older broker does."""

    def __init__(self, broker):
        self.has_mqtt_5 = True
        self.is_down = False
        self.refusal = b"\x20\x02\x00\x01"  # CONNACK: unacceptable protocol version
        self.lifetime = None  # of each connection, in seconds
        self.connections = 0
        self._broker = broker
        self._writers = []

    async def start(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.url = f"mqtt://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"

    def cut(self):
        while self._writers:
            self._writers.pop().close()

    def stop(self):
        self._server.close()
        self.cut()

    async def _serve(self, reader, writer):
        self._writers.append(writer)
        with contextlib.closing(writer), contextlib.suppress(OSError):
            first = await reader.read(65536)
            if self.is_down:
                return
            if not self.has_mqtt_5 and b"MQTT\x05" in first[:12]:
                writer.write(self.refusal)
                return
            self.connections += 1
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._broker.port)
            self._writers.append(far_writer)
            far_writer.write(first)
            if self.lifetime:
                asyncio.get_running_loop().call_later(self.lifetime, writer.close)
            await asyncio.gather(_pump(reader, far_writer), _pump(far_reader, writer))


async def _pump(reader, writer):
    with contextlib.closing(writer), contextlib.suppress(OSError):
        while data := await reader.read(65536):
            writer.write(data)


@pytest.fixture
def stopped_broker(tmp_path):
    pytest.importorskip("paho.mqtt")
    yield (broker := Mosquitto(tmp_path))
    broker.stop()


@pytest.fixture
def broker(stopped_broker):
    stopped_broker.start()
    return stopped_broker


@pytest.fixture
async def relay(stopped_broker):
    relay = Relay(stopped_broker)
    await relay.start()
    yield relay
    relay.stop()


async def next_of(client, **wanted):
    async with asyncio.timeout(30):
        async for message in client.messages:
            got = json.loads(message.payload) | {"topic": str(message.topic), "qos": message.qos}
            if got.items() >= wanted.items():
                return got


async def tell(client, message, **options):
    await client.publish("dispatcher/reports", json.dumps(message), 1, **options)


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.01)


def one_drive(agent="r1"):
    return (
        PlanBuilder()
        .activity("drive", agent=agent, takes=(0, 60))
        .activity("beep", lasts=(0, 60), after="drive")
        .build()
    )
