"""Runs real vehicles: those of vda-5050-lib in peer.js, which needs `make vehicles`, or of vda5050-sdk in sdk.py."""

import asyncio
import json
import os
import sys
from importlib.util import find_spec
from pathlib import Path
from subprocess import PIPE

import pytest

from tests.conformance.logbook import Logbook
from tests.support.programs import program
from tests.support.shared import ROOT

MODULES = ROOT / "build/vda5050/node_modules"


def node():
    """Without the peer the test is skipped, or in CI fails."""
    if not (MODULES / "vda-5050-lib").is_dir():
        stop = pytest.fail if os.environ.get("DISPATCHER_TESTS_NEED_ALL") else pytest.skip
        stop("vda-5050-lib is not installed: 'make vehicles' does that")
    return program("node")


def python():
    if not find_spec("vda5050"):
        (pytest.fail if os.environ.get("DISPATCHER_TESTS_NEED_ALL") else pytest.skip)("vda5050-sdk is not installed")
    return sys.executable


LIBRARIES = {
    "vda-5050-lib": lambda: (node(), Path(__file__).with_name("peer.js")),
    "vda5050-sdk": lambda: (python(), "-P", Path(__file__).with_name("sdk.py")),
}


class Peer:
    def __init__(self, folder, broker, library="vda-5050-lib"):
        self.logbook = Logbook(folder)
        self.url = f"vda5050://127.0.0.1:{broker.port}/uagv"
        self._command = *LIBRARIES[library](), folder, broker.url
        self._folder = folder
        self._process = None

    async def switch_on(self, *serials, **settings):
        environment = os.environ | {"NODE_PATH": str(MODULES)} | settings
        self._process = await asyncio.create_subprocess_exec(
            *self._command, *serials, stdin=PIPE, stdout=PIPE, env=environment
        )
        for _ in serials:
            await self._expect(b"ready\n")

    async def cut_power(self):
        if self._process and self._process.returncode is None:
            self._process.kill()
            await self._process.wait()
            for name, deeds in self.logbook.story().items():
                if deeds[-1] == "on":
                    self.logbook.write("lost", name)

    async def do(self, method, *details, serial="7"):
        self._process.stdin.write(json.dumps([serial, method, *details]).encode() + b"\n")
        await self._expect(b"done\n")

    def edges(self):
        """Each that was driven, as [step, from, to]."""
        return self._lines("edges")

    def heard(self):
        """Each message that reached a vehicle, as [topic, message]."""
        return self._lines("heard")

    def _lines(self, name):
        path = self._folder / f"{name}.jsonl"
        return [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []

    async def _expect(self, line):
        assert await asyncio.wait_for(self._process.stdout.readline(), 30) == line
