"""The example's vehicles of vda5050-sdk, keeping the same logbook as peer.js does.

Usage: python sdk.py FOLDER BROKER_URL SERIAL...
"""

import asyncio
import json
import os
import runpy
import sys
import time
from collections import Counter
from pathlib import Path

folder, url, *serials = sys.argv[1:]
to_lose = Counter(json.loads(os.environ.get("LOST", "{}")))  # by command: how many copies never arrive


def append(file, entry):
    with Path(folder, f"{file}.jsonl").open("a") as log:
        log.write(json.dumps(entry) + "\n")


def write(deed, name):
    append("logbook", [time.time(), deed, name])


def is_lost(command):
    write("heard", command)
    to_lose[command] -= 1
    return to_lose[command] >= 0


class Vehicle(runpy.run_path(Path(__file__).parents[3] / "examples/vda5050/sdk_vehicle.py")["Vehicle"]):
    edge_seconds = 0.05
    step = None

    async def _on_order(self, topic, payload):
        append("heard", ["order", order := json.loads(payload)])
        if not is_lost(f"{order['orderId'].partition('.')[2]}.start"):
            await super()._on_order(topic, payload)

    async def _on_instant_actions(self, topic, payload):
        append("heard", ["instantActions", json.loads(payload)])
        if not (b"cancelOrder" in payload and is_lost(f"{self.step}.end")):
            await super()._on_instant_actions(topic, payload)

    def begin(self, order):
        write("on", step := order.order_id.partition(".")[2])
        self.step = step
        super().begin(order)
        self.work.add_done_callback(lambda work: write(self.ending_of(work), step))

    def ending_of(self, work):
        return "stopped" if work.cancelled() else "done" if work.result() == "COMPLETED" else "failed"

    def jam_in(self, action):
        return "the valve stuck" if action.action_type == "jam" else None

    def note(self, deed, details):
        if deed == "leaves":
            append("edges", [self.step, *details.values()])


async def main():
    vehicles = [Vehicle(url, serial) for serial in serials]
    for vehicle in vehicles:
        await vehicle.switch_on()
        print("ready", flush=True)
    await asyncio.to_thread(sys.stdin.read)


asyncio.run(main())
