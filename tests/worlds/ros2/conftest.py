import json
import time
from subprocess import PIPE

import pytest

from tests.conformance.logbook import Logbook
from tests.support.ros import Network, Servers


class Lab:
    """Servers and dispatchers on one private network."""

    def __init__(self, folder):
        self.folder = folder
        self.network = Network(folder)
        self.servers = Servers(self.network, folder)
        self.logbook = Logbook(folder)
        self.trace = folder / "trace.jsonl"

    def write(self, name, **content):
        (self.folder / name).write_text(json.dumps({"version": 1, **content}))
        return self.folder / name

    def start(self, activities, *flags, python=("-m", "dispatcher"), **plan):
        self.write("plan.json", activities=activities, **plan)
        usual = "--world=ros2", f"--trace={self.trace}", "--tolerance=0.5", "--json"
        self._command = *python, "run", "plan.json", *usual, *flags
        self.process = self.network.start(*self._command, stdout=PIPE, stderr=PIPE)

    def crash(self):
        self.process.kill()
        self.process.wait()

    def resume(self):
        self.process = self.network.start(*self._command, "--resume", stdout=PIPE, stderr=PIPE)

    def result(self):
        """Also checks that the process ended cleanly."""
        output, log = self.process.communicate(timeout=60)
        assert output and "Traceback" not in log and "terminate" not in log, log
        result = json.loads(output)
        assert self.process.returncode == {"ok": 0, "failed": 1, "in doubt": 3}[result["outcome"]], log
        return result

    def run(self, activities, *flags, **plan):
        self.start(activities, *flags, **plan)
        return self.result()

    def tell_servers(self, word):
        (self.folder / word).touch()

    def records(self, kind, **fields):
        lines = self.trace.read_text().split("\n")[:-1] if self.trace.exists() else []
        wanted = {"type": kind, **fields}.items()
        return [record for record in map(json.loads, lines) if wanted <= record.items()]

    def faults(self):
        return " | ".join(each["reason"] for each in self.records("fault"))

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, self.logbook.entries()
            time.sleep(0.02)

    def until_logged(self, deed, *names):
        self.until(lambda: all(self.logbook.times(name, deed) for name in names))

    def until_traced(self, kind, **fields):
        self.until(lambda: self.records(kind, **fields))


@pytest.fixture
def empty_lab(tmp_path):
    lab = Lab(tmp_path)
    yield lab
    lab.network.close()


@pytest.fixture
def lab(empty_lab):
    empty_lab.servers.start()
    return empty_lab
