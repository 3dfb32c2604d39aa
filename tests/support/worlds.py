"""Worlds that tests steer by hand."""

import json
import subprocess
from functools import partial

from dispatcher import SECOND, Dispatcher, VirtualClock, World
from dispatcher.worlds import protocol
from tests.support.command import COMMAND
from tests.support.plans import Seen


class Scripted(World):
    """Speaks the protocol on virtual time. The script has (seconds, message); a callable gets the port."""

    def __init__(self, *script):
        self.script, self.heard = script, []

    def send(self, message):
        self.heard.append(json.loads(protocol.encode(message)))
        if self.heard[-1]["type"] == "start":
            for time, step in self.script:
                self.port.clock.call_at(round(time * SECOND), partial(self._do, step))

    def _do(self, step):
        if callable(step):
            step(self.port)
        else:
            protocol.receive(self.port, step if isinstance(step, bytes) else json.dumps(step).encode(), needs_run=False)

    def events(self, kind):
        return [each["event"] for each in self.heard if each["type"] == kind]


def observe(event, **more):
    return {"type": "observe", "event": event, **more}


def fail(event, reason="jammed"):
    return {"type": "fail", "event": event, "reason": reason}


def stall(seconds):
    return lambda port: port.clock.advance(round(seconds * SECOND))


def play(plan, *script, **options):
    world, seen = Scripted(*script), Seen()
    result = Dispatcher(plan, world, **{"clock": VirtualClock(), "observer": seen, **options}).rehearse()
    return result, world, seen


class Piped(subprocess.Popen):
    """`dispatcher run --world stdio` in a process of its own. The test is the robot."""

    def __init__(self, plan, folder, *flags, **options):
        self.messages = folder / "stderr.txt"
        command = [
            *COMMAND,
            "run",
            str(plan),
            "--world",
            "stdio",
            "--trace",
            str(folder / "trace.jsonl"),
            *map(str, flags),
        ]
        with self.messages.open("w") as errors:
            super().__init__(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, **options)

    def read(self):
        return json.loads(self.stdout.readline())

    def read_until(self, kind, event=None):
        messages = [self.read()]
        while (messages[-1]["type"], messages[-1].get("event")) != (kind, event):
            messages.append(self.read())
        return messages

    def tell(self, *messages):
        self.stdin.write(b"".join(json.dumps(each).encode() + b"\n" for each in messages))
        self.stdin.flush()

    def status(self):
        self.wait(30)
        assert "Traceback" not in self.messages.read_text(), self.messages.read_text()
        return self.returncode

    def __exit__(self, *error):
        self.kill()
        super().__exit__(*error)
