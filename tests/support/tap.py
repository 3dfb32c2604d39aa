"""Stands before a real broker, and reads MQTT packets, so that a test can play the brokers that mosquitto is not."""

import asyncio
import contextlib
from typing import NamedTuple

import pytest

CONNECT, CONNACK, PUBLISH, PUBACK, SUBSCRIBE, SUBACK, DISCONNECT = 1, 2, 3, 4, 8, 9, 14


class Packet(NamedTuple):
    kind: int
    body: bytes
    flags: int = 0

    def __bytes__(self):
        rest, length = len(self.body), bytearray()
        while rest > 127:
            length.append(rest % 128 + 128)
            rest //= 128
        return bytes([self.kind << 4 | self.flags, *length, rest]) + self.body

    def answered_with(self, code):
        """The PUBACK for this PUBLISH."""
        id_at = 2 + int.from_bytes(self.body[:2])
        return Packet(PUBACK, self.body[id_at : id_at + 2] + bytes([code]))


class Tap:
    """`answer` may give a packet for the client, and the broker then hears nothing. `alter` changes the broker's."""

    def __init__(self, broker):
        self.answer = lambda packet: None
        self.alter = lambda packet: packet
        self.sent = []  # all that clients have
        self._broker = broker
        self._clients = []

    def count(self, kind, words=b""):
        return sum(each.kind == kind and words in each.body for each in self.sent)

    def hang_up(self, code=None):
        while self._clients:
            client = self._clients.pop()
            if code and not client.is_closing():
                client.write(bytes(Packet(DISCONNECT, bytes([code, 0]))))
            client.close()

    async def serve(self, reader, client):
        self._clients.append(client)
        with contextlib.closing(client), contextlib.suppress(OSError):
            far_reader, broker = await asyncio.open_connection("127.0.0.1", self._broker.port)
            await asyncio.gather(self._pass_up(reader, client, broker), self._pass_down(far_reader, client))

    async def _pass_up(self, reader, client, broker):
        with contextlib.closing(broker):
            async for packet in _packets(reader):
                self.sent.append(packet)
                if answer := self.answer(packet):
                    client.write(bytes(answer))
                else:
                    broker.write(bytes(packet))

    async def _pass_down(self, reader, client):
        with contextlib.closing(client):
            async for packet in _packets(reader):
                client.write(bytes(self.alter(packet)))


async def _packets(reader):
    with contextlib.suppress(OSError, asyncio.IncompleteReadError):
        while True:
            (first,), digits = await reader.readexactly(1), await reader.readexactly(1)
            while digits[-1] > 127:
                digits += await reader.readexactly(1)
            length = sum(digit % 128 * 128**place for place, digit in enumerate(digits))
            yield Packet(first >> 4, await reader.readexactly(length), first & 15)


@pytest.fixture
async def tap(stopped_broker):
    tap = Tap(stopped_broker)
    server = await asyncio.start_server(tap.serve, "127.0.0.1", 0)
    tap.url = f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"
    yield tap
    server.close()
    tap.hang_up()
