"""A live run that a test can talk to, as its operator and as its robot."""

import json
import subprocess
import time
from contextlib import ExitStack

import pytest

from dispatcher.control import address, client
from tests.support.command import COMMAND


class Live:
    """`dispatcher run`, in a process of its own."""

    def __init__(self, process, trace):
        self.process = process
        self.trace = trace
        self.wait_until(lambda status: status["state"] in ("running", "paused"))
        self.socket = address.socket_path(trace.stat())

    def wait_until(self, condition):
        give_up_at = time.monotonic() + 30
        while not (self._has_begun() and condition(status := client.status(self.trace))):
            assert self.process.poll() is None, self.process.stderr.read()
            assert time.monotonic() < give_up_at, client.status(self.trace)
            time.sleep(0.02)
        return status

    def _has_begun(self):
        return self.trace.exists() and b'"started"' in self.trace.read_bytes()

    def wait_for(self, **states):
        return self.wait_until(lambda status: status["activities"].items() >= states.items())

    def say(self, **message):
        self.process.stdin.write(json.dumps(message) + "\n")
        self.process.stdin.flush()

    def hear(self, **wanted):
        return next(got for got in map(json.loads, self.process.stdout) if got.items() >= wanted.items())

    def end(self):
        self.process.wait(30)
        return subprocess.CompletedProcess((), self.process.returncode, *self.process.communicate())


@pytest.fixture
def live(tmp_path):
    """Starts a run of a plan's text in the folder where `cli` works, with the trace `run.jsonl`."""
    with ExitStack() as stack:

        def start(plan, *flags, **options):
            (tmp_path / "plan.yaml").write_text(f"version: 1\n{plan}")
            command = [*COMMAND, "run", "plan.yaml", "--trace", "run.jsonl", "--tolerance", "30", *flags]
            pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, text=True, **pipes, **options))
            stack.callback(process.kill)
            run = Live(process, tmp_path / "run.jsonl")
            stack.callback(run.socket.unlink, missing_ok=True)
            return run

        yield start
