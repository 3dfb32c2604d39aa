"""A virtual VDA 5050 2.1 vehicle, from vda5050-sdk. It prints what it really does, and jams in its first pick.

Usage: python sdk_vehicle.py mqtt://HOST:PORT SERIAL
"""

import asyncio
import contextlib
import json
import sys
import time

import aiomqtt
from vda5050 import ActionStatus, VehicleClient, VehicleConfig
from vda5050.adapters.mqtt import AiomqttTransport
from vda5050.client.agv import OrderExecutor


class Link(AiomqttTransport):
    """The library's own does not come back after an outage."""

    async def connect(self, *, will=None):
        self._will = will
        await super().connect(will=will)

    async def _read_loop(self):
        with contextlib.suppress(aiomqtt.MqttError):
            await super()._read_loop()
        while True:
            await asyncio.sleep(0.2)
            with contextlib.suppress(aiomqtt.MqttError):
                return await self.connect(will=self._will)


class Body(OrderExecutor):
    def __init__(self, vehicle):
        super().__init__(vehicle.publisher)
        self.vehicle = vehicle

    async def visit_node(self, node):
        if node.sequence_id:
            way = {"from": self.vehicle.publisher.last_node_id, "to": node.node_id}
            self.vehicle.note("leaves", way)
            await asyncio.sleep(self.vehicle.edge_seconds)
            self.vehicle.note("reaches", way)
        await super().visit_node(node)

    async def run_action(self, action, **where):
        self.vehicle.report_action(action.action_id, ActionStatus.RUNNING)
        await asyncio.sleep(next((each.value for each in action.action_parameters if each.key == "duration"), 0))
        if jam := self.vehicle.jam_in(action):
            self.vehicle.note("jams", {})
            asyncio.get_running_loop().call_later(0.1, self.vehicle.publisher.clear_errors)  # it frees itself
        status = ActionStatus.FAILED if jam else ActionStatus.FINISHED
        self.vehicle.report_action(action.action_id, status, result_description=jam)


class Vehicle(VehicleClient):
    edge_seconds = 0.3

    def __init__(self, url, serial):
        config = VehicleConfig(broker_url=url, manufacturer="acme", serial_number=serial, validate_messages=True)
        super().__init__(config, transport=Link(url))
        self.serial, self.work, self.has_jammed = serial, None, False
        self.on_order(self.begin)
        self.on_instant_actions(self.stop_if_cancelled)

    async def switch_on(self):
        await self.connect()
        self.update_position(x=0, y=0, theta=0, map_id="hall")
        self.note("wakes", {})

    def begin(self, order):
        self.note("takes", {"order": order.order_id})
        self.work = asyncio.create_task(Body(self).run(order))

    def stop_if_cancelled(self, message):
        """The library only reports the cancel."""
        if self.work and any(each.action_type == "cancelOrder" for each in message.actions):
            self.work.cancel()

    def jam_in(self, action):
        if action.action_type == "pick" and not self.has_jammed:
            self.has_jammed = True
            return "the pallet is askew"

    def note(self, deed, details):
        print(json.dumps({"at": time.time(), "vehicle": self.serial, "deed": deed} | details), flush=True)


async def main(url, serial):
    vehicle = Vehicle(url, serial)
    await vehicle.switch_on()
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
