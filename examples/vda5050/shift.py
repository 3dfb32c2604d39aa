"""Virtual vehicles of two libraries and a Python conveyor work a shift, through a jam, a broker's restart and a kill.

Usage: python examples/vda5050/shift.py [FOLDER]    (a new folder, to keep the trace and the vehicles' own log in)
"""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

HERE = Path(__file__).resolve().parent
PEER = HERE.parents[1] / "build/vda5050/node_modules"
MOSQUITTO = shutil.which("mosquitto", path=os.pathsep.join((os.environ.get("PATH", ""), "/usr/sbin")))
VEHICLES = ["amber", "blue", "coral"]
DISPATCHER = [sys.executable, "-m", "dispatcher"]
NEEDS = {
    "mosquitto: apt install mosquitto": MOSQUITTO,
    "Node.js: apt install nodejs npm": shutil.which("node"),
    "the virtual vehicles: make vehicles": (PEER / "vda-5050-lib").is_dir(),
    "pip install '.[mqtt]' 'vda5050-sdk[mqtt]'": all(map(find_spec, ("dispatcher", "paho", "aiomqtt", "vda5050"))),
}


class Shift(contextlib.ExitStack):
    """Whatever it starts is stopped when it is left."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.log = folder / "vehicles.jsonl"
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]

    def start(self, *command, **options):
        process = self.enter_context(subprocess.Popen(command, stdin=subprocess.DEVNULL, **options))
        self.callback(process.kill)
        return process

    def start_broker(self):
        config = self.folder / "mosquitto.conf"
        config.write_text(f"listener {self.port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n")
        broker = self.start(MOSQUITTO, "-c", config, stderr=subprocess.DEVNULL)
        wait(broker, "the broker", self.is_listening)
        return broker

    def is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def start_vehicles(self):
        url, (*others, last) = f"mqtt://127.0.0.1:{self.port}", VEHICLES
        with self.log.open("a") as log:
            environment = os.environ | {"NODE_PATH": str(PEER)}
            self.start("node", HERE / "vehicles.js", url, *others, stdout=log, env=environment)
            slowest = self.start(sys.executable, HERE / "sdk_vehicle.py", url, last, stdout=log)
        wait(slowest, last, lambda: self.deeds("wakes"))

    def start_dispatcher(self, *options):
        worlds = [f"--world={each}=vda5050://127.0.0.1:{self.port}/uagv" for each in VEHICLES]
        trace = f"--trace={self.folder / 'trace.jsonl'}"
        plan = HERE / "shift.yaml"
        return self.start(*DISPATCHER, "run", plan, *worlds, f"--actions={HERE / 'conveyor.py'}", trace, *options)

    def deeds(self, deed):
        entries = map(json.loads, self.log.read_text().split("\n")[:-1])
        return [each for each in entries if each["deed"] == deed]

    def lift_rides(self):
        return sum(each["to"] == "lift" for each in self.deeds("leaves"))


def wait(process, name, condition):
    while not condition():
        if process.poll() is not None:
            sys.exit(f"{name} ended too soon")
        time.sleep(0.02)


def tell(news):
    print(f"\n*** {news}\n", flush=True)


def work(shift):
    broker = shift.start_broker()
    shift.start_vehicles()
    run = shift.start_dispatcher()

    wait(run, "the run", lambda: shift.lift_rides() >= 1)
    tell("A vehicle is entering the lift, and the broker restarts.")
    broker.kill()
    broker.wait()
    time.sleep(0.5)
    shift.start_broker()

    wait(run, "the run", lambda: shift.lift_rides() >= 3)
    run.kill()
    run.wait()
    tell("Another is entering, and the dispatcher is killed. It is resumed from its trace.")
    status = shift.start_dispatcher("--resume").wait()

    orders = [each["order"] for each in shift.deeds("takes")]
    tell(f"By their own log, the vehicles drove {len(orders)} orders, and {len(orders) - len(set(orders))} twice.")
    return status


def main():
    if missing := [what for what, is_there in NEEDS.items() if not is_there]:
        sys.exit("This example needs\n  " + "\n  ".join(missing))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as scratch, contextlib.suppress(KeyboardInterrupt):
        folder = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            sys.exit(f"{folder} is not empty")
        with Shift(folder) as shift:
            return work(shift)
    return 1


if __name__ == "__main__":
    sys.exit(main())
